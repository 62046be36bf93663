import shlex
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

from lastpassage.inputs import Kind
from lastpassage.vocabulary import CAVEATS, POINTER
from support.commands import lastpassage
from support.markets import load, market, query, write_files
from support.places import REFERENCE, third_party
from support.sharing import used_home

WAREHOUSE = Path("lastpassage.duckdb")


@pytest.fixture
def files(tmp_path):
    return write_files(market(), tmp_path / "files")


@pytest.mark.parametrize("timing", ["point-in-time", "hindsight"])
def test_the_papers_windows_from_raw_data(cli, prefect_api, monkeypatch, timing):
    monkeypatch.setenv("LASTPASSAGE_DEBT_TIMING", timing)
    assert cli("run", "--data", third_party("paper_windows")).returncode == 0

    rows = query(WAREHOUSE, "FROM lgd_latest ORDER BY ticker").set_index("ticker")
    expected = pd.read_csv(
        REFERENCE / "paper_windows_expected.csv", parse_dates=["as_of"], index_col="ticker"
    )
    expected = expected[expected["debt_timing"] == timing]
    assert rows["status"].tolist() == ["ok"] * 4
    for name, values in expected.items():
        if values.dtype.kind in "fi":
            tolerance = 1e-3 if name == "log_sigma_se" else 1e-4
            assert rows[name].tolist() == pytest.approx(values.tolist(), rel=tolerance), name
        else:
            assert rows[name].tolist() == values.tolist(), name
    paper = pd.read_csv(REFERENCE / "paper_table.csv", index_col="ticker").loc[rows.index]
    assert rows["sigma"].tolist() == pytest.approx(paper["sigma"].tolist(), rel=0.005)
    assert rows.loc["TOL", "basis"] == "constrained"
    assert rows.loc["DAL", "flags"] == "quote_mismatch"


def test_runs_are_versions_and_an_experiment_leaves_latest_alone(cli, prefect_api, files):
    first = cli("run", "--data", files)
    assert first.returncode == 0
    assert "SIM-BANK" in first.stdout
    assert POINTER in first.stdout
    assert not any(caveat in first.stdout for caveat in CAVEATS)
    assert cli("run", "--data", files).returncode == 0
    assert len(query(WAREHOUSE, "FROM loads")) == 4
    assert cli("run", "--debt-timing", "hindsight", "--scenario", "o'clock").returncode == 0
    versions = query(
        WAREHOUSE, "SELECT run_id, scenario, debt_timing, count(*) FROM lgd_versions GROUP BY ALL ORDER BY 1"
    )
    assert versions.values.tolist() == [
        [1, "base", "point-in-time", 3],
        [2, "base", "point-in-time", 3],
        [3, "o'clock", "hindsight", 3],
    ]
    assert query(WAREHOUSE, "FROM lgd_latest")["run_id"].tolist() == [2, 2, 2]


def test_a_company_without_a_result_is_exit_3_and_the_others_are_published(cli, prefect_api, files):
    quotes = market().tables[Kind.CDS]
    quotes[(quotes["ticker"] != "SIM-BANK") | (quotes["date"] < "2025-06-02")].to_csv(
        files / "cds.csv", index=False
    )
    outcome = cli("run", "--data", files, "--tickers", "sim-bank, SIM-BUILDER", "--as-of", "2025-06-30")
    assert outcome.returncode == 3
    assert "SIM-BANK on 2025-06-30: no_cds" in outcome.stdout
    assert query(WAREHOUSE, "FROM lgd_latest ORDER BY ticker")["status"].tolist() == ["no_cds", "ok"]


@pytest.mark.parametrize(
    "arguments, advice",
    [
        (("--debt-timing", "hindsight"), "Add --scenario NAME"),
        (("--window", "200", "--scenario", "base"), "window is 200, not 127"),
        (("--tickers", "SIM-BNAK"), "Did you mean SIM-BANK"),
        (("--tickers", ","), "--tickers is empty"),
        (("--as-of", "2999-01-01"), "in the future"),
        (("--as-of", "30/06/2025"), "--as-of"),
        (("--from", "2025-03-01", "--as-of", "2025-02-01"), "Swap them"),
        (("--ticker", "SIM-BANK"), "use --tickers"),
        (("--scenario", ""), "give a name"),
        (("--data", "nowhere"), "nowhere"),
        (("--warehouse", "typo.duckdb"), "no warehouse here"),
    ],
)
def test_bad_usage_is_exit_2_and_changes_nothing(cli, arguments, advice):
    load(WAREHOUSE, market())
    before = WAREHOUSE.read_bytes()
    outcome = cli("run", *arguments)
    assert (outcome.returncode, outcome.stdout) == (2, "")
    assert advice in outcome.stderr
    assert WAREHOUSE.read_bytes() == before


def test_data_takes_the_file_options_and_a_files_doubts_reach_the_result(cli, prefect_api):
    load(WAREHOUSE, market())
    Path("euros.csv").write_text(
        "period_end,short_term_debt,long_term_debt,currency\n2025-03-31,500,400,EUR\n"
    )
    options = ("--ticker", "SIM-BANK", "--unit", "debt=billions")
    assert cli("run", "--data", "euros.csv", *options).returncode == 0
    rows = query(WAREHOUSE, "FROM lgd_latest WHERE flags LIKE '%foreign_currency%'")
    assert rows[["ticker", "long_term_debt"]].values.tolist() == [["SIM-BANK", 400e9]]


def test_one_malformed_file_stops_the_whole_ingest(cli, files):
    lines = (files / "equity.csv").read_text().splitlines()
    lines[13] = "SIM-AIRLINE,2024-06-19,fifty"
    (files / "equity.csv").write_text("\n".join(lines))
    outcome = cli("ingest", files)
    assert outcome.returncode == 2
    assert "equity.csv, line 14" in outcome.stderr
    assert "fifty" in outcome.stderr
    assert not WAREHOUSE.exists()


def test_ingesting_twice_adds_no_rows(cli, prefect_api, files):
    assert f"Added {market().rows:,} new" in cli("ingest", files).stdout
    before = WAREHOUSE.read_bytes()
    assert "Added 0 new" in cli("ingest", files).stdout
    assert WAREHOUSE.read_bytes() == before


def test_the_demo_on_a_temporary_server(tmp_path, cli, prefect_server):
    def completed_tasks():
        with closing(sqlite3.connect(home / "prefect.db")) as history:
            return history.execute("SELECT count(*) FROM task_run WHERE state_type = 'COMPLETED'").fetchone()[
                0
            ]

    home = used_home(tmp_path / "prefect")
    earlier = completed_tasks()
    Path("lastpassage.toml").write_text('warehouse = "real.duckdb"')
    outcome = lastpassage("demo", env={"PREFECT_HOME": home})
    assert outcome.returncode == 0, outcome.stderr
    assert "Traceback" not in outcome.stderr
    assert "Finished in state" not in outcome.stderr
    assert "9/9 companies" in outcome.stderr
    assert "Simulated" in outcome.stdout
    assert {path.name for path in Path().glob("*.duckdb")} == {"lastpassage-demo.duckdb"}
    assert Path("lastpassage-demo.html").exists()
    assert {path.stem for path in Path("lastpassage-demo-simulated-inputs").iterdir()} >= {"equity", "rates"}
    assert "Warning" not in cli("inspect", "lastpassage-demo-simulated-inputs").stdout
    assert "VaR 99.9%" in Path("lastpassage-demo-risk.html").read_text()

    rows = query(Path("lastpassage-demo.duckdb"), "FROM lgd_history")
    assert rows.groupby("ticker").size().tolist() == [522] * 9
    assert set(rows["status"]) == {"ok"}
    assert rows["flags"].str.contains("simulated").all()
    last = rows[rows["as_of"] == "2025-12-31"].set_index("ticker")
    assert last.loc["SIM-BANK", "asset_to_debt"] < 1.2
    assert last.loc["SIM-DISTRESSED", "market_pd"] > 0.4
    assert last.loc["SIM-RALLY", "basis"] == "constrained"
    assert last.loc["SIM-WORKSHOP", "spread_source"] == "equity"
    assert "fitted" in set(last["basis"])
    assert completed_tasks() - earlier == 45

    suggested = [
        line.split(maxsplit=1)[1] for line in outcome.stdout.splitlines() if line.endswith("demo.duckdb")
    ]
    assert len(suggested) == 5
    for command in suggested:
        assert cli(*shlex.split(command)).returncode == 0, command


def test_the_demo_stays_out_of_a_real_warehouse_that_only_the_environment_names(cli, monkeypatch):
    load(WAREHOUSE, market())
    monkeypatch.setenv("LASTPASSAGE_WAREHOUSE", str(WAREHOUSE))
    outcome = cli("demo")
    assert outcome.returncode == 2
    assert "holds real data" in outcome.stderr
