"""The par spread of a standard CDS contract that is quoted by its price.

This is the ISDA convention with flat curves: one hazard rate is fitted to the price, on the contract's own
premium dates, and the spread is the coupon that would make the contract worth nothing at that hazard.
"""

from datetime import date, timedelta
from functools import cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import exprel

from lastpassage.errors import ModelError
from lastpassage.vocabulary import DEFAULT_RECOVERY

# For a day whose Treasury yield is not at hand.
ASSUMED_RATE_PCT = 4.0
_HAZARDS = (1e-9, 50.0)
_DAY = timedelta(days=1)


def standard_maturity(day: date, tenor: float = 5) -> date:
    """The end of the `tenor`-year contract that trades on `day`. It rolls on 20 March and 20 September."""
    months = 0 if day < date(day.year, 3, 20) else 6 if day < date(day.year, 9, 20) else 12
    years, month = divmod(months + round(12 * tenor) - 1, 12)
    return date(day.year + years, month + 1, 20)


def spread_from_price(
    price: float, coupon_bp: float, day: date, maturity: date, rate: float, recovery: float = DEFAULT_RECOVERY
) -> float:
    """The spread in basis points, from a clean price per 100 and a continuous interest rate."""
    edges = _accrual_dates(day, maturity)

    def clean_value(hazard: float) -> float:
        protection, annuity = _legs(hazard, rate, day, edges)
        return (1 - recovery) * protection - coupon_bp / 1e4 * annuity - (1 - price / 100)

    if not clean_value(_HAZARDS[0]) < 0 < clean_value(_HAZARDS[1]):
        raise ModelError(f"no spread gives a price of {price:g} at a coupon of {coupon_bp:g} bp")
    protection, annuity = _legs(brentq(clean_value, *_HAZARDS, xtol=1e-14), rate, day, edges)
    return 1e4 * (1 - recovery) * protection / annuity


@cache
def _business_day(day: date, later: int = 0) -> date:
    moved: date = np.busday_offset(day, later, roll="forward").astype(date)
    return moved


def _accrual_dates(day: date, maturity: date) -> list[date]:
    """The start of each premium period from the current one, and then the day after maturity."""
    years = range(day.year - 1, maturity.year + 1)
    quarters = [date(year, month, 20) for year in years for month in (3, 6, 9, 12)]
    starts = [_business_day(quarter) for quarter in quarters if quarter < maturity]
    current = max(start for start in starts if start <= day + _DAY)
    return [*(start for start in starts if start >= current), maturity + _DAY]


def _legs(hazard: float, rate: float, day: date, edges: list[date]) -> tuple[float, float]:
    """On the settlement day: protection per unit of loss, and premiums per unit of coupon less accrued."""
    # A day's protection runs to its end, which is where time is counted from.
    times = np.array([(edge - _DAY - day).days for edge in edges]) / 365
    starts, ends = times[:-1], times[1:]
    decay = hazard + rate
    premiums = (ends - starts) * np.exp(-decay * ends - rate / 365)

    begins = np.maximum(starts, 0)
    spans = ends - begins
    defaults = hazard * np.exp(-decay * begins) * spans * exprel(-decay * spans)
    accrued_at_default = defaults * (begins - starts + spans * _mean_position(decay * spans))
    settlement = np.exp(-rate * (_business_day(day, 3) - day).days / 365)
    annuity = ((premiums + accrued_at_default).sum() / settlement + starts[0]) * 365 / 360
    return float(defaults.sum() / settlement), float(annuity)


def _mean_position(steepness: np.ndarray) -> np.ndarray:
    """The mean of a density on [0, 1] that is proportional to exp(−steepness · x)."""
    safe = np.where(abs(steepness) < 1e-6, 1e-6, steepness)
    return np.asarray(1 / safe - 1 / np.expm1(safe))
