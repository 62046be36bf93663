"""Ratings and assumed spreads: from the settings into the warehouse, and the bond spreads that they need."""

from datetime import timedelta
from pathlib import Path

import pytest

from lastpassage.settings import load_settings
from lastpassage.settings.loading import config_path
from lastpassage.sources.live.company_settings import store_company_settings
from lastpassage.sources.live.gathering import Verdict
from lastpassage.warehouse.writing.staging import staged
from support import replies
from support.live_market import LiveMarket, gather, refresh_plainly, write_settings
from support.markets import batch, load, query

pytest_plugins = ["support.services"]

WAREHOUSE, CONFIG = Path("lastpassage.duckdb"), Path("lastpassage.toml")
ONLY_SPREADS = {"rates": [], "prices": [], "debt": [], "shares": [], "cds": [], "history_days": 100}


def store(text):
    """The number of changed companies, and then what stands for each. No text means no settings file."""
    CONFIG.unlink(missing_ok=True) if text is None else CONFIG.write_text(text)
    with staged(WAREHOUSE) as staging:
        added = store_company_settings(staging, load_settings(), config_path())
    stands = "SELECT ticker, concat_ws(' ', rating, assumed_spread_bp) AS text FROM companies"
    return added, dict(query(WAREHOUSE, f"FROM ({stands}) WHERE text <> ''").to_numpy())


def test_a_setting_wins_over_a_file_until_it_is_removed():
    load(WAREHOUSE, batch(companies={"ticker": ["A"], "rating": "B", "sector": "Mining"}))
    assert store("") == (0, {"A": "B"})
    both = "[companies.A]\nrating = 'BBB-'\n[companies.B]\nrating = 'A2'\nassumed_spread_bp = 150"
    assert store(both) == (2, {"A": "BBB-", "B": "A2 150.0"})
    assert store(both)[0] == 0
    assert store("[companies.B]\nrating = 'A2'") == (2, {"A": "B", "B": "A2"})
    assert store("") == (1, {"A": "B"})
    assert store("")[0] == 0
    assert store(both) == (2, {"A": "BBB-", "B": "A2 150.0"})
    assert query(WAREHOUSE, "FROM companies WHERE ticker = 'A'")["sector"].item() == "Mining"


@pytest.mark.parametrize("other", [None, "tickers = ['B']"])
def test_settings_that_do_not_speak_of_a_company_take_nothing_from_it(other):
    store("[companies.A]\nrating = 'BB'")
    assert store(other) == (0, {"A": "BB"})


def test_only_the_grades_in_use_are_fetched_and_a_new_one_gets_its_history(services):
    market = LiveMarket(services)

    def asked(**companies):
        services.asked.clear()
        gather(load_settings(tickers=["A", "B", "C"], companies=companies, sources=ONLY_SPREADS))
        return {each.params["id"]: each.params["cosd"] for each in services.requests(replies.FRED_CSV)}

    assert asked(A={"rating": "A", "assumed_spread_bp": 90}, ELSEWHERE={"rating": "B"}) == {}
    [start] = asked(A={"rating": "Baa1"}, B={"rating": "BBB-"}).values()
    assert asked(A={"rating": "Baa1"}) == {"BAMLC0A4CBBB": str(market.days[-1] - timedelta(days=7))}
    load(WAREHOUSE, batch(companies={"ticker": ["C"], "rating": "BB+"}))
    assert asked(A={"rating": "Baa1"})["BAMLH0A1HYBB"] == start
    stored = query(
        WAREHOUSE, "SELECT rating, min(spread_bp), count(*) FROM rating_spreads GROUP BY 1 ORDER BY 1"
    )
    days = sum(str(day) >= start for day in market.days)
    assert stored.to_numpy().tolist() == [["BB", 207, days], ["BBB", 113, days]]


def test_a_rated_company_that_ice_drops_is_no_failure(services):
    LiveMarket(services)
    write_settings(tickers=["BOLT"], extra="rating = 'BB'")
    gather(load_settings())
    services.routes[replies.ICE] = services.routes[replies.ICE][:-1]
    fetched = gather(load_settings())
    assert fetched["BOLT", "cds", "ice"].verdict is Verdict.NOT_COVERED
    assert Verdict.FAILED not in {each.verdict for each in fetched.values()}


def test_each_change_of_the_setting_takes_effect_and_the_old_run_replays(cli, services, monkeypatch):
    LiveMarket(services)
    monkeypatch.setenv("LASTPASSAGE_CDS", "[]")
    found = []
    for setting in ("rating = 'BB'", "rating = 'BB'\nassumed_spread_bp = 300", ""):
        write_settings(tickers=["BOLT"], extra=setting)
        refresh_plainly()
        found += (
            query(WAREHOUSE, "SELECT spread_source, market_spread_bp FROM lgd_latest").to_numpy().tolist()
        )
    assert (found[:2], found[2][0]) == ([["rating", 207], ["assumed", 300]], "equity")
    assert cli("replay", 1).returncode == 0
