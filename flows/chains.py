"""Keeps a few chains of five tasks going at a time, so that memory does not grow with the universe."""

import gc
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from threading import Event
from typing import Any, NamedTuple

from prefect.futures import PrefectFuture

from lastpassage.errors import LastPassageError
from lastpassage.steps.chain import stopped_by
from lastpassage.steps.estimates import Estimates, Job
from lastpassage.tasks.steps import STEPS

_ROWS_PER_COLLECTION = 50_000


class Outcome(NamedTuple):
    """If a step `raised`, the estimates say so in every row that was still going."""

    estimates: Estimates
    raised: bool = False


# Starts a job's chain, and gives a function that waits for its end.
Starter = Callable[[Job], Callable[[], Outcome]]


def run_chains(jobs: Iterator[Job], start: Starter, at_once: int) -> Iterator[Estimates]:
    """Each job's estimates. A company whose task raises gets rows that say so, and stops no other."""
    running: deque[tuple[Job, Callable[[], Outcome]]] = deque()
    again: deque[Job] = deque()

    def top_up() -> None:
        while len(running) < at_once and (job := again.popleft() if again else next(jobs, None)):
            running.append((job, start(job)))

    top_up()
    rows_since_collection = 0
    while running:
        job, wait = running.popleft()
        estimates, raised = wait()
        if raised and len(job.orders) > 1:
            again.extend(job.singly())
            top_up()
            continue
        top_up()
        # Finished tasks keep their arrays in reference cycles, which Python would leave for a gigabyte or so.
        rows_since_collection += len(estimates)
        if rows_since_collection >= _ROWS_PER_COLLECTION:
            gc.collect()
            rows_since_collection = 0
        yield estimates


@contextmanager
def quick_collections() -> Iterator[None]:
    """Keep the million objects of Prefect and pandas out of the searches for finished tasks."""
    if gc.get_freeze_count():  # the caller manages this
        yield
        return
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()


@contextmanager
def on_threads(count: int) -> Iterator[Starter]:
    """Each chain's tasks are called in turn by one thread, which costs a third less than submitting them."""
    stopping = Event()
    threads = ThreadPoolExecutor(count, thread_name_prefix="chain")
    try:
        yield lambda job: threads.submit(copy_context().run, _in_turn, job, stopping).result
    finally:
        stopping.set()
        threads.shutdown(cancel_futures=True)


def _in_turn(job: Job, stopping: Event) -> Outcome:
    def called(number: int, given: Any) -> Estimates | BaseException:
        if stopping.is_set():
            raise CancelledError
        return STEPS[number](job.label, given, return_state=True).result(raise_on_failure=False)

    return _followed(job, called)


def on_cluster(job: Job) -> Callable[[], Outcome]:
    """Submit all five tasks to the flow's runner. Only the last one's arrays come back, if none raises."""
    futures: list[PrefectFuture[Estimates]] = []
    for step in STEPS:
        futures.append(step.submit(job.label, futures[-1] if futures else job))

    def wait() -> Outcome:
        try:
            return Outcome(futures[-1].result())
        except Exception:
            return _salvaged(job, futures)

    return wait


def _salvaged(job: Job, futures: list[PrefectFuture[Estimates]]) -> Outcome:
    def fetched(number: int, _: Any) -> Estimates | BaseException:
        try:
            return futures[number].result(raise_on_failure=False)
        except Exception as error:
            raise LastPassageError(
                f"The task {STEPS[number].name} of {job.label} was lost ({type(error).__name__}: {error}), "
                "so nothing was published. Check the workers, and run again."
            ) from error

    return _followed(job, fetched)


def _followed(job: Job, answer_of: Callable[[int, Any], Estimates | BaseException]) -> Outcome:
    """Take each step's answer to what the one before gave, up to the first that raised."""
    given: Any = job
    for number, step in enumerate(STEPS):
        answer = answer_of(number, given)
        if isinstance(answer, BaseException):
            so_far = Estimates.blank(job) if given is job else given
            return Outcome(stopped_by(answer, step.name, so_far), raised=True)
        given = answer
    return Outcome(given)
