"""A split, spin-off or payout changes no result: each is held against the same company without it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lastpassage.analysis.replay import Replay
from lastpassage.errors import InputError
from lastpassage.inputs import Kind
from lastpassage.inputs.events import is_split
from lastpassage.warehouse.opening import open_warehouse
from lastpassage.warehouse.reading.runs import read_runs
from support.cases import CASES, ingested, result, results, stored, values, written
from support.markets import batch, estimate_plainly, load, query

DAYS = pd.bdate_range("2024-10-01", "2025-06-30")
EVENT = pd.Timestamp("2025-04-22")
BEFORE = DAYS < EVENT
# What one of today's shares was worth on each day.
SMOOTH = 30 * np.exp(np.cumsum(np.random.default_rng(7).normal(-0.002, 0.018, len(DAYS))))
SHARES = 1e8
WAREHOUSE = Path("w.duckdb")


def company(closes=SMOOTH, counts=(SHARES,) * 3, columns=None, **more):
    """`columns` go beside the closes, each as its value on the day of the event."""
    prices = pd.DataFrame({"ticker": "A", "date": DAYS, "close": closes})
    prices = prices.assign(
        **{name: np.where(DAYS == EVENT, value, "0") for name, value in (columns or {}).items()}
    )
    ends = pd.to_datetime(["2024-09-30", "2024-12-31", "2025-03-31"])
    debt = {"period_end": ends, "filed": ends + pd.Timedelta(days=15), "shares": counts}
    return written(
        prices=prices,
        debt=pd.DataFrame({"ticker": "A", **debt, "short_term_debt": 6e8, "long_term_debt": 5.4e9}),
        market=pd.DataFrame({"ticker": "A", "date": DAYS, "spread_bp": 320, "rate_pct": 4.0}),
        **more,
    )


def count(shares, day="2025-05-15"):
    return f"ticker,date,shares\nA,{day},{shares}\n"


def assert_like_smooth(row, flags):
    plain = result(company())
    for name in ("market_cap", "sigma", "drift_fitted", "expected_lgd", "mixture_lgd"):
        assert row[name] == pytest.approx(plain[name], rel=1e-6), name
    assert row["flags"] == flags


def test_a_special_dividend_is_no_crash():
    row = result(written("14_special_dividend"))
    assert (row["sigma"], row["flags"]) == (pytest.approx(0.171, abs=0.001), {"corporate_event"})
    assert row["market_cap"] == pytest.approx(24.08e8)


def test_a_split_in_the_price_file_reaches_compustats_older_count():
    row = result(written("04_known_split"))
    assert (row["market_cap"], row["mixture_lgd"]) == pytest.approx((0.384e9, 0.694), rel=1e-3)


def test_ratios_are_read_as_yahoo_lists_them():
    listed = values(CASES / "11_split_text.csv", "split_ratio", ticker="KESW")
    assert listed == [("KESW", "2021-06-21", 3), ("KESW", "2024-02-28", 1.5)]


@pytest.mark.parametrize(
    ("text", "ratio"), [("1:20", 0.05), ("1-for-8", 0.125), ("03:01:00", 3), ("2 for 1", 2)]
)
def test_other_spellings_of_a_ratio(text, ratio):
    folder = written(splits=f"ticker,date,split_ratio\nA,2025-04-22,{text}\n")
    assert values(folder, "split_ratio") == [("A", "2025-04-22", ratio)]


@pytest.mark.parametrize(
    ("text", "words"), [("1/7", "'1/7' is not a ratio"), ("1241", ".*no split has been")]
)
def test_a_ratio_that_may_be_misread_is_refused(text, words):
    with pytest.raises(InputError, match=f"line 2: {words}"):
        values(written(splits=f"ticker,date,split_ratio\nA,2014-06-09,{text}\n"), "split_ratio")


@pytest.mark.parametrize("form", ["as traded", "adjusted", "own list", "market caps"])
def test_a_spin_off_is_no_fall_in_value(form):
    traded, later = SMOOTH * np.where(BEFORE, 1.241, 1), count(SHARES)
    listed = "ticker,date,Stock Splits\nA,2025-04-22,1241:1000\n"
    caps = pd.DataFrame({"ticker": "A", "date": DAYS, "market_cap": traded * SHARES})
    folder = {
        "as traded": lambda: company(traded, columns={"split_ratio": "1.241"}, later=later),
        "adjusted": lambda: company(columns={"split_ratio": "1.241"}, later=later),
        "own list": lambda: company(traded, events=listed, later=later),
        "market caps": lambda: company(traded, events=listed, caps=caps),
    }[form]()
    assert_like_smooth(result(folder), {"corporate_event"})


@pytest.mark.parametrize(
    "closes", [SMOOTH, SMOOTH * np.where(BEFORE, 1.241, 1)], ids=["adjusted", "as traded"]
)
@pytest.mark.parametrize("timing", ["point-in-time", "hindsight"])
def test_a_result_from_before_a_spin_off_has_the_whole_company(closes, timing):
    folder = company(closes, columns={"split_ratio": "1.241"}, later=count(SHARES))
    asked = {"start": "2025-04-17", "model": {"debt_timing": timing}, "scenario": "test"}
    rows = results(folder, asked).set_index("as_of")
    whole = SMOOTH * SHARES * np.where(BEFORE, 1.241, 1)
    assert rows["market_cap"].to_numpy() == pytest.approx(whole[-len(rows) :])
    assert ["corporate_event" in each for each in rows["flags"]] == (rows.index >= EVENT).tolist()


def test_a_ratio_that_hides_the_count_is_flagged_until_a_later_one_arrives():
    """Two old shares become one, and nearly half of the company is handed out."""
    folder = company(SMOOTH * np.where(BEFORE, 0.9535, 1), (2 * SHARES,) * 3, {"split_ratio": "1907:2000"})
    ingested(WAREHOUSE, folder, split_basis="as-reported")
    estimate_plainly(WAREHOUSE, start="2025-05-14")
    assert all("shares_unknown" in flags for flags in stored(WAREHOUSE)["flags"])
    ingested(WAREHOUSE, written(later=count(SHARES)))
    estimate_plainly(WAREHOUSE, outdated=True)
    rows = stored(WAREHOUSE)
    assert ["shares_unknown" in flags for flags in rows["flags"][:3]] == [True, False, False]
    assert_like_smooth(rows.iloc[-1], {"corporate_event", "share_jump"})


def payout(share):
    traded = SMOOTH / np.where(BEFORE, 1 - share, 1)
    return traded, str(share * traded[BEFORE][-1])


@pytest.mark.parametrize("share", [0.06, 0.28])
@pytest.mark.parametrize("header", ["Dividends", "divCash", None])
def test_a_large_payout_is_no_fall_in_value(share, header):
    traded, paid = payout(share)
    apart = f"ticker,date,dividend\nA,2025-01-22,0.2\nA,2025-04-22,{float(paid) - 0.2}\nA,2025-04-22,0.2\n"
    folder = company(traded, columns={header: paid}) if header else company(traded, paid=apart)
    assert_like_smooth(result(folder), {"corporate_event"})


def test_closes_that_allow_for_a_payout_are_not_scaled_again():
    assert_like_smooth(result(company(columns={"Dividends": payout(0.28)[1]})), {"corporate_event"})


@pytest.mark.parametrize("cell", ["0.25", "0.65", "yes", "2.5%", "-1"])
def test_an_ordinary_dividend_changes_nothing(cell):
    assert_like_smooth(result(company(columns={"Dividends": cell})), set())


def test_a_yearly_dividend_on_every_row_is_no_payout():
    prices = pd.DataFrame({"ticker": "A", "date": DAYS, "close": SMOOTH, "dividend": 3.0})
    assert values(written(prices=prices), "payout") == []


@pytest.mark.parametrize("ratio", [4, 1 / 20])
@pytest.mark.parametrize("closes_adjusted", [True, False])
@pytest.mark.parametrize("restated", [0, 1, 3], ids=lambda count: f"{count} counts restated")
def test_the_figures_show_which_of_them_allow_for_a_split(ratio, closes_adjusted, restated):
    closes = SMOOTH * np.where(BEFORE & (not closes_adjusted), ratio, 1)
    counts = [SHARES / ratio] * (3 - restated) + [SHARES] * restated
    assert_like_smooth(
        result(company(closes, counts, {"split_ratio": str(ratio)}, later=count(SHARES))), set()
    )


def test_a_count_that_nothing_places_is_flagged_until_a_later_one_does():
    ingested(WAREHOUSE, company(counts=(20 * SHARES,) * 3, columns={"split_ratio": "0.05"}))
    estimate_plainly(WAREHOUSE, start="2025-04-17")
    assert all("split_basis_unknown" in flags for flags in stored(WAREHOUSE)["flags"])
    ingested(WAREHOUSE, written(later=count(SHARES, "2025-06-30")))
    estimate_plainly(WAREHOUSE, outdated=True)
    rows = stored(WAREHOUSE)
    assert rows["market_cap"].to_numpy() == pytest.approx(SMOOTH[-len(rows) :] * SHARES)
    assert not any(rows["flags"])


def test_counts_beside_closes_as_traded_are_taken_as_reported():
    row = result(company(SMOOTH * np.where(BEFORE, 4, 1), (SHARES / 4,) * 3, {"split_ratio": "4"}))
    assert_like_smooth(row, {"split_basis_unknown"})


def test_a_spin_off_that_an_earlier_release_stored_as_a_split():
    """Its run replays as it was. A new one tells the two apart, also once the event is stored as such."""
    ingested(WAREHOUSE, company(SMOOTH * np.where(BEFORE, 1.241, 1), later=count(SHARES)))
    listed = {"ticker": ["A"], "date": EVENT, "ratio": 1.241}
    for kind in (Kind.SPLITS, Kind.CORPORATE_EVENTS):
        load(WAREHOUSE, batch(**{kind: listed}))
        estimate_plainly(WAREHOUSE)
        assert_like_smooth(stored(WAREHOUSE).iloc[0], {"corporate_event"})
    with open_warehouse(WAREHOUSE) as connection:
        first = read_runs(connection)[0]
        assert not list(Replay(connection, first).differences())
        assert list(Replay(connection, first | {"format_version": 2}).differences())


def test_a_row_is_the_same_alone_and_in_a_backfill():
    traded, paid = payout(0.28)
    folder = company(
        traded, columns={"Dividends": paid}, events="ticker,date,split_ratio\nA,2025-05-10,1.043\n"
    )
    ingested(WAREHOUSE, folder)
    estimate_plainly(WAREHOUSE, start="2025-04-01")
    for day in ("2025-04-21", "2025-04-22", "2025-05-09", "2025-05-12", "2025-06-30"):
        estimate_plainly(WAREHOUSE, as_of=day)
    versions = "SELECT count(DISTINCT fingerprint) AS n FROM results GROUP BY as_of HAVING count(*) = 2"
    assert query(WAREHOUSE, versions)["n"].tolist() == [1] * 5


@pytest.mark.parametrize("ratio", [1 / 10, 2])
@pytest.mark.parametrize("on_new_shares", [False, True])
def test_a_payout_on_the_day_of_a_split_may_be_on_the_old_shares_or_the_new(ratio, on_new_shares):
    traded, paid = payout(0.28)
    columns = {"splitFactor": str(ratio), "divCash": str(float(paid) * (1 if on_new_shares else ratio))}
    folder = company(traded * np.where(BEFORE, ratio, 1), (SHARES / ratio,) * 3, columns, later=count(SHARES))
    assert_like_smooth(result(folder), {"corporate_event"})


@pytest.mark.parametrize(("share", "flags"), [(0.28, {"corporate_event"}), (0.01, set())])
def test_a_listed_payout_is_on_the_shares_of_its_day_whatever_splits_follow(share, flags):
    traded, paid = payout(share)
    folder = company(
        (traded if flags else SMOOTH) * np.where(DAYS < "2025-05-12", 10, 1),
        (SHARES / 10,) * 3,
        events="ticker,date,split_ratio\nA,2025-05-12,10\n",
        paid=f"ticker,date,dividend\nA,2025-04-22,{10 * float(paid)}\n",
        later=count(SHARES),
    )
    assert_like_smooth(result(folder), flags)


def test_a_spin_off_that_is_listed_as_a_dividend_too_counts_once():
    traded = SMOOTH * np.where(BEFORE, 1.128, 1)
    columns = {"splitFactor": "1.128", "divCash": str(0.128 * SMOOTH[BEFORE][-1])}
    assert_like_smooth(result(company(traded, columns=columns, later=count(SHARES))), {"corporate_event"})


def test_counts_as_traded_beside_adjusted_closes():
    prices = pd.DataFrame(
        {"ticker": "A", "date": DAYS, "close": SMOOTH, "split_ratio": 1.25 * (DAYS == EVENT)}
    )
    folder = company(counts=(np.nan,) * 3)
    prices.assign(shares=SHARES / np.where(BEFORE, 1.25, 1)).to_csv(folder / "prices.csv", index=False)
    assert_like_smooth(result(folder), set())


def test_a_ratio_is_corrected_by_a_later_one_of_the_other_kind():
    ingested(WAREHOUSE, company(SMOOTH * np.where(BEFORE, 1.241, 1), columns={"split_ratio": "1.25"}))
    ingested(
        WAREHOUSE, written(events="ticker,date,split_ratio\nA,2025-04-22,1241:1000\n", later=count(SHARES))
    )
    estimate_plainly(WAREHOUSE)
    assert_like_smooth(stored(WAREHOUSE).iloc[0], {"corporate_event"})


def test_a_rounded_ratio_is_a_split_and_a_large_stock_dividend_is_not_taken_on_trust():
    assert all(map(is_split, (1.333, 1.3333, 1.667, 0.033, 0.067, 1.03, 1.1)))
    assert not any(map(is_split, (1.15, 1.128, 1.334, 0.9535)))
