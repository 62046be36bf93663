"""The default time ξ = λ + τ, where τ is exponential with rate `eta`, and its calibration to a PD.

The paper leaves P(ξ ≤ t) as an integral. The closed form is quicker, and keeps the digits of a PD of 1e-25.
"""

import numpy as np
from scipy.special import ndtri, ndtri_exp

from lastpassage.model import occupation
from lastpassage.model.domain import LIMITS
from lastpassage.model.last_passage import decayed, log_scale
from lastpassage.model.roots import find_root
from lastpassage.model.rows import Floats

_POLE_WIDTH = 1e-5


def pdf(t: Floats, a: Floats, m: Floats, eta: Floats) -> Floats:
    """η · E[e^(−η(t − λ)); λ ≤ t]."""
    return eta * np.exp(log_scale(t, a, m)) * decayed(t, a, m, eta)


def cdf(t: Floats, a: Floats, m: Floats, eta: Floats) -> Floats:
    """P(ξ ≤ t) = P(λ ≤ t) − pdf(t)/η: the paper's proposition on the default time, in closed form."""
    return np.minimum(np.exp(log_scale(t, a, m)) * _scaled_cdf(t, a, m, eta), 1)


def log_cdf(t: Floats, a: Floats, m: Floats, eta: Floats) -> Floats:
    """ln P(ξ ≤ t), which stays finite where the probability underflows."""
    return log_scale(t, a, m) + np.log(np.maximum(_scaled_cdf(t, a, m, eta), 1e-300))


def _scaled_cdf(t: Floats, a: Floats, m: Floats, eta: Floats) -> Floats:
    return np.maximum(decayed(t, a, m, 0.0) - decayed(t, a, m, eta), 0)


def cdf_and_discounted(t: Floats, a: Floats, m: Floats, eta: Floats, r: Floats) -> tuple[Floats, Floats]:
    """P(ξ ≤ t) and E[e^(−rξ); ξ ≤ t], which share most of their work.

    The second is η e^(−rt) [C(t, −r) − C(t, η)]/(η + r), with C(t, q) = E[e^(−q(t − λ)); λ ≤ t].
    """
    scale, waiting = np.exp(log_scale(t, a, m)), decayed(t, a, m, eta)

    def discounted(rate: Floats) -> Floats:
        return eta / (eta + rate) * np.exp(-rate * t) * (decayed(t, a, m, -rate) - waiting)

    # The form is 0/0 at r = −η; there, average its values on either side.
    shift = np.where(np.abs(eta + r) < _POLE_WIDTH, 2 * _POLE_WIDTH, 0)
    value = (discounted(r + shift) + discounted(r - shift)) / 2 if shift.any() else discounted(r)
    return scale * np.maximum(decayed(t, a, m, 0.0) - waiting, 0), scale * np.maximum(value, 0)


def moments(a: Floats, m: Floats, eta: Floats) -> tuple[Floats, Floats]:
    """The mean and the variance of ξ."""
    returns = np.exp(2 * m * np.minimum(a, 0))
    mean, variance = occupation.moments(np.abs(a), m, 1 / m)
    return returns * mean + 1 / eta, returns * (variance + (1 - returns) * mean**2) + 1 / eta**2


def ceiling(t: Floats | float, eta: Floats | float) -> Floats:
    """1 − e^(−ηt), the PD of a company already past its last passage. No parameters give more."""
    return np.asarray(-np.expm1(-eta * t))


def _score(t: Floats, a: Floats, m: Floats, eta: Floats) -> Floats:
    """The PD on a scale that is nearly linear in a and in m."""
    log_share = log_scale(t, a, m) + np.log(_scaled_cdf(t, a, m, eta) / ceiling(t, eta))
    score: Floats = ndtri_exp(np.minimum(log_share, 0))
    return score


def solve_distance(pd: Floats, t: Floats, m: Floats, eta: Floats) -> Floats:
    """The a at which P(ξ ≤ t) = pd, for 0 < pd < ceiling."""
    share = pd / ceiling(t, eta)
    target = ndtri(share)
    # share lies between P(λ = 0) and Φ((mt − a)/√t), which brackets a.
    low, high = np.log1p(-share) / (2 * m), m * t - np.sqrt(t) * target
    wait = t / (2 + eta * t)
    return find_root(
        lambda a, target, t, m, eta: target - _score(t, a, m, eta),
        *(target, t, m, eta),
        low=low,
        high=high,
        start=high - m * wait - np.sqrt(t) / (1 + 2 * m * np.sqrt(t)),
        slope=1 / np.sqrt(t),
    )


def solve_speed(pd: Floats, t: Floats, a: Floats, eta: Floats) -> Floats:
    """The m at which P(ξ ≤ t) = pd, for 0 < pd < ceiling."""
    share = pd / ceiling(t, eta)
    target = ndtri(share)
    # share is below both Φ((mt − a)/√t) and m (√(2t/π) + 2|a|).
    slowest = np.maximum((a + np.sqrt(t) * target) / t, share / (np.sqrt(2 * t / np.pi) + 2 * np.abs(a)))
    start = 1.3 * slowest + 0.1
    log_m = find_root(
        lambda log_m, target, t, a, eta: _score(t, a, np.exp(log_m), eta) - target,
        *(target, t, a, eta),
        low=np.log(slowest),
        high=np.log(LIMITS["drift"][1]),
        start=np.log(start),
        slope=0.4 + 0.8 * start * np.sqrt(t),
    )
    return np.exp(log_m)
