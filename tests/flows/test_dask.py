"""A real scheduler and two worker processes on 127.0.0.1."""

import signal
import subprocess
import sys

import pytest
from distributed import Client

from lastpassage.errors import LastPassageError
from lastpassage.settings import ComputeSettings
from lastpassage.sources.simulated import random_companies
from lastpassage.tasks import workers as tasks_workers
from support.commands import free_port, lastpassage
from support.markets import assert_same_results, load, market, query

# Each worker cannot open any database, and the first to find the file `doom` dies in its third step.
PRELOAD = """
import os, signal
import duckdb
from lastpassage.steps import calibration

def dask_setup(worker):
    real = calibration.calibrate_barrier

    def doomed(estimates):
        try:
            os.remove("doom")
        except FileNotFoundError:
            return real(estimates)
        os.kill(os.getpid(), signal.SIGKILL)

    calibration.calibrate_barrier = doomed
    duckdb.connect = None
"""


@pytest.fixture
def cluster(tmp_path):
    (tmp_path / "preload.py").write_text(PRELOAD)
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"

    def start(role, *arguments):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", f"127.0.0.1:{free_port()}"]
        return subprocess.Popen([sys.executable, "-m", f"distributed.cli.dask_{role}", *arguments, *local])

    processes = [start("scheduler", "--port", str(port))]
    processes += [
        start("worker", address, "--no-nanny", "--nthreads", "1", "--preload", "preload.py") for _ in "ab"
    ]
    try:
        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_dask_gives_the_numbers_of_threads_even_when_a_worker_is_killed(cluster, prefect_api, tmp_path, cli):
    address, workers = cluster
    warehouse = tmp_path / "lastpassage.duckdb"
    load(warehouse, market(random_companies(8)))

    def stored(outcome):
        assert outcome.returncode == 0, outcome.stderr
        assert "Traceback" not in outcome.stderr
        return query(warehouse, "FROM lgd_versions WHERE run_id = (SELECT max(run_id) FROM runs)")

    backfill = ("run", "--from", "2025-05-01")
    on_threads = stored(cli(*backfill))
    assert_same_results(stored(cli(*backfill, "--dask-address", address)), on_threads, rtol=1e-12)
    (tmp_path / "doom").touch()
    bereft = lastpassage(*backfill, env={"LASTPASSAGE_DASK_ADDRESS": address})
    assert_same_results(stored(bereft), on_threads, rtol=1e-12)
    assert {worker.poll() for worker in workers} == {None, -signal.SIGKILL}

    with Client(address, set_as_default=False) as client:
        client.run(exec, "import lastpassage; lastpassage.__version__ = '0.0.1'", {})
    with pytest.raises(LastPassageError, match=r"has lastpassage 0\.0\.1"):
        tasks_workers.workers_for(1, ComputeSettings(dask_address=address)).__enter__()


def test_a_scheduler_that_is_down(monkeypatch):
    monkeypatch.setattr(tasks_workers, "_DASK_WAIT_SECONDS", 1)
    with pytest.raises(LastPassageError, match="unset dask_address"):
        tasks_workers.workers_for(
            1, ComputeSettings(dask_address=f"tcp://127.0.0.1:{free_port()}")
        ).__enter__()
