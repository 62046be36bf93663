"""Daily closes as they traded, with the splits, spin-offs and large payouts among them."""

from datetime import date, datetime, time, timedelta

import numpy as np
import pandas as pd

from lastpassage.errors import SourceError
from lastpassage.inputs import Kind
from lastpassage.inputs.events import NO_SPLIT, NOTABLE_PAYOUT, is_split
from lastpassage.sources.live.failures import NotCoveredError
from lastpassage.sources.live.interface import NEW_YORK, Query, Reply

_SETTLING = timedelta(minutes=20)
_RESCALED = 0.1


def last_finished_day(query: Query, session_end: datetime | None = None) -> date:
    """Today's bar moves until the closing auction has been reported."""
    end = session_end or datetime.combine(query.today, time(16), NEW_YORK)
    return end.date() if query.now >= end + _SETTLING else end.date() - timedelta(days=1)


def price_reply(query: Query, origin: str, bars: pd.DataFrame, until: date) -> Reply:
    """`bars` has a `date`, the `close` and `payout` as traded, and a `ratio` that is 1 on most days."""
    bars = bars.drop_duplicates("date", keep="last").sort_values("date")
    wanted = bars["date"].between(pd.Timestamp(query.since), pd.Timestamp(until))
    closes = bars.loc[wanted & (bars["close"] > 0) & np.isfinite(bars["close"]), ["date", "close"]]
    if closes.empty:
        raise NotCoveredError(
            f"{origin} has no close since {query.since}. If the symbol has changed, set symbol under "
            f"{query.table}."
        )
    _refuse_rescaled(query, origin, closes)
    listed = bars.loc[(bars["ratio"] > 0) & (bars["ratio"] != 1), ["date", "ratio"]]
    plain = listed["ratio"].map(is_split).astype(bool)
    spin_offs = listed[~plain]
    bars["previous_close"] = bars["close"].where(bars["close"] > 0).ffill().shift()
    lower = np.fmin(bars["close"], bars["previous_close"])
    payouts = bars.loc[bars["payout"] > NOTABLE_PAYOUT * lower, ["date", "payout", "previous_close"]]
    tables = {
        Kind.EQUITY: closes.assign(split_basis=closes["date"]),
        Kind.SPLITS: listed[plain],
        Kind.CORPORATE_EVENTS: spin_offs.merge(payouts, how="outer"),
    }
    notes = [f"{ratio:.6g} on {day:%Y-%m-%d} {NO_SPLIT}" for day, ratio in spin_offs.itertuples(index=False)]
    return Reply(origin, tables, tuple(notes))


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
