"""Where a task's arithmetic is done: in this process, in a pool of processes, or on a Dask cluster.

The tasks themselves always run on Prefect's threads, in the run's own process. A worker gets arrays and
returns arrays, so it needs neither Prefect nor the warehouse. Dask redoes the work of one that dies.
"""

import multiprocessing
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, ParamSpec, TypeVar

from lastpassage import __version__
from lastpassage.errors import InputError, LastPassageError
from lastpassage.settings import ComputeSettings
from lastpassage.tasks.pool_process import serve_parent

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Submit = Callable[[Callable[[], Any]], Future[Any]]

_DASK_WAIT_SECONDS = 15
# Threads gain little under the interpreter lock, but in a short run processes cost more than they save.
_ROWS_WORTH_PROCESSES = 40_000
# One process writes all the results, and it cannot keep up with more than about this many.
_MOST_CORES = 8


class Workers:
    """`count` steps can be computed at once. With no `submit`, the calling thread computes."""

    def __init__(self, count: int = 1, submit: Submit | None = None) -> None:
        self.count, self._submit = count, submit
        self._turn, self._closed = threading.Lock(), False

    def compute(
        self, step: Callable[Arguments, Result], *arguments: Arguments.args, **named: Arguments.kwargs
    ) -> Result:
        call = partial(step, *arguments, **named)
        with self._turn:
            if self._closed:
                raise CancelledError
            if self._submit is None:
                return call()
            try:
                future: Future[Result] = self._submit(call)
            except Exception as error:  # The workers are gone, which is no fault of this company's.
                raise CancelledError from error
        return future.result()

    def close(self) -> None:
        """Start no further step, so that a run that is stopped ends at once."""
        self._closed = True


@contextmanager
def workers_for(rows: int, compute: ComputeSettings) -> Iterator[Workers]:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    cores = compute.cores or min(usable or 1, _MOST_CORES)
    with ExitStack() as stack:
        if compute.dask_address:
            workers = stack.enter_context(_dask_cluster(compute.dask_address))
        elif cores > 1 and rows >= _ROWS_WORTH_PROCESSES:
            workers = stack.enter_context(process_pool(cores))
        else:
            workers = Workers()
        stack.callback(workers.close)
        yield workers


@contextmanager
def process_pool(count: int) -> Iterator[Workers]:
    """loky's, since the standard library's children would run the caller's script again."""
    from loky import ProcessPoolExecutor

    lifeline, held = multiprocessing.Pipe(duplex=False)
    new_pool = partial(ProcessPoolExecutor, count, initializer=serve_parent, initargs=(lifeline,))
    pool = new_pool()

    def submit(call: Callable[[], Any]) -> Any:
        nonlocal pool
        try:
            return pool.submit(call)
        except BrokenExecutor:  # one of its processes has died
            pool = new_pool()
            return pool.submit(call)

    with lifeline, held:
        try:
            yield Workers(count, submit)
        finally:
            pool.shutdown(kill_workers=True)


@contextmanager
def _dask_cluster(address: str) -> Iterator[Workers]:
    try:
        import dask
        from distributed import Client
    except ImportError:
        raise InputError(
            "dask_address is set, but Dask is not installed. Install lastpassage with its `dask` extra."
        ) from None

    def installed_version() -> str | None:
        try:
            import lastpassage
        except ImportError:
            return None
        return lastpassage.__version__

    with ExitStack() as stack:
        # A job's inputs are meant to travel with it.
        stack.enter_context(dask.config.set({"distributed.admin.large-graph-warning-threshold": "1GB"}))
        try:
            client = stack.enter_context(Client(address, timeout=_DASK_WAIT_SECONDS, set_as_default=False))
            client.wait_for_workers(1, timeout=_DASK_WAIT_SECONDS)
            versions, threads = client.run(installed_version), sum(client.nthreads().values())
        except (OSError, ValueError) as error:
            raise LastPassageError(
                f"Dask at {address} is not usable: {error}. Start it with a worker, or unset dask_address."
            ) from None
        for worker, version in versions.items():
            if version != __version__:
                found = f"lastpassage {version}" if version else "no lastpassage"
                raise LastPassageError(
                    f"The Dask worker {worker} has {found}, and this run would record {__version__}. "
                    "Install that version on every worker."
                )
        yield Workers(threads, partial(client.submit, pure=False))
