"""Reads the days on which each company has a close or a CDS quote."""

from collections.abc import Sequence
from dataclasses import dataclass

import duckdb
import numpy as np

from lastpassage.inputs import Kind
from lastpassage.market import Array
from lastpassage.warehouse.reading.company_inputs import HAS_PRICE, HAS_QUOTE, days, per_ticker
from lastpassage.warehouse.schema.snapshots import Snapshot
from lastpassage.warehouse.schema.visibility import visible_inputs

Connection = duckdb.DuckDBPyConnection


@dataclass(frozen=True)
class Calendar:
    trading_days: Array
    # Some closes borrow a share count from other days' rows, which may lie before any window.
    borrows_shares: bool


def read_calendars(connection: Connection, tickers: Sequence[str], snapshot: Snapshot) -> dict[str, Calendar]:
    query = f"""
        SELECT company, list({days("date")}) AS days,
            bool_or(shares IS NOT NULL) AND bool_or(shares IS NULL AND market_cap IS NULL) AS borrows
        FROM ({visible_inputs(Kind.EQUITY, snapshot)}) JOIN wanted USING (ticker) WHERE {HAS_PRICE}
        GROUP BY company
    """
    return {
        ticker: Calendar(_distinct(listed(found["days"])), bool(found["borrows"].any()))
        for ticker, found in per_ticker(connection, tickers, query).items()
    }


def read_quote_days(connection: Connection, tickers: Sequence[str], snapshot: Snapshot) -> dict[str, Array]:
    query = f"""
        SELECT company, list({days("date")}) AS days
        FROM ({visible_inputs(Kind.CDS, snapshot)}) JOIN wanted USING (ticker) WHERE {HAS_QUOTE}
        GROUP BY company
    """
    found = per_ticker(connection, tickers, query)
    return {ticker: _distinct(listed(rows["days"])) for ticker, rows in found.items()}


def listed(lists: Array) -> Array:
    """The one list of numbers that a company has, if any, in order. NumPy sorts them faster than DuckDB."""
    return np.sort(np.asarray(lists[0] if len(lists) else [], dtype=np.int64))


def _distinct(ordered: Array) -> Array:
    return np.append(ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]])
