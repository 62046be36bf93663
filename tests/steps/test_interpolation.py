"""Step 1 against a slow, plain restatement of the conventions, and against worked cases."""

import numpy as np
import pandas as pd
import pytest

from lastpassage.inputs import Kind
from lastpassage.settings import ModelSettings
from support.markets import DAYS, assert_same_results, batch, estimate_plainly, load, market, query


@pytest.fixture
def warehouse(tmp_path):
    return tmp_path / "w.duckdb"


def plain_window(closes, reports, as_of, hindsight):
    known = reports["filed"].fillna(reports["period_end"] + pd.Timedelta(days=45))
    usable = reports.assign(known=known)[hindsight | (known <= as_of)].sort_values("known")
    window = closes[closes.index <= as_of].tail(127)
    calendar = pd.date_range("2023-01-01", "2026-12-31")

    def daily(field):
        figures = usable.dropna(subset=field).groupby("period_end")[field].last()
        return figures.reindex(calendar).interpolate().bfill()[window.index]

    short, long = daily("short_term_debt"), daily("long_term_debt")
    return {
        "window_start": window.index[0],
        "n_obs": len(window),
        "market_cap": pytest.approx((window * daily("shares")).iloc[-1], rel=1e-12),
        "short_term_debt": pytest.approx(short.iloc[-1], rel=1e-12),
        "long_term_debt": pytest.approx(long.iloc[-1], rel=1e-12),
        "long_term_share": pytest.approx((long / (short + long)).mean(), rel=1e-12),
    }


@pytest.mark.parametrize("timing", ["point-in-time", "hindsight"])
@pytest.mark.parametrize("seed", range(3))
def test_windows_match_the_plain_version(warehouse, timing, seed):
    rng = np.random.default_rng(seed)
    days = DAYS[rng.uniform(size=len(DAYS)) > 0.04]
    closes = pd.Series(40 * np.exp(np.cumsum(rng.normal(0, 0.02, len(days)))), days)
    ends = pd.date_range("2024-03-31", "2025-09-30", freq="QE")
    first = pd.DataFrame({"period_end": ends, "filed": ends + pd.to_timedelta(rng.integers(20, 60, 7), "D")})
    first.loc[rng.choice(7, 2, replace=False), "filed"] = pd.NaT
    restated = pd.DataFrame({"period_end": ends[1:4], "filed": ends[1:4] + pd.Timedelta(days=130)})
    reports = pd.concat([first, restated], ignore_index=True)
    for field, size in (("short_term_debt", 2e9), ("long_term_debt", 9e9), ("shares", 3e8)):
        reports[field] = size * rng.uniform(0.9, 1.1, 10)
        reports.loc[rng.integers(1, 10), field] = np.nan
    equity = {"ticker": "A", "date": days, "close": closes.to_numpy()}
    load(warehouse, batch(equity=equity, balance_sheets=reports.assign(ticker="A")))

    estimate_plainly(warehouse, start="2024-11-15", model=ModelSettings(debt_timing=timing))

    rows = query(warehouse, "FROM lgd_versions ORDER BY as_of").to_dict("records")
    assert [row["as_of"] for row in rows] == list(days[days >= "2024-11-15"])
    for row in rows[::4]:
        expected = plain_window(closes, reports, row["as_of"], timing == "hindsight")
        assert {name: row[name] for name in expected} == expected


def test_what_was_not_yet_known_changes_nothing(warehouse):
    cut = pd.Timestamp("2025-04-15")
    whole = market()
    known = {
        kind.value: frame[frame["filed" if kind is Kind.BALANCE_SHEETS else "date"] <= cut]
        for kind, frame in whole.tables.items()
    }
    load(warehouse, batch(**known))
    estimate_plainly(warehouse, start="2025-01-02")
    late = {"ticker": "SIM-BANK", "short_term_debt": 1e9, "long_term_debt": 2e9, "shares": 1e6}
    load(
        warehouse,
        whole,
        batch(balance_sheets={"period_end": ["2024-12-31"], "filed": "2025-04-16", **late}),
        batch(balance_sheets={"period_end": ["2025-03-02"], **late}),
    )
    estimate_plainly(warehouse, start="2025-01-02")

    early, again = (
        query(warehouse, f"FROM lgd_versions WHERE run_id = {n} AND as_of <= '{cut}'") for n in (1, 2)
    )
    assert_same_results(early, again)
    next_day = query(warehouse, "FROM lgd_versions WHERE ticker = 'SIM-BANK' AND as_of = '2025-04-16'")
    assert "share_jump" in next_day["flags"][0]


def test_one_day_alone_equals_that_day_in_a_range(warehouse):
    load(warehouse, market())
    estimate_plainly(warehouse, start="2024-12-02")
    for day in ("2024-12-02", "2025-02-14", "2025-06-30"):
        run = estimate_plainly(warehouse, as_of=day).run_id
        alone, ranged = (
            query(warehouse, f"FROM lgd_versions WHERE run_id = {n} AND as_of = '{day}'") for n in (run, 1)
        )
        assert_same_results(alone, ranged)


def last_row(warehouse, *batches):
    load(warehouse, *batches)
    estimate_plainly(warehouse)
    return query(warehouse, "FROM lgd_latest").iloc[0]


def report(source="file", priority=0, period_end="2025-03-31", long=8e9, **more):
    columns = {"ticker": "A", "period_end": [period_end], "short_term_debt": 1e9, "long_term_debt": long}
    return batch(source, priority, balance_sheets=columns | more)


WIGGLE = 50 + np.sin(np.arange(len(DAYS)))


def prices(**columns):
    return batch(equity={"ticker": "A", "date": DAYS, **columns})


def test_a_given_market_cap_wins(warehouse):
    row = last_row(warehouse, prices(close=WIGGLE, shares=1e6, market_cap=WIGGLE * 1e8), report(shares=5e6))
    assert row["market_cap"] == WIGGLE[-1] * 1e8


def test_a_blank_count_in_the_price_file_takes_an_earlier_one(warehouse):
    shares = np.where(DAYS[0] == DAYS, 2e8, np.nan)
    assert (
        last_row(warehouse, prices(close=WIGGLE, shares=shares), report())["market_cap"] == WIGGLE[-1] * 2e8
    )


def test_a_split_leaves_equity_continuous(warehouse):
    as_traded = np.where(DAYS >= "2025-05-01", WIGGLE / 4, WIGGLE)
    row = last_row(
        warehouse,
        prices(close=as_traded, split_basis=DAYS),
        report(shares=1e8, filed="2025-04-20", split_basis="2025-04-20"),
        batch(splits={"ticker": "A", "date": ["2025-05-01"], "ratio": 4.0}),
    )
    assert row["market_cap"] == pytest.approx(WIGGLE[-1] * 1e8)
    assert row["flags"] == "proxy_spread"


@pytest.mark.parametrize("first_filed, then_filed", [(None, "2025-04-20"), ("2025-06-10", None)])
def test_a_correction_wins_whichever_of_the_two_lacks_a_filing_date(warehouse, first_filed, then_filed):
    reports = report(filed=first_filed), report(long=5e9, filed=then_filed)
    assert last_row(warehouse, prices(market_cap=WIGGLE * 1e8), *reports)["long_term_debt"] == 5e9


def test_one_quarter_dated_differently_by_two_sources_counts_once(warehouse):
    reports = report("sec", 1, "2025-03-29"), report("yahoo", 2, "2025-03-31", long=9e9)
    row = last_row(warehouse, prices(market_cap=WIGGLE * 1e8), *reports)
    assert (row["long_term_debt"], row["flags"]) == (8e9, "proxy_spread")
