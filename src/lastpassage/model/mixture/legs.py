"""A swap's legs averaged over the drift, and the median drift that puts the swap at par."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from lastpassage.model import default_time, depth
from lastpassage.model.cds_check import swap_legs
from lastpassage.model.cds_quotes import ACTUAL_360
from lastpassage.model.mixture.drift import LOG_CLIP, DriftLaw, DriftRule
from lastpassage.model.roots import find_root
from lastpassage.model.rows import Floats
from lastpassage.model.waiting import wait_rule
from lastpassage.vocabulary import QUOTED_YEARS

_WAIT_NODES_PER_PANEL = 6
_UNIT_RATE = np.array(1.0)
# A median this many standard deviations beyond a clip leaves the spread within about 1e-4 of its limit.
_FARTHEST_SCORE = 4.5
_PAR_TOLERANCE = 1e-4


class Legs(NamedTuple):
    """Logarithms of what a swap's value is made of. They are smooth, and none underflows.

    With "fall" for 1 − e^(−σD), they are of P(ξ ≤ T); of E[fall], E[e^(−rξ)] and E[e^(−rξ) fall] given
    ξ ≤ T; and of the value of a unit premium.
    """

    log_pd: Floats
    log_fall: Floats
    log_discount: Floats
    log_discounted_fall: Floats
    log_premium: Floats

    @property
    def pd(self) -> Floats:
        return np.exp(np.minimum(self.log_pd, 0))

    def lgd(self, best: Floats) -> Floats:
        """E[K^D | ξ ≤ T], for the best recovery `best`."""
        return 1 + best * np.expm1(np.minimum(self.log_fall, 0))

    def log_spread_bp(self, best: Floats) -> Floats:
        paid = (1 - best) * np.exp(self.log_discount) + best * np.exp(self.log_discounted_fall)
        return self.log_pd + np.log(1e4 / ACTUAL_360 * paid) - self.log_premium


@dataclass(frozen=True)
class _ByDrift:
    """The legs at each node of `rule`. `given_default` and `premium` are shaped (node, σ, rate, ...)."""

    rule: DriftRule
    log_pd: Floats
    given_default: Floats
    premium: Floats


def legs_on_grid(
    a: float, sigmas: Floats, rates: Floats, log_medians: Floats, maturity: float, law: DriftLaw
) -> Floats:
    """The fields of `Legs` by quadrature, shaped (σ, rate, median, field)."""
    each = _by_drift(a, tuple(sigmas), tuple(rates), maturity, law)
    log_pd, weights = each.rule.given_default(log_medians[:, None], each.log_pd)
    # The floor is the rounding error of a fall, which only a company that cannot default comes near.
    means = np.maximum(np.einsum("xm,msrk->srxk", weights, each.given_default), 1e-13)
    chances = np.exp(each.rule.log_weights(log_medians[:, None]))
    premium = np.einsum("xm,mr->rx", chances, each.premium)
    return np.stack(np.broadcast_arrays(log_pd, *np.moveaxis(np.log(means), -1, 0), np.log(premium)), axis=-1)


@lru_cache(512)
def _by_drift(
    a: float, sigmas: tuple[float, ...], rates: tuple[float, ...], maturity: float, law: DriftLaw
) -> _ByDrift:
    rule = law.rule(a, maturity)
    t, start, m, eta = np.broadcast_arrays(maturity, a, rule.m[:, None], _UNIT_RATE)
    waits = wait_rule(t, start, m, eta, _WAIT_NODES_PER_PANEL)
    fall = 1 - depth.tail_transform_given_wait(waits.wait, 0.0, np.array(sigmas)[:, None, None], m)
    discounts = np.array([waits.discounts(rate) for rate in rates])
    given_default = np.broadcast_arrays(
        np.einsum("mt,smt->ms", waits.discounts(0.0), fall)[:, :, None],
        discounts.sum(axis=2).T[:, None, :],
        np.einsum("rmt,smt->msr", discounts, fall),
    )
    premium = swap_legs(t, start, m, eta, np.array(rates)[:, None, None])[2].T
    return _ByDrift(rule, default_time.log_cdf(t, start, m, eta)[:, 0], np.stack(given_default, -1), premium)


def median_bound(dispersion: float) -> float:
    """The largest size of ln m₀ that a calibration tries."""
    return LOG_CLIP + _FARTHEST_SCORE * dispersion


def solve_median(
    legs: Callable[[Floats, Floats, Floats, Floats], Legs],
    a: Floats,
    sigma: Floats,
    rate: Floats,
    best: Floats,
    spread_bp: Floats,
    dispersion: float,
) -> tuple[Floats, Legs]:
    """The ln m₀ at which `legs(a, sigma, rate, ln m₀)` pay `spread_bp`, and those legs; or NaN."""

    def excess(
        log_median: Floats, a: Floats, sigma: Floats, rate: Floats, best: Floats, target: Floats
    ) -> Floats:
        return legs(a, sigma, rate, log_median).log_spread_bp(best) - target

    # Start as if a company defaulted when its drift passed one threshold, and lost 60%.
    score = ndtri(np.clip(-np.expm1(-spread_bp * QUOTED_YEARS / 6e3), 1e-12, 0.99))
    threshold = np.where(a > 0, 0.35 + a / 4, 0.35 / (1 + np.abs(a)))
    bound, target = median_bound(dispersion), np.log(spread_bp)
    log_median = find_root(
        excess,
        *(a, sigma, rate, best, target),
        low=-bound,
        high=bound,
        start=np.log(threshold) + np.hypot(dispersion, 0.3) * score,
        slope=np.maximum(0.8 - 0.8 * score, 0.5) / np.hypot(dispersion, 0.3),
    )
    found = legs(a, sigma, rate, log_median)
    at_par = np.abs(found.log_spread_bp(best) - target) < _PAR_TOLERANCE
    return np.where(at_par, log_median, np.nan), Legs(*np.where(at_par, found, np.nan))
