"""Reads what tells a refresh which days are due: the stored results, and the inputs changed since."""

from collections.abc import Mapping, Sequence

import duckdb
import numpy as np
import pandas as pd

from lastpassage.market import NO_DATE, Array, Columns, take
from lastpassage.settings import ModelSettings
from lastpassage.vocabulary import BASE_SCENARIO, DebtTiming
from lastpassage.warehouse.reading.company_inputs import days, per_ticker
from lastpassage.warehouse.reading.day_blocks import BLOCK_BITS, blocks_query
from lastpassage.warehouse.writing.loading import registered

Connection = duckdb.DuckDBPyConnection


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
        query = blocks_query(
            f"results JOIN ({self._runs}) USING (run_id)",
            "as_of",
            f"{days('max(as_of)')} AS date",
            "min(last_load_id) AS seen",
            "bool_or(fingerprint = 0 OR NOT comparable) AS unsure",
        )
        return self._with_checks(per_ticker(self._connection, tickers, query))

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
            SEMI JOIN chosen ON chosen.company = wanted.company AND block = {days("as_of")} >> {BLOCK_BITS}
        """
        with registered(self._connection, "chosen", chosen):
            versions = per_ticker(self._connection, list(blocks), query)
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
        "companies_versions": always,
    }
    later = f"WHERE load_id > {after_load_id}"
    changes = [
        f"SELECT ticker, load_id, {days(day)} FROM {table} {later}" for table, day in first_affected.items()
    ]
    for table in ("rates_versions", "rating_spreads_versions"):
        shared = f"SELECT load_id, min({days('date')}) FROM {table} {later} GROUP BY load_id"
        changes.append(f"SELECT ticker, shared.* FROM wanted, ({shared}) AS shared")
    query = f"""
        SELECT company, load_id, min(date) AS date
        FROM ({" UNION ALL ".join(changes)}) AS changes(ticker, load_id, date) JOIN wanted USING (ticker)
        GROUP BY company, load_id ORDER BY company, load_id
    """
    return per_ticker(connection, tickers, query)


def _last_of_each_day(days: Array, rank: Array) -> Array:
    """The positions of each day's highest rank, by date. DuckDB sorts a whole market several times slower."""
    order = np.lexsort((rank, days))
    return np.asarray(order[np.diff(days[order], append=NO_DATE) != 0])
