"""Reads the record of each run, its settings, and the rows that it stored."""

import json
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from lastpassage import __version__
from lastpassage.errors import InputError, WarehouseError
from lastpassage.inputs.arrays import Array
from lastpassage.output.wording import some_of
from lastpassage.settings import ModelSettings
from lastpassage.vocabulary import SIMULATED_SOURCE
from lastpassage.warehouse.schema.declarations import Table
from lastpassage.warehouse.sql import (
    Connection,
    Record,
    by_company,
    column_of,
    days,
    numbered,
    records,
)
from lastpassage.warehouse.standing.changes import read_snapshot

if TYPE_CHECKING:
    import pandas as pd


def read_runs(connection: Connection) -> list[Record]:
    """Every row of `runs`, oldest first, with whether it is `voided` and could see `simulated` inputs."""
    simulated = f"SELECT min(load_id) FROM loads WHERE source = '{SIMULATED_SOURCE}'"
    query = f"SELECT *, coalesce(last_load_id >= ({simulated}), false) AS simulated FROM runs ORDER BY run_id"
    void = read_snapshot(connection).void_runs
    return [run | {"voided": run["run_id"] in void} for run in records(connection, query)]


def runs_by_id(connection: Connection) -> dict[int, Record]:
    return {run["run_id"]: run for run in read_runs(connection)}


def read_run(connection: Connection, run_id: int | None) -> Record:
    """One run; the newest if none is named."""
    runs = runs_by_id(connection)
    if not runs:
        raise InputError("The warehouse has no run yet. Start one with `lastpassage run`.")
    if run_id is not None and run_id not in runs:
        raise InputError(f"There is no run {run_id}; the newest is {max(runs)}. See `lastpassage runs`.")
    return runs[max(runs) if run_id is None else run_id]


def check_scenario(connection: Connection, scenario: str) -> None:
    read_run(connection, None)
    known = sorted({run["scenario"] for run in read_runs(connection)})
    if scenario not in known:
        raise InputError(f"No run has the scenario {scenario!r}. Choose one of: {some_of(known, 12)}.")


def settings_of(run: Mapping[str, Any]) -> ModelSettings:
    try:
        return ModelSettings.model_validate_json(run["settings"])
    except ValidationError as error:
        first = error.errors()[0]
        raise WarehouseError(
            f"Run {run['run_id']}: lastpassage {__version__} cannot use its settings "
            f"({' '.join(map(str, (*first['loc'], first['msg'])))}). "
            f"Install lastpassage {run['package_version']}, which made the run."
        ) from None


def changed_settings(before: str, after: str) -> dict[str, tuple[Any, Any]]:
    """Each setting that differs between two JSON records, with both values."""
    old, new = _flat(json.loads(before)), _flat(json.loads(after))
    return {name: (old.get(name), new.get(name)) for name in old | new if old.get(name) != new.get(name)}


def _flat(settings: Mapping[str, Any]) -> dict[str, Any]:
    tables = {name: value for name, value in settings.items() if isinstance(value, dict)}
    inner = {f"{name}.{key}": value for name, table in tables.items() for key, value in table.items()}
    return {name: value for name, value in settings.items() if name not in tables} | inner


def run_dates(connection: Connection, run_id: int) -> dict[str, Array]:
    """Each company's as-of dates in a run, as day numbers in order."""
    query = f"SELECT DISTINCT ticker FROM results WHERE run_id = {run_id} ORDER BY ticker"
    tickers = column_of(connection, query)
    query = f"""
        SELECT DISTINCT company, {days("as_of")} AS date FROM results JOIN {numbered(tickers)} USING (ticker)
        WHERE run_id = {run_id} ORDER BY company, date
    """
    return {ticker: rows["date"] for ticker, rows in by_company(connection, query, tickers).items()}


def run_rows(connection: Connection, table: Table, run_id: int, tickers: Sequence[str]) -> "pd.DataFrame":
    # The range lets DuckDB skip most of a large table, which is stored in ticker order.
    query = f"""
        SELECT * EXCLUDE (run_id) FROM {table.name}
        WHERE run_id = ? AND ticker BETWEEN ? AND ? AND ticker IN (SELECT unnest(?))
    """
    return connection.execute(query, [run_id, min(tickers), max(tickers), list(tickers)]).df()
