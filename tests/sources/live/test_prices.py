import json
from datetime import date, time

import numpy as np
import pandas as pd
import pytest

from lastpassage.errors import SourceError, TransientSourceError
from lastpassage.inputs import Kind
from lastpassage.sources.live import tiingo, yahoo
from lastpassage.sources.live.failures import NotCoveredError, RefusedError
from support.replies import CHART, TIINGO, ask, chart, recorded, rows
from support.services import ERROR_PAGE, GATEWAY_TIMEOUT, TOO_MANY, TRUNCATED, Answer

pytest_plugins = ["support.services"]

WEEK = {"2026-03-16": 499.23, "2026-03-17": 501.07, "2026-03-18": 72.11, "2026-03-19": 73.5}


def closes(reply):
    return dict(rows(reply, Kind.EQUITY, "date", "close"))


def test_yahoo_closes_are_stored_as_traded(services):
    services.routes[CHART] = chart(WEEK, {"2026-03-18": 7})
    reply = ask(services, yahoo.prices)
    assert closes(reply) == WEEK
    assert rows(reply, Kind.SPLITS, "date", "ratio") == [("2026-03-18", 7)]
    assert all(day == basis for day, basis in rows(reply, Kind.EQUITY, "date", "split_basis"))
    assert {asked.headers["Host"] for asked in services.asked} == {services.url.removeprefix("http://")}


@pytest.mark.parametrize("ratio", [1.5, 3, 7, 20, 0.1, 1 / 15])
def test_a_later_split_revises_no_close(services, ratio):
    days = pd.bdate_range(end="2026-03-19", periods=300)
    prices = np.exp(np.random.default_rng(1).uniform(0, 9, len(days))).round(2)
    prices[-1] = round(prices[-2] / ratio, 2)
    services.routes[CHART] = chart(dict(zip(days, prices, strict=True)), {days[-1]: ratio})
    assert list(closes(ask(services, yahoo.prices)).values()) == list(prices)


def test_a_split_from_before_the_first_close_is_fetched(services):
    services.routes[CHART] = chart(WEEK, {"2026-03-18": 7})
    reply = ask(services, yahoo.prices, start="2026-03-19")
    assert closes(reply) == {"2026-03-19": 73.5}
    assert rows(reply, Kind.SPLITS, "date") == [("2026-03-18",)]


def test_a_spin_off_is_undone_in_the_closes_and_changes_no_count(services):
    week = WEEK | {"2026-03-18": 398.4, "2026-03-19": 401.0}
    services.routes[CHART] = chart(week, {"2026-03-18": 1.253})
    reply = ask(services, yahoo.prices)
    assert closes(reply) == week
    assert reply.tables[Kind.SPLITS].empty
    assert rows(reply, Kind.CORPORATE_EVENTS, "date", "ratio") == [("2026-03-18", 1.253)]
    assert "spin-off" in reply.notes[0]


@pytest.mark.parametrize("ratio", [2, 1.5, 1 / 20])
def test_a_split_that_is_listed_and_not_applied_changes_no_close(services, ratio):
    week = {"2026-03-13": 180.0, "2026-03-16": 60.5, "2026-03-17": 61.2, "2026-03-18": 60 / ratio}
    services.routes[CHART] = chart(week, {"2026-03-16": 3, "2026-03-18": ratio}, unapplied=["2026-03-18"])
    reply = ask(services, yahoo.prices)
    assert closes(reply) == week
    assert len(reply.tables[Kind.SPLITS]) == 2


def test_only_a_large_payout_is_stored_and_in_the_units_of_its_day(services):
    payouts = {"2026-03-17": 60.0, "2026-03-19": 0.5}
    services.routes[CHART] = chart(WEEK, {"2026-03-18": 7}, payouts=payouts)
    found = rows(ask(services, yahoo.prices), Kind.CORPORATE_EVENTS, "date", "payout", "previous_close")
    assert found == [("2026-03-17", 60, 499.23)]


@pytest.mark.parametrize(
    ("now", "closes_at", "last"),
    [
        ("2026-03-19T19:00", time(16), "2026-03-18"),
        ("2026-03-19T20:05", time(16), "2026-03-18"),
        ("2026-03-19T22:30", time(16), "2026-03-19"),
        ("2026-03-19T19:00", time(13), "2026-03-19"),
    ],
)
def test_an_unfinished_bar_is_left_out_and_its_split_is_not(services, now, closes_at, last):
    services.routes[CHART] = chart(WEEK, {"2026-03-19": 2}, closes_at=closes_at)
    reply = ask(services, yahoo.prices, now=now)
    assert closes(reply) == {day: close for day, close in WEEK.items() if day <= last}
    assert rows(reply, Kind.SPLITS, "date", "ratio") == [("2026-03-19", 2)]


def test_closes_rescaled_with_no_split_are_refused(services):
    stored = pd.DataFrame({"date": pd.to_datetime(list(WEEK)), "close": list(WEEK.values())})
    services.routes[CHART] = chart({day: close / 4 for day, close in WEEK.items()})
    with pytest.raises(SourceError, match=r"0\.25 times the stored ones.*--full"):
        ask(services, yahoo.prices, stored=stored)
    services.routes[CHART] = chart(WEEK | {"2026-03-19": 90.0})
    assert closes(ask(services, yahoo.prices, stored=stored))["2026-03-19"] == 90


@pytest.mark.parametrize(
    "fault", [TOO_MANY, GATEWAY_TIMEOUT, ERROR_PAGE, TRUNCATED, Answer('{"chart": {"res')]
)
@pytest.mark.parametrize("zone_known", [False, True])
def test_yahoo_faults_may_pass_and_are_not_remembered(services, fault, zone_known):
    symbol = f"Z{services.url.rpartition(':')[2]}"
    services.routes[CHART] = chart(WEEK)
    if zone_known:
        ask(services, yahoo.prices, symbol)
    services.fail(CHART, fault, fault)  # yfinance tries a second time by itself, for some
    with pytest.raises(TransientSourceError, match="Yahoo"):
        ask(services, yahoo.prices, symbol)
    services.faults.clear()
    assert closes(ask(services, yahoo.prices, symbol)) == WEEK


def test_an_unknown_symbol_and_a_foreign_currency_are_gaps(services):
    missing = {"chart": {"result": None, "error": {"code": "Not Found", "description": "No data found"}}}
    services.routes |= {CHART: Answer(missing, 404), f"{CHART}VOD.L": chart(WEEK, currency="GBp")}
    with pytest.raises(NotCoveredError, match=r"set symbol under \[companies.NOPE\]"):
        ask(services, yahoo.prices, "NOPE")
    with pytest.raises(NotCoveredError, match="in GBp"):
        ask(services, yahoo.prices, "VOD", company={"symbol": "VOD.L"})


def test_a_real_yahoo_chart(services):
    services.routes[CHART] = json.loads(recorded("yahoo_chart_AAPL.json"))
    reply = ask(services, yahoo.prices, "AAPL", start="2020-08-01")
    assert list(closes(reply).items())[:2] == [("2020-08-31", 129.04), ("2020-09-01", 134.18)]
    assert rows(reply, Kind.SPLITS, "date", "ratio") == [("2020-08-31", 4)]


@pytest.fixture
def tiingo_key(monkeypatch):
    monkeypatch.setenv("TIINGO_API_KEY", "made-up-tiingo-key")


def test_tiingo_gives_plain_closes_and_splits(services, tiingo_key):
    services.routes[f"{TIINGO}ACME/prices"] = [
        {
            "date": f"{day}T00:00:00.000Z",
            "close": close,
            "adjClose": 1,
            "splitFactor": 7 if "18" in day else 1,
        }
        for day, close in WEEK.items()
    ]
    reply = ask(services, tiingo.prices, since=date(2026, 3, 17), now="2026-03-19T15:00")
    assert closes(reply) == {"2026-03-17": 501.07, "2026-03-18": 72.11}
    assert rows(reply, Kind.SPLITS, "date", "ratio") == [("2026-03-18", 7)]
    [asked] = services.asked
    assert (asked.headers["Authorization"], asked.params["startDate"]) == (
        "Token made-up-tiingo-key",
        "2026-03-17",
    )


def test_a_real_tiingo_reply(services, tiingo_key):
    services.routes[TIINGO] = recorded("tiingo_prices_GOOGL.json")
    assert closes(ask(services, tiingo.prices, start="2015-01-01")) == {
        "2015-01-02": 529.55,
        "2015-01-05": 519.46,
    }


@pytest.mark.parametrize(
    ("answer", "kind", "words"),
    [
        (Answer("You have run over your 500 symbol look up for this month."), RefusedError, "500 symbol"),
        (Answer({"detail": "Invalid token."}, 403), RefusedError, "Invalid token. Check TIINGO_API_KEY"),
        (Answer({"detail": "Not found."}, 404), NotCoveredError, "does not know ACME"),
        (Answer([]), NotCoveredError, "no close since"),
    ],
)
def test_tiingo_refusals(services, tiingo_key, answer, kind, words):
    services.routes[TIINGO] = answer
    with pytest.raises(kind, match=words):
        ask(services, tiingo.prices)


def test_tiingo_is_not_asked_without_a_key(services):
    with pytest.raises(NotCoveredError, match="TIINGO_API_KEY"):
        ask(services, tiingo.prices)
    assert not services.asked
