"""Sequences of commands, lettered as in `hard_cases`. Each starts from the files of the worked example."""

import io
import json
import tempfile
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib import metadata
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lastpassage.analysis.replay import Replay
from lastpassage.settings import ModelSettings
from lastpassage.settings.files import ReadOptions
from lastpassage.settings.loading import load_settings
from lastpassage.settings.root import Settings
from lastpassage.sources.files.pipeline import read_files
from lastpassage.sources.live.company_settings import store_company_settings
from lastpassage.warehouse.opening import open_warehouse
from lastpassage.warehouse.reading.runs import read_runs
from lastpassage.warehouse.standing.settings import current_settings, settings_today
from lastpassage.warehouse.writing.staging import staged
from support.commands import lastpassage
from support.histories import WAREHOUSE, parsed_json
from support.markets import batch, correct, estimate_plainly, load, query
from support.places import ROOT
from support.sharing import built_once

MAKER = "SIM-MAKER"
EXAMPLE = {path.stem: path.read_text() for path in (ROOT / "docs" / "example").glob("*.csv")}
ASSUMED = {"cds": None, "companies": f"ticker,assumed_spread_bp\n{MAKER},150\n"}
RESTATED = EXAMPLE["balance_sheets"].replace(",1870000000,", ",2870000000,")


def written(**files):
    folder = Path(tempfile.mkdtemp(dir=Path.cwd()))
    for name, text in files.items():
        if text:
            (folder / f"{name}.csv").write_text(text)
    return folder


def ingest(warehouse=WAREHOUSE, **files):
    """As the command does, without the wait for Prefect."""
    readings = read_files([written(**files)], ReadOptions(), Settings().files)
    load(warehouse, *(replace(reading.batch, by_hand=True) for reading in readings))


def start(warehouse=WAREHOUSE, **changes):
    ingest(warehouse, **EXAMPLE | changes)
    estimate_plainly(warehouse)


@built_once
def example(warehouse, spread="quoted"):
    start(warehouse, **(ASSUMED if spread == "assumed" else {}))


def other_company(ticker):
    """With more debt than the example, and its prices in reverse."""
    prices = pd.read_csv(io.StringIO(EXAMPLE["prices"])).assign(ticker=ticker)
    prices["close"] = 3 * prices["close"].to_numpy()[::-1]
    sheets = pd.read_csv(io.StringIO(EXAMPLE["balance_sheets"])).assign(ticker=ticker)
    sheets["long_term_debt"] *= 2
    return {"prices": prices.to_csv(index=False), "balance_sheets": sheets.to_csv(index=False)}


def say_in_settings(assumed, tickers=(), scenario="base"):
    """Store assumed spreads as a run with such a settings file does."""
    companies = {ticker: {"assumed_spread_bp": spread} for ticker, spread in assumed.items()}
    with staged(WAREHOUSE) as staging:
        settings = current_settings(staging.connection, Settings(tickers=list(tickers), companies=companies))
        store_company_settings(staging, settings, Path("lastpassage.toml"), scenario)


def table(sql):
    return [tuple(row) for row in query(WAREHOUSE, sql).values]


def spreads():
    return dict(table("SELECT ticker, market_spread_bp FROM lgd_latest"))


def days():
    return table("SELECT ticker, as_of::VARCHAR FROM lgd_history ORDER BY ALL")


@pytest.fixture
def done(cli):
    """Runs a command that must succeed, and gives all that it printed. Every run must replay at the end."""

    def call(*arguments, code=0):
        outcome = cli(*arguments)
        assert outcome.returncode == code, outcome.stderr
        return outcome.stdout + outcome.stderr

    yield call
    with open_warehouse(WAREHOUSE) as connection:
        assert [each for run in read_runs(connection) for each in Replay(connection, run).differences()] == []


def test_a_an_experiments_assumed_spread_stays_in_its_scenario(done, prefect_api):
    example(WAREHOUSE, "assumed")
    Path("stress.toml").write_text(
        f"[companies.{MAKER}]\nassumed_spread_bp = 900\n[retention]\ndensity_days = 0"
    )
    estimate_plainly(WAREHOUSE)
    done("run", "--scenario", "stress", "--config", "stress.toml")
    assert table("SELECT assumed_spread_bp FROM companies") == [(150,)]
    assert table("FROM outdated_results") == table("FROM dropped_densities") == []
    done("run")
    assert table("SELECT scenario, market_spread_bp FROM lgd_history ORDER BY 1") == [
        ("base", 150),
        ("stress", 900),
    ]
    assert "assumed_spread_bp: 150 → 900" in done("diff", 2, 3)
    # Nor do later official settings reach it.
    Path("lastpassage.toml").write_text(f"[companies.{MAKER}]\nassumed_spread_bp = 200")
    done("run")
    assert (spreads(), table("FROM lgd_history WHERE outdated")) == ({MAKER: 200}, [])
    Path("lastpassage.toml").unlink()
    assert "the next run stores them again" in done("withdraw", table("SELECT max(load_id) FROM loads")[0][0])
    done("run", "--outdated")
    assert spreads() == {MAKER: 150}


def test_a_a_spread_that_an_earlier_release_took_from_an_experiment_is_named(cli, prefect_api):
    example(WAREHOUSE, "assumed")
    load(WAREHOUSE, batch("settings", -1, companies={"ticker": [MAKER], "assumed_spread_bp": 900.0}))
    estimate_plainly(WAREHOUSE, scenario="stress")
    with staged(WAREHOUSE) as staging:
        staging.connection.execute("UPDATE runs SET format_version = 2 WHERE scenario = 'stress'")
        staging.changed = True
    assert "run `lastpassage withdraw 5`" in cli("run", "--outdated").stdout
    cli("withdraw", 5)
    assert "experiment" not in cli("run", "--outdated").stdout


def test_a_diff_goes_from_the_official_spread_to_an_earlier_experiments(done):
    example(WAREHOUSE, "assumed")
    say_in_settings({MAKER: 900}, scenario="stress")
    estimate_plainly(WAREHOUSE, scenario="stress")
    estimate_plainly(WAREHOUSE)
    assert "assumed_spread_bp: 150 → 900" in done("diff", 2)


def test_b_a_valid_result_outlasts_a_rename_and_its_undo(done):
    example(WAREHOUSE, "assumed")
    ingest(cds=f"ticker,date,spread_bp\n{MAKER},2025-02-14,140\n")
    done("rename", MAKER, "NEW")
    assert days() == [("NEW", "2025-06-30")]
    assert "No official result is outdated" in done("undo", 1)
    assert days() == [(MAKER, "2025-06-30")]


def test_c_a_correction_under_the_old_symbol_comes_back_with_it(done):
    example(WAREHOUSE)
    done("rename", MAKER, "OOPS")
    ingest(prices=EXAMPLE["prices"].replace("41.66", "40.25"))
    last_close = "SELECT ticker, close FROM equity WHERE date = '2025-06-30'"
    assert table(last_close) == [("OOPS", 40.25)]
    estimate_plainly(WAREHOUSE, outdated=True)
    done("undo", 1)
    assert table(last_close) == [(MAKER, 40.25)]
    assert table("SELECT ticker, run_id, market_cap, outdated FROM lgd_history") == [
        (MAKER, 2, 40.25 * 192e6, False)
    ]
    done("undo", 2)
    assert (table(last_close), days()) == ([("OOPS", 40.25)], [("OOPS", "2025-06-30")])


def test_c_rows_that_came_under_the_new_symbol_stay_with_it_and_are_named(done):
    example(WAREHOUSE)
    done("rename", MAKER, "OOPS")
    ingest(prices="ticker,date,close\nOOPS,2025-07-01,41.5\n")
    assert f"(load 5). If they are {MAKER}'s, run `lastpassage rename OOPS {MAKER}`" in done("undo", 1)
    assert "joined into one company" in done("rename", "OOPS", MAKER)
    assert table("SELECT ticker, count(*) FROM equity GROUP BY 1") == [(MAKER, 128)]


def test_c_an_undo_leaves_the_other_symbol_its_own_description(done):
    example(WAREHOUSE, "assumed")
    ingest(companies="ticker,name,assumed_spread_bp\nOTHER,Other Inc,900\n")
    assert "joined into one company" in done("rename", MAKER, "OTHER")
    estimate_plainly(WAREHOUSE, outdated=True)
    done("undo", 1)
    estimate_plainly(WAREHOUSE, outdated=True)
    assert table("SELECT ticker, assumed_spread_bp FROM companies ORDER BY 1") == [
        ("OTHER", 900),
        (MAKER, 150),
    ]
    assert spreads() == {MAKER: 150}


def test_c_an_undo_takes_back_what_the_settings_said_meanwhile(done):
    example(WAREHOUSE, "assumed")
    done("rename", MAKER, "OOPS")
    say_in_settings({MAKER: 700})
    done("undo", 1)
    assert table("SELECT ticker, assumed_spread_bp FROM companies") == [(MAKER, 700)]


def test_c_a_large_correction_under_the_new_symbol_can_be_brought_back(done):
    example(WAREHOUSE)
    done("rename", MAKER, "OOPS")
    ingest(prices="ticker,date,close\nOOPS,2025-06-30,35\n")
    done("undo", 1)
    done("rename", "OOPS", MAKER)
    assert table("SELECT ticker, close FROM equity WHERE date = '2025-06-30'") == [(MAKER, 35)]


@pytest.mark.parametrize("said_before", [False, True])
def test_d_settings_are_for_the_company_that_holds_the_symbol(done, prefect_api, said_before):
    example(WAREHOUSE, "assumed")
    settings = f"[companies.{MAKER}]\nassumed_spread_bp = 700"
    Path("lastpassage.toml").write_text(settings if said_before else "")
    done("rename", MAKER, "MAKER-OLD")
    Path("lastpassage.toml").write_text(settings)
    done("run", "--data", written(**other_company(MAKER)))
    assert spreads() == {"MAKER-OLD": 150, MAKER: 700}


def test_d_a_former_owner_does_not_get_the_spread_of_a_holder_whose_rows_are_withdrawn(done):
    example(WAREHOUSE, "assumed")
    done("rename", MAKER, "MAKER-OLD")
    assumed = "SELECT ticker, assumed_spread_bp FROM companies ORDER BY 1"
    say_in_settings({MAKER: 700}, tickers=[MAKER])
    assert table(assumed) == [("MAKER-OLD", 700)]
    ingest(**other_company(MAKER))
    say_in_settings({MAKER: 700}, tickers=[MAKER])
    assert table(assumed) == [("MAKER-OLD", 150), (MAKER, 700)]
    done("withdraw", 6)
    done("withdraw", 7)
    say_in_settings({MAKER: 700}, tickers=[MAKER])
    assert table(assumed) == [("MAKER-OLD", 150), (MAKER, 700)]


def test_e_a_listed_symbol_follows_its_holder_and_codes_follow_their_company(done, prefect_api):
    example(WAREHOUSE)
    ingest(**other_company("BUYER"), cds="ticker,date,spread_bp\nBUYER,2025-06-30,320\n")
    codes = f"[companies.{MAKER}]\ncik = 7\n[companies.BUYER]\ncik = 9"
    Path("lastpassage.toml").write_text(f'tickers = ["{MAKER}"]\n{codes}')
    assert f"rename {MAKER} {MAKER}-OLD" in done("rename", "BUYER", MAKER, code=2)
    done("rename", MAKER, f"{MAKER}-OLD")
    done("rename", "BUYER", MAKER)
    done("run")
    assert table("SELECT ticker, market_spread_bp FROM lgd_versions WHERE run_id = 2") == [(MAKER, 320)]
    today = settings_today(load_settings())
    assert {name: each.cik for name, each in today.companies.items()} == {f"{MAKER}-OLD": 7, MAKER: 9}


@pytest.mark.parametrize(
    "times_cap, times_debt, refusal", [(5, 1, "their market caps"), (1, 3, "their debts"), (1.01, 1, None)]
)
def test_f_two_companies_are_not_joined(done, times_cap, times_debt, refusal):
    example(WAREHOUSE)
    caps = query(
        WAREHOUSE, f"SELECT 'OTHER' AS ticker, date, close * 192e6 * {times_cap} AS market_cap FROM equity"
    )
    sheets = f"FROM balance_sheets SELECT 'OTHER' AS ticker, period_end, COLUMNS('_term_') * {times_debt}"
    ingest(caps=caps.to_csv(index=False), sheets=query(WAREHOUSE, sheets).to_csv(index=False))
    said = done("rename", MAKER, "OTHER", code=2 if refusal else 0)
    assert (refusal or "joined into one company") in said
    assert len(table("FROM changes")) == (refusal is None)


def test_f_prices_that_cannot_be_compared_are_not_joined(done):
    start(balance_sheets=None)
    ingest(caps="ticker,date,market_cap\nOTHER,2025-06-27,9e9\nOTHER,2025-06-30,9.1e9\n")
    assert "only a share count would show" in done("rename", MAKER, "OTHER", code=2)


def test_f_similar_share_prices_do_not_make_one_company(done):
    example(WAREHOUSE)
    caps = query(WAREHOUSE, "SELECT 'BIG' AS ticker, date, close * 1.05 AS close, 2e9 AS shares FROM equity")
    ingest(prices=caps.to_csv(index=False))
    assert "their market caps" in done("rename", MAKER, "BIG", code=2)


@pytest.mark.parametrize(
    "redo", [{"outdated": True}, {"pending": True, "start": "2025-06-30"}], ids=["run", "refresh"]
)
def test_g_a_wrong_date_goes_with_its_run_though_another_redid_it(done, redo):
    example(WAREHOUSE)
    estimate_plainly(WAREHOUSE, as_of="2025-07-03")
    ingest(balance_sheets=RESTATED)
    assert estimate_plainly(WAREHOUSE, **redo).n_results == 2
    done("void", 2)
    assert days() == [(MAKER, "2025-06-30")]
    done("undo", 1)
    assert table("SELECT run_id, as_of::VARCHAR FROM lgd_latest") == [(3, "2025-07-03")]


def test_g_void_names_a_run_that_asked_for_the_same_day(done):
    example(WAREHOUSE)
    for _ in range(2):
        estimate_plainly(WAREHOUSE, as_of="2025-07-03")
    assert "still have a result from a later run: 3." in done("void", 2)


def test_h_a_company_with_no_load_left_has_no_result(done):
    example = read_files([written(**EXAMPLE)], ReadOptions(), Settings().files)
    load(
        WAREHOUSE,
        replace(example[0].batch, tables={k: v for each in example for k, v in each.batch.tables.items()}),
    )
    estimate_plainly(WAREHOUSE)
    assert "now absent" in done("withdraw", 1)
    assert done("run", "--outdated") == "Every result is up to date.\n"
    assert days() == []
    done("undo", 1)
    assert table("SELECT outdated FROM lgd_latest") == [(False,)]


@pytest.mark.parametrize("slip", [False, True], ids=["no prices left", "never known"])
def test_h_no_result_stays_outdated(done, slip):
    example(WAREHOUSE)
    ingest(**other_company("OTHER"))
    estimate_plainly(WAREHOUSE, tickers=[MAKER, "TYPO" if slip else "OTHER"])
    done("withdraw", 6)
    ingest(rates="date,rate_pct\n2025-06-30,4.2\n")
    estimate_plainly(WAREHOUSE, outdated=True)
    assert table("SELECT status, outdated FROM lgd_history ORDER BY ticker = 'SIM-MAKER'") == [
        ("no_equity", False),
        ("ok", False),
    ]


@pytest.mark.parametrize("as_released", [False, True])
def test_h_an_undone_rename_leaves_no_company_behind(done, as_released):
    example(WAREHOUSE)
    done("rename", MAKER, "OOPS")
    estimate_plainly(WAREHOUSE, start="2025-06-27")
    if as_released:  # which handed no result back
        correct(WAREHOUSE, "undo", undone_change_id=1)
    else:
        ingest(prices="ticker,date,close\nOOPS,2025-07-01,41.5\n")
        done("withdraw", 5)
        assert "keeps the rows" not in done("undo", 1)
        assert days() == [(MAKER, "2025-06-27"), (MAKER, "2025-06-30")]
    estimate_plainly(WAREHOUSE, outdated=True)
    assert table("SELECT ticker, status FROM lgd_latest") == [(MAKER, "ok")]


def test_i_diff_names_outdated_results_and_a_void_run(done):
    example(WAREHOUSE)
    estimate_plainly(WAREHOUSE)
    done("void", 2)
    assert f"run 2 is void ({MAKER})" in done("diff", 1, 2)
    ingest(balance_sheets=RESTATED)
    said = done("diff", 1, 2)
    assert f"the result before is outdated ({MAKER})" in said
    assert "No input row was revised" not in said
    assert "run 2 is void; the result before is outdated; the result after is outdated" in done(
        "diff", 1, 2, "--format", "csv"
    )


def test_i_an_outdated_experiment_is_not_sent_to_run_outdated(done):
    example(WAREHOUSE)
    estimate_plainly(WAREHOUSE, scenario="stress")
    ingest(balance_sheets=RESTATED)
    Path("book.csv").write_text(f"ticker,exposure\n{MAKER},1\n")
    for command in (("holdings", "book.csv"), ("what-if", MAKER, "--spread-bp", 200), ("validate",)):
        said = done(*command, "--scenario", "stress")
        assert "run it again" in said
        assert "--outdated" not in said
    assert "the result after is outdated" in done("diff", 1, 2, "--revisions")


@pytest.mark.parametrize("spread", ["150", ""])
def test_j_a_given_pd_wins_over_the_curve(done, cli, spread):
    start(
        cds=f"ticker,date,tenor,spread_bp,pd_5y\n{MAKER},2025-06-30,5,{spread},0.2\n{MAKER},2025-06-30,3,105,\n"
    )
    Path("book.csv").write_text(f"ticker,exposure,horizon_years\n{MAKER},1,5\n{MAKER},1,1\n{MAKER},1,2\n")
    five, one, two = (
        row["pd"] for row in parsed_json(cli("holdings", "book.csv", "--format", "json"))["positions"]
    )
    stored = dict(table("SELECT horizon_years, market_pd FROM term_structures"))
    assert (five, stored[5], stored[1]) == pytest.approx((0.2, 0.2, one))
    # The curve keeps its shape: its hazard is flat up to the first tenor, and lower there than later.
    assert 1 - two == pytest.approx((1 - one) ** 2)
    assert (1 - one) ** 5 > 0.8


def test_j_show_gives_the_given_pd_of_a_result_that_stored_the_curves(cli):
    start(cds=f"ticker,date,tenor,spread_bp,pd_5y\n{MAKER},2025-06-30,5,150,0.2\n{MAKER},2025-06-30,3,105,\n")
    with staged(WAREHOUSE) as staging:
        staging.connection.execute("UPDATE runs SET format_version = 2")
        staging.connection.execute("UPDATE term_structures SET market_pd = 0.1221 WHERE horizon_years = 5")
        staging.changed = True
    shown = cli("show", MAKER).stdout
    assert "20.00%" in shown
    assert "12.21%" not in shown


@pytest.mark.parametrize("method", ["paper", "mixture"])
@pytest.mark.parametrize("unknown", ["subordinated_debt", "secured_debt"])
def test_k_a_junior_class_never_loses_less(cli, method, unknown):
    sheets = pd.read_csv(io.StringIO(EXAMPLE["balance_sheets"])).drop(columns=unknown)
    start(balance_sheets=sheets.to_csv(index=False))
    classes = ("secured", "senior unsecured", "subordinated")
    Path("book.csv").write_text(
        "ticker,exposure,seniority\n" + "".join(f"{MAKER},1,{each}\n" for each in classes)
    )
    found = parsed_json(cli("holdings", "book.csv", "--method", method, "--format", "json"))["positions"]
    for figure in ("lgd", "expected_loss"):
        assert (np.diff([row[figure] for row in found]) >= 0).all()
    assert found[0]["lgd"] < found[2]["lgd"]


def test_k_a_class_of_unknown_size_is_valued_where_the_other_is_all_the_debt(cli):
    sheets = pd.read_csv(io.StringIO(EXAMPLE["balance_sheets"])).drop(columns="subordinated_debt")
    sheets["secured_debt"] = sheets["short_term_debt"] + sheets["long_term_debt"]
    start(balance_sheets=sheets.to_csv(index=False))
    Path("book.csv").write_text(f"ticker,exposure,seniority\n{MAKER},1,\n{MAKER},1,subordinated\n")
    whole, junior = parsed_json(cli("holdings", "book.csv", "--format", "json"))["positions"]
    assert junior["lgd"] == pytest.approx(whole["lgd"])
    assert "subordinated share is unknown" in junior["seniority_note"]


def test_l_a_rated_company_is_told_where_rating_spreads_come_from():
    start(cds=None, companies=f"ticker,rating\n{MAKER},BBB\n")
    estimate_plainly(WAREHOUSE, model=ModelSettings(equity_spread=False))
    [(message,)] = table("SELECT message FROM lgd_latest")
    assert "Rating spreads come with `lastpassage refresh`" in message
    assert "give the company a `rating`" not in message


@pytest.mark.parametrize(
    "working", [(), ("hello", "version", "health")], ids=["at once", "after its greeting"]
)
def test_m_a_server_that_answers_503_gets_a_cause_and_a_cure(working):
    class Unavailable(BaseHTTPRequestHandler):
        def answer(self):
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            body = json.dumps(metadata.version("prefect")).encode()
            self.send_response(200 if self.path.endswith(working) else 503)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        do_GET = do_POST = answer

        def log_message(self, *_):
            pass

    example(WAREHOUSE)
    before = WAREHOUSE.read_bytes()
    with ThreadingHTTPServer(("127.0.0.1", 0), Unavailable) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/api"
        outcome = lastpassage("run", env={"PREFECT_API_URL": url, "PREFECT_CLIENT_MAX_RETRIES": 0})
        server.shutdown()
    assert (outcome.returncode, WAREHOUSE.read_bytes()) == (1, before)
    assert "answered 503" in outcome.stderr
    assert "PREFECT_API_URL" in outcome.stderr
    assert "Traceback" not in outcome.stderr
