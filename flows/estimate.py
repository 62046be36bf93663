"""The estimate flow: five tasks per company, with results stored as they finish."""

import gc
from collections import deque
from collections.abc import Iterator
from concurrent.futures import CancelledError
from itertools import islice
from typing import Any

from prefect import flow
from prefect.artifacts import create_markdown_artifact
from prefect.futures import PrefectFuture
from prefect.runtime import flow_run

from lastpassage.errors import LastPassageError
from lastpassage.output.markdown import markdown
from lastpassage.output.terminal import progress
from lastpassage.report.summary import run_summary
from lastpassage.request import Request
from lastpassage.settings import Settings
from lastpassage.steps.handover import Job, Stage
from lastpassage.steps.runs.chain import Estimates
from lastpassage.steps.runs.frames import result_frames
from lastpassage.steps.runs.jobs import jobs
from lastpassage.steps.runs.outdated import mark_outdated
from lastpassage.steps.runs.planning import choose_companies, plan_run
from lastpassage.tasks.steps import alpha_calibration, asset_mle, cds_check, debt_interpolation, lgd_density
from lastpassage.tasks.workers import Workers, workers_for
from lastpassage.vocabulary import BASE_SCENARIO
from lastpassage.warehouse.writing.compacting import drop_old_densities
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
        # An experiment changes nothing outside its scenario.
        only = None if request.scenario == BASE_SCENARIO else request.scenario
        drop_old_densities(staging, settings.retention, only)
    text = markdown(run_summary(summary, most_rows=200))
    create_markdown_artifact(text, key="lastpassage-run", description="Each company's last result")
    return summary


Chain = dict[str, PrefectFuture[Any]]

# Beyond one per worker, so that work goes on while the flow reads or writes.
_SPARE_CHAINS = 2


def run_chains(jobs: Iterator[Job], workers: Workers) -> Iterator[Estimates]:
    """Each job's estimates. A company whose task raises gets rows that say so, and stops no other."""
    running = deque((job, _submitted(job, workers)) for job in islice(jobs, workers.count + _SPARE_CHAINS))
    while running:
        yield from _finished(*running.popleft(), workers)
        running.extend((job, _submitted(job, workers)) for job in islice(jobs, 1))


def _submitted(job: Job, workers: Workers) -> Chain:
    windows: Any = debt_interpolation.submit(job.label, workers, job)
    firms: Any = asset_mle.submit(job.label, workers, windows)
    calibrated: Any = alpha_calibration.submit(job.label, workers, firms)
    losses: Any = lgd_density.submit(job.label, workers, firms, calibrated)
    checked = cds_check.submit(job.label, workers, firms, calibrated, losses)
    return {
        debt_interpolation.name: windows,
        asset_mle.name: firms,
        alpha_calibration.name: calibrated,
        lgd_density.name: losses,
        cds_check.name: checked,
    }


def _finished(job: Job, chain: Chain, workers: Workers) -> Iterator[Estimates]:
    stages: list[Stage] = []
    for step, future in chain.items():
        answer = future.result(raise_on_failure=False)
        if isinstance(answer, CancelledError):
            raise LastPassageError(
                f"The task {step} of {job.label} was lost, so nothing was published. "
                "Check the workers, and run again."
            ) from answer
        if isinstance(answer, BaseException):
            if len(job.orders) > 1:
                yield from run_chains(iter(job.singly()), workers)
            else:
                yield Estimates.of(job, stages).stopped_by(answer, step)
            return
        stages.append(answer)
    yield Estimates.of(job, stages)
