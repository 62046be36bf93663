"""Asks the sources in their order for what is new, and stores it. One that fails stops no other."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from enum import Enum, auto
from functools import partial

import pandas as pd

from lastpassage.errors import SourceError, TransientSourceError
from lastpassage.inputs import Batch, Kind
from lastpassage.inputs.ratings import GRADES
from lastpassage.settings import Settings
from lastpassage.settings.live import COMPANY_FEEDS, CompanySettings, Feed
from lastpassage.sources.live.client import Client
from lastpassage.sources.live.failures import NotCoveredError, RefusedError
from lastpassage.sources.live.interface import NEW_YORK, Query, Reply, Span
from lastpassage.sources.live.registry import Call, guarded, sources
from lastpassage.warehouse.reading import freshness
from lastpassage.warehouse.reading.freshness import KIND_OF, NO_TICKER
from lastpassage.warehouse.reading.proxies import grades_needed, spread_proxies
from lastpassage.warehouse.standing.changes import read_snapshot
from lastpassage.warehouse.writing.staging import Staging

# Makes a call, given its label. If told to be patient, it repeats the call for as long as the caller likes.
Attempt = Callable[[str, Call, bool], Reply | NotCoveredError]

_REPORTED = (Feed.DEBT, Feed.SHARES)
_LONGEST_CLOSURE = timedelta(days=7)
_FAILURES_IN_A_ROW = 3


class Verdict(Enum):
    SERVED = auto()
    NOT_COVERED = auto()
    # It did not answer at once, and another source gave the same figures.
    PASSED_OVER = auto()
    FAILED = auto()


@dataclass(frozen=True)
class Fetched:
    """`current` says that the reply makes later sources needless. If it has `gaps`, they fill only those."""

    ticker: str
    feed: Feed
    source: str
    verdict: Verdict
    message: str | None = None
    added: int = 0
    current: bool = False
    gaps: tuple[Span, ...] = ()

    @property
    def subject(self) -> str:
        return f"{self.ticker} {self.feed} from {self.source}".strip()


class Gatherer:
    """With `full`, the whole history is asked for again, whatever is stored."""

    def __init__(
        self, staging: Staging, settings: Settings, attempt: Attempt, now: datetime, full: bool = False
    ) -> None:
        self._staging, self._settings, self._attempt = staging, settings, attempt
        self._now, self._full = now, full
        self._halted: dict[str, str] = {}
        self._failures: Counter[str] = Counter()
        self._proxies = spread_proxies(staging.connection)
        self._first_closes = freshness.first_closes(staging.connection, settings.tickers)

    def gather(self) -> Iterator[list[Fetched]]:
        """What came of the inputs that all companies share, and then of each company's."""
        connection, settings = self._staging.connection, self._settings
        usual = self._now.astimezone(NEW_YORK).date() - timedelta(days=settings.sources.history_days)
        # Closes from the user's files may reach further back, and need splits, counts and rates too.
        first = dict(self._first_closes)
        earliest = min([usual, *first.values()])
        with Client(settings.sources) as client:
            shared = Query(client, self._now, earliest, earliest, NO_TICKER, grades=self._grades())
            yield [
                *self._recorded(self._rates(shared)),
                *self._recorded(self._feed(Feed.RATING_SPREADS, shared) if shared.grades else []),
            ]
            rates = freshness.stored_rates(connection)
            for ticker in settings.tickers:
                start = min(usual, first.get(ticker, usual))
                company = settings.companies.get(ticker, CompanySettings())
                query = Query(client, self._now, start, start, ticker, company, rates=rates)
                yield [each for feed in COMPANY_FEEDS for each in self._recorded(self._feed(feed, query))]

    def _grades(self) -> tuple[str, ...]:
        needed = grades_needed(self._staging.connection, read_snapshot(self._staging.connection))
        wanted = {grade for name in self._settings.tickers for grade in needed.get(name, ())}
        return tuple(grade for grade in GRADES if grade in wanted)

    def _rates(self, query: Query) -> list[Fetched]:
        """Every source gives the same yields, so none is waited for until each has had one short try."""
        if len(self._settings.sources.rates) > 1:
            with query.client.hurried():
                outcomes = self._feed(Feed.RATES, query, patient=False)
            if outcomes[-1].current or Verdict.PASSED_OVER not in _verdicts(outcomes):
                return outcomes
        return self._feed(Feed.RATES, query)

    def _feed(self, feed: Feed, query: Query, patient: bool = True) -> list[Fetched]:
        connection = self._staging.connection
        if feed is Feed.SHARES:
            query = replace(query, splits=freshness.stored_splits(connection, query.ticker))
        query = replace(query, first_close=self._first_closes.get(query.ticker, date.min))
        outcomes, served_before = [], []
        gaps: tuple[Span, ...] = ()
        for priority, source in enumerate(self._settings.sources.order(feed, query.company), 1):
            stored = freshness.own_rows(connection, feed, query.ticker, source, priority)
            fetched = self._ask(feed, source, priority, self._narrowed(query, feed, stored), patient, gaps)
            gaps = fetched.gaps or gaps
            outcomes.append(fetched)
            served_before.append(not stored.empty)
            # A report can wait a day, whereas a second source's figures would stay in the window for months.
            if fetched.current or (
                fetched.verdict is Verdict.FAILED and feed in _REPORTED and not stored.empty
            ):
                break
        has_proxy = feed is Feed.CDS and query.ticker in self._proxies
        if _verdicts(outcomes) == {Verdict.NOT_COVERED} and not has_proxy:
            # A source that has dropped a company, with none to replace it, has failed.
            outcomes = [
                replace(fetched, verdict=Verdict.FAILED) if before else fetched
                for fetched, before in zip(outcomes, served_before, strict=True)
            ]
        return outcomes

    def _recorded(self, outcomes: list[Fetched]) -> list[Fetched]:
        for each in outcomes:
            served = each.verdict is Verdict.SERVED
            self._staging.record_fetch(each.source, each.feed, each.ticker or None, served, each.message)
        return outcomes

    def _narrowed(self, query: Query, feed: Feed, stored: pd.DataFrame) -> Query:
        if self._full or stored.empty:
            return query
        query = replace(query, stored=stored)
        if feed in _REPORTED:
            return query
        by_grade = feed is Feed.RATING_SPREADS
        series = [stored[stored["rating"] == grade] for grade in query.grades] if by_grade else [stored]
        if any(rows.empty or rows["date"].min().date() > query.start + _LONGEST_CLOSURE for rows in series):
            return query
        overlap = timedelta(days=self._settings.sources.overlap_days)
        return replace(query, since=min(rows["date"].max().date() for rows in series) - overlap)

    def _ask(
        self, feed: Feed, source: str, priority: int, query: Query, patient: bool, gaps: tuple[Span, ...]
    ) -> Fetched:
        outcome = partial(Fetched, query.ticker, feed, source)
        if source in self._halted:
            return outcome(Verdict.FAILED, self._halted[source])
        label = f"{feed} from {source}" + (f": {query.ticker}" if query.ticker else "")
        call = partial(guarded, source, partial(sources()[source][feed], query))
        try:
            reply = self._attempt(label, call, patient)
        except SourceError as error:
            if isinstance(error, TransientSourceError) and not patient:
                return outcome(Verdict.PASSED_OVER, str(error))
            return outcome(Verdict.FAILED, self._note_failure(source, error))
        if isinstance(reply, NotCoveredError):
            return outcome(Verdict.NOT_COVERED, str(reply))
        self._failures[source] = 0
        tables = _with_ticker(_within(reply.tables, gaps) if gaps else reply.tables, query.ticker)
        if feed is Feed.PRICES and len(days := reply.tables[Kind.EQUITY]["date"]):
            self._first_closes.setdefault(query.ticker, days.min().date())
        load = self._staging.load(Batch(source, reply.origin, tables, priority, reply.notes))
        behind = feed not in _REPORTED and _last_day(reply, feed) < query.today - _LONGEST_CLOSURE
        message = " ".join((*reply.notes, *load.warnings)) or None
        return outcome(Verdict.SERVED, message, load.added, not (behind or reply.gaps), reply.gaps)

    def _note_failure(self, source: str, error: SourceError) -> str:
        """Waiting out every retry for each of 500 companies would take all night, and can prolong a block."""
        message = str(error)
        if isinstance(error, TransientSourceError):
            message += " The next refresh will ask again."
            self._failures[source] += 1
        if isinstance(error, RefusedError) or self._failures[source] >= _FAILURES_IN_A_ROW:
            self._halted[source] = message
        return message


def _verdicts(outcomes: list[Fetched]) -> set[Verdict]:
    return {each.verdict for each in outcomes}


def _with_ticker(tables: Mapping[Kind, pd.DataFrame], ticker: str) -> Mapping[Kind, pd.DataFrame]:
    return {kind: rows.assign(ticker=ticker) if kind.per_company else rows for kind, rows in tables.items()}


def _within(tables: Mapping[Kind, pd.DataFrame], spans: tuple[Span, ...]) -> Mapping[Kind, pd.DataFrame]:
    def is_wanted(day: pd.Timestamp) -> bool:
        return any(first <= day.date() <= last for first, last in spans)

    return {
        kind: rows[rows[kind.dated_by].map(is_wanted).astype(bool)] if kind.dated_by else rows
        for kind, rows in tables.items()
    }


def _last_day(reply: Reply, feed: Feed) -> date:
    days = reply.tables[KIND_OF[feed]]["date"]
    return date.min if days.empty else days.max().date()
