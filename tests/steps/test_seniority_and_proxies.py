"""LGD by seniority, spreads that stand in for a quote, and the flags for jumps."""

import numpy as np
import pandas as pd
import pytest

from lastpassage import LastPassageModel
from lastpassage.inputs import Batch, Kind
from lastpassage.sources.simulated import Company
from support.markets import DAYS, batch, estimate_plainly, load, market, query

DAY = "2025-06-30"
SOUND = market([Company("SOUND", 0.2, -0.3, 4.0, 0.8, 100)], seed=2).tables
DEBT = SOUND[Kind.BALANCE_SHEETS]
TOTAL = DEBT["short_term_debt"] + DEBT["long_term_debt"]
SENIORITIES = ["secured", "senior_unsecured", "subordinated"]
PARTS = {
    "ALL-THREE": {"secured_debt": 0.3 * TOTAL, "subordinated_debt": 0.1 * TOTAL},
    "NONE-SECURED": {"secured_debt": 0.0, "subordinated_debt": 0.0},
    "ALL-SECURED": {"secured_debt": 1.02 * TOTAL, "subordinated_debt": 0.0},
    "ONLY-SECURED": {"secured_debt": 0.3 * TOTAL},
    "ANNUAL": {
        "secured_debt": (0.3 * TOTAL).where(DEBT["period_end"] == "2024-12-31"),
        "subordinated_debt": 0.0,
    },
    "TOO-MUCH": {"secured_debt": 2 * TOTAL, "subordinated_debt": 0.0},
    "UNKNOWN": {},
}


def company(ticker, debt=DEBT, spreads=(100.0,)):
    quotes = pd.DataFrame({"date": DAYS[len(DAYS) - len(spreads) :], "spread_bp": spreads})
    tables = {Kind.EQUITY: SOUND[Kind.EQUITY], Kind.BALANCE_SHEETS: debt, Kind.CDS: quotes}
    return Batch("file", ticker, {kind: rows.assign(ticker=ticker) for kind, rows in tables.items()})


def scaled(factor, period_end):
    factors = np.where(DEBT["period_end"] == period_end, factor, 1)
    return DEBT.assign(**{name: DEBT[name] * factors for name in ("short_term_debt", "long_term_debt")})


@pytest.fixture(scope="module")
def rows(tmp_path_factory):
    warehouse = tmp_path_factory.mktemp("seniority") / "w.duckdb"
    load(
        warehouse,
        Batch("file", "rates", {Kind.RATES: SOUND[Kind.RATES]}),
        *(company(ticker, DEBT.assign(**parts)) for ticker, parts in PARTS.items()),
        *(company(ticker, spreads=()) for ticker in ("RATED", "ASSUMED", "OLD-GRADE", "UNRATED")),
        company("QUOTED"),
        company("AT-140", spreads=(140.0,)),
        batch(
            companies={
                "ticker": ["RATED", "ASSUMED", "QUOTED", "OLD-GRADE"],
                "rating": ["Baa3", "BBB", "BBB", "B+"],
                "assumed_spread_bp": [None, 250, 250, None],
            },
            rating_spreads={
                "rating": ["BBB", "B"],
                "date": ["2025-06-26", "2025-05-30"],
                "spread_bp": [140, 300],
            },
        ),
        company("DEBT-UP", scaled(3.3, "2025-03-31")),
        company("DEBT-DOWN", scaled(0.3, "2025-03-31")),
        company("DEBT-DOUBLED", scaled(2, "2025-03-31")),
        company("SPIKE", spreads=(100.0, 102.0, 1010.0)),
        company("BACK", spreads=(100.0, 1010.0, 102.0)),
        company("STAYED", spreads=(100.0, 400.0, 410.0)),
    )
    estimate_plainly(warehouse, as_of=DAY)
    return query(warehouse, "FROM lgd_latest").set_index("ticker")


def flagged(rows, flag):
    return set(rows.index[rows["flags"].str.contains(flag)])


@pytest.mark.parametrize("prefix, whole", [("", "expected_lgd"), ("mixture_", "mixture_lgd")])
def test_the_seniorities_weighted_by_their_shares_give_the_companys_lgd(rows, prefix, whole):
    lgds = rows[[f"{prefix}{each}_lgd" for each in SENIORITIES]]
    weights = {
        "ALL-THREE": [0.3, 0.6, 0.1],
        "NONE-SECURED": [0, 1, 0],
        "ALL-SECURED": [1, 0, 0],
        "ONLY-SECURED": [0.3, 0.7, 0],
        "ANNUAL": [0.3, 0.7, 0],
    }
    for ticker, shares in weights.items():
        assert lgds.loc[ticker].notna().tolist() == [share > 0 for share in shares]
        assert lgds.loc[ticker].fillna(0) @ shares == pytest.approx(rows.loc[ticker, whole], abs=1e-8)
    assert lgds.loc["ALL-THREE"].is_monotonic_increasing


def test_a_seniority_loses_what_simulated_defaults_leave_it(rows):
    row = rows.loc["ALL-THREE"]
    model = LastPassageModel(**row[["sigma", "drift", "asset_to_debt", "long_term_share", "alpha"]])
    recovered = 1 - model.lgd.rvs(200_000, random_state=1)
    simulated = [
        1 - np.clip((recovered - lo) / (hi - lo), 0, 1).mean() for lo, hi in ((0, 0.3), (0.3, 0.9), (0.9, 1))
    ]
    assert row[[f"{each}_lgd" for each in SENIORITIES]].tolist() == pytest.approx(simulated, abs=2e-3)


def test_an_unknown_share_is_never_silently_zero(rows):
    unknown = rows.loc[["UNKNOWN", "TOO-MUCH"], ["secured_share", "senior_unsecured_lgd"]]
    assert unknown.isna().all(axis=None)
    assert np.isnan(rows.loc["ONLY-SECURED", "subordinated_share"])
    assert flagged(rows, "partial_seniority") == {"ONLY-SECURED"}


def test_a_quote_wins_over_an_assumed_spread_and_that_over_the_ratings(rows):
    assert rows.loc[["QUOTED", "ASSUMED", "RATED"], "market_spread_bp"].tolist() == [100, 250, 140]
    assert flagged(rows, "proxy_spread") == {"ASSUMED", "RATED", "UNRATED", "OLD-GRADE"}
    assert set(rows.loc[["UNRATED", "OLD-GRADE"], "spread_source"]) == {"equity"}
    assert not flagged(rows, "stale_cds")
    lgds = rows[["expected_lgd", "mixture_lgd"]]
    np.testing.assert_allclose(lgds.loc["RATED"], lgds.loc["AT-140"], atol=1e-10)


def test_a_threefold_jump_is_flagged_where_a_result_rests_on_it(rows):
    assert flagged(rows, "debt_jump") == {"DEBT-UP", "DEBT-DOWN"}
    assert flagged(rows, "spread_spike") == {"SPIKE"}
