"""Small warehouses of made-up companies, built without Prefect."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lastpassage.analysis import corrections
from lastpassage.inputs import Batch, Kind
from lastpassage.request import Request
from lastpassage.settings import ModelSettings, Settings
from lastpassage.sources.simulated import DEMO_COMPANIES, simulate_market
from lastpassage.steps.runs.chain import run_steps
from lastpassage.steps.runs.frames import result_frames
from lastpassage.steps.runs.jobs import jobs
from lastpassage.steps.runs.outdated import mark_outdated
from lastpassage.steps.runs.planning import choose_companies, plan_run
from lastpassage.warehouse.opening import open_warehouse
from lastpassage.warehouse.standing.changes import Change
from lastpassage.warehouse.writing.recording import RunRecorder
from lastpassage.warehouse.writing.staging import staged

DAYS = pd.bdate_range("2024-06-03", "2025-06-30")
_OF_LAST_DATE = ("mixture_lgd_p05", "mixture_lgd_p50", "mixture_lgd_p95", "forecast_lgd_p50")
_DATES = ("date", "period_end", "filed", "split_basis")


def market(companies=DEMO_COMPANIES[:3], days=DAYS, seed=0):
    """Simulated companies, stored as if they came from the user's files."""
    return replace(simulate_market(companies, days, seed), source="file", priority=0)


def with_a_stopped_feed(rows, ticker):
    """The company has one quote, of July 2024, in a gap of its closes. So its later days are `no_cds`."""
    cds, equity = rows.tables[Kind.CDS], rows.tables[Kind.EQUITY]
    tables = {
        Kind.CDS: cds[(cds["ticker"] != ticker) | (cds["date"] == "2024-07-01")],
        Kind.EQUITY: equity[
            (equity["ticker"] != ticker) | ~equity["date"].between("2024-07-01", "2024-07-09")
        ],
    }
    return replace(rows, tables={**rows.tables, **tables})


def batch(source="file", priority=0, **tables):
    """A batch from columns: `batch(cds={"ticker": "A", "date": ["2025-01-02"], "spread_bp": 90.0})`."""
    frames = {Kind(kind): pd.DataFrame(columns) for kind, columns in tables.items()}
    for frame in frames.values():
        for name in set(_DATES) & set(frame):
            frame[name] = pd.to_datetime(frame[name])
    return Batch(source, "made up for a test", frames, priority)


def load(warehouse, *batches):
    with staged(warehouse) as staging:
        summaries = [staging.load(each) for each in batches]
        mark_outdated(staging)
    return summaries


def correct(warehouse, action, **fields):
    """Store a correction unchecked: `correct(path, "rename", ticker="A", new_ticker="B")`. See `Change`."""
    with staged(warehouse) as staging:
        return corrections.correct(staging, Change(action, **fields)).change_id


def estimate_plainly(warehouse, **asked):
    """Store a run as the estimate flow would. `asked` are the fields of a `Request`."""
    request = Request(**asked)
    model = request.model or ModelSettings()
    with staged(warehouse) as staging:
        mark_outdated(staging)
        connection, recorder = staging.connection, RunRecorder(staging, request, model)
        tickers = choose_companies(connection, request, Settings(warehouse=warehouse), recorder.snapshot)
        plans = plan_run(connection, tickers, request, model, recorder.snapshot)
        parts = [run_steps(job) for job in jobs(connection, plans, model, recorder.snapshot)]
        if parts:
            recorder.store(*result_frames(parts))
        return recorder.finish(None)


def query(warehouse, sql, parameters=None):
    with open_warehouse(warehouse) as connection:
        return connection.execute(sql, parameters).df()


def write_files(rows, folder):
    """A batch as native CSV files."""
    folder.mkdir(exist_ok=True)
    for kind, frame in rows.tables.items():
        frame.to_csv(folder / f"{kind}.csv", index=False)
    return folder


def assert_same_results(one, other, rtol=1e-9):
    """Two frames of result rows agree, apart from their runs and what only a run's last date has."""
    one, other = (
        rows.drop(columns=["run_id", "scenario", *_OF_LAST_DATE])
        .assign(message=rows["message"].fillna("").astype(str))
        .sort_values(["ticker", "as_of"], ignore_index=True)
        for rows in (one, other)
    )
    assert len(one) > 0
    assert np.isfinite(one["sigma"]).any()
    pd.testing.assert_frame_equal(one, other, check_exact=False, rtol=rtol, atol=1e-10)
