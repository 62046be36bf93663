import os
import signal
import subprocess
import sys

import pandas as pd
import psutil
import pytest

from lastpassage.flows import runners
from lastpassage.flows.estimate import estimate
from lastpassage.request import Request
from lastpassage.settings import ModelSettings, load_settings
from lastpassage.steps import processes
from lastpassage.steps.asset_fit import fit_asset_process
from lastpassage.steps.calibration import calibrate_barrier
from lastpassage.steps.cds_check import check_against_cds
from lastpassage.steps.chain import run_steps
from lastpassage.steps.density import compute_lgd_density
from lastpassage.steps.frames import result_frames
from lastpassage.steps.interpolation import interpolate_debt
from lastpassage.steps.jobs import jobs
from lastpassage.steps.planning import plan_run
from lastpassage.steps.processes import compute, step_processes
from lastpassage.warehouse.reading.opening import open_warehouse
from support.markets import assert_same_results, load, market, query

PID = "__import__('os').getpid()"


def test_a_child_computes_and_its_errors_come_back():
    with step_processes(1):
        child = compute(eval, PID)
        with pytest.raises(ValueError, match="'ten'"):
            compute(int, "ten")
    assert child != os.getpid()
    assert not psutil.pid_exists(child)
    assert compute(eval, PID) == os.getpid()


def test_a_killed_child_is_replaced_and_a_step_that_kills_every_child_raises():
    with step_processes(1):
        os.kill(compute(eval, PID), signal.SIGKILL)
        assert compute(int, "10") == 10
        with pytest.raises(ChildProcessError, match="code 7"):
            compute(os._exit, 7)
        assert compute(int, "11") == 11


def test_children_end_when_their_parent_is_killed():
    script = f"""if True:
        from lastpassage.steps.processes import compute, step_processes
        with step_processes(2):
            print(compute(eval, {PID!r}), flush=True)
            input()
    """
    with subprocess.Popen(
        [sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as parent:
        parent.stdout.readline()
        children = psutil.Process(parent.pid).children()
        parent.kill()
    assert len(children) == 2
    assert [child for child in psutil.wait_procs(children, timeout=20)[1] if child.status() != "zombie"] == []


def test_the_flow_gets_the_same_numbers_from_children(prefect_api, monkeypatch):
    settings, request = load_settings(compute={"cores": 2}), Request(start="2025-06-02")
    load(settings.warehouse, market())
    estimate(settings, request)
    calls, send = [], processes._send
    monkeypatch.setattr(runners, "_ROWS_WORTH_PROCESSES", 1)
    monkeypatch.setattr(processes, "_send", lambda *arguments: calls.append(send(*arguments)))
    estimate(settings, request)
    assert len(calls) == 15
    assert_same_results(*(query(settings.warehouse, f"FROM lgd_versions WHERE run_id = {n}") for n in (1, 2)))


def test_a_chain_stays_in_its_child_and_outlives_it(tmp_path, monkeypatch):
    load(tmp_path / "w.duckdb", market())
    with open_warehouse(tmp_path / "w.duckdb") as connection:
        plans = plan_run(connection, ["SIM-BANK"], Request(start="2025-01-02"), ModelSettings(), 1)
        [job] = jobs(connection, plans, ModelSettings(), 1)
    sent, send = [], processes._send
    monkeypatch.setattr(processes, "_send", lambda call, pipe: (sent.append(len(call[1])), send(call, pipe)))
    with step_processes(1):
        fitted = compute(fit_asset_process, compute(interpolate_debt, job))
        [child] = [each for each in psutil.Process().children() if processes.__name__ in each.cmdline()]
        child.kill()
        child.wait()
        done = compute(check_against_cds, compute(compute_lgd_density, compute(calibrate_barrier, fitted)))
    assert sent == [1, 0, 1, 0, 0]
    pd.testing.assert_frame_equal(result_frames([done]).results, result_frames([run_steps(job)]).results)
