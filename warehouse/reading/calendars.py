"""Reads the days on which each company has a close or a CDS quote."""

from collections.abc import Sequence
from dataclasses import dataclass

import duckdb

from lastpassage.market import Array
from lastpassage.warehouse.reading.company_inputs import HAS_PRICE, HAS_QUOTE, per_ticker
from lastpassage.warehouse.reading.day_blocks import blocks_query, days_of

Connection = duckdb.DuckDBPyConnection


@dataclass(frozen=True)
class Calendar:
    trading_days: Array
    # Some closes borrow a share count from other days' rows, which may lie before any window.
    borrows_shares: bool


def read_calendars(connection: Connection, tickers: Sequence[str], last_load_id: int) -> dict[str, Calendar]:
    query = blocks_query(
        f"equity_versions WHERE load_id <= {last_load_id} AND {HAS_PRICE}",
        "date",
        "bool_or(shares IS NOT NULL) AS counted",
        "bool_or(shares IS NULL AND market_cap IS NULL) AS borrowing",
    )
    return {
        ticker: Calendar(days_of(blocks), bool(blocks["counted"].any() and blocks["borrowing"].any()))
        for ticker, blocks in per_ticker(connection, tickers, query).items()
    }


def read_quote_days(connection: Connection, tickers: Sequence[str]) -> dict[str, Array]:
    query = blocks_query(f"cds_versions WHERE {HAS_QUOTE}", "date")
    return {ticker: days_of(blocks) for ticker, blocks in per_ticker(connection, tickers, query).items()}
