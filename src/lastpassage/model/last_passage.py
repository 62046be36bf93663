"""The last passage time λ of a Brownian motion that starts `a` above a barrier and drifts down at `m`.

Here and in the other formula modules, m = −M > 0 and a = ln(Y₀/α)/σ, which is negative for a
start below the barrier. Times are positive and finite, and nothing is checked.
"""

import numpy as np
from scipy.special import erfcx

from lastpassage.model.gaussian import imaginary_fall, is_narrow, narrow_fall, scaled_erfcx
from lastpassage.model.rows import Floats


def distance(sigma: Floats, asset_to_debt: Floats, alpha: Floats) -> Floats:
    """a = ln(Y₀/α)/σ."""
    a: Floats = (np.log(asset_to_debt) - np.log(alpha)) / sigma
    return a


def atom(a: Floats, m: Floats) -> Floats:
    """P(λ = 0) = 1 − e^(2ma) from below the barrier, and 0 from above."""
    return np.abs(np.expm1(2 * m * np.minimum(a, 0)))


def log_scale(t: Floats, a: Floats, m: Floats) -> Floats:
    """ln of the Gaussian factor by which every event before t is rare; 0 once the drift has covered a."""
    exponent: Floats = -(np.maximum(a - m * t, 0) ** 2) / (2 * t)
    return exponent


def decayed(t: Floats, a: Floats, m: Floats, q: Floats | float) -> Floats:
    """E[e^(−q(t − λ)); λ ≤ t] divided by exp(log_scale), so that it never underflows.

    With κ = √(m² − 2q), the part from λ > 0 is
    exp(−(a − mt)²/2t) · m/2κ · [erfcx((|a| − κt)/√(2t)) − erfcx((|a| + κt)/√(2t))].
    """
    kappa_squared = m * m - 2 * q
    kappa = np.sqrt(np.abs(kappa_squared))
    root = np.sqrt(t / 2)
    u, v = np.abs(a) / (2 * root), kappa * root
    gauss = np.exp(-(np.minimum(a - m * t, 0) ** 2) / (2 * t))
    log_reflected = np.where(a > 0, 2 * q / (m + kappa), m + kappa) * a - q * t - log_scale(t, a, m)

    imaginary = kappa_squared < 0
    narrow = is_narrow(u, v) & ~imaginary
    plain = ~(imaginary | narrow)
    if plain.all():
        fall = _plain_fall(u, v, gauss, log_reflected)
    else:
        u, v, gauss, imaginary, _ = np.broadcast_arrays(u, v, gauss, imaginary, plain)
        fall = np.empty(u.shape)
        fall[plain] = _plain_fall(u[plain], v[plain], gauss[plain], log_reflected[plain])
        fall[narrow] = gauss[narrow] * narrow_fall(u[narrow], v[narrow])
        fall[imaginary] = gauss[imaginary] * imaginary_fall(u[imaginary], v[imaginary])
    result: Floats = m * root * fall
    return result + atom(a, m) * np.exp(-q * t) if np.any(a < 0) else result


def _plain_fall(u: Floats, v: Floats, gauss: Floats, log_reflected: Floats) -> Floats:
    fall: Floats = (scaled_erfcx(u - v, gauss, log_reflected) - gauss * erfcx(u + v)) / (2 * v)
    return fall


def cdf(t: Floats, a: Floats, m: Floats) -> Floats:
    """P(λ ≤ t) = Φ((mt − a)/√t) − e^(2ma) Φ(−(a + mt)/√t), the atom included."""
    return np.minimum(np.exp(log_scale(t, a, m)) * decayed(t, a, m, 0.0), 1)


def time_at_score(z: Floats | float, a: Floats, m: Floats) -> Floats:
    """The time t at which (mt − |a|)/√t = z; λ's density is Gaussian in that score."""
    wide = np.abs(z) + np.sqrt(z * z + 4 * m * np.abs(a))
    t: Floats = np.where(z < 0, 2 * np.abs(a) / np.maximum(wide, 1e-300), wide / (2 * m)) ** 2
    return t
