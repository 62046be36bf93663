"""Real processes, killed at chosen points and at random ones."""

import multiprocessing
import random
import shutil
import signal
import time
from dataclasses import replace
from pathlib import Path

import psutil
import pytest

from lastpassage.warehouse.damage import find_damage, previous_version
from support import saboteur
from support.markets import query

BEFORE_THE_SWAP = [
    ("kill-after", "lastpassage.warehouse.writing.publishing:_copy"),
    ("kill-after", "lastpassage.warehouse.writing.staging:Staging.insert_row"),
    ("kill-after", "lastpassage.flows.ingest:leave_ingest_summary"),
    ("kill-before", "lastpassage.tasks.steps:fit_asset_process"),
    ("kill-after", "lastpassage.tasks.steps:check_against_cds"),
    ("kill-after", "lastpassage.warehouse.writing.recording:RunRecorder.store"),
    ("kill-after", "lastpassage.warehouse.writing.recording:RunRecorder.finish"),
    ("kill-after", "sqlalchemy:Connection.commit"),
    ("kill-before", "lastpassage.warehouse.writing.publishing:Draft._swap"),
]


def test_sigkill_at_each_stage_leaves_the_old_warehouse_and_the_next_run_recovers(desk, prefect_api):
    for point in BEFORE_THE_SWAP:
        assert desk.run(*point)[0] == -signal.SIGKILL, point
        assert desk.is_old(), point
    assert desk.run()[0] == 0
    assert desk.is_new()
    assert desk.leftovers() == set()


def test_sigkill_just_after_the_swap_leaves_the_new_warehouse(desk, prefect_api):
    assert (
        desk.run("kill-after", "lastpassage.warehouse.writing.publishing:Draft._swap")[0] == -signal.SIGKILL
    )
    assert desk.is_new()
    assert desk.run()[0] == 0
    assert desk.leftovers() == set()


def test_sigkill_at_random_moments_never_leaves_half_a_publish(desk):
    moments = random.Random(3)
    counts = "SELECT (SELECT countif(ticker LIKE 'T%') FROM equity), countif(ticker LIKE 'T%') FROM cds"
    before = 0
    for _ in range(10):
        heard, published = multiprocessing.Pipe(duplex=False)
        writer = saboteur.forked(saboteur.publish_for_ever, desk.warehouse, published)
        try:
            assert heard.poll(120)
            time.sleep(moments.uniform(0, 0.4))
        finally:
            writer.kill()
            writer.join()
        prices, quotes = query(desk.warehouse, counts).iloc[0]
        assert prices == quotes > before
        assert prices % 5000 == 0
        assert find_damage(desk.warehouse) is None
        assert query(previous_version(desk.warehouse), counts).iloc[0].nunique() == 1
        before = prices


@pytest.mark.parametrize(
    "point",
    [
        "lastpassage.warehouse.writing.staging:Staging.insert_row",
        "lastpassage.tasks.steps:calibrate_barrier",
        "lastpassage.warehouse.writing.publishing:Draft._keep_access",
    ],
)
def test_ctrl_c_cleans_up_at_once(desk, prefect_api, point):
    code, output = desk.run("ctrl-c", point)
    assert (code, output.splitlines()[-1]) == (130, "Interrupted.")
    assert desk.is_old()
    assert desk.leftovers() == set()


@pytest.mark.parametrize(("fault", "code"), [("kill-after", -signal.SIGKILL), ("ctrl-c-after", 130)])
def test_a_pool_ends_with_its_run(desk, prefect_api, tmp_path, processes_left, fault, code):
    mark = tmp_path / "only this run's processes have this home"
    point = "lastpassage.tasks.workers:Workers.compute"
    run = desk.start(fault, point, env={"PREFECT_HOME": mark}, prepare=saboteur.use_a_pool)
    while len(psutil.Process(run.process.pid).children()) < 2:
        time.sleep(0.02)
    assert run.end()[0] == code
    assert processes_left(mark) == []
    assert desk.is_old()


def test_temporary_servers_share_a_fresh_prefect_home_and_end_with_their_runs(desk, tmp_path, processes_left):
    home = tmp_path / "prefect"
    env = {"PREFECT_HOME": home, "PREFECT_API_URL": None}
    with desk.start_afresh(env=env) as first:
        while not list(home.glob("prefect.db*")):
            assert first.poll() is None
            time.sleep(0.05)
        time.sleep(0.5)  # into the first start's migrations
        first.kill()
    assert processes_left(home) == []

    # The home still has no database, so these three race to build it.
    killed, stopped = (replace(desk, warehouse=Path(shutil.copy(desk.warehouse, name))) for name in "ab")
    step = "lastpassage.tasks.steps:calibrate_barrier"
    runs = [
        desk.start_afresh(env=env),
        killed.start_afresh("kill-before", step, env=env),
        stopped.start_afresh("ctrl-c", step, env=env),
    ]
    outputs = [run.communicate(timeout=500)[0] for run in runs]
    assert [run.returncode for run in runs] == [0, -signal.SIGKILL, 130], outputs
    assert not any("Traceback" in output for output in outputs), outputs
    assert (desk.is_new(), killed.is_old(), stopped.is_old()) == (True, True, True)
    assert (desk.leftovers(), processes_left(home)) == (set(), [])
