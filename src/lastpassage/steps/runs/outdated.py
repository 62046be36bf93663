"""Finds the stored results that are outdated or have lapsed, and the days that are owed a result.

Step 1 is run again, under each result's own settings, on the days that a load or correction could touch.
A result is outdated if its fingerprint then differs. So the mark is exact, and goes if the change is undone.
"""

import logging
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from functools import cache, partial

import numpy as np
import pandas as pd

from lastpassage.errors import InputError
from lastpassage.inputs import Kind
from lastpassage.inputs.arrays import as_datetimes
from lastpassage.request import Request
from lastpassage.settings import ModelSettings
from lastpassage.steps.debt_interpolation import interpolate_debt
from lastpassage.steps.runs.jobs import jobs
from lastpassage.steps.runs.planning import Plan, asked_days, plan_dates
from lastpassage.vocabulary import BASE_SCENARIO
from lastpassage.warehouse.reading.inputs import read_calendars
from lastpassage.warehouse.reading.loads import read_parts
from lastpassage.warehouse.reading.runs import read_runs, settings_of
from lastpassage.warehouse.schema import ddl
from lastpassage.warehouse.schema.tables import OWED_RESULTS, REFRESH_CHECKS, current_format
from lastpassage.warehouse.sql import Connection, Record, column_of
from lastpassage.warehouse.standing.changes import Action, Change, Snapshot, read_snapshot
from lastpassage.warehouse.standing.lapses import mark_lapsed
from lastpassage.warehouse.standing.rows import picked_by
from lastpassage.warehouse.standing.suspects import Check, last_check, rechecked
from lastpassage.warehouse.standing.symbols import companies_with_inputs
from lastpassage.warehouse.writing.staging import Staging

_log = logging.getLogger(__name__)
_TICKERS_PER_JOB = 200


def mark_outdated(staging: Staging) -> None:
    """Call this after loads or a correction, and before a run. It does nothing if nothing has changed."""
    connection = staging.connection
    now, since = read_snapshot(connection), last_check(connection)
    if since is None:
        return
    corrected = bool(now.changes) and (since.change_id < now.change_id or not since.by_this_format)
    if since.load_id == now.load_id and not corrected:
        return
    _compare_with_inputs(connection, since, now)
    if corrected:
        connection.execute(f"DELETE FROM {OWED_RESULTS.name}")
        staging.insert_frame(OWED_RESULTS, _owed_days(connection, now))
    if corrected or since.any_lapsed:
        mark_lapsed(connection, now)
    staging.insert_row(
        REFRESH_CHECKS,
        last_load_id=now.load_id,
        last_change_id=now.change_id,
        checked_at=ddl.now(),
        format_version=current_format(),
    )


def _compare_with_inputs(connection: Connection, since: Check, now: Snapshot) -> None:
    for suspects in rechecked(connection, since, now):
        seen = replace(now, scenario=suspects.scenario)
        model = ModelSettings.model_validate_json(suspects.settings)
        calendars = read_calendars(connection, list(suspects.days), seen)
        plans = [
            plan_dates(name, days, calendars[name], model.window) for name, days in suspects.days.items()
        ]
        for fingerprints in _fingerprints(connection, plans, model, seen, suspects.format_version):
            suspects.clear_unchanged(fingerprints)


def _fingerprints(
    connection: Connection,
    plans: Sequence[Plan],
    model: ModelSettings,
    now: Snapshot,
    format_version: int,
) -> Iterator[pd.DataFrame]:
    for job in jobs(connection, plans, model, now, _TICKERS_PER_JOB, format_version):
        try:
            rows = interpolate_debt(job).rows
        except Exception:  # One company must not stop a load. The run that redoes these rows names it.
            _log.warning("The results of %s could not be checked, and count as outdated.", job.label)
            continue
        tickers = pd.Categorical.from_codes(rows.company, pd.Index(rows.tickers))
        as_of = as_datetimes(rows.as_of).astype("datetime64[s]")
        yield pd.DataFrame({"ticker": tickers, "as_of": as_of, "fingerprint": np.asarray(rows.fingerprint)})


def _owed_days(connection: Connection, now: Snapshot) -> pd.DataFrame:
    """The days that runs would choose if they were made again, on their own loads as corrected since."""
    owed = [pd.DataFrame({"ticker": pd.Series(dtype=object), "as_of": pd.Series(dtype="datetime64[s]")})]
    for run, request in _runs_to_ask_again(connection, now):
        its_loads = replace(now, load_id=run["last_load_id"])
        own = f"ticker IN (SELECT ticker FROM result_index WHERE run_id = {run['run_id']})"
        tickers = column_of(connection, companies_with_inputs(its_loads, own))
        calendars = read_calendars(connection, tickers, its_loads)
        with suppress(InputError):  # the run would now be refused
            for ticker, days in asked_days(
                connection, calendars, request, settings_of(run), its_loads
            ).items():
                owed.append(
                    pd.DataFrame({"ticker": ticker, "as_of": as_datetimes(days).astype("datetime64[s]")})
                )
    return pd.concat(owed).drop_duplicates()


def _runs_to_ask_again(connection: Connection, now: Snapshot) -> Iterator[tuple[Record, Request]]:
    """The official runs whose days may have changed through a withdrawal, or through its undoing.

    The newest refresh is always among them: it left out the days that other runs had, and those may be void.
    """
    runs = [run for run in read_runs(connection) if run["scenario"] == BASE_SCENARIO and not run["voided"]]
    requests = [Request.model_validate_json(run["request"]) for run in runs]
    newest_refresh = next((request for request in reversed(requests) if request.pending), None)
    last_date = cache(partial(_last_choosing_date, connection, now))
    for run, request in zip(runs, requests, strict=True):
        toggled = set(now.in_force(Action.WITHDRAW)) ^ set(now.seen_by(run).in_force(Action.WITHDRAW))
        first = (request.start or run["first_as_of"]) - timedelta(days=settings_of(run).max_cds_age_days)
        seen = (each for each in toggled if (each.load_id or 0) <= run["last_load_id"])
        if request is newest_refresh or (
            not request.outdated and any(last_date(each) >= first for each in seen)
        ):
            yield run, request


def _last_choosing_date(connection: Connection, now: Snapshot, withdrawal: Change) -> date:
    """Of the rows that it names, only closes and quotes choose a run's days."""
    parts = read_parts(connection, now, lambda kind: picked_by(kind, [withdrawal]))
    return max(
        (part.last for part in parts if part.last and part.kind in (Kind.EQUITY, Kind.CDS)), default=date.min
    )
