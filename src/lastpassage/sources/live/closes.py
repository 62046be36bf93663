"""Daily closes as they traded, with the splits that link them."""

from datetime import date, datetime, time, timedelta
from fractions import Fraction

import numpy as np
import pandas as pd

from lastpassage.errors import SourceError
from lastpassage.inputs import Kind
from lastpassage.sources.live.failures import NotCoveredError
from lastpassage.sources.live.interface import NEW_YORK, Query, Reply

_SETTLING = timedelta(minutes=20)
_RESCALED = 0.1


def last_finished_day(query: Query, session_end: datetime | None = None) -> date:
    """Today's bar moves until the closing auction has been reported."""
    end = session_end or datetime.combine(query.today, time(16), NEW_YORK)
    return end.date() if query.now >= end + _SETTLING else end.date() - timedelta(days=1)


def price_reply(query: Query, origin: str, bars: pd.DataFrame, until: date) -> Reply:
    """`bars` has a `date`, the `close` as traded, and a `ratio` that is 1 on a day with no split."""
    bars = bars.drop_duplicates("date", keep="last").sort_values("date")
    wanted = bars["date"].between(pd.Timestamp(query.since), pd.Timestamp(until))
    closes = bars.loc[wanted & (bars["close"] > 0) & np.isfinite(bars["close"]), ["date", "close"]]
    if closes.empty:
        raise NotCoveredError(
            f"{origin} has no close since {query.since}. If the symbol has changed, set symbol under "
            f"{query.table}."
        )
    _refuse_rescaled(query, origin, closes)
    events = bars.loc[(bars["ratio"] > 0) & (bars["ratio"] != 1), ["date", "ratio"]]
    splits = np.array([_changes_count(ratio) for ratio in events["ratio"]], dtype=bool)
    notes = tuple(
        f"The adjustment of {ratio:g} on {day:%Y-%m-%d} is taken for a spin-off: no count changes."
        for day, ratio in events[~splits].itertuples(index=False)
    )
    tables = {Kind.EQUITY: closes.assign(split_basis=closes["date"]), Kind.SPLITS: events[splits]}
    return Reply(origin, tables, notes)


def _changes_count(ratio: float) -> bool:
    """Services list a spin-off as a split too, but at a ratio that no board would declare."""
    simple = abs(ratio - float(Fraction(ratio).limit_denominator(10))) < 1e-5
    stock_dividend = ratio <= 1.2 and abs(100 * ratio - round(100 * ratio)) < 1e-5
    return ratio < 1 or simple or stock_dividend


def _refuse_rescaled(query: Query, origin: str, closes: pd.DataFrame) -> None:
    """Around a split a service can adjust its closes before it lists the split, or list it first."""
    if query.stored.empty:
        return
    both = closes.merge(query.stored[["date", "close"]], on="date", suffixes=("", "_stored"))
    ratios = both["close"] / both["close_stored"]
    moved = ratios[abs(np.log(ratios)) > _RESCALED]
    if len(moved) > max(len(both) / 2, 1):
        raise SourceError(
            f"{origin} now gives closes {moved.median():.3g} times the stored ones, and its splits do not "
            "explain that, so none was stored. This usually passes within a day of a split. If the new "
            "closes are the right ones, run `lastpassage refresh --full`."
        )
