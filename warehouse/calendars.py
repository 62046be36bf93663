"""Reads the dates that a run is planned from: trading days, quotes, stored results and changed inputs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import duckdb
import numpy as np
import pandas as pd

from lastpassage.market import NO_DATE, Array, Columns, take
from lastpassage.settings import ModelSettings
from lastpassage.vocabulary import BASE_SCENARIO, DebtTiming
from lastpassage.warehouse.company_inputs import HAS_PRICE, HAS_QUOTE, by_company, days, wanted_frame
from lastpassage.warehouse.loading import registered

Connection = duckdb.DuckDBPyConnection

# Dates leave the database as the bits of 32-day blocks. A row per date took four times as long.
_BLOCK_BITS = 5


@dataclass(frozen=True)
class Calendar:
    trading_days: Array
    # Some closes borrow a share count from other days' rows, which may lie before any window.
    borrows_shares: bool


def read_calendars(connection: Connection, tickers: Sequence[str], last_load_id: int) -> dict[str, Calendar]:
    query = _blocks(
        f"equity_versions WHERE load_id <= {last_load_id} AND {HAS_PRICE}",
        "date",
        "bool_or(shares IS NOT NULL) AS counted",
        "bool_or(shares IS NULL AND market_cap IS NULL) AS borrowing",
    )
    return {
        ticker: Calendar(days_of(blocks), bool(blocks["counted"].any() and blocks["borrowing"].any()))
        for ticker, blocks in _per_ticker(connection, tickers, query).items()
    }


def read_quote_days(connection: Connection, tickers: Sequence[str]) -> dict[str, Array]:
    query = _blocks(f"cds_versions WHERE {HAS_QUOTE}", "date")
    return {ticker: days_of(blocks) for ticker, blocks in _per_ticker(connection, tickers, query).items()}


def days_of(blocks: Columns) -> Array:
    """The dates that one company's blocks hold, in order."""
    bits = np.flatnonzero(
        np.unpackbits(blocks["days"].astype("<u4").view(np.uint8), bitorder="little").view(bool)
    )
    return np.asarray((blocks["block"][bits >> _BLOCK_BITS] << _BLOCK_BITS) + (bits & (2**_BLOCK_BITS - 1)))


class StoredResults:
    """The base history. `seen` is the last load that a row is known to reflect."""

    def __init__(self, connection: Connection, model: ModelSettings) -> None:
        self._connection = connection
        query = "SELECT DISTINCT settings FROM runs WHERE scenario = ?"
        texts = [text for (text,) in connection.execute(query, [BASE_SCENARIO]).fetchall()]
        same = [
            duckdb.ConstantExpression(text)
            for text in texts
            if ModelSettings.model_validate_json(text) == model
        ]
        self._runs = f"""
            SELECT run_id, last_load_id, settings IN ({", ".join(map(str, same)) or "''"}) AS comparable
            FROM runs WHERE scenario = '{BASE_SCENARIO}'
        """
        query = "SELECT ticker, max(last_load_id) FROM refresh_checks GROUP BY ticker"
        self._checked = dict(connection.execute(query).fetchall())

    def blocks(self, tickers: Sequence[str]) -> dict[str, Columns]:
        """Per ticker and block, the worst of its rows: the last `date`, the least `seen`, and `unsure`."""
        query = _blocks(
            f"results JOIN ({self._runs}) USING (run_id)",
            "as_of",
            f"{days('max(as_of)')} AS date",
            "min(last_load_id) AS seen",
            "bool_or(fingerprint = 0 OR NOT comparable) AS unsure",
        )
        return self._with_checks(_per_ticker(self._connection, tickers, query))

    def rows(self, blocks: Mapping[str, Array]) -> dict[str, Columns]:
        """The newest row of each `date` in those blocks, with its `seen` and `fingerprint`.

        A row is `unsure`, and has the fingerprint 0, if a step raised or its settings were not today's.
        """
        if not blocks:
            return {}
        chosen = pd.DataFrame(
            {
                "company": np.repeat(np.arange(len(blocks)), [len(each) for each in blocks.values()]),
                "block": np.concatenate(list(blocks.values())),
            }
        )
        query = f"""
            SELECT company, {days("as_of")} AS date, run_id, last_load_id AS seen,
                CASE WHEN comparable THEN fingerprint ELSE 0 END AS fingerprint
            FROM results JOIN ({self._runs}) USING (run_id) JOIN wanted USING (ticker)
            SEMI JOIN chosen ON chosen.company = wanted.company AND block = {days("as_of")} >> {_BLOCK_BITS}
        """
        with registered(self._connection, "chosen", chosen):
            versions = _per_ticker(self._connection, list(blocks), query)
        newest = {
            ticker: take(rows, _last_of_each_day(rows["date"], rows["run_id"]))
            for ticker, rows in versions.items()
        }
        return self._with_checks(
            {ticker: rows | {"unsure": rows["fingerprint"] == 0} for ticker, rows in newest.items()}
        )

    def _with_checks(self, found: Mapping[str, Columns]) -> dict[str, Columns]:
        return {
            ticker: rows | {"seen": np.maximum(rows["seen"], self._checked.get(ticker, 0))}
            for ticker, rows in found.items()
        }


def read_changes(
    connection: Connection, tickers: Sequence[str], after_load_id: int, timing: DebtTiming
) -> dict[str, Columns]:
    """Per ticker, each later `load_id` in order, with the first `date` whose result it could change."""
    always = "NULL::DATE"
    hindsight = timing is DebtTiming.HINDSIGHT
    first_affected = {
        "equity_versions": f"CASE WHEN shares IS NULL THEN date ELSE {always} END" if hindsight else "date",
        "balance_sheets_versions": always if hindsight else "least(period_end, filed)",
        "share_counts_versions": always if hindsight else "least(date, filed)",
        "splits_versions": always,
        "cds_versions": "date",
    }
    later = f"WHERE load_id > {after_load_id}"
    changes = [
        f"SELECT ticker, load_id, {days(day)} FROM {table} {later}" for table, day in first_affected.items()
    ]
    rates = f"SELECT load_id, min({days('date')}) FROM rates_versions {later} GROUP BY load_id"
    changes.append(f"SELECT ticker, rates.* FROM wanted, ({rates}) AS rates")
    query = f"""
        SELECT company, load_id, min(date) AS date
        FROM ({" UNION ALL ".join(changes)}) AS changes(ticker, load_id, date) JOIN wanted USING (ticker)
        GROUP BY company, load_id ORDER BY company, load_id
    """
    return _per_ticker(connection, tickers, query)


def _blocks(rows: str, date: str, *summaries: str) -> str:
    """A query for each company's blocks in order. Bit i of `days` says that a block's day i is in `rows`."""
    day = f"({date} - DATE '1970-01-01')"
    return f"""
        SELECT company, blocks.* EXCLUDE (ticker) FROM wanted JOIN (
            SELECT ticker, {day} >> {_BLOCK_BITS} AS block,
                {", ".join((f"bit_or(1::BIGINT << ({day} & {2**_BLOCK_BITS - 1})) AS days", *summaries))}
            FROM (FROM {rows}) WHERE ticker IN (SELECT ticker FROM wanted) GROUP BY ALL
        ) AS blocks USING (ticker)
        ORDER BY company, block
    """


def _last_of_each_day(days: Array, rank: Array) -> Array:
    """The positions of each day's highest rank, by date. DuckDB sorts a whole market several times slower."""
    order = np.lexsort((rank, days))
    return np.asarray(order[np.diff(days[order], append=NO_DATE) != 0])


def _per_ticker(connection: Connection, tickers: Sequence[str], query: str) -> dict[str, Columns]:
    with registered(connection, "wanted", wanted_frame(tickers)):
        return dict(zip(tickers, by_company(connection, query, len(tickers)), strict=True))
