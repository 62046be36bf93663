"""Reads the dates that a run is planned from: trading days, quotes, stored results and changed inputs."""

from collections.abc import Sequence
from dataclasses import dataclass

import duckdb
import numpy as np

from lastpassage.market import NO_DATE, Array, Columns
from lastpassage.settings import ModelSettings
from lastpassage.vocabulary import BASE_SCENARIO, DebtTiming
from lastpassage.warehouse.company_inputs import HAS_PRICE, HAS_QUOTE, by_company, days, wanted_frame
from lastpassage.warehouse.loading import registered

Connection = duckdb.DuckDBPyConnection


@dataclass(frozen=True)
class Calendar:
    trading_days: Array
    # Some closes borrow a share count from other days' rows, which may lie before any window.
    borrows_shares: bool


def read_calendars(connection: Connection, tickers: Sequence[str], last_load_id: int) -> dict[str, Calendar]:
    query = f"""
        SELECT company, {days("date")} AS date,
            shares IS NOT NULL AS counted, market_cap IS NOT NULL AS valued
        FROM equity_versions JOIN wanted USING (ticker) WHERE load_id <= {last_load_id} AND {HAS_PRICE}
    """
    return {
        ticker: Calendar(
            rows["date"][_last_of_each_day(rows["date"], rows["date"])],
            bool(rows["counted"].any() and not (rows["counted"] | rows["valued"]).all()),
        )
        for ticker, rows in _per_ticker(connection, tickers, query).items()
    }


def read_quote_days(connection: Connection, tickers: Sequence[str]) -> dict[str, Array]:
    query = f"""
        SELECT company, {days("date")} AS date FROM cds_versions JOIN wanted USING (ticker)
        WHERE {HAS_QUOTE}
    """
    return {ticker: rows["date"] for ticker, rows in _per_ticker(connection, tickers, query).items()}


def read_stored_results(
    connection: Connection, tickers: Sequence[str], model: ModelSettings
) -> dict[str, Columns]:
    """Per ticker, the base history's `date` and `fingerprint`, and `seen`: the last load that the row is
    known to reflect, or -1 if it was computed under other settings.
    """
    runs = connection.execute("SELECT run_id, last_load_id, settings FROM runs ORDER BY run_id").fetchall()
    same = {text: ModelSettings.model_validate_json(text) == model for text in {run[2] for run in runs}}
    seen_by_run = np.full(runs[-1][0] + 1 if runs else 0, -1)
    for run_id, last_load_id, text in runs:
        seen_by_run[run_id] = last_load_id if same[text] else -1
    query = "SELECT ticker, max(last_load_id) FROM refresh_checks GROUP BY ticker"
    checked = dict(connection.execute(query).fetchall())
    query = f"""
        SELECT company, {days("as_of")} AS date, run_id, fingerprint FROM results JOIN wanted USING (ticker)
        WHERE run_id IN (SELECT run_id FROM runs WHERE scenario = '{BASE_SCENARIO}')
    """
    stored = {}
    for ticker, rows in _per_ticker(connection, tickers, query).items():
        newest = _last_of_each_day(rows["date"], rows["run_id"])
        seen = seen_by_run[rows["run_id"][newest]]
        stored[ticker] = {
            "date": rows["date"][newest],
            "fingerprint": rows["fingerprint"][newest],
            "seen": np.where(seen < 0, -1, np.maximum(seen, checked.get(ticker, 0))),
        }
    return stored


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


def _last_of_each_day(days: Array, rank: Array) -> Array:
    """The positions of each day's highest rank, by date. DuckDB sorts a whole market several times slower."""
    order = np.lexsort((rank, days))
    return np.asarray(order[np.diff(days[order], append=NO_DATE) != 0])


def _per_ticker(connection: Connection, tickers: Sequence[str], query: str) -> dict[str, Columns]:
    with registered(connection, "wanted", wanted_frame(tickers)):
        return dict(zip(tickers, by_company(connection, query, len(tickers)), strict=True))
