"""Refuses single values that cannot be right, and flags those that probably are not."""

import datetime as dt
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import partial

import pandas as pd

from lastpassage.sources.files.ledger import Ledger, flagged
from lastpassage.vocabulary import Flag

# The five-year Treasury yield has stayed between 0.19% and 16.3% since 1962.
_HIGHEST_YIELD_AS_FRACTION = 0.17
_USUAL_SPREADS = (10, 5_000)


@dataclass(frozen=True)
class Bound:
    """`advice` may use `{scaled}`, the value times `scale`. A `soft` bound yields to `--unit`."""

    field: str
    breaks: Callable[[pd.Series], pd.Series]
    reason: str
    advice: str
    scale: float = 1
    soft: bool = False


def _positive(field: str) -> Bound:
    return Bound(
        field, lambda v: v <= 0, "is not positive", "but it must be above 0. Correct it, or leave it empty."
    )


def _not_negative(field: str) -> Bound:
    return Bound(
        field, lambda v: v < 0, "is negative", "but it cannot be negative. Correct it, or leave it empty."
    )


def _fraction(field: str, breaks: Callable[[pd.Series], pd.Series]) -> Bound:
    advice = f"which looks like a percentage. Give a fraction ({{scaled}}), or --unit {field}=percent."
    return Bound(field, breaks, "is too high for a fraction", advice, 0.01)


BOUNDS = (
    *map(_positive, ("close", "market_cap", "shares", "split_ratio", "spread_bp", "pd_5y")),
    *map(_not_negative, ("short_term_debt", "long_term_debt", "recovery")),
    _fraction("pd_5y", lambda v: v > 1),
    _fraction("recovery", lambda v: v >= 1),
    Bound(
        "spread_bp",
        lambda v: v < 1,
        "is below 1",
        "which looks like a fraction. Give basis points ({scaled}), "
        "or --unit spread_bp=fraction or =percent.",
        1e4,
        soft=True,
    ),
    Bound(
        "spread_bp",
        lambda v: v > 1e5,
        "is above 1,000%",
        "more than 1,000% a year. Check its unit, and give it with --unit.",
    ),
    Bound(
        "rate_pct",
        lambda v: (v < -5) | (v > 30),
        "is outside -5 to 30",
        "which no Treasury yield has been. Give percent, or the unit, as with --unit rate_pct=bp.",
    ),
)


def within_bounds(frame: pd.DataFrame, insisted: Collection[str], ledger: Ledger) -> pd.DataFrame:
    for bound in BOUNDS:
        if bound.field in frame and not (bound.soft and bound.field in insisted):
            broken = bound.breaks(frame[bound.field])
            if bound.soft and "tenor" in frame and (frame["tenor"] >= 5).any():
                # The short end of a safe company's curve can truly be that low.
                broken &= frame["tenor"] >= 5
            frame = ledger.refuse(frame, broken, f"{bound.field} {bound.reason}", partial(_explained, bound))
    if "rate_pct" in frame and "rate_pct" not in insisted:
        _check_rates(frame, ledger)
    frame = _within_time(frame, ledger)
    return _flag_spreads(frame, ledger) if "spread_bp" in frame else frame


def _explained(bound: Bound, row: pd.Series) -> str:
    value = row[bound.field]
    return f"{bound.field} is {value:.15g}, {bound.advice.format(scaled=f'{value * bound.scale:.10g}')}"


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
    )


def _flag_spreads(frame: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    low, high = _USUAL_SPREADS
    odd = (frame["tenor"] == 5) & ((frame["spread_bp"] < low) | (frame["spread_bp"] > high))
    ledger.warn_of(
        frame,
        odd,
        lambda row: (
            f"a five-year spread of {row['spread_bp']:,.10g} bp is outside {low} to {high:,}, so it is "
            "flagged suspect_quote. If the file is in percent, give --unit spread_bp=percent."
        ),
    )
    return flagged(frame, odd, Flag.SUSPECT_QUOTE)
