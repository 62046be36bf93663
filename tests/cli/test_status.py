import json
import sys
from dataclasses import replace
from datetime import date

import pytest

from lastpassage.analysis.health import State, assess
from lastpassage.inputs import Kind
from lastpassage.output.terminal import out
from lastpassage.settings import load_settings
from lastpassage.warehouse.opening import open_warehouse
from support import markets, replies
from support.live_market import LiveMarket, gather, write_settings
from support.services import GATEWAY_TIMEOUT

pytest_plugins = ["support.services"]


def refresh_plainly():
    settings = load_settings()
    gather(settings)
    markets.estimate_plainly(settings.warehouse, pending=True, tickers=settings.tickers)


def line(text, start):
    return next(each for each in text.splitlines() if each.strip().startswith(start))


def test_a_fresh_warehouse_shows_each_input_with_its_source(cli, services):
    market = LiveMarket(services)
    write_settings()
    refresh_plainly()
    done = cli("status")
    assert done.returncode == 0
    assert f"{market.days[-1]} (yahoo)" in line(done.stdout, "BOLT")
    assert f"{market.quarters[-1]} (sec)" in line(done.stdout, "ACME")
    assert "stale" in line(done.stdout, "- BOLT: debt")
    assert line(done.stdout, "- BOLT: debt").endswith("So yahoo was used.")
    assert "To do" not in done.stdout
    document = json.loads(cli("status", "--format", "json").stdout)
    bolt = document["companies"]["BOLT"]
    assert document["up_to_date"]
    assert bolt["debt"] == {"state": "fresh", "date": str(market.quarters[-1]), "source": "yahoo"}
    assert 0 < bolt["result"]["expected_lgd"] < 1


def test_a_failure_is_shown_until_it_has_passed(cli, services, monkeypatch):
    LiveMarket(services)
    write_settings(tickers=["ACME"])
    services.fail(replies.ICE, GATEWAY_TIMEOUT)
    services.fail(replies.FRED_CSV, GATEWAY_TIMEOUT)
    refresh_plainly()
    done = cli("status")
    assert "ICE answered 504" in line(done.stdout, "- ACME: cds")
    assert line(done.stdout, "- ACME: cds").endswith("the spread is from the share price.")
    monkeypatch.setenv("LASTPASSAGE_EQUITY_SPREAD", "false")
    done = cli("status")
    assert done.returncode == 3
    assert "ICE answered 504" in line(done.stdout, "- ACME: cds missing")
    monkeypatch.delenv("LASTPASSAGE_EQUITY_SPREAD")
    assert "FRED answered 504" in line(done.stdout, "- rates")
    refresh_plainly()
    done = cli("status")
    assert (done.returncode, "504" in done.stdout) == (0, False)


@pytest.mark.parametrize("real", [True, False])
def test_the_ifrs_filer_gets_a_status_and_a_cure(cli, services, real):
    LiveMarket(services)
    write_settings(tickers=["ACME"])
    report = replies.filing(date.today(), {"2025-12-31": {}}, form="20-F")
    services.routes[f"{replies.FACTS}CIK0000000001"] = (
        replies.recorded("sec_companyfacts_LPA.json.gz")
        if real
        else replies.company_facts(report, taxonomy="ifrs-full")
    )
    services.routes[replies.SERIES] = replies.time_series(counts=[("2025-04-02", 3.2e7)])
    refresh_plainly()
    done = cli("status")
    assert done.returncode == 3
    assert "no_debt" in line(done.stdout, "ACME")
    advice = line(done.stdout, "- ACME: debt missing")
    assert "reports under IFRS" in advice
    assert "ticker, period_end, short_term_debt, long_term_debt in the inbox" in advice


@pytest.mark.parametrize(
    ("today", "fresh"),
    [("2025-06-27", True), ("2025-06-29", True), ("2025-07-01", True), ("2025-07-02", False)],
)
def test_a_weekend_and_a_holiday_do_not_make_a_warehouse_stale(today, fresh):
    settings = load_settings()
    markets.load(settings.warehouse, markets.market(days=markets.DAYS[:-1]))
    markets.estimate_plainly(settings.warehouse)
    with open_warehouse(settings.warehouse) as connection:
        health = assess(connection, settings, date.fromisoformat(today))
    assert health.up_to_date is fresh
    assert {each.result_state for each in health.companies} == {State.FRESH if fresh else State.STALE}


def test_a_result_behind_its_prices_is_stale():
    settings = load_settings()
    markets.load(settings.warehouse, markets.market())
    markets.estimate_plainly(settings.warehouse, as_of=date(2025, 6, 27))
    with open_warehouse(settings.warehouse) as connection:
        health = assess(connection, settings, date(2025, 6, 30))
    assert not health.up_to_date
    assert {(each.subject, each.text) for each in health.advice} == {
        ("result stale", "Run `lastpassage refresh`.")
    }


def test_a_stale_or_absent_warehouse_fails_the_monitor(cli):
    assert cli("status").returncode == 2
    markets.load(load_settings().warehouse, markets.market())
    write_settings(tickers=["[red]NEW"])
    done = cli("status")
    assert done.returncode == 3
    assert "Not up to date" in done.stdout
    assert "Run `lastpassage refresh`" in line(done.stdout, "- [RED]NEW: prices missing")


@pytest.mark.parametrize("width", [50, 60, 80, 100, 160])
def test_the_table_fits_the_terminal_and_loses_nothing(cli, monkeypatch, width):
    settings = load_settings()
    markets.load(settings.warehouse, replace(markets.market(), source="simulated"))
    markets.estimate_plainly(settings.warehouse)
    monkeypatch.setattr(out, "width", width)
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    table = cli("status").stdout.partition("simulated (all)")[0].partition("yield")[2].partition("\n")[2]
    assert max(map(len, table.splitlines())) <= width
    assert "…" not in table
    # Each company's prices, quote and result.
    assert table.count("2025-06-30") == 3 * 3
    assert table.count("simulated") == 3 * 4


@pytest.mark.parametrize(
    "proxy, urgent",
    [({"assumed_spread_bp": 150.0}, False), ({"rating": "BBB-"}, False), ({"rating": "B"}, True)],
)
def test_a_proxy_spread_stands_in_for_a_quote_while_it_is_fresh(proxy, urgent):
    settings, whole = load_settings(), markets.market()
    spreads = {"rating": ["BBB", "B"], "date": ["2025-06-30", "2025-01-02"], "spread_bp": [110.0, 330.0]}
    markets.load(
        settings.warehouse,
        replace(
            whole, tables={**whole.tables, Kind.CDS: whole.tables[Kind.CDS].query("ticker != 'SIM-BANK'")}
        ),
        markets.batch(companies={"ticker": ["SIM-BANK"], **proxy}, rating_spreads=spreads),
    )
    markets.estimate_plainly(settings.warehouse)
    with open_warehouse(settings.warehouse) as connection:
        health = assess(connection, settings, date(2025, 6, 30))
    assert health.up_to_date is not urgent
    assert [(each.ticker, each.urgent) for each in health.advice] == [("SIM-BANK", urgent)]
