"""Time spent above the barrier before the floor is hit, from a start at or above the barrier.

Its Laplace transform is e^(−aθ)/(1 + gθ) with θ = √(m² + 2q) − m, so it is the time to fall by
a plus an exponential distance of mean g. A positive last passage time has the same form,
with |a| for a and g = 1/m.

The paper inverts the transform numerically. The closed forms here are quicker, and precise in the tails.
It also starts above the barrier, but a distressed company can be below. The time is then 0, unless the
company reaches the barrier before the floor. If it does, the time has the law for a = 0.
"""

import numpy as np
from scipy.special import erfcx

from lastpassage.model import last_passage
from lastpassage.model.gaussian import imaginary_fall, mean_fall
from lastpassage.model.rows import Floats


def floor_gap(sigma: Floats, alpha: Floats, floor: Floats) -> Floats:
    """ln(α/c)/σ, infinite for c = 0."""
    with np.errstate(divide="ignore"):
        return np.log1p((alpha - floor) / floor) / sigma


def extra_fall(m: Floats, gap: Floats) -> Floats:
    """g = (1 − e^(−2m·gap))/2m."""
    return -np.expm1(-2 * m * gap) / (2 * m)


def chance_of_reaching(a: Floats, m: Floats, gap: Floats) -> Floats:
    """The chance of touching the barrier before the floor: 1 from above the barrier.

    From below it is (e^(2m(gap + a)) − 1)/(e^(2m·gap) − 1).
    """
    below = np.minimum(a, 0)
    return np.exp(2 * m * below) * extra_fall(m, np.maximum(gap + below, 0)) / extra_fall(m, gap)


def pdf(t: Floats, a: Floats, m: Floats, g: Floats) -> Floats:
    """exp(−(a − mt)²/2t)/g · [1/√(2πt) − (h/2) erfcx((a + ht)/√(2t))], with h = 1/g − m."""
    root = np.sqrt(2 * t)
    x = (a + np.maximum(1 / g - m, 0) * t) / root
    # The bracket, rearranged into two positive terms: as written it cancels for a near floor.
    bracket = imaginary_fall(x, 0.0) / (2 * root) + a * erfcx(x) / (2 * t)
    density: Floats = np.exp(-((a - m * t) ** 2) / (2 * t)) * bracket / g
    return density


def cdf(t: Floats, a: Floats, m: Floats, g: Floats) -> Floats:
    """P(λ ≤ t) + exp(−(a − mt)²/2t) · h · [e(m) − e(h)]/(h − m), with e(c) = erfcx((a + ct)/√(2t))."""
    h, root = np.maximum(1 / g - m, 0), np.sqrt(2 * t)
    fall = mean_fall((a + np.minimum(h, m) * t) / root, (a + np.maximum(h, m) * t) / root)
    sooner = np.exp(-((a - m * t) ** 2) / (2 * t)) * h * fall * t / root
    total: Floats = np.minimum(last_passage.cdf(t, a, m) + sooner, 1)
    return total


def laplace(q: Floats, a: Floats, m: Floats, g: Floats) -> Floats:
    """E[e^(−qT)]: the paper's proposition on the occupancy time, for Brownian motion with drift."""
    theta = 2 * q / (np.sqrt(m * m + 2 * q) + m)
    transform: Floats = np.exp(-a * theta) / (1 + g * theta)
    return transform


def moments(a: Floats, m: Floats, g: Floats) -> tuple[Floats, Floats]:
    """The mean and the variance."""
    return (a + g) / m, (a + g) / m**3 + (g / m) ** 2


def draw(rng: np.random.Generator, shape: tuple[int, ...], a: Floats, m: Floats, g: Floats) -> Floats:
    """Exact draws: an inverse Gaussian time, by Michael, Schucany and Haas's two roots."""
    fall = a + g * rng.standard_exponential(shape)
    score = np.abs(rng.standard_normal(shape))
    early = last_passage.time_at_score(-score, fall, m)
    late = last_passage.time_at_score(score, fall, m)
    return np.where(rng.random(shape) * (fall + m * early) <= fall, early, late)
