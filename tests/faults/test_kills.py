"""Real processes, killed at chosen points and at random ones."""

import random
import signal
import subprocess
import sys
import time

import pytest

from support.markets import query

BEFORE_THE_SWAP = [
    ("kill-after", "shutil:copyfile"),
    ("kill-after", "lastpassage.warehouse.writing.loading:_append"),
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


WRITER = """
import sys, pandas as pd
from lastpassage.inputs import Batch, Kind
from lastpassage.warehouse.writing.staging import staged
while True:
    with staged(sys.argv[1]) as staging:
        ticker = f"T{staging.highest('loads', 'load_id')}"
        rows = {"ticker": ticker, "date": pd.date_range("2000", periods=5000)}
        staging.load(Batch("file", "prices", {Kind.EQUITY: pd.DataFrame(rows).assign(close=1.0)}))
        staging.load(Batch("file", "quotes", {Kind.CDS: pd.DataFrame(rows).assign(spread_bp=50.0)}))
    print(flush=True)
"""


def test_sigkill_at_random_moments_never_leaves_half_a_publish(desk):
    moments = random.Random(3)
    counts = "SELECT (SELECT countif(ticker LIKE 'T%') FROM equity), countif(ticker LIKE 'T%') FROM cds"
    before = 0
    for _ in range(10):
        with subprocess.Popen(
            [sys.executable, "-c", WRITER, desk.warehouse], stdout=subprocess.PIPE
        ) as writer:
            assert writer.stdout.readline()
            time.sleep(moments.uniform(0, 0.4))
            writer.kill()
        prices, quotes = query(desk.warehouse, counts).iloc[0]
        assert prices == quotes > before
        assert prices % 5000 == 0
        before = prices


@pytest.mark.parametrize(
    "point",
    [
        "lastpassage.warehouse.writing.loading:_append",
        "lastpassage.tasks.steps:calibrate_barrier",
        "lastpassage.warehouse.writing.publishing:Draft._keep_access",
    ],
)
def test_ctrl_c_cleans_up_at_once(desk, prefect_api, point):
    code, output = desk.run("ctrl-c", point)
    assert (code, output.splitlines()[-1]) == (130, "Interrupted.")
    assert desk.is_old()
    assert desk.leftovers() == set()


def test_the_temporary_server_ends_with_its_run_however_that_ends(desk, tmp_path, servers_left):
    home = tmp_path / "prefect"
    env = {"PREFECT_HOME": home}
    with desk.start(env=env) as first:
        while not list(home.glob("prefect.db*")):
            assert first.poll() is None
            time.sleep(0.05)
        time.sleep(0.5)  # into the first start's migrations
        first.kill()
    assert servers_left(home) == []
    for fault, code in (("kill-before", -signal.SIGKILL), ("ctrl-c", 130)):
        assert desk.run(fault, "lastpassage.tasks.steps:calibrate_barrier", env=env)[0] == code
        assert servers_left(home) == []
        assert desk.is_old()
    assert desk.run(env=env)[0] == 0
    assert desk.is_new()
    assert (desk.leftovers(), servers_left(home)) == (set(), [])
