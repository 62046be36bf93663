"""Reads how far the inputs reach, and what the sources last said."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from typing import NamedTuple

import pandas as pd

from lastpassage.inputs import HAS_PRICE, HAS_QUOTE, Kind
from lastpassage.settings.live import Feed
from lastpassage.warehouse.sql import Connection, among, literal
from lastpassage.warehouse.standing.changes import read_snapshot
from lastpassage.warehouse.standing.rows import best_versions, visible_inputs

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
    Feed.RATES: {Kind.RATES: Kind.RATES.usable},
    Feed.PRICES: {Kind.EQUITY: HAS_PRICE},
    Feed.DEBT: {Kind.BALANCE_SHEETS: "short_term_debt IS NOT NULL AND long_term_debt IS NOT NULL"},
    Feed.SHARES: {
        Kind.SHARE_COUNTS: "true",
        Kind.BALANCE_SHEETS: "shares IS NOT NULL",
        Kind.EQUITY: "coalesce(shares, market_cap) IS NOT NULL",
    },
    Feed.CDS: {Kind.CDS: HAS_QUOTE},
    Feed.RATING_SPREADS: {Kind.RATING_SPREADS: Kind.RATING_SPREADS.usable},
}
_SUBJECTS = {Kind.RATES: literal(NO_TICKER), Kind.RATING_SPREADS: "rating"}


class Newest(NamedTuple):
    date: date
    source: str


class Answer(NamedTuple):
    fetched_at: datetime
    succeeded: bool
    message: str | None


def newest_inputs(connection: Connection, feed: Feed) -> dict[str, Newest]:
    """Per ticker or grade, the date of the input's newest usable row, and the source that wins on it."""
    now = read_snapshot(connection)
    usable = " UNION ALL ".join(
        f"""SELECT {_SUBJECTS.get(kind, "ticker")}, {kind.dated_by}, load_id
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


def first_closes(connection: Connection, tickers: Sequence[str]) -> dict[str, date]:
    closes = visible_inputs(Kind.EQUITY, read_snapshot(connection))
    query = f"SELECT ticker, min(date) FROM ({closes}) WHERE list_contains(?, ticker) GROUP BY ticker"
    return dict(connection.execute(query, [list(tickers)]).fetchall())


def own_rows(connection: Connection, feed: Feed, ticker: str, source: str, priority: int) -> pd.DataFrame:
    """What one source, in its present place in the order, last said of each row, with the load's `origin`."""
    kind, now = KIND_OF[feed], read_snapshot(connection)
    where = f"source = {literal(source)} AND priority = {priority}"
    if kind.per_company:
        # Naming the stored symbols too lets DuckDB skip the other companies' blocks.
        where += f" AND ticker = {literal(ticker)} AND {among('stored_ticker', now.symbols_of(ticker))}"
    columns, keys = ", ".join(kind.columns), ", ".join(kind.key)
    query = f"SELECT load_id, {columns}, origin {best_versions(kind, now, where)} ORDER BY {keys}"
    return connection.execute(query).df()


def stored_splits(connection: Connection, ticker: str) -> dict[date, float]:
    return dict(connection.execute("SELECT date, ratio FROM splits WHERE ticker = ?", [ticker]).fetchall())


def stored_rates(connection: Connection) -> dict[date, float]:
    return dict(connection.execute("SELECT date, rate_pct FROM rates WHERE rate_pct IS NOT NULL").fetchall())
