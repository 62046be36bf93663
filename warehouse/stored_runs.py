"""Reads runs, and what each of them stored."""

from collections.abc import Sequence
from typing import Any

import duckdb
import pandas as pd

from lastpassage.errors import InputError
from lastpassage.market import Array
from lastpassage.vocabulary import SIMULATED_SOURCE
from lastpassage.warehouse.company_inputs import by_company, days, wanted_frame
from lastpassage.warehouse.loading import registered
from lastpassage.warehouse.schema import Table

Connection = duckdb.DuckDBPyConnection
Record = dict[str, Any]


def records(connection: Connection, query: str, parameters: Sequence[object] = ()) -> list[Record]:
    """Rows as dictionaries of plain Python values, with None for NULL."""
    answer = connection.execute(query, list(parameters))
    names = [column[0] for column in answer.description]
    return [dict(zip(names, row, strict=True)) for row in answer.fetchall()]


def read_runs(connection: Connection) -> list[Record]:
    """Every row of `runs`, oldest first, with `simulated`: whether the run could see simulated inputs."""
    simulated = f"SELECT min(load_id) FROM loads WHERE source = '{SIMULATED_SOURCE}'"
    query = f"SELECT *, coalesce(last_load_id >= ({simulated}), false) AS simulated FROM runs ORDER BY run_id"
    return records(connection, query)


def read_run(connection: Connection, run_id: int | None) -> Record:
    """One run; the newest if none is named."""
    runs = {run["run_id"]: run for run in read_runs(connection)}
    if not runs:
        raise InputError("The warehouse has no run yet. Start one with `lastpassage run`.")
    if run_id is not None and run_id not in runs:
        raise InputError(f"There is no run {run_id}; the newest is {max(runs)}. See `lastpassage runs`.")
    return runs[max(runs) if run_id is None else run_id]


def check_scenario(connection: Connection, scenario: str) -> None:
    read_run(connection, None)
    known = sorted({run["scenario"] for run in read_runs(connection)})
    if scenario not in known:
        raise InputError(f"No run has the scenario {scenario!r}. Choose one of: {', '.join(known)}.")


def run_dates(connection: Connection, run_id: int) -> dict[str, Array]:
    """Each company's as-of dates in a run, as day numbers in order."""
    query = f"SELECT DISTINCT ticker FROM results WHERE run_id = {run_id} ORDER BY ticker"
    tickers = [row[0] for row in connection.execute(query).fetchall()]
    query = f"""
        SELECT DISTINCT company, {days("as_of")} AS date FROM results JOIN wanted USING (ticker)
        WHERE run_id = {run_id} ORDER BY company, date
    """
    with registered(connection, "wanted", wanted_frame(tickers)):
        companies = by_company(connection, query, len(tickers)) if tickers else []
    return {ticker: rows["date"] for ticker, rows in zip(tickers, companies, strict=True)}


def run_rows(connection: Connection, table: Table, run_id: int, tickers: Sequence[str]) -> pd.DataFrame:
    # The range lets DuckDB skip most of a large table, which is stored in ticker order.
    query = f"""
        SELECT * EXCLUDE (run_id) FROM {table.name}
        WHERE run_id = ? AND ticker BETWEEN ? AND ? AND ticker IN (SELECT unnest(?))
    """
    return connection.execute(query, [run_id, min(tickers), max(tickers), list(tickers)]).df()


def count_run_rows(connection: Connection, table: Table, run_id: int) -> int:
    return int(records(connection, f"SELECT count(*) AS n FROM {table.name} WHERE run_id = {run_id}")[0]["n"])
