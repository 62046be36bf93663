"""Decides which companies a run estimates, and on which dates."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from lastpassage.errors import InputError
from lastpassage.inputs.arrays import NO_DATE, Array, calendar_date, day_number
from lastpassage.inputs.tickers import ticker_list
from lastpassage.request import Request
from lastpassage.settings import ModelSettings, Settings
from lastpassage.vocabulary import BASE_SCENARIO
from lastpassage.warehouse.reading.backlog import read_stored_days
from lastpassage.warehouse.reading.inputs import Calendar, read_calendars, read_quote_days
from lastpassage.warehouse.sql import Connection
from lastpassage.warehouse.standing.changes import Snapshot
from lastpassage.warehouse.standing.settings import current_settings
from lastpassage.warehouse.standing.symbols import estimated_tickers, known_tickers, why_unknown

_NEVER = -NO_DATE


class Plan(NamedTuple):
    """One company's as-of dates, and the first close that they need."""

    ticker: str
    as_of: Array
    since: int


def plan_dates(ticker: str, as_of: Array, calendar: Calendar, window: int) -> Plan:
    days = calendar.trading_days
    first = int(np.searchsorted(days, as_of[0], side="right")) - window
    since = NO_DATE if first <= 0 or calendar.borrows_shares else int(days[first])
    return Plan(ticker, as_of.astype(np.int64), since)


def choose_companies(
    connection: Connection, request: Request, settings: Settings, now: Snapshot
) -> list[str]:
    """Those asked for, or else the configured ones, or else all. Never a retired one."""
    if asked := ticker_list(",".join(request.tickers)):
        if not set(asked) - set(now.retired):
            raise InputError(why_unknown(connection, asked)[asked[0]])
        return sorted(set(asked) - set(now.retired))
    if request.outdated:
        stored = {*known_tickers(connection), *estimated_tickers(connection, BASE_SCENARIO)}
        return sorted(stored - set(now.retired))
    tickers = sorted(current_settings(connection, settings).tickers or known_tickers(connection))
    if not tickers:
        raise InputError(
            f"{settings.warehouse}: there is no company to estimate. Load some with `lastpassage ingest`."
        )
    return tickers


def plan_run(
    connection: Connection, tickers: Sequence[str], request: Request, model: ModelSettings, snapshot: Snapshot
) -> list[Plan]:
    """For `pending` and `outdated`, call `mark_outdated` first."""
    calendars = read_calendars(connection, tickers, snapshot)
    if request.outdated and not request.pending:
        start = day_number(request.start) if request.start else NO_DATE
        end = day_number(request.as_of) if request.as_of else _NEVER
        dates = {
            ticker: _between(np.union1d(stored.outdated, np.setdiff1d(stored.owed, stored.days)), start, end)
            for ticker, stored in read_stored_days(connection, tickers, model).items()
        }
    else:
        dates = asked_days(connection, calendars, request, model, snapshot)
    if request.pending:
        for ticker, stored in read_stored_days(connection, tickers, model).items():
            missing = dates[ticker][~np.isin(dates[ticker], stored.days, kind="table")]
            dates[ticker] = np.unique(np.concatenate([missing, stored.outdated, stored.unsure]))
    return [
        plan_dates(ticker, as_of, calendars[ticker], model.window)
        for ticker, as_of in dates.items()
        if len(as_of)
    ]


def asked_days(
    connection: Connection,
    calendars: Mapping[str, Calendar],
    request: Request,
    model: ModelSettings,
    snapshot: Snapshot,
) -> dict[str, Array]:
    """Each company's days under a request, whatever results are stored."""
    trading = {ticker: calendar.trading_days for ticker, calendar in calendars.items()}
    lasts = [days[-1] for days in trading.values() if len(days)]
    start = day_number(request.start) if request.start else NO_DATE
    end = day_number(request.as_of) if request.as_of else int(max(lasts, default=_last_weekday()))
    if request.pending:
        # The first closes only fill the window. The end date is always due, so a company that lags says so.
        return {
            ticker: np.append(_between(days[model.min_closes - 1 :], start, end - 1), end)
            for ticker, days in trading.items()
        }
    if not lasts:
        raise InputError(f"No price is stored for {_named(list(trading))}. Load closes or market caps first.")
    if request.start:
        return _ranges(calendars, start, end)
    if request.as_of:
        _require_a_price(calendars, end, model.max_price_age_days)
        return {ticker: np.array([end]) for ticker in trading}
    quotes = read_quote_days(connection, list(trading), snapshot)
    return {
        ticker: np.array(
            [_last_quoted_day(days, quotes[ticker], model.max_cds_age_days) if len(days) else end]
        )
        for ticker, days in trading.items()
    }


def _last_weekday() -> int:
    return int(np.busday_offset(date.today(), 0, roll="backward").astype(int))


def _last_quoted_day(days: Array, quotes: Array, max_age_days: int) -> int:
    """Or else the last trading day. A quote belongs to the first trading day on or after its date."""
    quotes = quotes[quotes <= days[-1]]
    quoted = days[np.searchsorted(days, quotes)]
    quoted = quoted[quoted - quotes <= max_age_days]
    return int(quoted.max() if len(quoted) else days[-1])


def _require_a_price(calendars: Mapping[str, Calendar], as_of: int, max_age_days: int) -> None:
    """A slip in the year would otherwise give every company a newest row without an LGD."""
    days = np.concatenate([calendar.trading_days for calendar in calendars.values()])
    before = days[days <= as_of]
    if len(before) and as_of - before.max() <= max_age_days:
        return
    found = f"The last date with data is {calendar_date(days.max())}"
    if not len(before):
        found += f", and the first {calendar_date(days.min())}"
    elif before.max() < days.max():
        found += f", and the last before this one {calendar_date(before.max())}"
    raise InputError(
        f"--as-of {calendar_date(as_of)}: there is no price of {_named(list(calendars))} from that day or "
        f"the {max_age_days} before. {found}. Change the date, or load those prices."
    )


def _named(tickers: Sequence[str]) -> str:
    return tickers[0] if len(tickers) == 1 else f"any of the {len(tickers):,} companies"


def _ranges(calendars: Mapping[str, Calendar], start: int, end: int) -> dict[str, Array]:
    dates = {ticker: _between(calendar.trading_days, start, end) for ticker, calendar in calendars.items()}
    last = max((days[-1] for days in dates.values() if len(days)), default=None)
    if last is None:
        newest = max(calendar.trading_days.max(initial=NO_DATE) for calendar in calendars.values())
        until = "" if start > end else f" to {calendar_date(end)}"
        raise InputError(
            f"No close is stored from {calendar_date(start)}{until}; the last is {calendar_date(newest)}. "
            "Change the dates, or load those prices."
        )
    # A company with no close in the range still gets a row, which says so.
    return {ticker: days if len(days) else np.array([last]) for ticker, days in dates.items()}


def _between(days: Array, start: int, end: int) -> Array:
    return days[np.searchsorted(days, start) : np.searchsorted(days, end, side="right")]
