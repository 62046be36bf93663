"""Finds the stored results whose inputs are no longer the current ones.

Step 1 is run again, under each result's own settings, on the days that a load or correction could touch.
A result is outdated if its fingerprint then differs. So the mark is exact, and goes if the change is undone.
"""

import logging
from collections.abc import Iterator, Sequence

import duckdb
import numpy as np
import pandas as pd

from lastpassage.market import as_datetimes
from lastpassage.settings import ModelSettings
from lastpassage.steps.debt_interpolation import interpolate_debt
from lastpassage.steps.runs.jobs import jobs
from lastpassage.steps.runs.planning import Plan, default_days, plan_dates
from lastpassage.warehouse.reading.calendars import read_calendars
from lastpassage.warehouse.schema.snapshots import Snapshot, read_snapshot
from lastpassage.warehouse.writing.marking import rechecked
from lastpassage.warehouse.writing.staging import Staging

_log = logging.getLogger(__name__)
_TICKERS_PER_JOB = 200


def mark_outdated(staging: Staging) -> None:
    """Call this after loads or a correction, and before a run. It does nothing if nothing has changed."""
    connection = staging.connection
    now = read_snapshot(connection)
    for suspects in rechecked(staging, now):
        model = ModelSettings.model_validate_json(suspects.settings)
        calendars = read_calendars(connection, list(suspects.days), now)
        plans = [
            plan_dates(name, days, calendars[name], model.window) for name, days in suspects.days.items()
        ]
        for fingerprints in _fingerprints(connection, plans, model, now, suspects.format_version):
            suspects.clear_unchanged(fingerprints)
        if suspects.may_lapse:
            suspects.find_lapsed(default_days(connection, calendars, model, now))


def _fingerprints(
    connection: duckdb.DuckDBPyConnection,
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
