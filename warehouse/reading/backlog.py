"""Reads what a run has to catch up on: the official results that are outdated, doubtful or owed."""

import json
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from lastpassage.inputs.arrays import Array
from lastpassage.settings.estimation import ModelSettings
from lastpassage.vocabulary import BASE_SCENARIO, Status
from lastpassage.warehouse.sql import Connection, Record, among, by_company, days, numbered, records
from lastpassage.warehouse.standing.changes import read_snapshot
from lastpassage.warehouse.standing.rows import current_results, standing_results


class StoredDays(NamedTuple):
    """A company's days that have a result, and those of them whose newest one needs redoing.

    A result is `unsure` if a step raised, or if its run did not record each of today's settings with today's
    value. `owed` are its days in `owed_results`.
    """

    days: Array
    outdated: Array
    unsure: Array
    owed: Array


def read_stored_days(
    connection: Connection, tickers: Sequence[str], model: ModelSettings
) -> dict[str, StoredDays]:
    wanted = model.model_dump(mode="json").items()
    runs = connection.execute("SELECT run_id, settings FROM runs").fetchall()
    comparable = among("run_id", (run_id for run_id, text in runs if wanted <= json.loads(text).items()))
    query = f"""
        SELECT company, {days("as_of")} AS day, arg_max(outdated, run_id) AS outdated,
            arg_max(fingerprint = 0 OR NOT {comparable}, run_id) AS unsure
        FROM ({standing_results(BASE_SCENARIO)}) JOIN {numbered(tickers)} USING (ticker)
        GROUP BY company, as_of
    """
    stored = by_company(connection, query, tickers)
    query = (
        f"SELECT company, {days('as_of')} AS day FROM owed_results JOIN {numbered(tickers)} USING (ticker)"
    )
    owed = by_company(connection, query, tickers)
    return {
        ticker: StoredDays(
            rows["day"], rows["day"][rows["outdated"]], rows["day"][rows["unsure"]], owed[ticker]["day"]
        )
        for ticker, rows in stored.items()
    }


class OutdatedDays(NamedTuple):
    days: int
    first: date
    last: date


def outdated_days(connection: Connection) -> dict[str, OutdatedDays]:
    """Of each company that has any and is not retired."""
    marked = current_results(BASE_SCENARIO, "as_of IN (SELECT as_of FROM outdated_results)")
    return _summed(connection, f"FROM ({marked}) WHERE outdated")


def missing_days(connection: Connection) -> dict[str, OutdatedDays]:
    """The same for the days that are owed a result and have none."""
    stored = standing_results(BASE_SCENARIO, "as_of IN (SELECT as_of FROM owed_results)")
    return _summed(connection, f"FROM owed_results ANTI JOIN ({stored}) USING (ticker, as_of)")


def _summed(connection: Connection, rows: str) -> dict[str, OutdatedDays]:
    query = f"""
        SELECT ticker, count(*), min(as_of), max(as_of) FROM ({rows})
        WHERE NOT {among("ticker", read_snapshot(connection).retired)} GROUP BY ALL ORDER BY ALL
    """
    return {row[0]: OutdatedDays(*row[1:]) for row in connection.execute(query).fetchall()}


def later_failures(connection: Connection, run_id: int) -> list[Record]:
    """Where a run ends with an LGD but a later row without one stays the company's newest."""
    query = f"""
        WITH own AS (
            SELECT ticker, max(as_of) AS day FROM results WHERE run_id = {run_id} GROUP BY ticker
            HAVING arg_max(status, as_of) = '{Status.OK}'
        )
        SELECT ticker, as_of, run_id, status
        FROM ({standing_results(BASE_SCENARIO, "as_of > (SELECT min(day) FROM own)")}) JOIN own USING (ticker)
        WHERE as_of > day
        QUALIFY row_number() OVER (PARTITION BY ticker ORDER BY as_of DESC, run_id DESC) = 1
            AND status <> '{Status.OK}'
        ORDER BY run_id, ticker
    """
    return records(connection, query)
