"""A company with several CIKs, reports that the SEC's facts lack, and what a refresh then stores."""

import json
from datetime import date, timedelta

import pytest

from lastpassage.errors import InputError
from lastpassage.inputs import Kind
from lastpassage.settings import load_settings
from lastpassage.sources.live import sec
from support import replies
from support.cases import stored
from support.live_market import LiveMarket, gather, refresh_plainly, write_settings
from support.markets import batch, load, query
from support.replies import FACTS, INDEX, ask, company_facts, filing, filing_index, recorded, rows
from support.services import Answer

pytest_plugins = ["support.services"]


def report(end, long_term=8e9):
    end = date.fromisoformat(str(end))
    debt = {"DebtCurrent": 2e9, "LongTermDebtNoncurrent": long_term}
    return filing(end + timedelta(days=35), {end: debt}, [(end + timedelta(days=28), 1e8)])


@pytest.fixture
def market(services):
    """ACME also has its debt and a count for each quarter at Yahoo."""
    write_settings(tickers=["ACME"])
    market = LiveMarket(services)
    sheets = {end: {"CurrentDebt": 2e9, "LongTermDebt": 7e9} for end in market.quarters}
    counts = [(end, 1e8) for end in market.quarters]
    services.routes[f"{replies.SERIES}ACME"] = replies.time_series(sheets, counts)
    return market


def sources_of(view, day):
    return query("lastpassage.duckdb", f"SELECT DISTINCT {day}, source FROM {view} ORDER BY ALL")[
        "source"
    ].tolist()


def test_filings_that_start_late_are_said_to_and_the_next_source_gives_the_time_before(services, market):
    services.routes[f"{FACTS}CIK0000000001"] = company_facts(report(market.quarters[-1]))
    fetched = gather(load_settings())
    assert "start late" in fetched["ACME", "debt", "sec"].message
    assert sources_of("balance_sheets", "period_end")[:7] == ["yahoo"] * 7
    assert sources_of("share_counts", "date")[-2:] == ["yahoo", "sec"]
    refresh_plainly()
    assert not {"no_debt", "no_equity"} & set(stored("lastpassage.duckdb")["status"])


def test_a_company_that_was_listed_late_is_not_said_to_start_late(services, market):
    services.routes[f"{FACTS}CIK0000000001"] = company_facts(report(market.quarters[-1]))
    services.routes[f"{replies.CHART}ACME"] = replies.chart(market.traded["ACME"].iloc[-90:-2])
    assert ("ACME", "debt", "yahoo") not in gather(load_settings())


@pytest.mark.parametrize("cik", [[7, 9], [9, 7], "7, 9"])
def test_each_cik_counts_until_the_next_one_files(services, cik):
    old = [report("2024-12-31"), report("2025-09-30"), report("2025-12-31", long_term=1e9)]
    services.routes[f"{FACTS}CIK0000000009"] = company_facts(*old)
    services.routes[f"{FACTS}CIK0000000007"] = company_facts(report("2025-12-31", long_term=9e9))
    reply = ask(services, sec.debt, company={"cik": cik})
    assert rows(reply, Kind.BALANCE_SHEETS, "long_term_debt") == [(8e9,), (8e9,), (9e9,)]
    assert (reply.origin, reply.gaps) == ("SEC debt of CIK 9, 7", ())
    assert len(ask(services, sec.shares, company={"cik": cik}).tables[Kind.SHARE_COUNTS]) == 3


@pytest.mark.parametrize("cik", ["[]", "0", '"F"', "[1, -2]"])
def test_a_cik_that_is_none_is_refused(cik):
    write_settings(extra=f"cik = {cik}")
    with pytest.raises(InputError, match=r"companies\.BOLT\.cik: give the company's number"):
        load_settings()


@pytest.mark.parametrize("page", ["recent", "older"])
def test_a_filed_report_that_the_facts_lack_is_taken_from_the_next_source(services, market, page):
    filed = [report(end) for end in market.quarters]
    services.routes[f"{FACTS}CIK0000000001"] = company_facts(*filed[:-2], filed[-1])
    pages = [
        {"name": "CIK0000000001-submissions-001.json", "filingTo": filed[-2]["filed"]},
        {"name": "CIK0000000001-submissions-002.json", "filingTo": "2007-07-28"},
    ]
    recent = filing_index(*(filed if page == "recent" else filed[-1:]))
    services.routes[f"{INDEX}CIK0000000001.json"] = {
        "sic": "6021",
        "filings": {"recent": recent, "files": pages},
    }
    services.routes[INDEX + pages[0]["name"]] = filing_index(*(() if page == "recent" else filed[:-1]))
    fetched = gather(load_settings())
    assert f"lack the 10-Q filed on {filed[-2]['filed']}" in fetched["ACME", "debt", "sec"].message
    assert sources_of("balance_sheets", "period_end") == [*["sec"] * 6, "yahoo", "sec"]
    assert len(services.requests(INDEX)) == 2
    refresh_plainly()
    assert "bank_or_insurer" in stored("lastpassage.duckdb")["flags"].iloc[-1]


def test_a_real_index_and_its_facts_agree(services):
    services.routes[FACTS] = json.loads(recorded("sec_companyfacts_MRVL.json.gz"))
    services.routes[INDEX] = json.loads(recorded("sec_submissions_MRVL.json.gz"))
    reply = ask(services, sec.debt, company={"cik": 1835632}, now="2026-06-08T23:00")
    assert (reply.gaps, rows(reply, Kind.COMPANIES, "sic")) == ((), [("3674",)])


def test_a_refresh_fetches_the_spreads_of_every_grade_that_a_company_has_had(services, market):
    dated = {"ticker": "ACME", "date": [market.days[0], market.days[-30]], "rating": ["BBB-", "BB+"]}
    load("lastpassage.duckdb", batch(ratings=dated))
    refresh_plainly()
    spreads = stored("lastpassage.duckdb")["market_spread_bp"]
    assert spreads.iloc[[-31, -30]].tolist() == [113, 207]


def test_a_refresh_across_a_spin_off(services, market):
    traded, day = market.traded["ACME"].iloc[:-2], market.days[-40]
    services.routes[f"{replies.CHART}ACME"] = replies.chart(traded)
    services.routes[f"{FACTS}CIK0000000001"] = company_facts(*map(report, market.quarters))
    refresh_plainly()
    plain = stored("lastpassage.duckdb").iloc[-1]
    larger = (traded * [1.241 if each < day else 1 for each in traded.index]).round(4)
    services.routes[f"{replies.CHART}ACME"] = replies.chart(larger, {day: 1.241})
    gather(load_settings(), full=True)
    refresh_plainly()
    spun = stored("lastpassage.duckdb").iloc[-1]
    assert spun["sigma"] == pytest.approx(plain["sigma"], rel=1e-4)
    assert (spun["run_id"], spun["flags"] - plain["flags"]) == (2, {"corporate_event"})


@pytest.mark.parametrize("source", ["sec", "yahoo"])
def test_a_last_report_whose_debt_is_all_current_flags_the_result(services, market, source):
    *earlier, last = market.quarters
    alone = filing(
        last + timedelta(days=35), {last: {"DebtCurrent": 1.6e10}}, [(last + timedelta(days=28), 1e8)]
    )
    services.routes[f"{FACTS}CIK0000000001"] = company_facts(*map(report, earlier), alone)
    sheets = {end: {"CurrentDebt": 2e9, "LongTermDebt": 8e9} for end in earlier} | {
        last: {"CurrentDebt": 1.6e10}
    }
    services.routes[f"{replies.SERIES}ACME"] = replies.time_series(sheets, [])
    write_settings(tickers=["ACME"], extra=f'[companies.ACME]\ndebt = ["{source}"]\n')
    gather(load_settings())
    refresh_plainly()
    assert "blank_debt" in stored("lastpassage.duckdb")["flags"].iloc[-1]


def test_debt_is_served_while_the_index_of_filings_is_down(services, market):
    services.routes[INDEX] = Answer("down", 503)
    assert "not checked for missing reports" in gather(load_settings())["ACME", "debt", "sec"].message
    assert set(sources_of("balance_sheets", "period_end")) == {"sec"}
