"""The flows, called from Python against a real Prefect server."""

import time

import pytest

from lastpassage.errors import InputError
from lastpassage.flows.estimate import estimate
from lastpassage.flows.ingest import ingest
from lastpassage.request import Request
from lastpassage.settings import load_settings
from lastpassage.sources.simulated import random_companies
from support.markets import assert_same_results, estimate_plainly, load, market, query, write_files
from support.prefect_calls import post

STEPS = ("debt-interpolation", "asset-mle", "alpha-calibration", "lgd-density", "cds-check")


def finished_tasks(api, flow_run_id, count):
    """The server records tasks a moment after they end."""
    wanted = {
        "flow_runs": {"id": {"any_": [flow_run_id]}},
        "task_runs": {"state": {"type": {"any_": ["COMPLETED"]}}},
    }
    for _ in range(120):
        tasks = post(f"{api}/task_runs/filter", **wanted)
        if len(tasks) >= count:
            break
        time.sleep(0.5)
    return {task["name"] for task in tasks}


def test_files_to_results_with_five_named_tasks_per_ticker_and_an_artifact(prefect_api, tmp_path):
    settings, rows = load_settings(), market()
    loads = ingest(settings, [write_files(rows, tmp_path / "files")])
    assert sum(each.added for each in loads) == rows.rows

    summary = estimate(settings, Request(start="2025-06-02", scenario="<b>*mine*"))

    assert (summary.run_id, summary.n_results, summary.n_ok) == (1, 63, 63)
    [flow_run_id] = query(settings.warehouse, "FROM runs")["flow_run_id"]
    tickers = ("SIM-AIRLINE", "SIM-BANK", "SIM-BUILDER")
    assert finished_tasks(prefect_api, flow_run_id, 15) == {f"{step}: {t}" for step in STEPS for t in tickers}
    mine = {"artifacts": {"flow_run_id": {"any_": [flow_run_id]}}}
    [artifact] = post(f"{prefect_api}/artifacts/filter", **mine)
    bank = query(settings.warehouse, "FROM lgd_versions WHERE ticker = 'SIM-BANK' AND as_of = '2025-06-30'")
    assert f"| SIM-BANK | 2025-06-30 | {bank['expected_lgd'][0]:.1%} |" in artifact["data"]
    assert "<b>" not in artifact["data"]


def test_a_large_universe_shares_tasks_and_gets_the_same_numbers(prefect_api):
    settings = load_settings()
    load(settings.warehouse, market(random_companies(102)))
    estimate(settings)
    estimate_plainly(settings.warehouse, tickers=["SIM-0000", "SIM-0050", "SIM-0101"])
    flow_run_id = query(settings.warehouse, "FROM runs WHERE run_id = 1")["flow_run_id"][0]
    tasks = finished_tasks(prefect_api, flow_run_id, 10)
    assert len(tasks) == 2 * 5
    assert "asset-mle: SIM-0000 to SIM-0099 (100 tickers)" in tasks
    assert query(settings.warehouse, "SELECT DISTINCT ticker FROM densities WHERE run_id = 1").size == 102
    alone = query(settings.warehouse, "FROM lgd_versions WHERE run_id = 2")
    shared = query(settings.warehouse, "FROM lgd_versions WHERE run_id = 1")
    assert_same_results(alone, shared[shared["ticker"].isin(alone["ticker"])])


def test_the_flow_itself_keeps_experiments_out_of_base(prefect_api):
    experiment = load_settings(model={"window": 150}).model
    with pytest.raises(InputError, match="window is 150, not 127"):
        estimate(load_settings(), Request(model=experiment))
