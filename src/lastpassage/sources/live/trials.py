"""Tries each configured source on one company and one week, and finds each company's codes."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from datetime import date, datetime, timedelta
from enum import StrEnum
from functools import partial
from typing import NamedTuple, TypeVar

import pandas as pd

from lastpassage.errors import SourceError, TransientSourceError
from lastpassage.inputs import Kind
from lastpassage.settings import Settings
from lastpassage.settings.live import COMPANY_FEEDS, CompanySettings, Feed
from lastpassage.sources.live import ice, lseg
from lastpassage.sources.live.client import Client
from lastpassage.sources.live.failures import NotCoveredError, RefusedError
from lastpassage.sources.live.interface import NEW_YORK, Query, Reply
from lastpassage.sources.live.registry import guarded, sources
from lastpassage.sources.live.sec.edgar import listing
from lastpassage.warehouse.reading.freshness import KIND_OF, NO_TICKER

Value = TypeVar("Value")

_WEEK = timedelta(days=7)
_FIGURES = ("rate_pct", "close", "market_cap", "short_term_debt", "long_term_debt", "shares", "spread_bp")
_IF_IT_LASTS = (
    "A refresh would try again. If it lasts, check your connection, and set HTTPS_PROXY if your network "
    "needs a proxy."
)


class Finding(StrEnum):
    OK = "ok"
    NOT_COVERED = "not covered"
    FAILED = "failed"


class Trial(NamedTuple):
    """`text` sums up the reply, or else gives the cause and the cure."""

    source: str
    input: Feed
    ticker: str
    finding: Finding
    text: str


class Match(NamedTuple):
    """What a company is called at the SEC and at its source of CDS quotes, and what to do about that."""

    ticker: str
    cik: int | None
    sec_name: str | None
    cds_source: str | None
    cds_code: str | None
    notes: tuple[str, ...]


class Examiner:
    """Nothing is retried, and a source that is down or refuses is not asked again."""

    def __init__(self, client: Client, settings: Settings, now: datetime) -> None:
        self._settings = settings
        since = now.astimezone(NEW_YORK).date() - _WEEK
        # A history that starts earlier than the wanted days spares the download of old splits.
        self._query = Query(client, now, since - _WEEK, since)
        self._down: dict[str, SourceError] = {}

    def trials(self, grade: str | None) -> Iterator[Trial]:
        """The source of bond spreads is asked for `grade`, if there is one."""
        order = self._settings.sources.order
        self._query = replace(self._query, grades=(grade,) if grade else ())
        for feed in (Feed.RATES, Feed.RATING_SPREADS) if grade else (Feed.RATES,):
            yield from (self._trial(source, feed, NO_TICKER) for source in order(feed))
        for feed in COMPANY_FEEDS:
            first: dict[str, str] = {}
            for ticker in self._settings.tickers:
                for source in order(feed, self._company(ticker)):
                    first.setdefault(source, ticker)
            yield from (self._trial(source, feed, ticker) for source, ticker in first.items())

    def match(self, ticker: str) -> Match:
        query = self._about(ticker)
        order = partial(self._settings.sources.order, company=query.company)
        cik, name, notes = max(query.company.ciks, default=None), None, []
        if "sec" in order(Feed.DEBT) + order(Feed.SHARES):
            if isinstance(found := self._answer("sec", partial(listing, query)), tuple):
                cik, name = found.cik, found.name
            elif found is None and cik is None:
                notes.append(
                    f"The SEC does not list {query.symbol}. Check the ticker, or set cik under {query.table}."
                )
        for source in order(Feed.CDS):
            if source not in _CDS_CODES:
                return Match(ticker, cik, name, source, None, tuple(notes))
            answer = self._answer(source, partial(_CDS_CODES[source], query))
            if not isinstance(answer, SourceError):
                return Match(ticker, cik, name, source, answer[0], (*notes, *answer[1]))
            notes += [] if source in self._down else [str(answer)]
        return Match(ticker, cik, name, None, None, tuple(notes))

    def _company(self, ticker: str) -> CompanySettings:
        return self._settings.companies.get(ticker, CompanySettings())

    def _about(self, ticker: str) -> Query:
        return replace(self._query, ticker=ticker, company=self._company(ticker))

    def _trial(self, source: str, feed: Feed, ticker: str) -> Trial:
        trial = partial(Trial, source, feed, ticker)
        reply = self._answer(source, partial(sources()[source][feed], self._about(ticker)))
        if isinstance(reply, SourceError):
            cure = f" {_IF_IT_LASTS}" if isinstance(reply, TransientSourceError) else ""
            return trial(
                Finding.NOT_COVERED if isinstance(reply, NotCoveredError) else Finding.FAILED,
                f"{reply}{cure}",
            )
        if feed is Feed.RATES:
            self._query = replace(self._query, rates=_by_day(reply.tables[Kind.RATES]))
        return trial(Finding.OK, _summary(reply, KIND_OF[feed]))

    def _answer(self, source: str, ask: Callable[[], Value]) -> Value | SourceError:
        if source in self._down:
            return self._down[source]
        try:
            with self._query.client.hurried():
                return guarded(source, ask)
        except SourceError as error:
            if isinstance(error, TransientSourceError | RefusedError):
                self._down[source] = error
            return error


_CDS_CODES: Mapping[str, Callable[[Query], tuple[str, tuple[str, ...]]]] = {
    "ice": ice.matched_code,
    "lseg": lambda query: (lseg.cds_ric(query), ()),
}


def _by_day(rates: pd.DataFrame) -> dict[date, float]:
    return dict(zip(rates["date"].dt.date, rates["rate_pct"], strict=True))


def _summary(reply: Reply, kind: Kind) -> str:
    """The newest row, by which a person can see that the company and the units are right."""
    rows, extra = reply.tables[kind], ""
    if "tenor" in rows:
        others = sorted(set(rows["tenor"].dropna()) - {5})
        extra = f"; other tenors {', '.join(f'{tenor:g}' for tenor in others)}" if others else ""
        rows = rows[~rows["tenor"].isin(others)]
    if rows.empty:
        return "no rows"
    last = rows.sort_values(kind.dated_by, kind="stable").iloc[-1]
    figures = [f"{name} {last[name]:,.15g}" for name in _FIGURES if pd.notna(last.get(name))]
    return (
        f"{last[kind.dated_by]:%Y-%m-%d}: {' '.join([*last.filter(['rating']), ', '.join(figures)])}{extra}"
    )
