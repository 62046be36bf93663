"""Keeps a few chains of five tasks going at a time, so that memory does not grow with the universe."""

import gc
from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

from prefect.futures import PrefectFuture

from lastpassage.errors import LastPassageError
from lastpassage.steps.chain import stopped_by
from lastpassage.steps.estimates import Estimates, Job
from lastpassage.tasks.steps import STEPS

_ROWS_PER_COLLECTION = 100_000


class _Chain(NamedTuple):
    job: Job
    futures: list[PrefectFuture[Estimates]]


def run_chains(jobs: Iterator[Job], at_once: int) -> Iterator[Estimates]:
    """Each job's estimates. A company whose task raises gets rows that say so, and stops no other."""
    running: deque[_Chain] = deque()
    again: deque[Job] = deque()

    def top_up() -> None:
        while len(running) < at_once and (job := again.popleft() if again else next(jobs, None)):
            running.append(_submit(job, in_turn=at_once == 1))

    top_up()
    rows_since_collection = 0
    while running:
        chain = running.popleft()
        try:
            estimates = chain.futures[-1].result()
        except Exception:
            if len(chain.job.orders) > 1:
                _salvage(chain)  # raises if the fault is the cluster's and not a company's
                again.extend(chain.job.singly())
                top_up()
                continue
            estimates = _salvage(chain)
        top_up()
        # Finished tasks keep their arrays in reference cycles, which Python would leave for a gigabyte or so.
        rows_since_collection += len(estimates)
        if rows_since_collection >= _ROWS_PER_COLLECTION:
            gc.collect()
            rows_since_collection = 0
        yield estimates


def _submit(job: Job, in_turn: bool) -> _Chain:
    futures: list[PrefectFuture[Estimates]] = []
    given: Any = job
    for step in STEPS:
        given = step.submit(job.label, given)
        futures.append(given)
        if in_turn:
            given.wait()  # Prefect asks its server about each unfinished future that a task is given
    return _Chain(job, futures)


def _salvage(chain: _Chain) -> Estimates:
    so_far = Estimates.blank(chain.job)
    for step, future in zip(STEPS, chain.futures, strict=True):
        try:
            outcome: Estimates | BaseException = future.result(raise_on_failure=False)
        except Exception as error:
            raise LastPassageError(
                f"The task {step.name} of {chain.job.label} was lost ({type(error).__name__}: {error}), "
                "so nothing was published. Check the workers, and run again."
            ) from error
        if isinstance(outcome, BaseException):
            return stopped_by(outcome, step.name, so_far)
        so_far = outcome
    return so_far
