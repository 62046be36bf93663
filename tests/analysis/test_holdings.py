from datetime import date
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from lastpassage.settings import ModelSettings
from lastpassage.vocabulary import CAVEATS
from support.histories import (
    AIRLINE,
    BANK,
    CARMAKER,
    NO_QUOTE,
    assert_refused,
    latest,
    parsed_csv,
    parsed_json,
    with_history,
)
from support.markets import batch, estimate_plainly, load, query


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


def simulate_defaults(row, size=1_000_000):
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
    found = parsed_json(holdings(positions, "--scenario", "tried", "--format", "json"))
    for (_, _, lo, hi, horizon), position in zip(positions, found["positions"], strict=True):
        loss, early = 1 - np.clip((recovery - lo) / (hi - lo), 0, 1), time <= horizon
        for name, draws in {
            "lgd": loss,
            "expected_loss": loss * early,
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
    assert all(words in outcome.stderr for words in ("flat 60%", "incomplete", *CAVEATS))


def test_doubts_are_shown(holdings, warehouse):
    load(warehouse, batch(cds={"ticker": BANK, "date": ["2025-07-09"], "spread_bp": 70.0, "pd_5y": 0.2}))
    load(warehouse, batch(rates={"date": ["2025-07-09"], "rate_pct": 4.0}))
    estimate_plainly(warehouse, tickers=[BANK], as_of=date(2025, 7, 9))
    table = holdings([(BANK, 1, "", "", ""), (AIRLINE, 1, "", "", 1), (CARMAKER, 1, "", "", 10)]).stdout
    assert "quote_mismatch" in table.splitlines()[2]
    assert f"older than 2025-07-09: {AIRLINE} (2025-06-30)" in table
    assert "For 2 of the positions, the model's PD is under half" in table
    assert "under half" not in holdings([(AIRLINE, 1, "", "", 5)]).stdout


def test_the_date_and_the_default_horizon_can_be_chosen(holdings):
    outcome = holdings([(BANK, 1, "", "", "")], "--as-of", "2025-05-04", "--horizon", 7, "--format", "json")
    [position] = parsed_json(outcome)["positions"]
    assert (position["as_of"], position["horizon_years"]) == ("2025-05-02", 7)
    assert_refused(holdings([(BANK, 1, "", "", "")], "--horizon", 0), "--horizon 0")
