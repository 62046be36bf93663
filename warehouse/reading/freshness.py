"""Reads how far the inputs reach, and what the sources last said."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from typing import NamedTuple

import duckdb
import pandas as pd

from lastpassage.inputs import DATE_KEY, KEYS, VALUES, Kind
from lastpassage.settings.live import Feed
from lastpassage.vocabulary import BASE_SCENARIO, Status
from lastpassage.warehouse.reading.company_inputs import HAS_PRICE, HAS_QUOTE
from lastpassage.warehouse.schema.snapshots import read_snapshot
from lastpassage.warehouse.schema.views import standing_rows
from lastpassage.warehouse.schema.visibility import BEST_FIRST, among, literal, visible_inputs

Connection = duckdb.DuckDBPyConnection

KIND_OF: Mapping[Feed, Kind] = {
    Feed.RATES: Kind.RATES,
    Feed.PRICES: Kind.EQUITY,
    Feed.DEBT: Kind.BALANCE_SHEETS,
    Feed.SHARES: Kind.SHARE_COUNTS,
    Feed.CDS: Kind.CDS,
    Feed.RATING_SPREADS: Kind.RATING_SPREADS,
}
# Rates belong to no company.
NO_TICKER = ""
# The `kind` under which a refresh records its look into the inbox.
INBOX = "inbox"

# The rows that can serve each input. A market cap stands in for a share count.
_USABLE_ROWS: Mapping[Feed, Mapping[Kind, str]] = {
    Feed.RATES: {Kind.RATES: "rate_pct IS NOT NULL"},
    Feed.PRICES: {Kind.EQUITY: HAS_PRICE},
    Feed.DEBT: {Kind.BALANCE_SHEETS: "short_term_debt IS NOT NULL AND long_term_debt IS NOT NULL"},
    Feed.SHARES: {
        Kind.SHARE_COUNTS: "true",
        Kind.BALANCE_SHEETS: "shares IS NOT NULL",
        Kind.EQUITY: "coalesce(shares, market_cap) IS NOT NULL",
    },
    Feed.CDS: {Kind.CDS: HAS_QUOTE},
    Feed.RATING_SPREADS: {Kind.RATING_SPREADS: "spread_bp IS NOT NULL"},
}
_SUBJECTS = {Kind.RATES: literal(NO_TICKER), Kind.RATING_SPREADS: "rating"}


class Newest(NamedTuple):
    date: date
    source: str


class Answer(NamedTuple):
    fetched_at: datetime
    succeeded: bool
    message: str | None


class LastResult(NamedTuple):
    as_of: date
    status: str
    message: str | None
    flags: str
    expected_lgd: float | None
    outdated: bool


class OutdatedDays(NamedTuple):
    days: int
    first: date
    last: date


def outdated_days(connection: Connection) -> dict[str, OutdatedDays]:
    """The official results that are outdated, of each company that has any and is not retired."""
    marked = f"""
        FROM result_index WHERE scenario = '{BASE_SCENARIO}' AND as_of IN (SELECT as_of FROM outdated_results)
            AND ticker NOT IN (SELECT ticker FROM retired_companies)
    """
    query = f"""
        SELECT standing.ticker, count(*), min(standing.as_of), max(standing.as_of)
        FROM ({standing_rows(marked)}) AS standing JOIN outdated_results AS mark
            ON mark.run_id = standing.run_id AND mark.ticker = stored_ticker AND mark.as_of = standing.as_of
        GROUP BY ALL ORDER BY ALL
    """
    return {row[0]: OutdatedDays(*row[1:]) for row in connection.execute(query).fetchall()}


def later_failures(connection: Connection, run_id: int) -> list[tuple[str, date, int, str]]:
    """Where a run has an LGD but a later row without one stays the newest: ticker, date, run and status."""
    query = f"""
        WITH own AS (
            SELECT ticker, max(as_of) AS day FROM results WHERE run_id = {run_id} GROUP BY ticker
            HAVING arg_max(status, as_of) = '{Status.OK}'
        )
        SELECT ticker, as_of, run_id, status FROM result_index JOIN own USING (ticker)
        WHERE scenario = '{BASE_SCENARIO}' AND NOT voided AND as_of > day
            AND as_of > (SELECT min(day) FROM own)
        QUALIFY row_number() OVER (PARTITION BY ticker ORDER BY as_of DESC, run_id DESC) = 1
            AND status <> '{Status.OK}'
        ORDER BY ticker
    """
    return connection.execute(query).fetchall()


def newest_inputs(connection: Connection, feed: Feed) -> dict[str, Newest]:
    """Per ticker or grade, the date of the input's newest usable row, and the source that wins on it."""
    now = read_snapshot(connection)
    usable = " UNION ALL ".join(
        f"""SELECT {_SUBJECTS.get(kind, "ticker")}, {DATE_KEY[kind]}, load_id
        FROM ({visible_inputs(kind, now)}) WHERE {where}"""
        for kind, where in _USABLE_ROWS[feed].items()
    )
    query = f"""
        WITH usable(ticker, day, load_id) AS ({usable})
        SELECT ticker, day, first(source ORDER BY priority, load_id DESC)
        FROM usable JOIN loads USING (load_id)
        WHERE (ticker, day) IN (SELECT ticker, max(day) FROM usable GROUP BY ticker) GROUP BY ticker, day
    """
    return {ticker: Newest(day, source) for ticker, day, source in connection.execute(query).fetchall()}


def last_answers(connection: Connection) -> dict[tuple[str, str, str], Answer]:
    """The last answer per ticker, input and source."""
    query = f"""
        SELECT coalesce(ticker, '{NO_TICKER}'), kind, source, fetched_at, succeeded, message FROM fetches
        QUALIFY row_number() OVER (PARTITION BY ticker, kind, source ORDER BY fetched_at DESC) = 1
    """
    return {row[:3]: Answer(*row[3:]) for row in connection.execute(query).fetchall()}


def last_results(connection: Connection) -> dict[str, LastResult]:
    query = f"SELECT ticker, {', '.join(LastResult._fields)} FROM lgd_latest"
    return {row[0]: LastResult(*row[1:]) for row in connection.execute(query).fetchall()}


def first_closes(connection: Connection, tickers: Sequence[str]) -> dict[str, date]:
    closes = visible_inputs(Kind.EQUITY, read_snapshot(connection))
    query = f"SELECT ticker, min(date) FROM ({closes}) WHERE list_contains(?, ticker) GROUP BY ticker"
    return dict(connection.execute(query, [list(tickers)]).fetchall())


def own_rows(connection: Connection, feed: Feed, ticker: str, source: str, priority: int) -> pd.DataFrame:
    """What one source, in its present place in the order, last said of each row, with the load's `origin`."""
    kind = KIND_OF[feed]
    keys = ", ".join(KEYS[kind])
    now, of_company = read_snapshot(connection), ""
    if "ticker" in KEYS[kind]:
        # Naming the stored symbols too lets DuckDB skip the other companies' blocks.
        of_company = f"AND ticker = ? AND {among('stored_ticker', now.symbols_of(ticker))}"
    query = f"""
        SELECT load_id, {keys}, {", ".join(VALUES[kind])}, origin
        FROM ({visible_inputs(kind, now)}) JOIN loads USING (load_id)
        WHERE source = ? AND priority = ? {of_company}
        QUALIFY row_number() OVER (PARTITION BY {keys} ORDER BY {BEST_FIRST}) = 1 ORDER BY {keys}
    """
    return connection.execute(query, [source, priority, ticker] if of_company else [source, priority]).df()


def stored_splits(connection: Connection, ticker: str) -> dict[date, float]:
    return dict(connection.execute("SELECT date, ratio FROM splits WHERE ticker = ?", [ticker]).fetchall())


def stored_rates(connection: Connection) -> dict[date, float]:
    return dict(connection.execute("SELECT date, rate_pct FROM rates WHERE rate_pct IS NOT NULL").fetchall())
