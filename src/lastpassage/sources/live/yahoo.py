"""Yahoo Finance through yfinance: prices, and as a fallback debt and share counts.

Yahoo has about five quarters and a few year ends of debt, with no filing dates. Its share counts may be of
one class only, so all are flagged as approximate.

A recorded reply covers one price chart. Unverified: spin-offs, splits that are not yet applied, cookies,
rate limits, balance sheets and share counts.
"""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from typing import Any
from urllib.parse import quote

import numpy as np
import pandas as pd

from lastpassage.inputs import Kind
from lastpassage.inputs.events import shows
from lastpassage.settings.live import Feed
from lastpassage.sources.debt_totals import rest_of_debt
from lastpassage.sources.live.closes import last_finished_day, price_reply
from lastpassage.sources.live.counts import Count, count_table
from lastpassage.sources.live.failures import NotCoveredError
from lastpassage.sources.live.interface import NEW_YORK, Query, Reply
from lastpassage.sources.live.yahoo_session import balance_sheet_codes, yahoo_session
from lastpassage.vocabulary import Flag

_SERIES_URL = "https://query2.finance.yahoo.com/ws/fundamentals-timeseries/v1/finance/timeseries"
_SHORT, _LONG = "CurrentDebt", "LongTermDebt"
_WITH_LEASES = "AndCapitalLeaseObligation"
_LEASES = {_SHORT: "CurrentCapitalLeaseObligation", _LONG: "LongTermCapitalLeaseObligation"}
_ITEMS = (_SHORT, _LONG, _SHORT + _WITH_LEASES, _LONG + _WITH_LEASES, *_LEASES.values(), "TotalDebt")


def prices(query: Query) -> Reply:
    import yfinance

    with yahoo_session(query) as session:
        stock = yfinance.Ticker(query.symbol, session=session)
        # With no end date every later split is listed.
        history = stock.history(start=str(query.splits_since), auto_adjust=False, actions=True)
        about = stock.get_history_metadata()
    _require_dollars(query, "prices", {about["currency"]})
    ratio = history["Stock Splits"].replace(0, 1).to_numpy(dtype=float)
    closes = history["Close"].where(history["Close"] > 0)
    moves = (closes.bfill() / closes.ffill().shift()).to_numpy(dtype=float)
    # Yahoo may list a split weeks before it adjusts the closes for it.
    applied = np.array(
        [1 if shows(move, 1 / each) else each for move, each in zip(moves, ratio, strict=True)]
    )
    later = np.cumprod(applied[::-1])[::-1] / applied
    # Yahoo keeps seven digits. Six are the same before and after a split, so a split revises no close.
    traded = {
        name: [float(f"{value:.6g}") for value in history[column].to_numpy(dtype=float) * later]
        for name, column in (("close", "Close"), ("payout", "Dividends"))
    }
    bars = pd.DataFrame({"date": pd.to_datetime([day.date() for day in history.index])})
    end = about.get("currentTradingPeriod", {}).get("regular", {}).get("end")
    until = last_finished_day(query, end if isinstance(end, datetime) else None)
    return price_reply(query, f"Yahoo {query.symbol}", bars.assign(**traded, ratio=ratio), until)


def shares(query: Query) -> Reply:
    import yfinance

    with yahoo_session(query) as session:
        stock = yfinance.Ticker(query.symbol, session=session)
        try:
            series = stock.get_shares_full(start=str(query.reports_since))
        except (IndexError, TypeError):
            # That is what yfinance makes of a reply with nothing in it.
            if _results(session.last_reply):
                raise
            series = None
    counts = [
        Count(day.date(), None, float(value), day.date(), Flag.APPROXIMATE_SHARES.value)
        for day, value in (() if series is None else series.dropna().items())
    ]
    table = count_table(counts, query.splits)
    if table.empty:
        raise NotCoveredError(f"Yahoo has no share count for {query.symbol}.")
    return Reply(f"Yahoo share counts of {query.symbol}", {Kind.SHARE_COUNTS: table})


def debt(query: Query) -> Reply:
    rows = []
    for period_end, items in sorted(_balance_sheets(query).items()):
        (short, short_doubt), (long, long_doubt) = _part(items, _SHORT, _LONG), _part(items, _LONG, _SHORT)
        if short >= 0 and long >= 0:
            caveat = ",".join(sorted(short_doubt | long_doubt)) or None
            rows.append((pd.Timestamp(period_end), short, long, caveat))
        elif rows and np.isnan(short) != np.isnan(long) and np.fmax(short, long) >= 0:
            # Kept with its blank, so that the results which borrow the other line say so.
            caveat = ",".join(sorted(long_doubt if np.isnan(short) else short_doubt)) or None
            rows.append((pd.Timestamp(period_end), short, long, caveat))
    if not rows:
        raise NotCoveredError(f"Yahoo has no balance sheet of {query.symbol} with short- and long-term debt.")
    table = pd.DataFrame(rows, columns=["period_end", "short_term_debt", "long_term_debt", "caveat"])
    return Reply(f"Yahoo balance sheets of {query.symbol}", {Kind.BALANCE_SHEETS: table})


def _balance_sheets(query: Query) -> dict[date, dict[str, float]]:
    """yfinance's own table leaves out the currency, so this asks Yahoo for the same series."""
    first, last = (
        int(datetime.combine(day, time(), NEW_YORK).timestamp())
        for day in (query.reports_since, query.today + timedelta(days=1))
    )
    # Yahoo is moving from names to codes. Where both have a value the name's, which comes later, is kept.
    items = {
        f"{code}_{span}": item
        for item, code in balance_sheet_codes().items()
        if item in _ITEMS
        for span in ("12M", "3M")
    } | {span + item: item for span in ("annual", "quarterly") for item in _ITEMS}
    asked = {"symbol": query.symbol, "type": ",".join(items), "period1": first, "period2": last}
    with yahoo_session(query) as session:
        reply = session.get(f"{_SERIES_URL}/{quote(query.symbol, safe='')}", params=asked)
        reply.raise_for_status()
        results = _results(reply)
    points = [
        (item, point, value["raw"])
        for name, item in items.items()
        for result in results
        for point in filter(None, result.get(name) or ())
        if "raw" in (value := point.get("reportedValue") or point.get("restatedValue") or {})
    ]
    _require_dollars(query, "balance sheets", {point.get("currencyCode") for _, point, _ in points})
    sheets: dict[date, dict[str, float]] = defaultdict(dict)
    for item, point, value in points:
        sheets[date.fromisoformat(point["asOfDate"])][item] = float(value)
    return sheets


def _results(reply: Any) -> list[dict[str, Any]]:
    return list(filter(None, reply.json()["timeseries"]["result"] or ()))


def _part(items: Mapping[str, float], name: str, other: str) -> tuple[float, set[Flag]]:
    """Short- or long-term debt, or NaN. Yahoo's lease items mix operating leases with finance leases."""
    if name in items:
        return items[name], set()
    doubts = set()
    with_leases = items.get(name + _WITH_LEASES)
    if with_leases is None:
        filled = items.get(other + _WITH_LEASES, items.get(other, np.nan) + items.get(_LEASES[other], 0))
        with_leases = float(rest_of_debt(items.get("TotalDebt", np.nan), filled))
        doubts.add(Flag.DERIVED_DEBT)
    if _LEASES[name] in items:
        return with_leases - items[_LEASES[name]], doubts | {Flag.DERIVED_DEBT}
    return with_leases, doubts | ({Flag.OPERATING_LEASES} if with_leases else set())


def _require_dollars(query: Query, what: str, currencies: set[str | None]) -> None:
    if foreign := currencies - {"USD"}:
        raise NotCoveredError(
            f"Yahoo gives the {what} of {query.symbol} in {foreign.pop() or 'no stated currency'}, and "
            "fetched money must be in US dollars."
        )


FEEDS = {Feed.PRICES: prices, Feed.DEBT: debt, Feed.SHARES: shares}
