import lzma
from datetime import date
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from lastpassage import CreditCurve, MixtureModel
from lastpassage.settings import ModelSettings
from lastpassage.vocabulary import POINTER
from support.formats import FIXTURES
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
from support.markets import batch, correct, estimate_plainly, load, query


@pytest.fixture(autouse=True)
def warehouse(clean_desk):
    return with_history()


@pytest.fixture
def holdings(cli):
    def run(positions, *options):
        lines = [
            "ticker,exposure,slice_lo,slice_hi,horizon_years",
            *(",".join(map(str, p)) for p in positions),
        ]
        Path("book.csv").write_text("\n".join(lines) + "\n")
        return cli("holdings", "book.csv", *options)

    return run


def simulate_defaults(row, size=400_000):
    """Exact draws of the default time and the recovery on total debt, without the library."""
    rng, m, sigma = np.random.default_rng(5), -row["drift"], row["sigma"]
    a = np.log(row["asset_to_debt"] / row["alpha"]) / sigma
    last_passage = (rng.random(size) < np.exp(2 * m * min(a, 0))) / rng.wald(m / abs(a), m * m, size)
    wait = rng.exponential(1 / row["jump_rate"], size)
    point = np.sqrt(wait) * rng.standard_normal((3, size)) + np.outer([m, 0, 0], wait)
    assets = row["alpha"] * np.exp(-sigma * np.linalg.norm(point, axis=0))
    return last_passage + wait, (1 - row["long_term_share"] / 2) * assets


@pytest.mark.parametrize("ticker", [AIRLINE, BANK, CARMAKER])
def test_slices_that_cover_the_debt_average_to_the_company(holdings, ticker):
    slices = [(ticker, 100 * (hi - lo), lo, hi, "") for lo, hi in pairwise([0, 0.05, 0.3, 0.31, 0.7, 1])]
    *parts, whole = parsed_json(holdings([*slices, (ticker, 100, "", "", "")], "--format", "json"))[
        "positions"
    ]
    stored = latest(ticker)
    assert sum(part["lgd"] * part["exposure"] for part in parts) == pytest.approx(
        100 * stored["expected_lgd"], rel=1e-12
    )
    assert sum(part["expected_loss"] for part in parts) == pytest.approx(whole["expected_loss"], rel=1e-9)
    assert [part["lgd"] for part in parts] == sorted(part["lgd"] for part in parts)
    assert whole["flat_expected_loss"] == pytest.approx(100 * 0.6 * stored["market_pd"], rel=1e-9)


@pytest.mark.parametrize(("ticker", "jump_rate"), [(AIRLINE, 1), (CARMAKER, 1), (AIRLINE, 0.4)])
def test_expected_losses_agree_with_exact_simulation(holdings, warehouse, ticker, jump_rate):
    estimate_plainly(warehouse, scenario="tried", model=ModelSettings(jump_rate=jump_rate, coupling="paper"))
    row = query(warehouse, "FROM lgd_history WHERE scenario = 'tried' AND ticker = ?", [ticker]).iloc[0]
    time, recovery = simulate_defaults(row)
    positions = [
        (ticker, 1, 0, 1, 5),
        (ticker, 1, 0, 0.5, 4),
        (ticker, 1, 0.4, 0.45, 10),
        (ticker, 1, 0.5, 1, 3),
    ]
    found = parsed_json(holdings(positions, "--scenario", "tried", "--pd", "model", "--format", "json"))
    for (_, _, lo, hi, horizon), position in zip(positions, found["positions"], strict=True):
        loss, early = 1 - np.clip((recovery - lo) / (hi - lo), 0, 1), time <= horizon
        for name, draws in {
            "lgd": loss,
            "expected_loss": loss * early,
            "discounted_expected_loss": loss * early * np.exp(-row["rate"] * time),
            "flat_expected_loss": 0.6 * early,
        }.items():
            assert position[name] == pytest.approx(
                draws.mean(), abs=4 * draws.std() / np.sqrt(len(draws)) + 1e-9
            )
    assert found["total"]["expected_loss"] == pytest.approx(
        sum(p["expected_loss"] for p in found["positions"])
    )
    assert found["total"]["complete"]


def test_a_position_without_a_result_is_neither_dropped_nor_zero(holdings):
    positions = [(BANK, 1e6, "", "", ""), (NO_QUOTE, 2e6, "", "", ""), ("SIM-BNK", 4e6, "", "", "")]
    found = parsed_json(holdings(positions, "--format", "json"), code=3)
    valued, failed, unknown = found["positions"]
    assert (failed["status"], unknown["status"]) == ("no_cds", "no_result")
    assert failed["expected_loss"] is unknown["expected_loss"] is None
    assert f"Did you mean {BANK}" in unknown["message"]
    total = found["total"]
    assert (total["complete"], total["exposure"], total["valued_exposure"]) == (False, 7e6, 1e6)
    assert total["expected_loss"] == valued["expected_loss"]
    table = holdings(positions).stdout
    assert "leaves out 2 of 3 positions, with an exposure of 6,000,000" in table
    assert not any(line.startswith("Total") for line in table.splitlines())
    assert parsed_json(holdings(positions[1:], "--format", "json"), code=3)["total"]["expected_loss"] is None
    assert holdings(positions[1:]).returncode == 3


def test_csv_is_safe_for_a_spreadsheet_and_leaves_words_to_standard_error(holdings):
    outcome = holdings([(BANK, -5, "", "", ""), ("=A1", 1, "", "", "")], "--format", "csv")
    short, formula = parsed_csv(outcome, code=3)
    assert (short["exposure"], short["basis"], formula["ticker"]) == ("-5.0", "constrained", "'=A1")
    assert float(short["expected_loss"]) < 0
    assert all(words in outcome.stderr for words in ("flat 60%", "incomplete", POINTER))


def test_doubts_are_shown(holdings, warehouse):
    load(warehouse, batch(cds={"ticker": BANK, "date": ["2025-07-09"], "spread_bp": 70.0, "pd_5y": 0.2}))
    load(warehouse, batch(rates={"date": ["2025-07-09"], "rate_pct": 4.0}))
    estimate_plainly(warehouse, tickers=[BANK], as_of=date(2025, 7, 9))
    table = holdings([(BANK, 1, "", "", ""), (AIRLINE, 1, "", "", 1), (CARMAKER, 1, "", "", 10)]).stdout
    assert "quote_mismatch" in table.splitlines()[2]
    assert f"older than 2025-07-09: {AIRLINE} (2025-06-30)" in table
    assert "For 2 of the positions the paper's PD is far from the market's" in table
    assert "far from" not in holdings([(AIRLINE, 1, "", "", 5)]).stdout


def test_the_date_and_the_default_horizon_can_be_chosen(holdings):
    outcome = holdings([(BANK, 1, "", "", "")], "--as-of", "2025-05-04", "--horizon", 7, "--format", "json")
    [position] = parsed_json(outcome)["positions"]
    assert (position["as_of"], position["horizon_years"]) == ("2025-05-02", 7)
    assert_refused(holdings([(BANK, 1, "", "", "")], "--horizon", 0), "--horizon 0")


def valued(outcome, code=0):
    return parsed_json(outcome, code)["positions"]


def mixture_of(row):
    shared = {name: row[name] for name in ("sigma", "asset_to_debt", "long_term_share")}
    return MixtureModel(median_drift=row["mixture_drift"], **shared)


def quote_curve(warehouse, ticker, spreads):
    quotes = {
        "ticker": ticker,
        "date": "2025-06-30",
        "tenor": list(spreads),
        "spread_bp": list(spreads.values()),
    }
    load(warehouse, batch(cds=quotes))


def test_with_one_quote_the_pd_has_the_mixtures_shape_and_five_years_are_as_before(holdings):
    horizons, row = (1, 2.5, 5, 30), latest(AIRLINE)
    book = [(AIRLINE, 1, "", "", horizon) for horizon in horizons]
    market, model = (valued(holdings(book, "--format", "json", *more)) for more in ((), ("--pd", "model")))
    survival = 1 - mixture_of(row).default_time.cdf(horizons)
    power = np.log(1 - row["market_pd"]) / np.log(survival[2])
    assert [each["pd"] for each in market] == pytest.approx(1 - survival**power, rel=1e-9)
    assert {each["pd_source"] for each in market} == {"mixture_shape"}
    assert {each["pd_source"] for each in model} == {"model"}
    assert market[2]["expected_loss"] == pytest.approx(model[2]["expected_loss"], rel=1e-9)
    assert market[0]["expected_loss"] > 1e-4 > 10 * model[0]["expected_loss"]
    assert [each["far_from_market"] for each in market] == [True, True, False, True]
    assert "Paper's PD" in holdings(book).stdout
    assert "Market's PD" in holdings(book, "--pd", "model").stdout


def test_a_quoted_curve_gives_the_pd_as_the_rows_own_run_saw_it(holdings, warehouse):
    spreads = {1.0: 60.0, 4.0: 150.0, 5.0: 180.0, 10.0: 230.0}
    book = [(AIRLINE, 1, "", "", horizon) for horizon in (0.5, 3, 4.25, 12)]
    quote_curve(warehouse, AIRLINE, spreads)
    assert {each["pd_source"] for each in valued(holdings(book, "--format", "json"))} == {"mixture_shape"}
    estimate_plainly(warehouse, tickers=[AIRLINE])
    quote_curve(warehouse, AIRLINE, {1.0: 90.0})
    found, rate = valued(holdings(book, "--format", "json")), latest(AIRLINE)["rate"]
    curve = CreditCurve.bootstrap(list(spreads), list(spreads.values()), rate=rate)
    assert [each["pd"] for each in found] == pytest.approx(curve.pd([0.5, 3, 4.25, 12]), rel=1e-9)
    assert {(each["pd_source"], each["outdated"]) for each in found} == {("curve", True)}
    assert "outdated" in holdings(book).stdout.splitlines()[3]
    stored = query(warehouse, "FROM term_structures WHERE run_id = 2 AND horizon_years = 3")
    assert found[1]["pd"] == pytest.approx(stored["market_pd"].item(), rel=1e-9)
    times = np.linspace(0, 12, 12_001)
    present = np.exp(-rate * (times[1:] + times[:-1]) / 2) @ np.diff(curve.pd(times))
    assert found[3]["discounted_expected_loss"] == pytest.approx(
        found[3]["lgd_given_default"] * present, rel=1e-4
    )


def test_quotes_that_give_no_curve_fall_back_and_say_so(holdings, warehouse):
    quote_curve(warehouse, AIRLINE, {1.0: 2000.0, 5.0: 180.0})
    estimate_plainly(warehouse, tickers=[AIRLINE])
    [position] = valued(holdings([(AIRLINE, 1, "", "", 1)], "--format", "json"))
    assert position["pd_source"] == "mixture_shape"
    assert "invalid_curve" in position["flags"]


def test_the_mixture_uses_its_own_pd_and_agrees_with_its_draws(holdings):
    row = latest(CARMAKER)
    time, loss = mixture_of(row).sample_defaults(400_000, 3)
    book = [(CARMAKER, 1, "", "", 5), (CARMAKER, 1, 0.5, 0.6, 3.5)]
    whole, part = valued(holdings(book, "--method", "mixture", "--format", "json"))
    assert (whole["pd_source"], whole["method"], whole["basis"]) == ("model", "mixture", None)
    assert (whole["lgd"], whole["pd"]) == pytest.approx((row["mixture_lgd"], row["mixture_pd"]), abs=1e-4)
    draws = (1 - np.clip((1 - loss - 0.5) / 0.1, 0, 1)) * (time <= 3.5)
    for name, each in {
        "expected_loss": draws,
        "discounted_expected_loss": draws / np.exp(row["rate"] * np.minimum(time, 4)),
    }.items():
        assert part[name] == pytest.approx(each.mean(), abs=4 * each.std() / np.sqrt(len(each)))
    [quoted, _] = valued(holdings(book, "--method", "mixture", "--pd", "market", "--format", "json"))
    assert quoted["expected_loss"] == pytest.approx(row["market_pd"] * row["mixture_lgd"], rel=1e-4)


def test_each_method_values_a_row_that_the_other_cannot(holdings, warehouse):
    quotes = {
        "ticker": [AIRLINE, BANK],
        "date": "2025-06-30",
        "spread_bp": [20_000.0, 70.0],
        "pd_5y": [0.9, 0.999],
    }
    load(warehouse, batch(cds=quotes))
    estimate_plainly(warehouse)
    book = [(AIRLINE, 1, "", "", 2), (BANK, 1, "", "", 2)]
    paper, mixture = (
        valued(holdings(book, "--method", m, "--format", "json"), 3) for m in ("paper", "mixture")
    )
    assert [each["status"] for each in paper + mixture] == ["ok", "pd_unreachable", "no_mixture", "ok"]
    assert (paper[0]["pd_source"], paper[0]["pd"]) == ("flat_hazard", pytest.approx(1 - 0.1**0.4))


def test_a_result_from_before_the_mixture_has_a_flat_hazard_and_no_mixture(holdings):
    WAREHOUSE.chmod(0o644)
    WAREHOUSE.write_bytes(lzma.decompress((FIXTURES / "format-1.duckdb.xz").read_bytes()))
    row = query(WAREHOUSE, "FROM lgd_latest WHERE status = 'ok' ORDER BY ticker").iloc[0]
    book = [(row["ticker"], 1, "", "", 1)]
    [paper] = valued(holdings(book, "--format", "json"))
    assert (paper["pd_source"], paper["pd"]) == (
        "flat_hazard",
        pytest.approx(1 - (1 - row["market_pd"]) ** 0.2),
    )
    [mixture] = valued(holdings(book, "--method", "mixture", "--format", "json"), 3)
    assert (mixture["status"], mixture["expected_loss"]) == ("no_mixture", None)
    assert "older than the mixture" in mixture["message"]


def test_a_proxys_pd_is_marked_as_not_the_companys_own(holdings, warehouse):
    load(warehouse, batch(companies={"ticker": [NO_QUOTE], "assumed_spread_bp": 150.0}))
    estimate_plainly(warehouse, tickers=[NO_QUOTE])
    lines = holdings([(NO_QUOTE, 1, "", "", 1), (BANK, 1, "", "", 1)]).stdout.splitlines()
    assert "not its own" in lines[3]
    assert "not its own" not in lines[4]


@pytest.mark.parametrize("method", ["paper", "mixture"])
def test_the_seniorities_weighted_by_their_shares_give_the_company(cli, warehouse, method):
    reports = query(warehouse, "FROM balance_sheets WHERE period_end = DATE '2025-03-31'").set_index("ticker")
    debt = (reports["short_term_debt"] + reports["long_term_debt"])[[AIRLINE, CARMAKER]].to_numpy()
    shares = {"secured_debt": debt * [0.3, 0], "subordinated_debt": debt * [0.2, np.nan]}
    key = {
        "ticker": [AIRLINE, CARMAKER],
        "period_end": "2025-03-31",
        "filed": reports["filed"][[AIRLINE, CARMAKER]].to_numpy(),
    }
    load(warehouse, batch(balance_sheets=key | shares))
    estimate_plainly(warehouse)
    Path("book.csv").write_text(
        f"ticker,exposure,seniority\n{AIRLINE},30,secured\n{AIRLINE},50,senior unsecured\n"
        f"{AIRLINE},20,subordinated\n{AIRLINE},100,\n{CARMAKER},1,secured\n{CARMAKER},1,senior unsecured\n"
        f"{CARMAKER},1,subordinated\n{BANK},1,senior unsecured\n"
    )
    found = valued(cli("holdings", "book.csv", "--method", method, "--format", "json"), 3)
    *parts, whole, absent, partial, junior, unknown = found
    assert [part["slice_hi"] for part in parts] == pytest.approx([0.3, 0.8, 1])
    assert sum(part["expected_loss"] for part in parts) == pytest.approx(whole["expected_loss"], rel=1e-9)
    row, prefix = latest(AIRLINE), "mixture_" * (method == "mixture")
    stored = [row[f"{prefix}{part['seniority']}_lgd"] for part in parts]
    assert [part["lgd"] for part in parts] == pytest.approx(stored, abs=1e-4)
    assert np.dot([0.3, 0.5, 0.2], stored) == pytest.approx(row["mixture_lgd" if prefix else "expected_lgd"])
    assert not any(part["seniority_note"] for part in parts)
    assert (absent["status"], absent["expected_loss"]) == ("no_such_debt", None)
    assert "subordinated share is unknown, and taken as zero" in partial["seniority_note"]
    assert (junior["slice_lo"], junior["slice_hi"]) == (partial["slice_lo"], 1)
    assert "so the loss is that of senior unsecured debt" in junior["seniority_note"]
    assert (unknown["slice_lo"], unknown["slice_hi"]) == (0, 1)
    assert "so the loss is that of all the debt" in unknown["seniority_note"]
    table = cli("holdings", "book.csv", "--method", method).stdout
    assert "0–100%* senior unsecured" in table
    assert f"* {BANK}: The secured and subordinated shares are unknown" in table


@pytest.mark.parametrize("method", ["paper", "mixture"])
def test_any_horizon_has_a_finite_loss_that_grows_with_it(holdings, method):
    book = [(ticker, 1, "", "", years) for ticker in (AIRLINE, BANK) for years in (0.001, 0.01, 1, 40, 100)]
    found = valued(holdings(book, "--method", method, "--pd", "market", "--format", "json"))
    losses = np.array([[each["expected_loss"], each["discounted_expected_loss"]] for each in found], float)
    assert (np.diff(losses[:, 0].reshape(2, -1)) >= 0).all()
    assert ((losses[:, 1] >= 0) & (losses[:, 1] <= losses[:, 0]) & (losses[:, 0] < 1)).all()


def test_a_renamed_company_keeps_its_curve_and_a_retired_one_is_marked(holdings, warehouse):
    quote_curve(warehouse, AIRLINE, {1.0: 60.0, 5.0: 180.0})
    estimate_plainly(warehouse, tickers=[AIRLINE])
    correct(warehouse, "rename", ticker=AIRLINE, new_ticker="NEW")
    correct(warehouse, "retire", ticker=BANK)
    outcome = holdings([(ticker, 1, "", "", 1) for ticker in ("NEW", AIRLINE, BANK)], "--format", "json")
    new, old, retired = valued(outcome, 3)
    assert (new["pd_source"], new["outdated"], retired["status"]) == ("curve", False, "ok")
    assert "Ask for NEW" in old["message"]
    assert f"retired ({BANK})" in outcome.stderr


@pytest.mark.parametrize(("years", "is_low"), [(1, True), (5, False)])
def test_a_short_horizon_with_no_quoted_curve_is_said_to_be_low(holdings, years, is_low):
    printed = " ".join(holdings([(BANK, 100, 0, 1, years)]).stdout.split())
    assert ("1 position has no quoted curve" in printed) == is_low
