"""The forecast in the views and in each command. Expected values follow from the stored `mixture_lgd`."""

import json
import lzma
from pathlib import Path

import pandas as pd
import pytest
from scipy import stats

from lastpassage import load_model
from lastpassage.errors import InputError
from lastpassage.settings import ModelSettings, load_settings
from support.defaults import TICKERS, validated, with_curves, write_defaults
from support.formats import FIXTURES
from support.histories import AIRLINE, WAREHOUSE, assert_refused, latest, parsed_json, with_history
from support.markets import estimate_plainly, query

BASES = {"": 0.52, "loan_": 0.70, "secured_": 0.52, "senior_unsecured_": 0.36, "subordinated_": 0.31}


def loss_law(mixture_lgd, base=0.52, credibility=0.25, concentration=2):
    odds = base / (1 - base) * (2 * (1 - mixture_lgd) / mixture_lgd) ** credibility
    return stats.beta(concentration / (1 + odds), concentration * odds / (1 + odds))


def positions(cli, text, *options, code=0):
    Path("book.csv").write_text(text)
    return parsed_json(cli("holdings", "book.csv", "--format", "json", *options), code)["positions"]


def test_every_row_with_an_lgd_has_it():
    rows = query(with_history(), "FROM lgd_history")
    done = rows.query("status == 'ok'")
    for name, base in BASES.items():
        assert done[f"forecast_{name}lgd"].to_numpy() == pytest.approx(
            loss_law(done["mixture_lgd"], base).mean()
        )
    for name, level in (("p05", 0.05), ("p95", 0.95)):
        assert done[f"forecast_lgd_{name}"].to_numpy() == pytest.approx(
            loss_law(done["mixture_lgd"]).ppf(level)
        )
    assert rows.query("status != 'ok'")["forecast_lgd"].isna().all()
    assert load_model(AIRLINE, method="forecast").ppf(0.95) == pytest.approx(
        latest(AIRLINE)["forecast_lgd_p95"]
    )


def test_its_settings_are_merged_recorded_replayed_and_told_apart_by_diff(cli, prefect_api):
    with_history()
    Path("lastpassage.toml").write_text("[model.base_recovery]\nloan = 0.8\n")
    options = (
        "--base-recovery",
        "all=0.4",
        "--credibility",
        "0.5",
        "--concentration",
        "6",
        "--tickers",
        AIRLINE,
    )
    assert_refused(cli("run", *options), "base_recovery_all is 0.4, not 0.52")
    assert cli("run", *options, "--scenario", "harsh").returncode == 0
    row = query(WAREHOUSE, "FROM lgd_history WHERE scenario = 'harsh'").iloc[0]
    assert row["forecast_lgd_p05"] == pytest.approx(loss_law(row["mixture_lgd"], 0.4, 0.5, 6).ppf(0.05))
    assert row["forecast_loan_lgd"] == pytest.approx(loss_law(row["mixture_lgd"], 0.8, 0.5).mean())
    run = parsed_json(cli("runs", "--format", "json"))[-1]
    assert (run["base_recovery_loan"], run["credibility"], json.loads(run["settings"])["concentration"]) == (
        0.8,
        0.5,
        6,
    )
    assert cli("replay", row["run_id"]).returncode == 0
    [change] = parsed_json(cli("diff", "--format", "json"))["changes"]
    shares = change["forecast_due_to_base_recovery"] + change["forecast_due_to_credibility"]
    assert (
        change["forecast_change"]
        == pytest.approx(shares)
        == row["forecast_lgd"] - latest(AIRLINE)["forecast_lgd"]
    )
    assert "base_recovery.all 0.52 → 0.4" in change["notes"]


@pytest.mark.parametrize(
    "line",
    [
        "credibility = 1.5",
        "concentration = 0",
        "base_recovery.loan = 70",
        "base_recovery.bond = 0.4",
        "base_recovery = 0.4",
    ],
)
def test_an_impossible_setting_is_named(line):
    Path("lastpassage.toml").write_text(f"[model]\n{line}\n")
    with pytest.raises(InputError, match=f"model.{line.split()[0]}"):
        load_settings()


def test_a_position_has_its_class_or_its_slice_and_the_markets_pd(cli):
    with_history()
    mixture_lgd = latest(AIRLINE)["mixture_lgd"]
    lines = [",,,", "Term Loan B,,,", "first lien,,,", ",,,000000AA1", "sub,,,000000AA1", ",0.6,1,000000AA1"]
    text = "ticker,exposure,seniority,slice_lo,slice_hi,CUSIP\n" + "".join(
        f"{AIRLINE},100,{x}\n" for x in lines
    )
    *classes, junior = found = positions(cli, text, "--method", "forecast", "--horizon", "1")
    means = [loss_law(mixture_lgd, base).mean() for base in (0.52, 0.7, 0.52, 0.36, 0.31)]
    assert [each["lgd_given_default"] for each in classes] == pytest.approx(means)
    assert [each["seniority"] for each in classes] == [
        None,
        "loan",
        "secured",
        "senior_unsecured",
        "subordinated",
    ]
    assert "taken as senior unsecured" in classes[3]["seniority_note"]
    assert junior["lgd"] == pytest.approx(loss_law(mixture_lgd).expect(lambda x: min(x / 0.4, 1)), abs=1e-6)
    by_paper = positions(cli, text, "--horizon", "1")
    assert [each["pd"] for each in found] == [each["pd"] for each in by_paper]
    assert by_paper[3]["seniority"] is None
    assert_refused(cli("holdings", "book.csv", "--method", "forecast", "--pd", "model"), "no PD of its own")
    assert "senior unsecured*" in cli("holdings", "book.csv", "--method", "forecast").stdout


def test_what_if_moves_it_with_the_mixture(cli):
    with_history()
    _, after = parsed_json(cli("what-if", AIRLINE, "--equity", "-60%", "--format", "json"))
    assert after["forecast_subordinated_lgd"] == pytest.approx(loss_law(after["mixture_lgd"], 0.31).mean())


def test_an_older_row_has_none_and_says_how_to_get_one(cli):
    WAREHOUSE.write_bytes(lzma.decompress((FIXTURES / "format-2.duckdb.xz").read_bytes()))
    old = query(WAREHOUSE, "FROM lgd_latest WHERE status = 'ok'").iloc[0]
    assert (pd.isna(old["forecast_lgd"]), old["spread_source"]) == (True, "quote")
    book = f"ticker,exposure\n{old['ticker']},100\n"
    [line] = positions(cli, book, "--method", "forecast", code=3)
    assert (line["status"], "`run` again" in line["message"]) == ("no_forecast", True)
    assert "No forecast yet" in cli("show", old["ticker"]).stdout
    assert "before the forecast existed" in cli("export", "lgd_latest", "old.csv").stderr
    estimate_plainly(WAREHOUSE, pending=True, start="2025-06-24")
    assert positions(cli, book, "--method", "forecast")[0]["lgd"] > 0


def test_validate_recovers_a_credibility_that_the_recoveries_were_made_with(cli):
    rows = query(with_curves(), "FROM lgd_latest ORDER BY ticker")
    classes = [("loan", 0.7), ("", 0.52)]
    lines = [
        (row.ticker, "2025-12-01", 1 - loss_law(row.mixture_lgd, base, 0.8).mean(), seniority)
        for row in rows.itertuples()
        for seniority, base in classes
    ]
    found = validated(cli, "--defaults", write_defaults(*lines))["recoveries"]
    fitted = found["credibility"]
    assert [fitted[name] for name in ("value", "low", "high", "used")] == pytest.approx([0.8, 0.8, 0.8, 0.25])
    whole, loans = found["by_seniority"]
    assert (whole["seniority"], whole["base_recovery"], loans["n"], loans["base_recovery"]) == (
        None,
        0.52,
        12,
        0.7,
    )
    assert loans["mean_recovery"]["value"] == pytest.approx(sum(line[2] for line in lines[::2]) / 12)
    errors = loss_law(rows["mixture_lgd"], 0.7).mean() - loss_law(rows["mixture_lgd"], 0.7, 0.8).mean()
    assert loans["forecast"]["rmse"] == pytest.approx((errors**2).mean() ** 0.5)


def test_with_no_defaults_the_json_keeps_its_keys(cli):
    with_curves()
    found = validated(cli)["recoveries"]
    assert (found["forecast"]["n"], found["credibility"]["value"], found["credibility"]["high"]) == (
        0,
        None,
        None,
    )


def test_a_defaults_file_takes_the_options_of_any_other(cli):
    with_curves()
    lines = [(TICKERS[0], "x", "2025-12-01", 0.5, "1L term loan"), (TICKERS[1], "y", "soon", 40, "")]
    file = write_defaults(*lines, header="Issuer,Ticker,Filed,Final Price,Rank")
    mapped = {"Issuer": "ticker", "Filed": "default_date", "Final Price": "recovery", "Rank": "seniority"}
    options = [part for pair in mapped.items() for part in ("--column", "=".join(pair))]
    assert_refused(cli("validate", "--defaults", file), "--column")
    options += ["--defaults", file, "--unit", "recovery=percent"]
    assert_refused(cli("validate", *options), "line 3: default_date is 'soon'")
    [case] = validated(cli, *options, "--skip-invalid")["recoveries"]["defaults"]
    assert (case["ticker"], case["realised_lgd"], case["seniority"]) == (TICKERS[0], 0.995, "loan")

    pairs = ", ".join(f'"{header}" = "{role}"' for header, role in mapped.items())
    rule = f'[[files.rules]]\nmatch = "defaults*"\nskip_invalid = true\ncolumns = {{ {pairs} }}\n'
    Path("lastpassage.toml").write_text(rule)
    assert validated(cli, "--defaults", file, "--recovery-unit", "percent")["recoveries"]["defaults"] == [
        case
    ]


def test_its_settings_do_not_break_the_other_methods_histories(cli):
    with_history()
    estimate_plainly(WAREHOUSE, model=ModelSettings(credibility=0.5), tickers=[AIRLINE])
    [day] = [line for line in cli("show", AIRLINE).stdout.splitlines() if line.startswith("A day")]
    assert (day.count("points"), day.endswith("not comparable")) == (2, True)


def test_the_asset_class_tells_a_loan_from_a_bond(cli):
    with_history()
    cases = {
        "first lien,Bank Loan,,": "loan",
        "senior secured,Fixed Income,Term Loan,": "loan",
        "Senior term loan,,,": "loan",
        "senior secured revolver,,,": "loan",
        ",Revolver,,000000AA1": "loan",
        "senior secured,Fixed Income,,": "secured",
        ",Subordinated Bond,,": "subordinated",
        "Bank bonds,,,": None,
        "second lien term loan,,,": None,
        ",Trade claim,,000000AA1": None,
    }
    text = "ticker,exposure,seniority,Asset Class,Security Type,CUSIP,ISIN\n"
    found = positions(cli, text + "".join(f"{AIRLINE},1,{x},\n" for x in cases), "--method", "forecast")
    assert [each["seniority"] for each in found] == list(cases.values())


def test_a_rule_maps_columns_for_one_kind_of_file(cli):
    with_history()
    rules = '[[files.rules]]\nmatch = "*.csv"\ncolumns = {}\n'
    Path("lastpassage.toml").write_text(
        rules.format('{ Name = "ticker" }') + rules.format('{ Tier = "seniority" }')
    )
    [found] = positions(
        cli, f"Ticker,Name,Tier,Exposure\n{AIRLINE},Other,sub,5\n", "--unit", "money=millions"
    )
    assert (found["ticker"], found["seniority"], found["exposure"]) == (AIRLINE, "subordinated", 5e6)
    Path("cds.csv").write_text("Name,date,Tier,spread_bp\nA,2025-06-27,SNRFOR,100\nA,2025-06-30,SUBLT2,900\n")
    assert "not senior unsecured" in " ".join(cli("inspect", "cds.csv").stdout.split())


def test_a_bond_with_no_rank_is_judged_as_it_is_valued(cli):
    with_history()
    Path("defaults.csv").write_text(
        f"ticker,default_date,recovery,cusip\n{AIRLINE},2026-06-01,0.4,000000AA1\n"
    )
    [case] = parsed_json(cli("validate", "--defaults", "defaults.csv", "--format", "json"))["recoveries"][
        "defaults"
    ]
    row = latest(AIRLINE)
    assert (case["paper"]["lgd"], case["forecast"]["lgd"]) == pytest.approx(
        (row["expected_lgd"], row["forecast_senior_unsecured_lgd"])
    )
