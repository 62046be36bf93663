import json
import re
import threading
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lastpassage.errors import InputError
from lastpassage.settings import load_settings
from lastpassage.sources import live
from lastpassage.sources.live import client
from lastpassage.sources.live.gathering import Verdict
from lastpassage.sources.live.registry import check_sources, sources
from support import replies
from support.live_market import RESTATED_LONG_TERM_DEBT, LiveMarket, gather, refresh_plainly, write_settings
from support.manual import examples
from support.markets import assert_same_results, batch, estimate_plainly, load, query
from support.services import GATEWAY_TIMEOUT, NOT_FOUND, Answer

pytest_plugins = ["support.services"]

ONLY_RATES = {"prices": [], "debt": [], "shares": [], "cds": [], "history_days": 240}


@pytest.fixture
def market(services):
    write_settings(tickers=["ACME"])
    return LiveMarket(services)


def verdicts(fetched, feed, ticker="ACME"):
    return {key[2]: each.verdict for key, each in fetched.items() if key[:2] == (ticker, feed)}


def test_a_second_refresh_asks_for_the_overlap_alone_and_adds_nothing(services, market):
    settings = load_settings()
    assert all(each.added for each in gather(settings).values())
    assert not any(each.added for each in gather(settings).values())
    since = market.days[-1] - timedelta(days=7)
    assert services.requests(replies.FRED_CSV)[-1].params["cosd"] == str(since)
    assert int(services.requests(replies.CHART)[-1].params["period1"]) == replies.epoch(since) - 9.5 * 3600
    assert len(services.requests(replies.FACTS)) == 2

    market.traded["ACME"].iloc[[-30, -4]] += 0.5
    market.show(market.days[-1])
    assert gather(settings)["ACME", "prices", "yahoo"].added == 1
    assert gather(settings, full=True)["ACME", "prices", "yahoo"].added == 1


def test_four_days_one_by_one_end_as_one_clean_load(market):
    config, clean = write_settings(), write_settings(Path("clean"))
    runs = []
    for day in (market.days[-3], market.holiday, market.split_day, market.days[-1]):
        market.show(day)
        runs.append(refresh_plainly(config).run_id)
    assert runs == [1, None, 2, 3]
    refresh_plainly(clean)

    daily, at_once = (load_settings(each).warehouse for each in (config, clean))
    assert_same_results(*(query(each, "FROM lgd_latest") for each in (daily, at_once)), rtol=1e-7)
    # ICE gives one day's quotes, so the clean load can have no LGD before that day. The rest agrees.
    fits = "SELECT ticker, as_of, market_cap, long_term_debt, round(sigma, 7) FROM lgd_history ORDER BY ALL"
    assert query(daily, fits).equals(query(at_once, fits))
    acme, bolt = query(daily, "FROM lgd_latest ORDER BY ticker").itertuples()
    assert (acme.status, bolt.status, acme.as_of.date()) == ("ok", "ok", market.days[-1])
    assert acme.market_cap == pytest.approx(market.traded["ACME"].iloc[-1] * 4e8)
    assert (acme.long_term_debt, bolt.long_term_debt) == (RESTATED_LONG_TERM_DEBT, 1e10)
    assert query(daily, "FROM lgd_versions WHERE flags LIKE '%jump%'").empty
    assert len(query(daily, "FROM equity_versions")) == len(query(daily, "FROM equity"))


def test_the_history_reaches_back_to_the_users_own_closes(market):
    settings, first = load_settings(), market.days[50]
    gather(settings)
    load(settings.warehouse, batch(equity={"ticker": "ACME", "date": [first], "close": 50.0}))
    gather(settings)
    for view in ("equity", "rates"):
        days = query(settings.warehouse, f"SELECT date FROM {view} ORDER BY date")["date"].dt.date
        assert list(days) == market.days[50:]


def test_rates_and_prices_fall_back_and_the_first_source_takes_over_again(services, market, monkeypatch):
    monkeypatch.setenv("TIINGO_API_KEY", "made-up-tiingo-key")
    settings = load_settings()
    services.fail(replies.FRED_CSV, GATEWAY_TIMEOUT)
    services.fail(replies.CHART, GATEWAY_TIMEOUT, GATEWAY_TIMEOUT)
    fetched = gather(settings)
    assert verdicts(fetched, "rates", "") == {"fred": Verdict.PASSED_OVER, "treasury": Verdict.SERVED}
    assert verdicts(fetched, "prices") == {"yahoo": Verdict.FAILED, "tiingo": Verdict.SERVED}
    inputs = (
        "SELECT date, close, rate_pct, e.source, r.source FROM equity e JOIN rates r USING (date) ORDER BY 1"
    )
    before = query(settings.warehouse, inputs)
    gather(settings)
    after = query(settings.warehouse, inputs)
    assert set(after.iloc[:, 3:].to_numpy().ravel()) == {"yahoo", "fred"}
    pd.testing.assert_frame_equal(before.iloc[:, :3], after.iloc[:, :3])
    failures = query(settings.warehouse, "SELECT source FROM fetches WHERE NOT succeeded ORDER BY 1")
    assert list(failures["source"]) == ["fred", "yahoo"]


def test_the_treasury_is_asked_first_unless_the_settings_say_otherwise(services, market):
    Path("lastpassage.toml").unlink()
    fetched = gather(load_settings(tickers=["ACME"], sources=ONLY_RATES))
    assert verdicts(fetched, "rates", "") == {"treasury": Verdict.SERVED}
    assert not services.requests(replies.FRED_CSV)


def test_a_silent_source_of_rates_gets_one_short_try_when_another_can_serve(services, market, monkeypatch):
    monkeypatch.setattr(client, "_HURRIED_SECONDS", 1)
    released = threading.Event()
    services.routes[replies.FRED_CSV] = lambda asked: released.wait(60) and ""
    patience = []
    fetched = gather(load_settings(sources=ONLY_RATES), patience=patience)
    released.set()
    assert verdicts(fetched, "rates", "") == {"fred": Verdict.PASSED_OVER, "treasury": Verdict.SERVED}
    assert "ReadTimeout" in fetched["", "rates", "fred"].message
    assert patience == [False, False]


def test_when_no_source_of_rates_answers_at_once_each_is_waited_for(services, market):
    services.fail(replies.FRED_CSV, GATEWAY_TIMEOUT, GATEWAY_TIMEOUT)
    services.fail(replies.TREASURY, GATEWAY_TIMEOUT)
    patience = []
    fetched = gather(load_settings(sources=ONLY_RATES), patience=patience)
    assert verdicts(fetched, "rates", "") == {"fred": Verdict.FAILED, "treasury": Verdict.SERVED}
    assert patience == [False, False, True, True]


def test_a_source_that_has_stopped_updating_gives_way(services, market):
    services.routes[replies.FRED_CSV] = f"observation_date,DGS5\n{market.days[-20]},4.0\n"
    assert verdicts(gather(load_settings()), "rates", "") == dict.fromkeys(
        ["fred", "treasury"], Verdict.SERVED
    )


def test_debt_waits_for_its_own_source_and_changes_source_only_with_a_flag(services, market):
    settings = load_settings()
    newer = market.quarters[-1] + timedelta(days=20)
    services.routes[replies.SERIES] = replies.time_series({newer: {"CurrentDebt": 2e9, "LongTermDebt": 9e9}})
    gather(settings)
    services.fail(replies.FACTS, GATEWAY_TIMEOUT, GATEWAY_TIMEOUT)
    fetched = gather(settings)
    assert verdicts(fetched, "debt") == verdicts(fetched, "shares") == {"sec": Verdict.FAILED}

    services.fail(replies.FACTS, NOT_FOUND)
    assert verdicts(gather(settings), "debt") == {"sec": Verdict.NOT_COVERED, "yahoo": Verdict.SERVED}
    assert "mixed_debt_sources" in estimate_plainly(settings.warehouse).latest["flags"].item()


def test_a_withdrawn_reply_is_not_stored_again_in_silence(cli, market):
    settings = load_settings(sources=ONLY_RATES)
    gather(settings)
    assert cli("withdraw", 1, "--reason", "Wrong series").returncode == 0
    again = gather(settings)["", "rates", "fred"]
    assert (again.added, "withdr" in again.message) == (0, True)


def test_a_company_that_a_source_drops_is_a_failure(services, market):
    gather(load_settings())
    services.routes[replies.ICE] = services.routes[replies.ICE][1:]
    assert verdicts(gather(load_settings()), "cds") == {"ice": Verdict.FAILED}


@pytest.mark.parametrize(("answer", "requests"), [(Answer("<html>No</html>", 403), 1), (GATEWAY_TIMEOUT, 3)])
def test_a_service_that_is_down_or_blocking_is_left_alone(services, answer, requests):
    services.routes[replies.LISTINGS] = answer
    only_sec = {"contact": "a@example.com", "rates": [], "prices": [], "debt": ["sec"], "shares": []}
    fetched = gather(load_settings(tickers=list("ABCDEF"), sources=only_sec))
    assert [each.verdict for each in fetched.values()] == [Verdict.FAILED] * 6
    assert len(services.asked) == requests


def test_a_reply_of_a_new_shape_stops_no_other_source(services, market):
    services.routes[replies.ICE] = [{"instrument": "renamed"}]
    fetched = gather(load_settings())
    assert "not as expected (KeyError" in fetched.pop(("ACME", "cds", "ice")).message
    assert {each.verdict for each in fetched.values()} == {Verdict.SERVED}


def test_apples_market_cap_is_continuous_across_its_2020_split(services):
    """Real counts and real closes after the split; the closes before it are simulated, at the same level."""
    recording = json.loads(replies.recorded("yahoo_chart_AAPL.json"))["chart"]["result"][0]
    days = pd.to_datetime(recording["timestamp"], unit="s").normalize()
    after = pd.Series(recording["indicators"]["quote"][0]["close"], days).round(2)
    earlier = pd.bdate_range("2020-01-02", "2020-08-28")
    before = pd.Series(499.23 * (1 + 0.01 * np.sin(np.arange(len(earlier))[::-1])), earlier).round(2)
    services.routes[replies.FACTS] = replies.recorded("sec_companyfacts_AAPL.json.gz")
    sources = {"contact": "a@example.com", "rates": [], "history_days": 240}
    settings = load_settings(tickers=["AAPL"], companies={"AAPL": {"cik": 320193}}, sources=sources)
    services.routes[replies.CHART] = replies.chart(before)
    gather(settings, datetime(2020, 8, 28, 23, tzinfo=UTC))
    services.routes[replies.CHART] = replies.chart(pd.concat([before, after]), {"2020-08-31": 4})
    fetched = gather(settings, datetime(2020, 11, 6, 23, tzinfo=UTC))
    assert fetched["AAPL", "prices", "yahoo"].added == len(after) + 1

    estimate_plainly(settings.warehouse, start=date(2020, 8, 3))
    found = query(settings.warehouse, "SELECT as_of, market_cap, flags FROM lgd_history ORDER BY as_of")
    caps = found.set_index("as_of")["market_cap"]
    assert caps["2020-08-28"] == pytest.approx(499.23 * 4_275_634_000)
    assert caps["2020-08-31"] == pytest.approx(129.04 * 4 * 4_275_634_000)
    assert caps["2020-11-06"] == pytest.approx(after.iloc[-1] * 17_001_802_000)
    assert np.abs(np.diff(np.log(caps))).max() < 0.09
    assert not found["flags"].str.contains("jump|split").any()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (
            {"sources": {"prices": ["yahooo"]}},
            "sources.prices: yahooo is not a source of prices. Did you mean yahoo",
        ),
        ({"companies": {"F": {"debt": ["ice"]}}}, "companies.F.debt: ice .* Choose from lseg, sec, yahoo"),
        ({"sources": {"cds": ["inbox"]}}, "your own files are always read"),
        ({"tickers": []}, "lastpassage init"),
    ],
)
def test_a_wrong_source_is_refused_with_a_suggestion(flags, words):
    with pytest.raises(InputError, match=words):
        check_sources(load_settings(**{"tickers": ["F"]} | flags))


def test_the_documented_new_source_is_one_file(services, tmp_path, monkeypatch, request):
    [code] = [each.text for each in examples("operating") if each.language == "python"]
    local, addresses = re.subn(r"https://[\w.]+", services.url, code)
    assert addresses == 1
    (tmp_path / "desk.py").write_text(local)
    monkeypatch.setattr(live, "__path__", [*live.__path__, str(tmp_path)])
    sources.cache_clear()
    request.addfinalizer(sources.cache_clear)
    services.routes["/cds"] = [{"day": "2026-03-19", "mid_bp": 131.5}]
    only_desk = {"rates": [], "prices": [], "debt": [], "shares": [], "cds": ["desk"]}
    settings = load_settings(tickers=["ACME"], sources=only_desk)
    check_sources(settings)
    gather(settings)
    stored = query(settings.warehouse, "SELECT ticker, spread_bp, source, priority FROM cds")
    assert stored.to_numpy().tolist() == [["ACME", 131.5, "desk", 1]]
