"""Submits each job's five tasks to Prefect, a few jobs at a time so that memory stays level."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import CancelledError
from itertools import islice
from typing import Any

from prefect.futures import PrefectFuture

from lastpassage.errors import LastPassageError
from lastpassage.steps.handover.stages import Job, Stage
from lastpassage.steps.runs.chain import Estimates
from lastpassage.tasks.steps import alpha_calibration, asset_mle, cds_check, debt_interpolation, lgd_density
from lastpassage.tasks.workers import Workers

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
