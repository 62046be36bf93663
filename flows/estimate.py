"""The estimate flow: five tasks per company, with results stored as they finish."""

from typing import Any

from prefect.runtime import flow_run

from lastpassage.errors import InputError
from lastpassage.flows.artifacts import leave_run_summary
from lastpassage.flows.progress import progress
from lastpassage.flows.quick import quick_flow
from lastpassage.flows.runners import running, task_runner
from lastpassage.request import Request
from lastpassage.settings import Settings
from lastpassage.steps.estimates import Estimates
from lastpassage.steps.frames import result_frames
from lastpassage.steps.jobs import jobs
from lastpassage.steps.planning import plan_run
from lastpassage.tickers import ticker_list
from lastpassage.warehouse.reading.universe import known_tickers
from lastpassage.warehouse.writing.recording import RunRecorder, RunSummary
from lastpassage.warehouse.writing.staging import staged

# Each write has a fixed cost, so small results wait for company.
_ROWS_PER_WRITE = 120_000


def estimate(settings: Settings, request: Request | None = None) -> RunSummary:
    """Run the flow on threads, or on the Dask cluster that the settings name.

    Inside another flow it is a subflow, and inside `staged` it is published with that block.
    """
    runner, cluster_threads = task_runner(settings.compute)

    # With the real types Prefect would build their JSON schema, which only a deployment needs.
    @quick_flow(name="lastpassage-estimate", task_runner=runner, validate_parameters=False)
    def flow(settings: Any, request: Any) -> RunSummary:
        return _estimate(settings, request, cluster_threads)

    return flow(settings, request or Request())


def _estimate(settings: Settings, request: Request, cluster_threads: int) -> RunSummary:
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
            running(work, rows, settings.compute, cluster_threads) as finished,
            progress("Estimating", len(plans), "companies") as advance,
        ):
            for estimates in finished:
                waiting.append(estimates)
                if sum(part.size for part in waiting) >= _ROWS_PER_WRITE:
                    recorder.store(*result_frames(waiting))
                    waiting.clear()
                advance(len(estimates.tickers))
        if waiting:
            recorder.store(*result_frames(waiting))
        if request.pending:
            recorder.mark_current([plan.ticker for plan in plans])
        summary = recorder.finish(flow_run.id)
    leave_run_summary(summary)
    return summary
