"""Chooses where tasks run: on threads, or on an existing Dask cluster."""

import os
from typing import Any

from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from lastpassage import __version__
from lastpassage.errors import InputError, LastPassageError
from lastpassage.settings import ComputeSettings
from lastpassage.tasks.steps import STEPS

_DASK_WAIT_SECONDS = 15
_ROWS_WORTH_PROCESSES = 40_000


def task_runner(compute: ComputeSettings) -> tuple[TaskRunner[Any], int]:
    """The runner, and the threads of its cluster if it has one."""
    if compute.dask_address:
        return _dask_runner(compute.dask_address)
    # A task holds its thread while it waits for the one before, so each chain needs a thread per step.
    return ThreadPoolTaskRunner(max_workers=chains_for(_cores(compute) + 1) * len(STEPS)), 0


def chains_for(workers: int) -> int:
    """Two each, so that none idles while results are written. Threads alone are quickest in turn."""
    return 2 * workers or 1


def processes_for(compute: ComputeSettings, rows: int) -> int:
    """Child processes for the steps' arithmetic. In a short run they cost more than they save."""
    cores = _cores(compute)
    # One spare, so that no core waits while arrays pass through a pipe.
    return cores + 1 if cores > 1 and rows >= _ROWS_WORTH_PROCESSES and not compute.dask_address else 0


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
