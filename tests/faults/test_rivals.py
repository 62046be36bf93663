"""Other processes: second runs, readers, and a Prefect server that is down."""

import subprocess
import sys
import time

import duckdb
import pytest

from lastpassage.warehouse.writing.staging import staged
from support.commands import free_port
from support.markets import assert_same_results, query


def test_runs_at_once_take_turns_and_are_all_kept(desk, prefect_api):
    with staged(desk.warehouse):
        runs = [desk.start(), desk.start()]
        while not all("Waiting for another run" in run.log.read_text() for run in runs):
            assert all(run.process.is_alive() for run in runs)
            time.sleep(0.05)
    assert [run.end()[0] for run in runs] == [0, 0]
    assert query(desk.warehouse, "FROM runs ORDER BY run_id")["n_ok"].tolist() == [3, 3, 3]
    assert desk.leftovers() == set()


POLLER = """
import duckdb, sys, time
seen = None
while seen != (2, 6, 6, 281):
    with duckdb.connect(sys.argv[1], read_only=True) as client:
        now = client.execute('''SELECT (SELECT count(*) FROM runs), (SELECT count(*) FROM results),
            (SELECT count(*) FROM cds_checks), (SELECT count(*) FROM rates)''').fetchone()
    if now != seen:
        print(seen := now, flush=True)
    time.sleep(0.01)
"""


def test_readers_neither_block_a_run_nor_see_half_of_it(desk, prefect_api):
    command = [sys.executable, "-c", POLLER, desk.warehouse]
    with (
        duckdb.connect(desk.warehouse, read_only=True) as notebook,
        subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as poller,
    ):
        try:
            assert poller.stdout.readline() == "(1, 3, 3, 280)\n"
            assert desk.run()[0] == 0
            assert poller.communicate(timeout=60)[0] == "(2, 6, 6, 281)\n"
        finally:
            poller.kill()
        assert notebook.execute("SELECT max(run_id) FROM lgd_latest").fetchone() == (1,)
    assert desk.is_new()


def test_a_configured_server_that_is_down(desk):
    url = f"http://127.0.0.1:{free_port()}/api"
    code, output = desk.run(env={"PREFECT_API_URL": url})
    assert code == 1
    assert f"The Prefect server at {url} cannot be used" in output
    assert desk.is_old()
    assert desk.leftovers() == set()


@pytest.mark.parametrize(
    "step, name, per_task",
    [("calibrate_barrier", "alpha-calibration", 1), ("interpolate_debt", "debt-interpolation", 3)],
)
def test_a_ticker_whose_task_raises_is_a_row_and_the_others_are_published(
    desk, prefect_api, step, name, per_task
):
    env = {"LASTPASSAGE_TICKERS_PER_TASK": per_task}
    code, output = desk.run("raise:SIM-BANK", f"lastpassage.tasks.steps:{step}", env=env)
    assert code == 3
    assert f"SIM-BANK on 2025-06-30: error. The step '{name}' raised ArithmeticError: planted" in output
    rows = query(desk.warehouse, "FROM lgd_latest ORDER BY ticker")
    assert rows["status"].tolist() == ["ok", "error", "ok"]
    assert (rows["sigma"][1] > 0) == (step == "calibrate_barrier")
    assert desk.run()[0] == 0
    others = "FROM lgd_versions WHERE ticker <> 'SIM-BANK' AND run_id = ?"
    assert_same_results(*(query(desk.warehouse, others, [run]) for run in (2, 3)))
