"""Forms of erfcx(x) = exp(x²) erfc(x) that neither overflow nor cancel."""

import numpy as np
from scipy.special import erfcx, wofz

from lastpassage.model.rows import Floats, Mask


def scaled_erfcx(x: Floats, scale: Floats, log_reflected: Floats) -> Floats:
    """scale · erfcx(x), given log_reflected = ln(scale) + x² for the reflection at x < 0."""
    tail = scale * erfcx(np.abs(x))
    return np.where(x < 0, 2 * np.exp(np.minimum(log_reflected, 700)) - tail, tail)


def imaginary_fall(u: Floats, v: Floats | float) -> Floats:
    """(erfcx(u − iv) − erfcx(u + iv)) / 2iv, which is real. At v = 0 it is −erfcx'(u)."""
    step = np.maximum(v, 1e-9 * (1 + u))
    fall: Floats = wofz(step + 1j * u).imag / step
    return fall


def is_narrow(u: Floats, v: Floats) -> Mask:
    """Whether erfcx(u − v) − erfcx(u + v) would lose more than three digits."""
    return v < 1e-3 * (1 + u)


def narrow_fall(u: Floats, v: Floats) -> Floats:
    """(erfcx(u − v) − erfcx(u + v)) / 2v for small v: it is smooth in v², so mirror it from −v²."""
    return 2 * imaginary_fall(u, 0.0) - imaginary_fall(u, v)


def mean_fall(left: Floats, right: Floats) -> Floats:
    """(erfcx(left) − erfcx(right)) / (right − left) for 0 ≤ left ≤ right."""
    u, v = (right + left) / 2, (right - left) / 2
    narrow = is_narrow(u, v)
    fall = np.asarray((erfcx(left) - erfcx(right)) / np.where(narrow, 1.0, 2 * v))
    fall[narrow] = narrow_fall(u[narrow], v[narrow])
    return fall
