"""The market's convention between a CDS spread and a default probability: one flat hazard rate."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from lastpassage.model import domain
from lastpassage.model.rows import Floats, over_rows
from lastpassage.vocabulary import DEFAULT_RECOVERY

_PERIOD = 0.25
ACTUAL_360 = 365 / 360
# Each step gains two digits or more, since the spread is almost proportional to the hazard.
_FIXED_POINT_STEPS = 8


def spread_to_pd(
    spread_bp: ArrayLike, rate: ArrayLike, recovery: ArrayLike = DEFAULT_RECOVERY, maturity: ArrayLike = 5
) -> Floats:
    """1 − exp(−hT), for the flat hazard h at which a swap that pays `spread_bp` is at par.

    Premiums are quarterly on an actual/360 basis and accrue to default; `rate` is continuous.
    Protection pays 1 − `recovery`. On the paper's eight spreads the PD is within 0.2% of QuantLib's ISDA
    model.

    >>> print(spread_to_pd(100, rate=0.04).round(4))
    0.0806
    """
    given = domain.columns(spread_bp=spread_bp, rate=rate, recovery=recovery, maturity=maturity)
    return over_rows(_pd, given, 65536)[0]


def pd_to_spread(
    pd: ArrayLike, rate: ArrayLike, recovery: ArrayLike = DEFAULT_RECOVERY, maturity: ArrayLike = 5
) -> Floats:
    """The par spread in basis points: the inverse of `spread_to_pd`, and infinite for a PD of 1."""
    given = domain.columns(pd=pd, rate=rate, recovery=recovery, maturity=maturity)
    return over_rows(_spread, given, 65536)[0]


def _pd(spread_bp: Floats, r: Floats, recovery: Floats, maturity: Floats) -> list[Floats]:
    hazard = rough = spread_bp / (1e4 * (1 - recovery))
    for _ in range(_FIXED_POINT_STEPS):
        hazard = rough * _premium_per_year_alive(hazard, r, maturity)
    return [-np.expm1(-hazard * maturity)]


def _spread(pd: Floats, r: Floats, recovery: Floats, maturity: Floats) -> list[Floats]:
    hazard = -np.log1p(-np.where(pd < 1, pd, 0)) / maturity
    spread_bp = 1e4 * (1 - recovery) * hazard / _premium_per_year_alive(hazard, r, maturity)
    return [np.where(pd < 1, spread_bp, np.inf)]


def _premium_per_year_alive(hazard: Floats, r: Floats, maturity: Floats) -> Floats:
    """The unit premium leg over ∫ e^(−(h+r)t) dt; the protection leg is (1 − R) h times that integral."""
    decay = hazard + r
    premium: Floats = ACTUAL_360 * (
        1 - r * _arrears(decay, maturity) / (maturity * exprel(-decay * maturity))
    )
    return premium


def flat_stretch(hazard: Floats, r: Floats, start: Floats, length: Floats) -> tuple[Floats, Floats]:
    """To a survivor at `start`, the values of 1 at default and of a unit premium over `length` years."""
    decay, phase = hazard + r, start % _PERIOD
    years_alive = length * exprel(-decay * length)
    arrears = _arrears(decay, phase + length)
    if phase.any():
        arrears = np.exp(decay * phase) * (arrears - _accrued(decay, phase))
    return hazard * years_alive, ACTUAL_360 * (years_alive - r * arrears)


def _arrears(decay: Floats, years: Floats) -> Floats:
    """∫ (the time since the last payment) e^(−decay·t) dt over `years`. Paying late costs interest on it."""
    whole = np.floor(years / _PERIOD) * _PERIOD
    periods = whole * exprel(-decay * whole) / (_PERIOD * exprel(-decay * _PERIOD))
    total: Floats = periods * _accrued(decay, _PERIOD) + np.exp(-decay * whole) * _accrued(
        decay, years - whole
    )
    return total


def _accrued(decay: Floats, length: Floats | float) -> Floats:
    """∫ u e^(−decay·u) du from 0 to `length`."""
    x = decay * length
    small = np.abs(x) < 1e-3
    safe = np.where(small, 1.0, x)
    series = 1 / 2 - x * (1 / 3 - x * (1 / 8 - x / 30))
    return length**2 * np.where(small, series, (exprel(-safe) - np.exp(-safe)) / safe)
