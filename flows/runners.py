"""Chooses where tasks run: on threads, or on an existing Dask cluster."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from prefect.task_runners import TaskRunner

from lastpassage import __version__
from lastpassage.errors import InputError, LastPassageError
from lastpassage.flows.chains import on_cluster, on_threads, quick_collections, run_chains
from lastpassage.settings import ComputeSettings
from lastpassage.steps.estimates import Estimates, Job
from lastpassage.steps.processes import step_processes

_DASK_WAIT_SECONDS = 15
_ROWS_WORTH_PROCESSES = 40_000
_CHAINS_IN_LINE = 3


def task_runner(compute: ComputeSettings) -> tuple[TaskRunner[Any] | None, int]:
    """The Dask runner and the threads of its cluster, if the settings name one."""
    return _dask_runner(compute.dask_address) if compute.dask_address else (None, 0)


@contextmanager
def running(
    jobs: Iterator[Job], rows: int, compute: ComputeSettings, cluster_threads: int
) -> Iterator[Iterator[Estimates]]:
    """The jobs' estimates as they finish. Chains wait in line, so that work goes on during a write."""
    if cluster_threads:
        with quick_collections():
            yield run_chains(jobs, on_cluster, 2 * cluster_threads)
        return
    cores = _cores(compute)
    # In a short run child processes cost more than they save, and threads alone are quickest in turn.
    # The spare child keeps a core busy while another waits for Prefect or for its pipe.
    children = cores + 1 if cores > 1 and rows >= _ROWS_WORTH_PROCESSES else 0
    threads = children or 1
    with step_processes(children), on_threads(threads) as start, quick_collections():
        yield run_chains(jobs, start, threads + _CHAINS_IN_LINE)


def _cores(compute: ComputeSettings) -> int:
    """One process writes all the results, and it cannot keep up with more than about eight."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return compute.cores or min(usable or 1, 8)


def _dask_runner(address: str) -> tuple[TaskRunner[Any], int]:
    try:
        from distributed import Client
        from prefect_dask import DaskTaskRunner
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

    try:
        with Client(address, timeout=_DASK_WAIT_SECONDS, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=_DASK_WAIT_SECONDS)
            versions, threads = client.run(installed_version), sum(client.nthreads().values())
    except (OSError, ValueError) as error:
        raise LastPassageError(
            f"Dask at {address} is not usable: {error}. Start it with a worker, or unset dask_address."
        ) from None
    for worker, version in versions.items():
        if version != __version__:
            raise LastPassageError(
                f"The Dask worker {worker} has {f'lastpassage {version}' if version else 'no lastpassage'}, "
                f"and this run would record {__version__}. Install that version on every worker."
            )
    return DaskTaskRunner(address=address), threads
