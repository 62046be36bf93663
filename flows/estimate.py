"""The estimate flow: five tasks per company, with results stored as they finish."""

import gc

from prefect import flow
from prefect.runtime import flow_run

from lastpassage.flows.artifacts import leave_run_summary
from lastpassage.flows.chains import run_chains
from lastpassage.flows.progress import progress
from lastpassage.request import Request
from lastpassage.settings import Settings
from lastpassage.steps.runs.chain import Estimates
from lastpassage.steps.runs.frames import result_frames
from lastpassage.steps.runs.jobs import jobs
from lastpassage.steps.runs.outdated import mark_outdated
from lastpassage.steps.runs.planning import choose_companies, plan_run
from lastpassage.tasks.workers import workers_for
from lastpassage.warehouse.writing.recording import RunRecorder, RunSummary
from lastpassage.warehouse.writing.retention import drop_old_densities
from lastpassage.warehouse.writing.staging import staged

# Each write has a fixed cost, so small results wait for company.
_ROWS_PER_WRITE = 120_000


@flow(name="lastpassage-estimate", persist_result=False, validate_parameters=False)
def estimate(settings: Settings, request: Request | None = None) -> RunSummary:
    """Inside another flow it is a subflow, and inside `staged` it is published with that block."""
    request = request or Request()
    model = request.checked_model(settings.model)
    with staged(settings.warehouse) as staging:
        connection = staging.connection
        mark_outdated(staging)
        recorder = RunRecorder(staging, request, model)
        tickers = choose_companies(connection, request, settings, recorder.snapshot)
        plans = plan_run(connection, tickers, request, model, recorder.snapshot)
        work = jobs(connection, plans, model, recorder.snapshot, settings.compute.tickers_per_task)
        waiting: list[Estimates] = []
        rows = sum(len(plan.as_of) for plan in plans)
        with (
            workers_for(rows, settings.compute) as workers,
            progress("Estimating", len(plans), "companies") as advance,
        ):
            for estimates in run_chains(work, workers):
                waiting.append(estimates)
                if sum(part.size for part in waiting) >= _ROWS_PER_WRITE:
                    recorder.store(*result_frames(waiting))
                    waiting.clear()
                    # Finished tasks hold their arrays in reference cycles: 0.5 GB by the end of a backfill.
                    gc.collect()
                advance(len(estimates.rows.tickers))
        if waiting:
            recorder.store(*result_frames(waiting))
        summary = recorder.finish(flow_run.id)
        drop_old_densities(staging, settings.retention)
    leave_run_summary(summary)
    return summary
