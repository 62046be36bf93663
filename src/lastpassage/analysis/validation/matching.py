"""Pairs each default with a result from before it, or says why there is none."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from lastpassage.analysis.seniority import DebtSlice, slice_of
from lastpassage.analysis.validation.defaults_file import Default
from lastpassage.market import Array, calendar_date, day_number
from lastpassage.warehouse.reading.result_history import History, whole_rows
from lastpassage.warehouse.reading.stored_runs import Connection, Record
from lastpassage.warehouse.reading.universe import known_tickers, suggest_tickers
from lastpassage.warehouse.schema.snapshots import read_snapshot

LEAST_LEAD_DAYS = 30
MOST_LEAD_YEARS = 3


@dataclass(frozen=True)
class Match:
    default: Default
    result: Record
    part: DebtSlice


@dataclass(frozen=True)
class Unmatched:
    line: int
    ticker: str
    default_date: date
    reason: str
    message: str


def match_defaults(
    connection: Connection, history: History, defaults: Sequence[Default]
) -> tuple[list[Match], list[Unmatched]]:
    """Each gets its company's newest `ok` point-in-time result from 3 years to 30 days before it."""
    rows, snapshot = history.rows, read_snapshot(connection)
    bounds = np.searchsorted(rows["company"], np.arange(len(history.tickers) + 1))
    own = {ticker: np.arange(*bounds[at : at + 2]) for at, ticker in enumerate(history.tickers)}
    ok, none = ~np.isnan(rows["paper"]), np.empty(0, dtype=np.intp)

    def in_window(default: Default) -> tuple[Array, Array]:
        """The company's rows, and those of the window. A file may have the symbol from before a rename."""
        first, last = map(day_number, _window(default))
        names = (default.ticker, snapshot.ticker_now(default.ticker, 0))
        found = [
            (each, each[(rows["day"][each] >= first) & (rows["day"][each] <= last)])
            for each in (own.get(name, none) for name in names)
        ]
        return max(found, key=lambda pair: (len(pair[1]) > 0, len(pair[0]) > 0))

    windows = [in_window(default) for default in defaults]
    usable = [window[ok[window] & rows["point_in_time"][window]] for _, window in windows]
    # Where none is usable, the window's newest row shows why.
    newest = [(good if len(good) else window)[-1:] for good, (_, window) in zip(usable, windows, strict=True)]
    results = iter(whole_rows(connection, history, np.concatenate([none, *newest])))
    known = known_tickers(connection, with_retired=True) if not all(len(each) for each, _ in windows) else []
    matches, unmatched = [], []
    for default, good, (stored, window) in zip(defaults, usable, windows, strict=True):
        result = next(results) if len(window) else {}
        if len(good):
            part = slice_of(default.seniority, result)
            if not part.is_empty:
                matches.append(Match(default, result, part))
                continue
            why = "no_such_debt", f"On {result['as_of']}: {part.note}"
        elif ok[window].any():
            why = "hindsight", _HINDSIGHT
        elif len(window):
            why = "not_ok", f"On {result['as_of']} its status is {result['status']}. {result['message']}"
        else:
            why = _why_none(default, rows["day"][stored], snapshot.ticker_now(default.ticker, 0), known)
        unmatched.append(Unmatched(default.line, default.ticker, default.default_date, *why))
    return matches, unmatched


_HINDSIGHT = (
    "Its results use reports that were not yet filed (`debt_timing` is hindsight). "
    "Estimate it with `--debt-timing point-in-time`, and test that scenario."
)


def _window(default: Default) -> tuple[date, date]:
    day = default.default_date
    leap_day = (day.month, day.day) == (2, 29)
    first = day.replace(year=day.year - MOST_LEAD_YEARS, day=day.day - leap_day)
    return first, calendar_date(day_number(day) - LEAST_LEAD_DAYS)


def _why_none(default: Default, stored_days: Array, ticker_now: str, known: list[str]) -> tuple[str, str]:
    first, last = _window(default)
    ticker = default.ticker if default.ticker in known else ticker_now
    cure = f"Estimate a day from {first} to {last}: `lastpassage run --tickers {ticker} --as-of {last}`."
    if len(stored_days):
        nearest = calendar_date(stored_days[abs(stored_days - day_number(last)).argmin()])
        cause = "is too late, and may already show the default" if nearest > last else "is too old"
        return "outside_window", f"Its nearest result, of {nearest}, {cause}. {cure}"
    if ticker in known:
        return "no_result", f"It has no standing result in this scenario. {cure}"
    return "unknown_ticker", f"Nothing is stored for it. {suggest_tickers(default.ticker, known)}"
