"""The estimate flow: five tasks per company, with results stored as they finish."""

from prefect import flow
from prefect.runtime import flow_run

from lastpassage.errors import InputError
from lastpassage.flows.artifacts import leave_run_summary
from lastpassage.flows.chains import run_chains
from lastpassage.flows.progress import progress
from lastpassage.request import Request
from lastpassage.settings import Settings
from lastpassage.steps.runs.chain import Estimates
from lastpassage.steps.runs.frames import result_frames
from lastpassage.steps.runs.jobs import jobs
from lastpassage.steps.runs.planning import plan_run
from lastpassage.tasks.workers import workers_for
from lastpassage.tickers import ticker_list
from lastpassage.warehouse.reading.universe import known_tickers
from lastpassage.warehouse.writing.recording import RunRecorder, RunSummary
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
        tickers = ticker_list(",".join(request.tickers)) or settings.tickers or known_tickers(connection)
        if not tickers:
            raise InputError(
                f"{staging.path}: there is no company to estimate. Load some with `lastpassage ingest FILES`."
            )
        recorder = RunRecorder(staging, request, model)
        plans = plan_run(connection, sorted(tickers), request, model, recorder.last_load_id)
        work = jobs(connection, plans, model, recorder.last_load_id, settings.compute.tickers_per_task)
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
                advance(len(estimates.rows.tickers))
        if waiting:
            recorder.store(*result_frames(waiting))
        if request.pending:
            recorder.mark_current([plan.ticker for plan in plans])
        summary = recorder.finish(flow_run.id)
    leave_run_summary(summary)
    return summary
