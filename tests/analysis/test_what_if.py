from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from lastpassage.analysis.what_if.situation import INPUTS
from lastpassage.methods import METHODS
from lastpassage.settings import ModelSettings
from lastpassage.vocabulary import POINTER
from support.histories import (
    AIRLINE,
    BANK,
    CARMAKER,
    LAST_DAY,
    NO_QUOTE,
    assert_refused,
    latest,
    parsed_json,
    tamper,
    with_history,
)
from support.markets import batch, estimate_plainly, load
from support.places import REFERENCE

PARAMETERS = "--volatility 0.1 --drift -0.9 --asset-to-debt 1.4 --long-term-share 0.6"


@pytest.fixture
def what_if(cli):
    return lambda *arguments, code=0: parsed_json(cli("what-if", *arguments, "--format", "json"), code)


def assert_same(found, stored, names=(*INPUTS, *METHODS[0].outputs, "status", "basis", "flags")):
    assert {name: found[name] for name in names} == pytest.approx(
        {name: stored[name] for name in names}, abs=1e-10
    )


def quote(warehouse, ticker, **values):
    load(warehouse, batch(cds={"ticker": ticker, "date": [LAST_DAY], **values}))
    estimate_plainly(warehouse, as_of=LAST_DAY)


def equity_by_formula(row):
    point, sigma = row["short_term_debt"] + row["long_term_debt"] / 2, row["sigma"]
    d = np.log(row["asset_to_debt"]) / sigma + sigma / 2
    return point * (row["asset_to_debt"] * norm.cdf(d) - norm.cdf(d - sigma))


def test_no_change_reproduces_the_stored_row_and_stores_nothing(what_if):
    warehouse = with_history()
    quote(warehouse, BANK, spread_bp=70.0, pd_5y=0.09)
    quote(warehouse, NO_QUOTE, pd_5y=0.05)
    estimate_plainly(
        warehouse, scenario="other", model=ModelSettings(jump_rate=2, coupling="paper", window=110)
    )
    published = warehouse.read_bytes()
    for ticker in (AIRLINE, BANK, CARMAKER, NO_QUOTE):
        assert_same(what_if(ticker)[1], latest(ticker))
        assert_same(*what_if(ticker, "--scenario", "other"))
        for option in ("--spread-bp", "--pd", "--equity"):
            assert_same(what_if(ticker, option, "+0%")[1], latest(ticker), (*INPUTS, *METHODS[0].outputs))
    assert warehouse.read_bytes() == published


@pytest.mark.parametrize("ticker", [AIRLINE, CARMAKER, NO_QUOTE])
@pytest.mark.parametrize("spread", [20.0, 2500.0])
def test_a_new_spread_gives_what_the_pipeline_gives_for_that_quote(what_if, ticker, spread):
    warehouse = with_history()
    _, after = what_if(ticker, "--spread-bp", spread)
    quote(warehouse, ticker, spread_bp=spread)
    stored = dict(latest(ticker))
    # Only the pipeline sees the quotes before this one.
    assert_same(after, stored | {"flags": stored["flags"].replace("spread_spike", "").strip(",")})


@pytest.mark.parametrize(
    ("options", "factors"),
    [
        ("--equity -99.9%", {"market_cap": 0.001}),
        ("--debt +25%", {"short_term_debt": 1.25, "long_term_debt": 1.25}),
        ("--volatility +300% --equity=-30%", {"sigma": 4, "market_cap": 0.7}),
        ("--asset-to-debt -10%", {"asset_to_debt": 0.9, "market_cap": None}),
    ],
)
def test_assets_follow_equity_and_debt_through_the_option_formula(what_if, options, factors):
    with_history()
    before, after = what_if(CARMAKER, *options.split())
    assert equity_by_formula(after) == pytest.approx(after["market_cap"], rel=1e-9)
    for name, factor in (dict.fromkeys(set(INPUTS) - {"asset_to_debt"}, 1) | factors).items():
        assert factor is None or after[name] == pytest.approx(before[name] * factor, rel=1e-12)
    assert abs(after["expected_lgd"] - before["expected_lgd"]) > 1e-3


def test_new_long_term_debt_moves_the_mix(what_if):
    with_history()
    before, after = what_if(AIRLINE, "--long-term-debt", "+5bn")
    assert after["long_term_debt"] == before["long_term_debt"] + 5e9
    old, new = (
        row["long_term_debt"] / (row["long_term_debt"] + row["short_term_debt"]) for row in (before, after)
    )
    assert after["long_term_share"] - before["long_term_share"] == pytest.approx(new - old)


def test_an_inadmissible_drift_is_constrained_and_flagged(what_if):
    with_history()
    _, steep = what_if(AIRLINE, "--drift", "-3")
    _, rising = what_if(AIRLINE, "--drift", "+3")
    assert (steep["basis"], steep["drift"], steep["flags"]) == ("fitted", pytest.approx(-3), "")
    assert (rising["basis"], rising["alpha"], rising["flags"]) == ("constrained", 1, "drift_rejected")


def test_the_table_says_what_was_held_and_what_to_doubt(cli):
    with_history()
    table = cli("what-if", BANK, "--equity", "30", "--drift", "5").stdout
    held = "Held fixed: the CDS quote, total debt, the debt mix, asset volatility, the interest rate."
    for words in (held, "Check its unit", "Basis", "drift_rejected", POINTER):
        assert words in table
    tamper("UPDATE lgd_distributions SET expected_lgd = 0.5")
    assert "does not reproduce" in cli("what-if", BANK).stdout


def test_an_unreachable_pd_is_an_incomplete_answer(what_if):
    with_history()
    _, after = what_if(BANK, "--pd", "0.999", code=3)
    assert (after["status"], after["expected_lgd"], after["basis"]) == ("pd_unreachable", None, None)


def test_a_missing_rate_can_be_given(cli, what_if):
    warehouse = with_history()
    true = latest(CARMAKER)
    tamper("DELETE FROM rates_versions")
    estimate_plainly(warehouse)
    assert_refused(cli("what-if", CARMAKER), "--rate 0.04")
    assert_same(what_if(CARMAKER, "--rate", true["rate"])[1], true)


def test_parameters_alone_give_the_papers_figures_without_a_warehouse(what_if):
    for row in pd.read_csv(REFERENCE / "paper_table.csv").to_dict("records"):
        before, after = what_if(
            *(
                "--sigma",
                np.exp(row["log_sigma"]),
                "--drift",
                row["drift"],
                "--pd",
                f"0.5:{row['market_pd']}",
            ),
            *("--asset-to-debt", row["asset_to_debt"], "--long-term-share", row["long_term_share"]),
        )
        assert (after["alpha"], after["expected_lgd"]) == pytest.approx(
            (row["alpha"], row["expected_lgd"]), abs=1e-4
        )
        assert (before["market_pd"], before["market_cap"]) == (0.5, None)
    assert not list(Path().iterdir())


def test_amounts_and_ratios_describe_the_same_company(what_if):
    shared = ["--volatility", "25%", "--drift", "-0.9", "--spread-bp", "200:+100bp"]
    amounts = what_if(
        *shared, "--equity", "3bn:-30%", "--short-term-debt", "4e9", "--long-term-debt", "6000m"
    )
    assert equity_by_formula(amounts[0]) == pytest.approx(3e9, rel=1e-9)
    ratios = what_if(
        *shared, "--asset-to-debt", amounts[0]["asset_to_debt"], "--long-term-share", 0.6, "--equity", "-30%"
    )
    assert_same(ratios[1], amounts[1], METHODS[0].outputs)
    assert ratios[1]["market_spread_bp"] == 300


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("SIM-BNK", f"Did you mean {BANK}"),
        (f"{BANK} --as-of 2025-06-29", "Ask for 2025-06-27"),
        (f"{BANK} --spread-bp 0.0131", "basis points"),
        (f"{BANK} --spread-bp +50", "neither a level nor a change"),
        (f"{BANK} --spread-bp 100:200", "only the after"),
        (f"{BANK} --equity 30%", "neither a level nor a change"),
        (f"{BANK} --equity -100%", "out of range"),
        (f"{BANK} --volatility 25", "fraction"),
        (f"{BANK} --pd nan", "not a number"),
        (f"{BANK} --debt 1e999", "out of range"),
        (f"{BANK} --debt +10% --long-term-debt 1bn", "same thing"),
        (f"{BANK} --short-term-debt 0 --long-term-debt 0", "no debt"),
        (f"{BANK} --rate 0.05", "only fills a gap"),
        (NO_QUOTE, "--spread-bp or --pd"),
        (f"{NO_QUOTE} --spread-bp +10%", "no value to change"),
        ("--volatility 0.1", "Missing: --drift, --asset-to-debt, --long-term-share, --spread-bp or --pd"),
        (f"{PARAMETERS} --pd 0.1 --equity +2bn", "no amount of money"),
        (f"{PARAMETERS} --pd 0.1 --rate 4", "0.04 for 4%"),
        (f"{PARAMETERS} --pd 0.1 --as-of 2025-06-30", "ticker too"),
    ],
)
def test_bad_options_are_refused(cli, arguments, cause):
    with_history()
    assert_refused(cli("what-if", *arguments.split()), cause)


def test_the_mixture_follows_a_change_as_the_reference_says(what_if, cli):
    case = pd.read_csv(REFERENCE / "mixture_cases.csv").query("horizon == 5").iloc[0]
    given = (
        *("--volatility", case["sigma"], "--drift", "-0.5", "--asset-to-debt", case["asset_to_debt"]),
        *("--long-term-share", case["long_term_share"], "--rate", case["rate"]),
        *("--spread-bp", f"200:{case['quote_bp']}"),
    )
    before, after = what_if(*given)
    assert after["mixture_lgd"] == pytest.approx(case["lgd"], abs=2e-4)
    assert before["mixture_pd"] > after["mixture_pd"] == pytest.approx(case["pd"], rel=1e-3)
    assert f"{after['mixture_lgd']:.2%}" in cli("what-if", *given).stdout.partition("Mixture (ours)")[2]
