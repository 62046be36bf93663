"""Pairs each default with a result from before it, or says why there is none."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from lastpassage.analysis.validation.defaults_file import Default
from lastpassage.inputs.arrays import Array, calendar_date, day_number
from lastpassage.methods import METHODS
from lastpassage.methods.claims import Claim, claim_of
from lastpassage.warehouse.reading.results import History, whole_rows
from lastpassage.warehouse.sql import Connection, Record
from lastpassage.warehouse.standing.changes import read_snapshot
from lastpassage.warehouse.standing.symbols import successors, why_unknown

LEAST_LEAD_DAYS = 30
MOST_LEAD_YEARS = 3


@dataclass(frozen=True)
class Match:
    default: Default
    result: Record
    claim: Claim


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
    ok, none = ~np.isnan(rows[METHODS[0].name]), np.empty(0, dtype=np.intp)

    def in_window(default: Default) -> tuple[Array, Array]:
        """The company's rows, and those of the window. A file may have the symbol from before a rename."""
        first, last = map(day_number, _window(default))
        names = (
            default.ticker,
            *(now for rename, now in snapshot.renames if rename.ticker == default.ticker),
        )
        found = [
            (each, each[(rows["day"][each] >= first) & (rows["day"][each] <= last)])
            for each in (own.get(name, none) for name in names)
        ]
        return max(found, key=lambda pair: (len(pair[1]) > 0, len(pair[0]) > 0))

    windows = [in_window(default) for default in defaults]
    usable = [window[ok[window] & rows["point_in_time"][window]] for _, window in windows]
    # Where none is usable, the window's newest row shows why.
    newest = [(good if len(good) else window)[-1:] for good, (_, window) in zip(usable, windows, strict=True)]
    results = iter(whole_rows(connection, [history.key(place) for places in newest for place in places]))
    unknown = why_unknown(connection, {each.ticker for each in defaults} - set(own), with_retired=True)
    leads = successors(connection)
    matches, unmatched = [], []
    for default, good, (stored, window) in zip(defaults, usable, windows, strict=True):
        result = next(results) if len(window) else {}
        if len(good):
            claim = claim_of(default.seniority, result)
            if not claim.is_empty:
                matches.append(Match(default, result, claim))
                continue
            why = "no_such_debt", f"On {result['as_of']}: {claim.note}"
        elif ok[window].any():
            why = "hindsight", _HINDSIGHT
        elif len(window):
            why = "not_ok", f"On {result['as_of']} its status is {result['status']}. {result['message']}"
        else:
            why = _why_none(default, rows["day"][stored], leads.get(default.ticker, default.ticker), unknown)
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


def _why_none(
    default: Default, stored_days: Array, ticker: str, unknown: Mapping[str, str]
) -> tuple[str, str]:
    first, last = _window(default)
    cure = f"Estimate a day from {first} to {last}: `lastpassage run --tickers {ticker} --as-of {last}`."
    if len(stored_days):
        nearest = calendar_date(stored_days[abs(stored_days - day_number(last)).argmin()])
        cause = "is too late, and may already show the default" if nearest > last else "is too old"
        return "outside_window", f"Its nearest result, of {nearest}, {cause}. {cure}"
    if ticker not in unknown:
        return "no_result", f"It has no standing result in this scenario. {cure}"
    return "unknown_ticker", unknown[ticker]
