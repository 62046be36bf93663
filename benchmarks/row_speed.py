"""A whole result row through the pipeline's own five steps, beside one `merton` fit, in processor time."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from model_speed import DEBT, LEVERAGES, merton_seconds, seconds, simulated_equity
from pipeline_speed import DAYS, LATER_DAYS, WARM_UP

from lastpassage.inputs import Kind
from lastpassage.request import Request
from lastpassage.settings import ModelSettings
from lastpassage.sources.simulated import Company, simulate_market
from lastpassage.steps.handover import Job
from lastpassage.steps.runs.chain import run_steps
from lastpassage.steps.runs.frames import result_frames
from lastpassage.steps.runs.jobs import jobs
from lastpassage.steps.runs.planning import plan_run
from lastpassage.warehouse.standing.changes import Snapshot
from lastpassage.warehouse.writing.staging import staged

_MILLIONS = 1e6


def ten_years(equity: np.ndarray, spread_bp: float) -> Job:
    """One company's backfill, with quarterly reports used point in time."""
    days, model = DAYS[:-LATER_DAYS], ModelSettings()
    market = simulate_market([Company("SIM", 0.25, 0, 2, 0.7, spread_bp, DEBT * _MILLIONS / 0.65)], days)
    tables = dict(market.tables)
    tables[Kind.EQUITY] = tables[Kind.EQUITY].assign(market_cap=equity * _MILLIONS)
    tables[Kind.CDS] = tables[Kind.CDS].assign(spread_bp=float(spread_bp))
    with tempfile.TemporaryDirectory() as folder, staged(Path(folder) / "w.duckdb") as staging:
        staging.load(replace(market, tables=tables))
        plans = plan_run(staging.connection, ["SIM"], Request(start=days[WARM_UP].date()), model, Snapshot())
        return next(jobs(staging.connection, plans, model, Snapshot()))


def rows(job: Job) -> None:
    if not (result_frames([run_steps(job)]).results["status"] == "ok").all():
        raise RuntimeError("Some rows have no result, so their timing would mean nothing.")


def measure() -> Iterator[tuple[str, str]]:
    for leverage, (sigma, asset_to_debt, spread_bp) in LEVERAGES.items():
        equity = simulated_equity(sigma, asset_to_debt)
        job = ten_years(equity, spread_bp)
        each = seconds(partial(rows, job), repeats=5) / len(job.orders[0].as_of)
        ratio = merton_seconds(equity, DEBT) / each
        yield (
            f"Whole row, all five steps, {leverage} leverage",
            f"{each * 1e6:.0f} µs, {ratio:,.0f} times faster",
        )
