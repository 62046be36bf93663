"""Refuses single values that cannot be right, and flags those that probably are not."""

import datetime as dt
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial

import pandas as pd

from lastpassage.sources.files.cells.units import ALL_DEBTS
from lastpassage.sources.files.ledger import Ledger, flagged
from lastpassage.vocabulary import Flag

# The five-year Treasury yield has stayed between 0.19% and 16.3% since 1962.
_HIGHEST_YIELD_AS_FRACTION = 0.17
_USUAL_SPREADS = (10, 5_000)


@dataclass(frozen=True)
class Bound:
    """`advice` may use `{scaled}`, the value times `scale`. `unit` is the other cure, where none was given.

    A `soft` bound yields to `--unit`.
    """

    field: str
    breaks: Callable[[pd.Series], pd.Series]
    reason: str
    advice: str
    unit: str | None = None
    scale: float = 1
    soft: bool = False


def _positive(field: str) -> Bound:
    return Bound(
        field, lambda v: v <= 0, "is not positive", "but it must be above 0. Correct it, or leave it empty"
    )


def _not_negative(field: str) -> Bound:
    return Bound(
        field, lambda v: v < 0, "is negative", "but it cannot be negative. Correct it, or leave it empty"
    )


def _fraction(field: str, breaks: Callable[[pd.Series], pd.Series]) -> Bound:
    advice = "which looks like a percentage. Give a fraction ({scaled})"
    return Bound(field, breaks, "is too high for a fraction", advice, "percent", 0.01)


def _spread(field: str) -> tuple[Bound, ...]:
    advice = "which looks like a fraction. Give basis points ({scaled})"
    return (
        _positive(field),
        Bound(field, lambda v: v < 1, "is below 1", advice, "fraction or =percent", 1e4, soft=True),
        Bound(field, lambda v: v > 1e5, "is above 1,000%", "more than 1,000% a year. Check its unit"),
    )


BOUNDS = (
    *map(_positive, ("close", "market_cap", "shares", "split_ratio", "pd_5y")),
    *map(_not_negative, (*ALL_DEBTS, "recovery", "payout")),
    Bound(
        "split_ratio", lambda v: v > 1000, "is above 1,000", "which no split has been. Check its decimal mark"
    ),
    _fraction("pd_5y", lambda v: v > 1),
    _fraction("recovery", lambda v: v >= 1),
    *_spread("spread_bp"),
    *_spread("assumed_spread_bp"),
    Bound(
        "rate_pct",
        lambda v: (v < -5) | (v > 30),
        "is outside -5 to 30",
        "which no Treasury yield has been. Give percent",
        "bp",
    ),
)


def within_bounds(frame: pd.DataFrame, insisted: Collection[str], ledger: Ledger) -> pd.DataFrame:
    for bound in BOUNDS:
        if bound.field in frame and not (bound.soft and bound.field in insisted):
            broken = bound.breaks(frame[bound.field])
            if bound.soft and "tenor" in frame and not broken.all():
                # The short end of a safe company's curve can truly be that low.
                broken &= frame["tenor"] >= 5
            explain = partial(_explained, bound, bound.field in insisted)
            frame = ledger.refuse(frame, broken, f"{bound.field} {bound.reason}", explain, bound.field)
    if "rate_pct" in frame and "rate_pct" not in insisted:
        _check_rates(frame, ledger)
    frame = _within_time(frame, ledger) if "date" in frame else frame
    return _flag_spreads(frame, "spread_bp" in insisted, ledger) if "spread_bp" in frame else frame


def _explained(bound: Bound, has_unit: bool, row: pd.Series) -> str:
    value = row[bound.field]
    advice = bound.advice.format(scaled=f"{value * bound.scale:.10g}")
    if bound.unit and has_unit:
        advice = f"{advice.partition('. ')[0]}, once read in the unit that was given. Check that unit"
    elif bound.unit:
        advice += f", or --unit {bound.field}={bound.unit}"
    return f"{bound.field} is {value:.15g}, {advice}."


def _check_rates(frame: pd.DataFrame, ledger: Ledger) -> None:
    rates = frame["rate_pct"]
    low = rates.abs() < _HIGHEST_YIELD_AS_FRACTION
    if low.all() and rates.any():
        raise ledger.place.error(
            f"rate_pct is {rates.iloc[0]:g}, which looks like a fraction, as do all the rates. Give percent "
            f"({rates.iloc[0] * 100:.10g}), or --unit rate_pct=fraction; if it is right, "
            "--unit rate_pct=percent.",
            frame["row"].iloc[0],
        )
    ledger.warn_of(
        frame, low, lambda row: f"a yield of {row['rate_pct']:g}% is below any on record. Check its unit."
    )


def _within_time(frame: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """A mistyped year would otherwise become the company's last trading day."""
    tomorrow = pd.Timestamp(dt.date.today() + dt.timedelta(1))
    frame = ledger.refuse(
        frame,
        frame["date"] > tomorrow + pd.Timedelta(days=365),
        "the date is more than a year ahead",
        lambda row: f"the date {row['date']:%Y-%m-%d} is more than a year ahead. Correct it.",
    )
    ledger.warn_of(
        frame, frame["date"] > tomorrow, lambda row: f"{row['date']:%Y-%m-%d} is in the future. Check it."
    )
    if "filed" not in frame:
        return frame
    return ledger.refuse(
        frame,
        frame["filed"] < frame["date"],
        "filed before the period's end",
        lambda row: (
            f"filed is {row['filed']:%Y-%m-%d}, before the period's end, {row['date']:%Y-%m-%d}. Correct one."
        ),
        "filed",
    )


def _flag_spreads(frame: pd.DataFrame, has_unit: bool, ledger: Ledger) -> pd.DataFrame:
    low, high = _USUAL_SPREADS
    odd = (frame["tenor"] == 5) & ((frame["spread_bp"] < low) | (frame["spread_bp"] > high))
    all_low = frame["spread_bp"].max() < 5 * low
    ledger.warn_of(
        frame,
        odd,
        lambda row: (
            f"a five-year spread of {row['spread_bp']:,.10g} bp is outside {low} to {high:,}, so it is "
            "flagged suspect_quote."
            + (
                ""
                if has_unit or not all_low
                else " If the file is in percent, give --unit spread_bp=percent."
            )
        ),
    )
    return flagged(frame, odd, Flag.SUSPECT_QUOTE)
