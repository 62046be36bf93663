"""The pool of processes that a long run computes in."""

import os
import signal
import subprocess
import sys
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from contextlib import nullcontext
from functools import partial

import psutil
import pytest

from lastpassage.errors import LastPassageError
from lastpassage.flows.estimate import estimate
from lastpassage.request import Request
from lastpassage.settings import load_settings
from lastpassage.steps.calibration import calibrate_barrier
from lastpassage.tasks import steps, workers
from lastpassage.tasks.workers import Workers, process_pool
from support.markets import assert_same_results, estimate_plainly, load, market, query


def test_a_child_computes_its_errors_come_back_and_a_dead_one_is_replaced():
    with process_pool(1) as pool:
        with pytest.raises(ValueError, match="'ten'"):
            pool.compute(int, "ten")
        with pytest.raises(BrokenExecutor):
            pool.compute(os._exit, 7)
        with ThreadPoolExecutor(3) as tasks:
            [child] = set(tasks.map(pool.compute, [os.getpid] * 3))
    assert child != os.getpid()
    assert not psutil.pid_exists(child)
    assert Workers().compute(os.getpid) == os.getpid()


def test_children_end_when_their_parent_is_killed_and_never_run_its_script(tmp_path):
    (tmp_path / "script.py").write_text(
        "import os\n"
        "from lastpassage.tasks.workers import process_pool\n"
        "print('started', flush=True)\n"
        "with process_pool(2) as pool:\n"
        "    print(pool.compute(os.getpid), flush=True)\n"
        "    input()\n"
    )
    with subprocess.Popen(
        [sys.executable, "script.py"], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as parent:
        assert parent.stdout.readline() == b"started\n"
        worker = int(parent.stdout.readline())
        children = psutil.Process(parent.pid).children()
        parent.kill()
    assert worker in [child.pid for child in children]
    assert [child for child in psutil.wait_procs(children, timeout=20)[1] if child.status() != "zombie"] == []


def test_the_pool_gives_the_same_numbers_though_a_process_is_killed(prefect_api, monkeypatch, tmp_path):
    def die_once(doom, firms):
        try:
            doom.unlink()
        except FileNotFoundError:
            return calibrate_barrier(firms)
        os.kill(os.getpid(), signal.SIGKILL)

    settings = load_settings(compute={"cores": 2})
    load(settings.warehouse, market())
    estimate_plainly(settings.warehouse, start="2025-06-02")
    (tmp_path / "doom").touch()
    monkeypatch.setattr(workers, "_ROWS_WORTH_PROCESSES", 1)
    monkeypatch.setattr(steps, "calibrate_barrier", partial(die_once, tmp_path / "doom"))
    estimate(settings, Request(start="2025-06-02"))
    assert not (tmp_path / "doom").exists()
    assert_same_results(*(query(settings.warehouse, f"FROM lgd_versions WHERE run_id = {n}") for n in (1, 2)))


def test_workers_that_are_gone_stop_the_run_and_blame_no_company(prefect_api, monkeypatch):
    gone = ThreadPoolExecutor()
    gone.shutdown()
    monkeypatch.setattr(
        "lastpassage.flows.estimate.workers_for", lambda *_: nullcontext(Workers(1, gone.submit))
    )
    settings = load_settings()
    load(settings.warehouse, market())
    with pytest.raises(LastPassageError, match="was lost, so nothing was published"):
        estimate(settings)
    assert query(settings.warehouse, "FROM results").empty
