"""A company with no quote: when its share price gives a spread, and what is then said."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lastpassage.settings import ModelSettings
from support.cases import ingested, result, results, stored, written
from support.histories import parsed_json
from support.markets import batch, estimate_plainly, load, query

WAREHOUSE = Path("w.duckdb")
DAYS = pd.bdate_range(end="2025-06-30", periods=140)
MOVES = np.random.default_rng(2).normal(0, 0.02, len(DAYS))


def company(cap=4e9, debt=6e9, moves=MOVES, header="market_cap", **more):
    caps = cap * np.exp(np.cumsum(moves) - moves.sum())
    return written(
        prices=pd.DataFrame({"ticker": "A", "date": DAYS, header: caps}),
        debt=f"ticker,period_end,short_term_debt,long_term_debt\nA,2024-09-30,{debt / 4},{3 * debt / 4}\n",
        rates=pd.DataFrame({"date": DAYS, "rate_pct": 4.0}),
        **more,
    )


def by_the_formula(cap=4e9, debt=6e9):
    volatility = np.mean(abs(MOVES[-126:])) * math.sqrt(252 * math.pi / 2)
    return math.exp(
        6.26 + 0.934 * math.log(volatility) + 0.976 * debt / (debt + cap) - 0.266 * math.log(cap / 1e9)
    )


def quote(day, ticker="A"):
    return f"ticker,date,spread_bp\n{ticker},{day},300\n"


def test_prices_debt_and_a_rate_give_every_result():
    row = result(company())
    assert (row["status"], row["spread_source"], row["flags"]) == (
        "ok",
        "equity",
        {"proxy_spread", "stale_debt"},
    )
    assert row["market_spread_bp"] == pytest.approx(by_the_formula(), rel=1e-9)
    assert row[["expected_lgd", "mixture_lgd", "forecast_lgd", "market_pd"]].between(0.01, 0.99).all()


@pytest.mark.parametrize(
    ("given", "spread_bp"),
    [({"cap": 6e7, "debt": 6e7}, by_the_formula(6e7, 6e7)), ({"cap": 2e6, "moves": 4 * MOVES}, 5000)],
)
def test_a_company_unlike_those_of_the_fit_is_flagged(given, spread_bp):
    row = result(company(**given))
    assert (row["market_spread_bp"], "spread_extrapolated" in row["flags"]) == (
        pytest.approx(spread_bp),
        True,
    )


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"cap": 4000, "debt": 6000}, "under $1m"),
        ({"header": "market_cap (EUR)"}, "needs US dollars"),
        ({"cds": quote("2024-06-30")}, "365 days without a quote"),
    ],
)
def test_where_it_must_not_stand_in_the_message_says_why(given, words):
    row = results(company(**given), {"as_of": "2025-06-30"}).iloc[0]
    assert (row["status"], words in row["message"], "proxy_spread" in row["flags"]) == ("no_cds", True, False)
    assert row[["spread_source", "forecast_lgd"]].isna().all()


def test_it_can_be_switched_off():
    row = results(company(), {"model": ModelSettings(equity_spread=False), "scenario": "off"}).iloc[0]
    assert (row["status"], "`equity_spread` is off" in row["message"]) == ("no_cds", True)
    assert "`rating` or an `assumed_spread_bp`" in row["message"]


def test_every_other_source_wins_and_a_later_one_outdates_the_result():
    ingested(WAREHOUSE, company(cds=quote("2024-06-29")))
    estimate_plainly(WAREHOUSE, as_of="2025-06-30")
    rated = {"rating": ["BB"], "date": "2025-06-30", "spread_bp": 200.0}
    later = [
        batch(companies={"ticker": ["A"], "rating": "BB"}, rating_spreads=rated),
        batch(companies={"ticker": ["A"], "assumed_spread_bp": 250.0}),
        batch(cds={"ticker": ["A"], "date": "2025-06-30", "spread_bp": 300.0}),
    ]
    for each in later:
        load(WAREHOUSE, each)
        estimate_plainly(WAREHOUSE, outdated=True)
    found = query(
        WAREHOUSE, "SELECT spread_source, equity_volatility IS NULL FROM lgd_versions ORDER BY run_id"
    )
    assert found.values.tolist() == [["equity", False], ["rating", True], ["assumed", True], ["quote", True]]


def test_a_day_is_the_same_alone_and_in_a_backfill():
    ingested(WAREHOUSE, company())
    estimate_plainly(WAREHOUSE, start="2025-06-02")
    estimate_plainly(WAREHOUSE, as_of="2025-06-20")
    assert query(WAREHOUSE, "FROM results WHERE as_of = '2025-06-20'")["fingerprint"].nunique() == 1
    assert set(stored(WAREHOUSE)["spread_source"]) == {"equity"}


def test_a_run_counts_these_results_and_names_quotes_that_have_no_prices(cli, prefect_api):
    done = cli(
        "run", "--data", company(cds=quote("2025-06-30", "A-CORP")), "--tickers", "A", "--from", "2025-06-24"
    )
    assert done.returncode == 0
    assert "5 results rest on a spread from the share price" in done.stdout
    assert "1 symbol with no prices: A-CORP." in done.stdout
    assert "from its share price, debt and size" in " ".join(cli("show", "A").stdout.split())


def test_in_what_if_it_follows_equity_unless_a_spread_is_given(cli):
    ingested(WAREHOUSE, company())
    estimate_plainly(WAREHOUSE)

    def spread_after(*changes):
        done = cli("what-if", "A", *changes, "--format", "json", "--warehouse", WAREHOUSE)
        return parsed_json(done)[1]["market_spread_bp"]

    assert spread_after("--equity", "-50%") == pytest.approx(by_the_formula(cap=2e9))
    assert spread_after("--equity", "-50%", "--spread-bp", "400") == 400
    assert spread_after("--drift", "-1") == pytest.approx(by_the_formula())


def test_a_change_of_source_is_no_move_of_the_market(cli):
    ingested(WAREHOUSE, company(companies="ticker,rating\nA,BB\n"))
    load(WAREHOUSE, batch(rating_spreads={"rating": ["BB"], "date": "2025-06-30", "spread_bp": 200.0}))
    estimate_plainly(WAREHOUSE, start="2025-06-27")
    assert cli("show", "A", "--warehouse", WAREHOUSE).stdout.count("not comparable") == 3
    told = cli("diff", "2025-06-27", "2025-06-30", "--warehouse", WAREHOUSE).stdout
    assert "spread_source equity → rating" in told


def test_a_rating_that_has_no_spread_is_flagged():
    row = result(company(companies="ticker,rating\nA,CCC\n"))
    assert (row["spread_source"], "rating_unused" in row["flags"]) == ("equity", True)


def test_status_claims_no_spread_where_none_was_taken(cli):
    ingested(WAREHOUSE, company(cap=4000, debt=6000))
    estimate_plainly(WAREHOUSE)
    assert "so the spread is from" not in " ".join(cli("status", "--warehouse", WAREHOUSE).stdout.split())
