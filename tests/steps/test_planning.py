import numpy as np
import pandas as pd
import pytest

from lastpassage.errors import InputError
from lastpassage.inputs import Kind
from lastpassage.settings import ModelSettings
from lastpassage.warehouse.opening import open_warehouse
from lastpassage.warehouse.reading.inputs import read_calendars
from lastpassage.warehouse.standing.changes import Snapshot
from support.markets import DAYS, assert_same_results, batch, estimate_plainly, load, market, query

WHOLE = market()
BANK = "SIM-BANK"


@pytest.fixture
def warehouse(tmp_path):
    return tmp_path / "w.duckdb"


def up_to(day, *without):
    return batch(
        **{
            kind.value: frame[frame["filed" if kind is Kind.BALANCE_SHEETS else "date"] <= day]
            for kind, frame in WHOLE.tables.items()
            if kind not in without
        }
    )


def dates(warehouse, run, ticker=BANK):
    sql = "SELECT as_of::VARCHAR AS day FROM results WHERE run_id = ? AND ticker = ? ORDER BY 1"
    return query(warehouse, sql, [run.run_id, ticker])["day"].tolist()


def days(first, last):
    return DAYS[(first <= DAYS) & (last >= DAYS)].astype(str).tolist()


@pytest.mark.parametrize(
    "quoted, expected",
    [
        (["2025-03-04", "2025-05-06"], "2025-05-06"),
        (["2025-05-10"], "2025-05-12"),  # a Saturday
        (["2025-05-06", "2025-07-01"], "2025-05-06"),  # the second is after the last close
        (["2020-01-02"], "2025-06-30"),
    ],
)
def test_without_dates_the_last_quoted_day_is_estimated(warehouse, quoted, expected):
    load(
        warehouse,
        up_to("2025-06-30", Kind.CDS),
        batch(cds={"ticker": BANK, "date": quoted, "spread_bp": 80.0}),
    )
    assert dates(warehouse, estimate_plainly(warehouse)) == [expected]


def test_a_range_has_every_trading_day_and_an_empty_one_is_refused(warehouse):
    load(warehouse, WHOLE)
    run = estimate_plainly(warehouse, start="2024-10-12", as_of="2024-10-27", tickers=[BANK, "ABSENT"])
    assert dates(warehouse, run) == days("2024-10-14", "2024-10-25")
    assert dates(warehouse, run, "ABSENT") == ["2024-10-25"]
    assert run.n_ok == 6  # the hundredth close is on the 18th
    with pytest.raises(InputError, match="the last is 2025-06-30"):
        estimate_plainly(warehouse, start="2025-08-01")


def test_pending_catches_up_and_then_has_nothing_to_do(warehouse):
    load(warehouse, up_to("2025-06-20"))
    assert dates(warehouse, estimate_plainly(warehouse, pending=True)) == days("2024-10-18", "2025-06-20")
    load(warehouse, WHOLE)
    assert dates(warehouse, estimate_plainly(warehouse, pending=True)) == days("2025-06-23", "2025-06-30")
    before = warehouse.read_bytes()
    assert estimate_plainly(warehouse, pending=True).run_id is None
    assert warehouse.read_bytes() == before


def test_pending_redoes_exactly_the_days_that_a_revision_touches(warehouse):
    load(warehouse, WHOLE)
    estimate_plainly(warehouse, pending=True)
    load(warehouse, batch(cds={"ticker": BANK, "date": ["2025-02-04"], "spread_bp": 99.0}))
    run = estimate_plainly(warehouse, pending=True)
    assert (run.n_results, dates(warehouse, run)) == (1, ["2025-02-04"])
    load(warehouse, batch(equity={"ticker": BANK, "date": [DAYS[110]], "close": 51.0}))
    assert dates(warehouse, estimate_plainly(warehouse, pending=True)) == days(DAYS[110], DAYS[236])
    load(warehouse, batch(rates={"date": ["2025-03-05"], "rate_pct": 4.99}))
    assert estimate_plainly(warehouse, pending=True).n_results == 3


def test_pending_redoes_everything_when_the_settings_change(warehouse):
    load(warehouse, WHOLE)
    first = estimate_plainly(warehouse, pending=True)
    assert (
        estimate_plainly(warehouse, pending=True, model=ModelSettings(coupling="paper")).n_results
        == first.n_results
    )


def test_a_company_whose_prices_lag_gets_a_flagged_row_until_they_come(warehouse):
    others = WHOLE.tables[Kind.EQUITY].query("ticker != @BANK")
    load(warehouse, up_to("2025-06-27"), batch(equity=others))
    estimate_plainly(warehouse, pending=True)
    latest = f"FROM lgd_latest WHERE ticker = '{BANK}' AND as_of = '2025-06-30'"
    assert "stale_price" in query(warehouse, latest)["flags"][0]
    load(warehouse, WHOLE)
    estimate_plainly(warehouse, pending=True)
    assert "stale_price" not in query(warehouse, latest)["flags"][0]


@pytest.mark.parametrize("timing", ["point-in-time", "hindsight"])
def test_any_order_of_arrival_ends_like_one_clean_load(tmp_path, timing):
    rng, model = np.random.default_rng(5), ModelSettings(debt_timing=timing)
    turns = {kind: rng.choice(3, len(frame), p=[0.9, 0.05, 0.05]) for kind, frame in WHOLE.tables.items()}
    turns[Kind.BALANCE_SHEETS] = rng.choice(3, len(WHOLE.tables[Kind.BALANCE_SHEETS]))
    restated = WHOLE.tables[Kind.BALANCE_SHEETS][2:3].assign(
        filed=pd.Timestamp("2025-02-20"), long_term_debt=9e9
    )
    arrivals = [
        batch(**{kind.value: frame[turns[kind] == turn] for kind, frame in WHOLE.tables.items()})
        for turn in range(3)
    ] + [batch(balance_sheets=restated)]
    for arrival in arrivals:
        load(tmp_path / "bit by bit", arrival)
        estimate_plainly(tmp_path / "bit by bit", pending=True, model=model)
    load(tmp_path / "at once", *arrivals)
    estimate_plainly(tmp_path / "at once", pending=True, model=model)
    assert_same_results(*(query(tmp_path / name, "FROM lgd_history") for name in ("bit by bit", "at once")))


def test_a_calendar_has_each_stored_day_once_however_far_apart(warehouse):
    picks = np.random.default_rng(2).choice(np.arange(-200, 200), 250, replace=False)
    stored = np.concatenate([picks, [-30_000, 20_000]])
    closes = {"ticker": "A", "date": stored.astype("datetime64[D]"), "close": 5.0}
    load(warehouse, batch(equity=closes), batch(equity=closes | {"close": 6.0}))
    with open_warehouse(warehouse) as connection:
        calendars = read_calendars(connection, ["ABSENT", "A"], Snapshot())
    assert calendars["A"].trading_days.tolist() == sorted(stored)
    assert calendars["ABSENT"].trading_days.tolist() == []


def test_pending_goes_by_the_newest_row_of_a_day(warehouse):
    load(warehouse, WHOLE)
    estimate_plainly(warehouse, pending=True)
    estimate_plainly(warehouse, as_of="2025-03-04", tickers=[BANK], model=ModelSettings(coupling="paper"))
    estimate_plainly(warehouse, as_of="2025-04-04", scenario="trial", model=ModelSettings(coupling="paper"))
    run = estimate_plainly(warehouse, pending=True)
    assert (run.n_results, dates(warehouse, run)) == (1, ["2025-03-04"])
    assert estimate_plainly(warehouse, pending=True).run_id is None
