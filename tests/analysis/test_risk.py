"""`risk`, and what it shares with `holdings`: matching by name, a file's own PD, and what is left out."""

import math
from pathlib import Path

import pytest

from support.exact_loss import ExactLoss
from support.histories import (
    AIRLINE,
    BANK,
    CARMAKER,
    NO_QUOTE,
    WAREHOUSE,
    assert_refused,
    latest,
    parsed_csv,
    parsed_json,
    with_history,
)
from support.markets import batch, correct, load

BOOK = (
    "ticker,par,seniority,maturity,horizon_years,sector\n"
    f"{AIRLINE},300,loan,2025-12-30,,Air\n{AIRLINE},200,,,0.75,\n{BANK},500,,,,Money\n{CARMAKER},-100,,2040-01-01,,\n"
)


@pytest.fixture
def run(cli):
    with_history()

    def command(name, text, *options):
        Path("book.csv").write_text(text)
        return cli(name, "book.csv", *options, *(("--scenarios", 20_000) if name == "risk" else ()))

    return command


def parsed(run, name, text, *options, code=0):
    return parsed_json(run(name, text, "--format", "json", *options), code)


@pytest.mark.parametrize(
    "options", ["--method forecast", "--method paper", "--method mixture", "--method paper --pd model"]
)
def test_the_expected_loss_is_that_of_holdings(run, options):
    held, found = (parsed(run, name, BOOK, "--horizon", 2, *options.split()) for name in ("holdings", "risk"))
    assert found["expected_loss"] == held["total"]["expected_loss"]
    assert [each["horizon_years"] for each in found["positions"]] == pytest.approx([183 / 365, 0.75, 2, 2])
    for part in ("positions", "companies", "sectors"):
        assert sum(each["contribution"] for each in found[part]) == pytest.approx(found["measures"][-1]["es"])


def test_a_file_with_its_own_pds_has_the_exact_distribution(run):
    # With no result, a loan loses 30% and subordinated debt 69%.
    text = "Issuer,Par,Seniority,PD\nAcme,100,loan,10%\nBolt,200,sub,2%\nCog,-100,loan,5%\n"
    options = ("--concentration", "none", "--correlation", 0.3, "--horizon", 2, "--confidence", 0.99, 0.95)
    found = parsed(run, "risk", text, *options)
    exact = ExactLoss([30, 138, -30], [1 - 0.9**2, 1 - 0.98**2, 1 - 0.95**2], 0.3)
    assert found["expected_loss"] == pytest.approx(exact.mass @ exact.losses)
    assert [each["confidence"] for each in found["measures"]] == [0.95, 0.99]
    for each in found["measures"]:
        assert each["var"] == pytest.approx(exact.var(each["confidence"]), abs=3 * each["var_error"] + 1e-9)
        assert each["es"] == pytest.approx(exact.es(each["confidence"]), abs=4 * each["es_error"])
    assert {(each["basis"], each["pd_source"]) for each in found["positions"]} == {("base_recovery", "file")}
    assert "risk-neutral" not in run("risk", text).stdout


def test_a_lines_pd_overrides_the_markets(run):
    text = f"ticker,exposure,pd\n{AIRLINE},100,0.02\n{NO_QUOTE},100,0.02\n"
    own, based = parsed(run, "holdings", text, "--method", "forecast")["positions"]
    hazard, rate = -math.log(0.98), latest(AIRLINE)["rate"]
    assert own["expected_loss"] == pytest.approx(100 * (1 - 0.98**5) * latest(AIRLINE)["forecast_lgd"])
    assert based["expected_loss"] == pytest.approx(100 * (1 - 0.98**5) * 0.48)
    present = hazard / (hazard + rate) * (1 - math.exp(-5 * (hazard + rate)))
    assert based["discounted_expected_loss"] == pytest.approx(48 * present)
    assert "from the file's PD" in run("holdings", text).stdout


def test_a_lines_own_horizon_only_shortens_and_basels_correlation_is_for_one_year(run):
    text = f"ticker,exposure,horizon_years,pd\n{AIRLINE},100,7,0.01\n"
    [line] = parsed(run, "risk", text, "--horizon", 3)["positions"]
    assert (line["horizon_years"], line["correlation"]) == (3, pytest.approx(0.19278, abs=1e-5))


def test_a_matured_bond_is_named_and_loses_nothing(run):
    text = f"ticker,par,maturity\n{AIRLINE},100,2025-06-30\nUNKNOWN,100,2024-01-01\n"
    for name in ("holdings", "risk"):
        found = parsed(run, name, text)
        assert (found["total"]["expected_loss"], found["total"]["complete"]) == (0, True)
        assert f"line 2, {AIRLINE} (2025-06-30)" in run(name, text).stdout


def test_names_find_stored_companies_and_the_rest_is_listed_and_never_zero(run):
    load(
        WAREHOUSE,
        batch(companies={"ticker": [AIRLINE], "name": "Acme Air Lines, Inc.", "sector": "Transport"}),
    )
    text = (
        "Name,CUSIP,Par,Sector\nACME AIR LINES INC MTN,000000AA1,500,Other words\n"
        "ACME AIR LINES FINANCE LLC,111111AA1,100,\nBOLT BANK,222222AA1,-400,Money\n"
    )
    found = parsed(run, "risk", text, code=3)
    assert [(each["ticker"], each["sector"]) for each in found["positions"]][:2] == [
        (AIRLINE, "Transport"),
        (None, None),
    ]
    assert (found["complete"], found["share_left_out"], found["positions"][1]["contribution"]) == (
        False,
        0.5,
        None,
    )
    shown = run("risk", text).stdout
    assert shown.count("(incomplete: 50.0% of the book is left out)") == 4
    first, second = (line for line in shown.splitlines() if '= ""' in line)
    assert first.strip() == '"BOLT BANK" = ""  # 40.00%, as in 222222AA1'
    filled = first.replace('""', f'"{BANK}"') + "\n" + second.replace('""', f'"{AIRLINE}"')
    Path("lastpassage.toml").write_text(f"[files.tickers]\n{filled}\n")
    assert {each["company"]: each["sector"] for each in parsed(run, "risk", text)["companies"]} == {
        AIRLINE: "Transport",
        BANK: "Money",
    }
    Path("lastpassage.toml").unlink()
    correct(WAREHOUSE, "rename", ticker=AIRLINE, new_ticker="AIR")
    assert parsed(run, "risk", text, code=3)["positions"][0]["ticker"] == "AIR"


def test_with_nothing_valued_there_is_no_figure(run):
    found = parsed(run, "risk", "Name,Par\nNobody,5\n", "--output", "risk.html", code=3)
    assert (found["expected_loss"], found["measures"]) == (None, [])
    assert "100.0% of the book" in Path("risk.html").read_text()


def test_the_output_says_what_it_rests_on_and_repeats_with_its_seed(run):
    first, again, other = (run("risk", BOOK, "--seed", seed).stdout for seed in (4, 4, 5))
    assert first == again != other.replace("seed 5", "seed 4")
    for words in ("run 1, as of 2025-06-30", "risk-neutral", "about a quarter", "taken as senior unsecured"):
        assert words in first


def test_a_name_stays_text_in_a_spreadsheet(run):
    [row] = parsed_csv(run("risk", "Name,Par,pd\n=1+1,5,0.1\n", "--format", "csv"))
    assert (row["name"], row["company"]) == ("'=1+1", "'=1+1")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--confidence 99.9", "0.999 for 99.9%"),
        ("--correlation 1.2", "--correlation"),
        ("--sector-share 2", "--sector-share"),
        ("--concentration wide", "--concentration"),
        ("--horizon 0", "--horizon"),
        ("--pd model", "no PD of its own"),
        ("--output book.csv", "the page would replace it"),
    ],
)
def test_an_impossible_option_is_refused(run, options, words):
    assert_refused(run("risk", BOOK, *options.split()), words)


def test_two_correlations_for_one_company_and_too_large_a_book_are_refused(run, monkeypatch):
    assert_refused(run("risk", f"ticker,par,rho\n{BANK},1,0.1\n{BANK},1,0.2\n"), "Lines 2 and 3")
    monkeypatch.setattr("lastpassage.model.portfolio.book.MOST_POSITIONS", 3)
    assert_refused(run("risk", BOOK), "4 positions, and the most is 3")


def test_spellings_of_one_issuer_default_together(run):
    text = "ticker,name,par,pd\n,Acme Inc.,1,0.1\n,ACME INCORPORATED,1,0.1\n"
    text += f"{BANK},Bolt Co,1,\n,Bolt Company,1,\n"
    assert {each["company"] for each in parsed(run, "risk", text)["companies"]} == {"ACME INC.", BANK}


def test_a_bond_with_no_company_matures_by_the_results_date_and_not_the_clock(run):
    found = parsed(run, "risk", "Name,Par,Maturity\nNobody,5,2025-09-30\n", code=3)
    assert found["positions"][0]["status"] == "unmatched"


@pytest.mark.parametrize(("pd", "is_zero"), [(0.004, True), (0.04, False)])
def test_a_var_of_zero_is_explained(run, pd, is_zero):
    printed = " ".join(run("risk", f"ticker,exposure,pd\n{BANK},100,{pd}\n").stdout.split())
    assert ("the chance of any loss is at most 1%" in printed) == is_zero


def test_a_company_whose_last_day_has_no_lgd_is_pointed_to_an_earlier_one(run):
    assert "--as-of" in run("risk", f"ticker,exposure\n{BANK},100\n{NO_QUOTE},100\n").stdout
