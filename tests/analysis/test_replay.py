from datetime import date

import pytest

from lastpassage.analysis import replay
from lastpassage.settings import ModelSettings
from support.histories import (
    AIRLINE,
    BANK,
    NO_QUOTE,
    assert_refused,
    latest,
    parsed_json,
    tamper,
    with_history,
)
from support.markets import batch, estimate_plainly, load, query

ONE_ROW = f"ticker = '{BANK}' AND as_of = '2025-06-30'"


@pytest.fixture(autouse=True)
def warehouse(clean_desk):
    return with_history()


def test_every_run_still_agrees_after_restatements(cli, warehouse):
    before = latest(AIRLINE)["expected_lgd"]
    report = query(warehouse, f"FROM balance_sheets WHERE ticker = '{AIRLINE}' AND period_end = '2025-03-31'")
    restated = report[["ticker", "period_end", "filed"]].assign(long_term_debt=report["long_term_debt"] / 5)
    load(
        warehouse,
        batch(
            balance_sheets=restated,
            equity={"ticker": BANK, "date": ["2025-05-03", "2025-05-05"], "close": 1.0},
            cds={"ticker": NO_QUOTE, "date": ["2025-06-02"], "spread_bp": 80.0},
            rates={"date": ["2025-06-30"], "rate_pct": 9.0},
        ),
    )
    estimate_plainly(warehouse, pending=True)
    assert abs(latest(AIRLINE)["expected_lgd"] - before) > 1e-3
    published = warehouse.read_bytes()
    for run in (1, 2):
        outcome = cli("replay", run)
        assert outcome.returncode == 0, outcome.stdout
        assert f"Run {run} agrees" in outcome.stdout
    assert warehouse.read_bytes() == published


def test_a_run_is_replayed_under_its_own_settings(cli, warehouse, monkeypatch):
    model = ModelSettings(jump_rate=2, window=60, min_closes=50, coupling="paper", debt_timing="hindsight")
    estimate_plainly(warehouse, scenario="other", model=model, start=date(2025, 6, 20))
    monkeypatch.setenv("LASTPASSAGE_MODEL__WINDOW", "200")
    assert parsed_json(cli("replay", "--format", "json")) == []


def test_a_run_with_no_lgd_at_all_agrees(cli, warehouse):
    estimate_plainly(warehouse, tickers=["UNKNOWN", BANK], as_of=date(2024, 6, 10))
    assert parsed_json(cli("replay", 2, "--format", "json")) == []


@pytest.mark.parametrize(
    ("edit", "table", "field"),
    [
        (
            f"UPDATE lgd_distributions SET expected_lgd = expected_lgd + 1e-7 WHERE {ONE_ROW}",
            "",
            "expected_lgd",
        ),
        (f"UPDATE asset_fits SET mu = NULL WHERE {ONE_ROW}", "asset_fits", "mu"),
        (f"UPDATE cds_checks SET rho_gap = 'inf' WHERE {ONE_ROW}", "cds_checks", "rho_gap"),
        (f"UPDATE calibrations SET basis = 'fitted' WHERE {ONE_ROW}", "calibrations", "basis"),
        (
            f"UPDATE calibrations SET quote_date = quote_date - 1 WHERE {ONE_ROW}",
            "calibrations",
            "quote_date",
        ),
        (f"UPDATE results SET flags = 'stale_debt' WHERE {ONE_ROW}", "results", "flags"),
        ("UPDATE results SET status = 'ok' WHERE status = 'no_cds'", "results", "status"),
        (f"UPDATE densities SET density = density * 1.01 WHERE {ONE_ROW}", "densities", "density (lgd)"),
        (f"DELETE FROM densities WHERE {ONE_ROW} AND curve = 'lgd'", "densities", "row (lgd)"),
        ("UPDATE term_structures SET model_pd = 0.5 WHERE horizon_years = 7", "term_structures", "model_pd"),
        (f"INSERT INTO asset_fits FROM asset_fits WHERE {ONE_ROW}", "asset_fits", "row"),
        (
            "INSERT INTO asset_fits SELECT * REPLACE ('X' AS ticker) FROM asset_fits LIMIT 1",
            "asset_fits",
            "rows",
        ),
        (f"DELETE FROM results WHERE ticker = '{BANK}'", "runs", "n_results"),
        ("DELETE FROM results", "runs", "n_results"),
        ("UPDATE runs SET jump_rate = 2", "runs", "jump_rate"),
        ("UPDATE runs SET settings = replace(settings, '127', '126')", "debt_interpolations", "n_obs"),
        (
            "UPDATE cds_versions SET spread_bp = spread_bp + 1 WHERE date = '2025-05-02'",
            "",
            "market_spread_bp",
        ),
    ],
)
def test_an_edited_warehouse_fails(cli, edit, table, field):
    tamper(edit)
    differences = parsed_json(cli("replay", 1, "--format", "json"), code=1)
    assert any(each["field"] == field and table in ("", each["table"]) for each in differences)


def test_a_difference_is_shown_with_both_values(cli):
    true = latest(BANK)["alpha"]
    tamper(f"UPDATE calibrations SET alpha = 0.9999 WHERE {ONE_ROW}")
    tamper("UPDATE runs SET package_version = '0.0.1'")
    outcome = cli("replay", 1)
    assert outcome.returncode == 1
    assert outcome.stdout.splitlines()[2].split() == [
        BANK,
        "2025-06-30",
        "calibrations",
        "alpha",
        "0.9999",
        str(true),
    ]
    assert "Replay it with 0.0.1" in outcome.stdout
    assert cli("replay", 1, "--tolerance", 1e-3).returncode == 0


def test_a_company_that_raises_is_named_and_the_rest_are_compared(cli, monkeypatch):
    def run_steps(job, real=replay.run_steps):
        return 1 / 0 if BANK in job.tickers else real(job)

    monkeypatch.setattr(replay, "run_steps", run_steps)
    [difference] = parsed_json(cli("replay", "--format", "json"), code=1)
    assert difference["ticker"] == BANK
    assert "ZeroDivisionError" in difference["replayed"]


def test_an_unknown_run_is_bad_input(cli):
    assert_refused(cli("replay", 7), "no run 7")
