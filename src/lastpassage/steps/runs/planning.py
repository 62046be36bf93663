"""Decides which dates each company is estimated on."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

import duckdb
import numpy as np

from lastpassage.errors import InputError
from lastpassage.market import NO_DATE, Array, Columns, calendar_date, day_number, take
from lastpassage.request import Request
from lastpassage.settings import ModelSettings
from lastpassage.warehouse.reading.backlog import StoredResults, read_changes
from lastpassage.warehouse.reading.calendars import Calendar, read_calendars, read_quote_days
from lastpassage.warehouse.reading.day_blocks import days_of

_NEVER = -NO_DATE


class Plan(NamedTuple):
    """One company's as-of dates, the first close that they need, and any fingerprints stored for them."""

    ticker: str
    as_of: Array
    since: int
    stored: Array | None = None


def plan_dates(
    ticker: str, as_of: Array, calendar: Calendar, window: int, stored: Array | None = None
) -> Plan:
    days = calendar.trading_days
    first = int(np.searchsorted(days, as_of[0], side="right")) - window
    since = NO_DATE if first <= 0 or calendar.borrows_shares else int(days[first])
    return Plan(ticker, as_of.astype(np.int64), since, stored)


def plan_run(
    connection: duckdb.DuckDBPyConnection,
    tickers: Sequence[str],
    request: Request,
    model: ModelSettings,
    last_load_id: int,
) -> list[Plan]:
    calendars = read_calendars(connection, tickers, last_load_id)
    lasts = [calendar.trading_days[-1] for calendar in calendars.values() if len(calendar.trading_days)]
    end = day_number(request.as_of) if request.as_of else int(max(lasts, default=_last_weekday()))
    if request.pending:
        return _pending(connection, calendars, request, end, model)
    if request.start:
        dates = _ranges(calendars, day_number(request.start), end)
    elif request.as_of:
        dates = {ticker: np.array([end]) for ticker in tickers}
    else:
        quotes = read_quote_days(connection, tickers)
        dates = {
            ticker: _last_quoted_day(calendar.trading_days, quotes[ticker], model.max_cds_age_days, end)
            for ticker, calendar in calendars.items()
        }
    return [plan_dates(ticker, as_of, calendars[ticker], model.window) for ticker, as_of in dates.items()]


def _last_weekday() -> int:
    return int(np.busday_offset(date.today(), 0, roll="backward").astype(int))


def _last_quoted_day(days: Array, quotes: Array, max_age_days: int, fallback: int) -> Array:
    """A quote belongs to the first trading day on or after its date."""
    if not len(days):
        return np.array([fallback])
    quotes = quotes[quotes <= days[-1]]
    quoted = days[np.searchsorted(days, quotes)]
    quoted = quoted[quoted - quotes <= max_age_days]
    return np.array([quoted.max() if len(quoted) else days[-1]])


def _ranges(calendars: Mapping[str, Calendar], start: int, end: int) -> dict[str, Array]:
    dates = {ticker: _between(calendar.trading_days, start, end) for ticker, calendar in calendars.items()}
    last = max((days[-1] for days in dates.values() if len(days)), default=None)
    if last is None:
        until = f"; the last is {calendar_date(end)}" if start > end else f" to {calendar_date(end)}"
        raise InputError(
            f"No close is stored from {calendar_date(start)}{until}. Change the dates, or load those prices."
        )
    # A company with no close in the range still gets a row, which says so.
    return {ticker: days if len(days) else np.array([last]) for ticker, days in dates.items()}


def _between(days: Array, start: int, end: int) -> Array:
    return days[np.searchsorted(days, start) : np.searchsorted(days, end, side="right")]


def _pending(
    connection: duckdb.DuckDBPyConnection,
    calendars: Mapping[str, Calendar],
    request: Request,
    end: int,
    model: ModelSettings,
) -> list[Plan]:
    """Missing days, and stored days that a later load could touch. Step 1 drops those that it did not."""
    history = StoredResults(connection, model)
    blocks = history.blocks(list(calendars))
    oldest = min(stored["seen"].min(initial=_NEVER) for stored in blocks.values())
    changes = read_changes(connection, list(calendars), int(oldest), model.debt_timing)
    suspect = {
        ticker: stored["block"][_doubtful(stored, changes[ticker])] for ticker, stored in blocks.items()
    }
    suspect_rows = history.rows({ticker: found for ticker, found in suspect.items() if len(found)})
    start = day_number(request.start) if request.start else NO_DATE
    plans = []
    for ticker, calendar in calendars.items():
        # The first closes only fill the window. The end date is always due, so a company that lags says so.
        due = np.append(_between(calendar.trading_days[model.min_closes - 1 :], start, end - 1), end)
        as_of = due[~np.isin(due, days_of(blocks[ticker]), kind="table")]
        fingerprints = np.zeros(len(as_of), dtype=np.int64)
        if rows := suspect_rows.get(ticker):
            again = take(rows, _doubtful(rows, changes[ticker]))
            places = np.searchsorted(as_of, again["date"])
            as_of = np.insert(as_of, places, again["date"])
            fingerprints = np.insert(fingerprints, places, again["fingerprint"])
        if len(as_of):
            plans.append(plan_dates(ticker, as_of, calendar, model.window, fingerprints))
    return plans


def _doubtful(stored: Columns, changes: Columns) -> Array:
    """Which stored rows, or blocks of rows, may be out of date."""
    first_changed = np.append(np.minimum.accumulate(changes["date"][::-1])[::-1], _NEVER)
    unseen = np.searchsorted(changes["load_id"], stored["seen"], side="right")
    return np.asarray(stored["unsure"] | (stored["date"] >= first_changed[unseen]))
