"""The depth D = α* − Z_τ below the barrier at default, in units of σ.

D is the sum of two independent exponentials of rates k − m and k + m, with k = √(m² + 2η).
This is the paper's corollary on the law of Z_τ, in a form that samples and integrates exactly.
"""

import numpy as np
from scipy.special import erfcx

from lastpassage.model.gaussian import scaled_erfcx
from lastpassage.model.roots import find_root
from lastpassage.model.rows import Floats


def slow_rate(m: Floats, eta: Floats) -> Floats:
    """k − m, without the cancellation."""
    return 2 * eta / (np.sqrt(m * m + 2 * eta) + m)


def _ramp(d: Floats, m: Floats) -> Floats:
    return -np.expm1(-2 * m * d) / (2 * m)


def pdf(d: Floats, m: Floats, eta: Floats) -> Floats:
    """(η/m) · [e^(−(k−m)d) − e^(−(k+m)d)]."""
    return 2 * eta * np.exp(-slow_rate(m, eta) * d) * _ramp(d, m)


def log_sf(d: Floats, m: Floats, eta: Floats) -> Floats:
    """ln P(D > d), where P(D > d) = [(k + m) e^(−(k−m)d) − (k − m) e^(−(k+m)d)] / 2m."""
    slow = slow_rate(m, eta)
    return np.minimum(np.log1p(slow * _ramp(d, m)) - slow * d, 0)


def at_log_sf(log_p: Floats, m: Floats, eta: Floats) -> Floats:
    """The d at which ln P(D > d) = log_p, for a finite log_p < 0."""
    slow, level = slow_rate(m, eta), -log_p
    low = np.maximum(np.sqrt(level / eta), level / slow)
    high = np.minimum(level + np.log1p(slow / (2 * m)), level + np.sqrt(level * (level + 2))) / slow
    # Solved in units of the lower bound, so that a small depth keeps its relative precision.
    ratio = find_root(
        lambda ratio, low, level, m, eta: np.sqrt(-log_sf(ratio * low, m, eta) / level) - 1,
        *(low, level, m, eta),
        low=1.0,
        high=np.maximum(high / low, 1),
        start=np.minimum(high / low, 1.5),
        slope=0.6,
    )
    return ratio * low


def transform(sigma: Floats, m: Floats, eta: Floats) -> Floats:
    """E[e^(−σD)] = η / (η + σk + σ²/2)."""
    return eta / (eta + sigma * np.sqrt(m * m + 2 * eta) + sigma * sigma / 2)


def transform_variance(sigma: Floats, m: Floats, eta: Floats) -> Floats:
    """Var[e^(−σD)], as a product, because the two moments cancel for a small σ."""
    slow = slow_rate(m, eta)
    first, second = (sigma**2 / (rate * (rate + 2 * sigma)) for rate in (slow, slow + 2 * m))
    return transform(sigma, m, eta) ** 2 * (first + second + first * second)


def tail_transform(d: Floats, sigma: Floats, m: Floats, eta: Floats) -> Floats:
    """E[e^(−σD); D > d]."""
    rate = slow_rate(m, eta) + sigma
    return transform(sigma, m, eta) * np.exp(-rate * d) * (1 + rate * _ramp(d, m))


def tail_transform_given_wait(t: Floats, d: Floats | float, sigma: Floats | float, m: Floats) -> Floats:
    """E[e^(−σD); D > d | τ = t].

    Given τ = t, D is the length of a three-dimensional normal vector with mean (mt, 0, 0) and
    variance t in each coordinate. That follows from inverting the paper's joint transform in γ. At d = 0 the
    result is [f(m − σ) − f(−m − σ)]/m, with f(c) = c · exp((c² − m²)t/2) · Φ(c√t).
    """
    # The form is 0/0 at m = 0 and even in m, so this floor moves it by about 1e-10.
    m = np.maximum(m, 1e-5)
    root = np.sqrt(2 * t)
    gauss = np.exp(-sigma * d - (d - m * t) ** 2 / (2 * t))
    outward = scaled_erfcx((d - (m - sigma) * t) / root, gauss, sigma * (sigma / 2 - m) * t)
    mirrored = gauss * np.exp(-2 * m * d) * erfcx((d + (m + sigma) * t) / root)
    edge = gauss * -np.expm1(-2 * m * d) / (np.sqrt(np.pi) * root)
    tail: Floats = (((m - sigma) * outward + (m + sigma) * mirrored) / 2 + edge) / m
    return tail


def draw_given_wait(rng: np.random.Generator, t: Floats, m: Floats) -> Floats:
    """Exact draws of D given τ = t."""
    along = m * t + np.sqrt(t) * rng.standard_normal(t.shape)
    return np.sqrt(along**2 + 2 * t * rng.standard_exponential(t.shape))
