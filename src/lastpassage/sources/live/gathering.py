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
from lastpassage.settings import Settings
from lastpassage.settings.live import COMPANY_FEEDS, CompanySettings, Feed
from lastpassage.sources.live.client import Client, excerpt
from lastpassage.sources.live.failures import NotCoveredError, RefusedError
from lastpassage.sources.live.interface import NEW_YORK, Fetch, Query, Reply
from lastpassage.sources.live.keys import redacted
from lastpassage.sources.live.registry import sources
from lastpassage.warehouse.reading import freshness
from lastpassage.warehouse.reading.freshness import KIND_OF, NO_TICKER
from lastpassage.warehouse.writing.staging import Staging

Call = Callable[[], Reply | NotCoveredError]
# Makes a call, given its label, and repeats it for as long as the caller likes.
Attempt = Callable[[str, Call], Reply | NotCoveredError]

_REPORTED = (Feed.DEBT, Feed.SHARES)
_LONGEST_CLOSURE = timedelta(days=7)
_FAILURES_IN_A_ROW = 3


class Verdict(Enum):
    SERVED = auto()
    NOT_COVERED = auto()
    FAILED = auto()


@dataclass(frozen=True)
class Fetched:
    ticker: str
    feed: Feed
    source: str
    verdict: Verdict
    message: str | None = None
    added: int = 0


class Gatherer:
    """With `full`, the whole history is asked for again, whatever is stored."""

    def __init__(
        self, staging: Staging, settings: Settings, attempt: Attempt, now: datetime, full: bool = False
    ) -> None:
        self._staging, self._settings, self._attempt = staging, settings, attempt
        self._now, self._full = now, full
        self._halted: dict[str, str] = {}
        self._failures: Counter[str] = Counter()

    def gather(self) -> Iterator[list[Fetched]]:
        """What came of the rates, and then of each company."""
        connection, settings = self._staging.connection, self._settings
        usual = self._now.astimezone(NEW_YORK).date() - timedelta(days=settings.sources.history_days)
        # Closes from the user's files may reach further back, and need splits, counts and rates too.
        first = freshness.first_closes(connection, settings.tickers)
        earliest = min([usual, *first.values()])
        with Client(settings.sources) as client:
            yield self._feed(Feed.RATES, Query(client, self._now, earliest, earliest, NO_TICKER))
            rates = freshness.stored_rates(connection)
            for ticker in settings.tickers:
                start = min(usual, first.get(ticker, usual))
                company = settings.companies.get(ticker, CompanySettings())
                query = Query(client, self._now, start, start, ticker, company, rates=rates)
                yield [fetched for feed in COMPANY_FEEDS for fetched in self._feed(feed, query)]

    def _feed(self, feed: Feed, query: Query) -> list[Fetched]:
        connection = self._staging.connection
        if feed is Feed.SHARES:
            query = replace(query, splits=freshness.stored_splits(connection, query.ticker))
        outcomes, served_before = [], []
        for priority, source in enumerate(self._settings.sources.order(feed, query.company), 1):
            stored = freshness.own_rows(connection, feed, query.ticker, source, priority)
            fetched, current = self._ask(feed, source, priority, self._narrowed(query, feed, stored))
            outcomes.append(fetched)
            served_before.append(not stored.empty)
            # A report can wait a day, whereas a second source's figures would stay in the window for months.
            if current or (fetched.verdict is Verdict.FAILED and feed in _REPORTED and not stored.empty):
                break
        if all(fetched.verdict is Verdict.NOT_COVERED for fetched in outcomes):
            # A source that has dropped a company, with none to replace it, has failed.
            outcomes = [
                replace(fetched, verdict=Verdict.FAILED) if before else fetched
                for fetched, before in zip(outcomes, served_before, strict=True)
            ]
        for each in outcomes:
            served = each.verdict is Verdict.SERVED
            self._staging.record_fetch(each.source, feed, each.ticker or None, served, each.message)
        return outcomes

    def _narrowed(self, query: Query, feed: Feed, stored: pd.DataFrame) -> Query:
        if self._full or stored.empty:
            return query
        query = replace(query, stored=stored)
        if feed in _REPORTED or stored["date"].min().date() > query.start + _LONGEST_CLOSURE:
            return query
        overlap = timedelta(days=self._settings.sources.overlap_days)
        return replace(query, since=stored["date"].max().date() - overlap)

    def _ask(self, feed: Feed, source: str, priority: int, query: Query) -> tuple[Fetched, bool]:
        """What came of it, and whether the reply makes later sources needless."""
        outcome = partial(Fetched, query.ticker, feed, source)
        if source in self._halted:
            return outcome(Verdict.FAILED, self._halted[source]), False
        label = f"{feed} from {source}" + (f": {query.ticker}" if query.ticker else "")
        try:
            reply = self._attempt(label, partial(_call, sources()[source][feed], query, source))
        except SourceError as error:
            return outcome(Verdict.FAILED, self._note_failure(source, error)), False
        if isinstance(reply, NotCoveredError):
            return outcome(Verdict.NOT_COVERED, str(reply)), False
        self._failures[source] = 0
        tables = _with_ticker(reply.tables, query.ticker)
        added = self._staging.load(Batch(source, reply.origin, tables, priority, reply.notes)).added
        behind = feed not in _REPORTED and _last_day(reply, feed) < query.today - _LONGEST_CLOSURE
        return outcome(Verdict.SERVED, " ".join(reply.notes) or None, added), not behind

    def _note_failure(self, source: str, error: SourceError) -> str:
        """Waiting out every retry for each of 500 companies would take all night, and can prolong a block."""
        message = str(error)
        if isinstance(error, TransientSourceError):
            message += " The next refresh will ask again."
            self._failures[source] += 1
        if isinstance(error, RefusedError) or self._failures[source] >= _FAILURES_IN_A_ROW:
            self._halted[source] = message
        return message


def _call(fetch: Fetch, query: Query, source: str) -> Reply | NotCoveredError:
    """Whatever goes wrong comes out as a fresh error of ours that holds no key. A gap is not an error."""
    try:
        return fetch(query)
    except SourceError as error:
        failure = type(error)(redacted(str(error)))
    except Exception as error:
        failure = SourceError(
            f"The reply of {source} is not as expected ({type(error).__name__}{excerpt(str(error))}). "
            "The service may have changed: upgrade lastpassage, or list another source."
        )
    if isinstance(failure, NotCoveredError):
        return failure
    raise failure


def _with_ticker(tables: Mapping[Kind, pd.DataFrame], ticker: str) -> Mapping[Kind, pd.DataFrame]:
    return {kind: rows if kind is Kind.RATES else rows.assign(ticker=ticker) for kind, rows in tables.items()}


def _last_day(reply: Reply, feed: Feed) -> date:
    days = reply.tables[KIND_OF[feed]]["date"]
    return date.min if days.empty else days.max().date()
