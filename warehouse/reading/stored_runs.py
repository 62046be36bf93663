"""Reads the record of each run."""

from collections.abc import Sequence
from typing import Any

import duckdb

from lastpassage.errors import InputError
from lastpassage.vocabulary import SIMULATED_SOURCE
from lastpassage.warehouse.schema.snapshots import Action

Connection = duckdb.DuckDBPyConnection
Record = dict[str, Any]


def records(connection: Connection, query: str, parameters: Sequence[object] | None = None) -> list[Record]:
    """Rows as dictionaries of plain Python values, with None for NULL."""
    answer = connection.execute(query, parameters)
    names = [column[0] for column in answer.description]
    return [dict(zip(names, row, strict=True)) for row in answer.fetchall()]


def read_runs(connection: Connection) -> list[Record]:
    """Every row of `runs`, oldest first, with whether it is `voided` and could see `simulated` inputs."""
    simulated = f"SELECT min(load_id) FROM loads WHERE source = '{SIMULATED_SOURCE}'"
    query = f"""
        SELECT *, coalesce(last_load_id >= ({simulated}), false) AS simulated,
            run_id IN (SELECT run_id FROM changes_in_force WHERE action = '{Action.VOID}') AS voided
        FROM runs ORDER BY run_id
    """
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
