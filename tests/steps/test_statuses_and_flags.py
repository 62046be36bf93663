"""One sound company, spoiled in one way at a time. All share one run, so none may disturb another."""

import numpy as np
import pandas as pd
import pytest

from lastpassage.inputs import Batch, Kind
from lastpassage.settings import ModelSettings
from lastpassage.sources.simulated import Company
from lastpassage.vocabulary import Flag
from support.markets import batch, estimate_plainly, load, market, query

SOUND = market([Company("SOUND", 0.2, -0.3, 4.0, 0.8, 100)], seed=2).tables
EQUITY, DEBT, CDS = Kind.EQUITY, Kind.BALANCE_SHEETS, Kind.CDS
MAY = pd.Timestamp("2025-05-01")


def halved_from_may(rows):
    return rows.assign(close=rows["close"].where(rows["date"] < MAY, rows["close"] / 2))


def doubled_in_2025(rows):
    return rows.assign(shares=rows["shares"].where(rows["period_end"] < "2025", rows["shares"] * 2))


def frozen_for(count):
    return lambda rows: rows.assign(
        close=rows["close"].mask(rows.index.isin(range(250, 249 + count))).ffill()
    )


FAILURES = {
    "NO-PRICES": (EQUITY, lambda rows: rows[:0], "no_equity", "load its prices"),
    "DELISTED": (EQUITY, lambda rows: rows[rows["date"] < MAY], "no_equity", "2025-04-30"),
    "NO-SHARES": (DEBT, lambda rows: rows.drop(columns="shares"), "no_equity", "no share count"),
    "YOUNG": (EQUITY, lambda rows: rows.tail(99), "short_history", "99 days"),
    "SPARSE": (EQUITY, lambda rows: rows[::2], "not_daily", "one close per 2.0 weekdays"),
    "NO-REPORT": (DEBT, lambda rows: rows[["ticker", "period_end", "shares"]], "no_debt", "no balance sheet"),
    "NO-SHORT": (DEBT, lambda rows: rows.drop(columns="short_term_debt"), "no_debt", "A blank is not zero"),
    "DEBT-FREE": (DEBT, lambda rows: rows.assign(short_term_debt=0.0, long_term_debt=0.0), "no_debt", "zero"),
    "OLD-QUOTE": (CDS, lambda rows: rows[rows["date"] <= "2025-06-20"], "no_cds", "2025-06-20"),
    "ONE-YEAR": (
        CDS,
        lambda rows: rows.assign(tenor=np.where(rows["date"] < "2025", 5.0, 1.0)),
        "no_cds",
        "five-year",
    ),
    "DOOMED": (CDS, lambda rows: rows.assign(pd_5y=0.995), "pd_unreachable", "0.9933"),
}
DOUBTS = {
    "SOUND": (EQUITY, lambda rows: rows, None),
    "JUST-OLD-ENOUGH": (EQUITY, lambda rows: rows.tail(100), None),
    "NINE-FLAT": (EQUITY, frozen_for(9), None),
    "TEN-FLAT": (EQUITY, frozen_for(10), Flag.FLAT_PRICE),
    "LATE-PRICE": (EQUITY, lambda rows: rows[:-1], Flag.STALE_PRICE),
    "SPLIT": (EQUITY, halved_from_may, Flag.PRICE_JUMP),
    "HALTED": (EQUITY, lambda rows: rows.drop(range(240, 246)), Flag.GAP_IN_WINDOW),
    "NO-FRIDAYS": (EQUITY, lambda rows: rows[rows["date"].dt.day_of_week < 4], Flag.GAP_IN_WINDOW),
    "ADJUSTED": (EQUITY, lambda rows: rows.assign(caveat="adjusted_close"), Flag.ADJUSTED_CLOSE),
    "ISSUER": (DEBT, doubled_in_2025, Flag.SHARE_JUMP),
    "SILENT": (DEBT, lambda rows: rows[rows["period_end"] < "2024-10"], Flag.STALE_DEBT),
    "LEASES": (DEBT, lambda rows: rows.assign(caveat="operating_leases"), Flag.OPERATING_LEASES),
    "MILLIONS": (
        DEBT,
        lambda rows: rows.assign(short_term_debt=2e3, long_term_debt=8e3),
        Flag.IMPLAUSIBLE_LEVERAGE,
    ),
    "WEEK-OLD-QUOTE": (CDS, lambda rows: rows[rows["date"] <= "2025-06-23"], Flag.STALE_CDS),
    # 100 bp at 40% recovery is a five-year PD of about 8.1%.
    "CLOSE-PD": (CDS, lambda rows: rows.assign(spread_bp=100.0, pd_5y=0.089), None),
    "FAR-PD": (CDS, lambda rows: rows.assign(spread_bp=100.0, pd_5y=0.093), Flag.QUOTE_MISMATCH),
    "ONLY-PD": (CDS, lambda rows: rows.drop(columns="spread_bp").assign(pd_5y=0.081), Flag.IMPLIED_SPREAD),
    "RECOVERY": (CDS, lambda rows: rows.assign(spread_bp=100.0, recovery=0.25), None),
}


def company(ticker, kind=EQUITY, spoil=lambda rows: rows):
    tables = {each: SOUND[each].assign(ticker=ticker) for each in (EQUITY, DEBT, CDS)}
    return Batch("file", ticker, tables | {kind: spoil(tables[kind])})


@pytest.fixture(scope="module")
def rows(tmp_path_factory):
    warehouse = tmp_path_factory.mktemp("spoiled") / "w.duckdb"
    spoiled = [company(ticker, *case[:2]) for ticker, case in (FAILURES | DOUBTS).items()]
    load(warehouse, batch(rates=SOUND[Kind.RATES]), *spoiled)
    estimate_plainly(warehouse, as_of="2025-06-30")
    return query(warehouse, "FROM lgd_latest").set_index("ticker")


def doubts(row):
    return set(row["flags"].split(",")) - {"", Flag.DRIFT_REJECTED}


@pytest.mark.parametrize("ticker", FAILURES)
def test_a_company_that_fails_is_a_row_that_says_why(rows, ticker):
    *_, status, hint = FAILURES[ticker]
    row = rows.loc[ticker]
    assert row["status"] == status
    assert hint in row["message"]
    assert np.isnan(row["expected_lgd"])


@pytest.mark.parametrize("ticker", DOUBTS)
def test_a_doubt_is_a_flag_on_a_result(rows, ticker):
    row = rows.loc[ticker]
    assert row["status"] == "ok"
    assert doubts(row) == {DOUBTS[ticker][2]} - {None}


def test_a_company_with_no_quote_keeps_its_asset_fit(rows):
    fit = ["sigma", "mu", "asset_to_debt", "drift_fitted"]
    assert rows.loc["OLD-QUOTE", fit].tolist() == pytest.approx(rows.loc["SOUND", fit].tolist(), rel=1e-9)


def test_a_quote_is_read_with_its_own_recovery_and_pd(rows):
    assert rows.loc["RECOVERY", "market_rho"] == pytest.approx(100 / 75)
    # The credit triangle: hazard = spread × 365/360 / (1 − recovery).
    assert rows.loc["RECOVERY", "market_pd"] == pytest.approx(1 - np.exp(-5 * 0.01014 / 0.75), rel=0.01)
    assert rows.loc["FAR-PD", "model_pd"] == pytest.approx(0.093, rel=1e-8)
    assert rows.loc["ONLY-PD", "market_spread_bp"] == pytest.approx(100, rel=0.01)


def latest(warehouse, *batches, **asked):
    load(warehouse, *batches)
    estimate_plainly(warehouse, tickers=["A"], **asked)
    return query(warehouse, "FROM lgd_latest").iloc[0]


RATES = SOUND[Kind.RATES]


@pytest.mark.parametrize(
    "last, status, flags",
    [("06-25", "ok", set()), ("06-20", "ok", {"stale_rate"}), ("06-19", "no_rate", set())],
)
def test_the_age_of_the_rate(tmp_path, last, status, flags):
    row = latest(tmp_path / "w", company("A"), batch(rates=RATES[RATES["date"] <= f"2025-{last}"]))
    assert (row["status"], doubts(row)) == (status, flags)


def test_a_real_company_never_rests_on_simulated_rates(tmp_path):
    assert latest(tmp_path / "w", company("A"), batch("simulated", 1000, rates=RATES))["status"] == "no_rate"


def test_prices_that_never_move_fail_the_fit(tmp_path):
    still = company("A", EQUITY, lambda rows: rows.assign(close=50.0))
    debt = batch(balance_sheets=still.tables[DEBT].assign(short_term_debt=1e9, long_term_debt=4e9))
    assert latest(tmp_path / "w", still, debt, batch(rates=RATES))["status"] == "fit_failed"


def test_a_rally_is_constrained_and_flagged(tmp_path):
    row = latest(tmp_path / "w", market([Company("A", 0.1, 0.9, 2.0, 0.8, 100)]))
    assert (row["basis"], row["alpha"], row["flags"]) == ("constrained", 1, "drift_rejected")
    assert row["drift_shift_se"] == pytest.approx((row["drift_fitted"] - row["drift"]) * np.sqrt(126 / 252))


@pytest.mark.parametrize(
    "extra, flag",
    [
        (
            batch("yahoo", 2, balance_sheets=SOUND[DEBT][-1:].assign(ticker="A", period_end="2025-04-30")),
            "mixed_debt_sources",
        ),
        (batch(equity=SOUND[EQUITY][-1:].assign(ticker="A", market_cap=1.1e10)), "mixed_equity"),
        (
            batch(
                share_counts=SOUND[DEBT][-1:].assign(ticker="A", date="2025-04-30", split_basis="2025-06-30")[
                    ["ticker", "date", "shares", "split_basis"]
                ],
                splits={"ticker": "A", "date": ["2025-06-02"], "ratio": 1.1},
            ),
            "split_basis_unknown",
        ),
    ],
)
def test_mixed_inputs_are_flagged(tmp_path, extra, flag):
    assert flag in doubts(latest(tmp_path / "w", company("A"), batch(rates=RATES), extra))


def test_hindsight_flags_reports_from_years_later(tmp_path):
    far = company("A", DEBT, lambda rows: rows[-1:].assign(period_end=pd.Timestamp("2026-09-30")))
    row = latest(tmp_path / "w", far, batch(rates=RATES), model=ModelSettings(debt_timing="hindsight"))
    assert doubts(row) == {"stale_debt", "stale_shares"}


def test_no_flag_is_part_of_another():
    assert not [(one, other) for one in Flag for other in Flag if one is not other and one in other]
