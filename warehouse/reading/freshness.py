"""Reads how far the inputs reach, and what the sources last said."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from typing import NamedTuple

import duckdb
import pandas as pd

from lastpassage.inputs import KEYS, Kind
from lastpassage.settings.live import Feed
from lastpassage.warehouse.reading.company_inputs import HAS_PRICE, HAS_QUOTE
from lastpassage.warehouse.schema.tables import INPUT_TABLES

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

_USABLE_ROWS = {
    Feed.RATES: f"SELECT '{NO_TICKER}', date, load_id FROM rates_versions WHERE rate_pct IS NOT NULL",
    Feed.PRICES: f"SELECT ticker, date, load_id FROM equity_versions WHERE {HAS_PRICE}",
    Feed.DEBT: """
        SELECT ticker, period_end, load_id FROM balance_sheets_versions
        WHERE short_term_debt IS NOT NULL AND long_term_debt IS NOT NULL
    """,
    # A market cap stands in for a count.
    Feed.SHARES: """
        SELECT ticker, date, load_id FROM share_counts_versions
        UNION ALL SELECT ticker, period_end, load_id FROM balance_sheets_versions WHERE shares IS NOT NULL
        UNION ALL SELECT ticker, date, load_id FROM equity_versions
        WHERE coalesce(shares, market_cap) IS NOT NULL
    """,
    Feed.CDS: f"SELECT ticker, date, load_id FROM cds_versions WHERE {HAS_QUOTE}",
}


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


def newest_inputs(connection: Connection, feed: Feed) -> dict[str, Newest]:
    """Per ticker, the date of the input's newest usable row, and the source that wins on it."""
    query = f"""
        WITH usable(ticker, day, load_id) AS ({_USABLE_ROWS[feed]})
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
    query = "SELECT ticker, min(date) FROM equity_versions WHERE list_contains(?, ticker) GROUP BY ticker"
    return dict(connection.execute(query, [list(tickers)]).fetchall())


def own_rows(connection: Connection, feed: Feed, ticker: str, source: str, priority: int) -> pd.DataFrame:
    """What one source, in its present place in the order, last said of each row, with the load's `origin`."""
    kind = KIND_OF[feed]
    keys = ", ".join(KEYS[kind])
    of_company = "AND ticker = ?" if "ticker" in KEYS[kind] else ""
    query = f"""
        SELECT versions.*, origin FROM {INPUT_TABLES[kind].name} AS versions JOIN loads USING (load_id)
        WHERE source = ? AND priority = ? {of_company}
        QUALIFY load_id = max(load_id) OVER (PARTITION BY {keys}) ORDER BY {keys}
    """
    return connection.execute(query, [source, priority, ticker] if of_company else [source, priority]).df()


def stored_splits(connection: Connection, ticker: str) -> dict[date, float]:
    return dict(connection.execute("SELECT date, ratio FROM splits WHERE ticker = ?", [ticker]).fetchall())


def stored_rates(connection: Connection) -> dict[date, float]:
    return dict(connection.execute("SELECT date, rate_pct FROM rates WHERE rate_pct IS NOT NULL").fetchall())
