from datetime import timedelta
from pathlib import Path

import pandas as pd
import pytest

from lastpassage.inputs import Kind
from lastpassage.settings import load_settings
from lastpassage.sources.live import sec
from lastpassage.sources.live.failures import NotCoveredError, RefusedError
from support.live_market import gather
from support.markets import query
from support.replies import (
    FACTS,
    LISTINGS,
    ask,
    company_facts,
    filing,
    listings,
    recorded,
    rows,
)
from support.services import CONTACT

pytest_plugins = ["support.services"]

FIGURES = ("short_term_debt", "long_term_debt")
PLAIN = {"DebtCurrent": 2e9, "LongTermDebtNoncurrent": 8e9}


def reported(services, *filings, **shape):
    services.routes[FACTS] = company_facts(*filings, **shape)
    return rows(
        ask(services, sec.debt, company={"cik": 1}), Kind.BALANCE_SHEETS, "period_end", "filed", *FIGURES
    )


@pytest.mark.parametrize(
    ("ticker", "cik", "period_end", "filed", "millions"),
    [
        ("AAPL", "0000320193", "2025-09-27", "2025-10-31", (20_867, 79_020)),
        ("MRVL", "0001835632", "2026-01-31", "2026-03-11", (499.8, 3_970.8)),
        ("NVDA", "0001045810", "2026-01-25", "2026-02-25", (999, 7_469)),
    ],
)
def test_real_filings_give_the_worked_figures(services, ticker, cik, period_end, filed, millions):
    services.routes[LISTINGS] = recorded("sec_company_tickers.json.gz")
    services.routes[f"{FACTS}CIK{cik}.json"] = recorded(f"sec_companyfacts_{ticker}.json.gz")
    found = rows(
        ask(services, sec.debt, ticker), Kind.BALANCE_SHEETS, "period_end", "filed", *FIGURES, "caveat"
    )
    # One version only: the next quarter's filing repeats the balance under other tags, and restates nothing.
    [version] = [row[1:] for row in found if row[0] == period_end]
    assert version == (filed, pytest.approx(1e6 * millions[0]), pytest.approx(1e6 * millions[1]), None)
    assert all(asked.headers["User-Agent"].endswith(CONTACT) for asked in services.asked)


def test_a_real_ifrs_filer_is_not_served(services):
    services.routes[FACTS] = recorded("sec_companyfacts_LPA.json.gz")
    with pytest.raises(NotCoveredError, match="reports under IFRS"):
        ask(services, sec.debt, company={"cik": 1})


def test_a_real_filer_with_only_convertible_notes_is_served_and_named(services):
    services.routes[FACTS] = recorded("sec_companyfacts_SNOW.json.gz")
    reply = ask(services, sec.debt, company={"cik": 1})
    last = rows(reply, Kind.BALANCE_SHEETS, "period_end", *FIGURES, "caveat")[-1]
    assert last == ("2025-04-30", 0, 2_273_600_000, "derived_debt")
    assert rows(reply, Kind.COMPANIES, "name") == [("SNOWFLAKE INC.",)]


@pytest.mark.parametrize("fetch", [sec.debt, sec.shares])
def test_each_reply_brings_the_companys_name_if_it_has_one(services, fetch):
    facts = company_facts(filing("2026-02-10", {"2025-12-31": PLAIN}, [("2026-02-03", 5e8)]))
    services.routes[FACTS] = facts | {"entityName": " Acme Corp "}
    assert rows(ask(services, fetch, company={"cik": 1}), Kind.COMPANIES, "name") == [("Acme Corp",)]
    services.routes[FACTS] = facts | {"entityName": ""}
    assert Kind.COMPANIES not in ask(services, fetch, company={"cik": 1}).tables


def test_a_refresh_stores_the_name_the_classes_and_the_flag(services):
    unused = "".join(f"{feed} = []\n" for feed in ("rates", "prices", "shares", "cds"))
    Path("lastpassage.toml").write_text(f'tickers = ["ACME"]\n[sources]\ncontact = "{CONTACT}"\n{unused}')
    services.routes[LISTINGS] = listings(ACME=(1, "Made up"))
    ends = pd.date_range(end=pd.Timestamp.today() - pd.Timedelta(days=45), periods=2, freq="QE").date
    sheets = (PLAIN | {"SecuredDebt": 3e9, "UnsecuredDebt": 7e9}, PLAIN | {"LongTermDebt": 15e9})
    services.routes[FACTS] = company_facts(
        *(filing(end + timedelta(days=40), {end: sheet}) for end, sheet in zip(ends, sheets, strict=True))
    )
    settings = load_settings()
    assert "does not reconcile" in gather(settings)["ACME", "debt", "sec"].message
    assert query(settings.warehouse, "SELECT name FROM companies")["name"].tolist() == ["Made up"]
    stored = query(settings.warehouse, "SELECT secured_debt, caveat FROM balance_sheets ORDER BY period_end")
    assert stored.to_csv(index=False, header=False).split() == ["3000000000.0,", ",unreconciled_debt"]
    assert gather(settings)["ACME", "debt", "sec"].added == 0


def test_a_restatement_is_a_version_and_a_shorter_repeat_is_not(services):
    annual = {"CommercialPaper": 1e9, "LongTermDebtCurrent": 2e9, "LongTermDebtNoncurrent": 8e9}
    renamed = {"OtherShortTermBorrowings": 1e9, "LongTermDebtCurrent": 2e9, "LongTermDebtNoncurrent": 9e9}
    assert reported(
        services,
        filing("2025-11-01", {"2025-09-30": annual | {"FinanceLeaseLiabilityNoncurrent": 5e8}}, form="10-K"),
        filing("2026-02-01", {"2025-09-30": annual, "2025-12-31": PLAIN}),
        filing("2026-03-01", {"2025-09-30": {"LongTermDebtNoncurrent": 9e9}}, form="10-K/A"),
        filing("2026-03-10", {"2025-09-30": renamed, "2026-02-14": PLAIN | {"Assets": None}}, form="10-K/A"),
        filing("2026-03-15", {"2025-12-31": {"DebtCurrent": 1, "LongTermDebtNoncurrent": 1}}, form="S-4"),
    ) == [
        ("2025-09-30", "2025-11-01", 3e9, 8.5e9),
        ("2025-09-30", "2026-03-01", 3e9, 9.5e9),
        ("2025-12-31", "2026-02-01", 2e9, 8e9),
    ]


def test_a_restatement_that_older_rules_stored_is_put_right(services):
    services.routes[FACTS] = company_facts(filing("2025-11-01", {"2025-09-30": PLAIN}))
    stored = pd.DataFrame({"period_end": ["2025-06-30", "2025-09-30"], "filed": "2026-02-01"}).apply(
        pd.to_datetime
    )
    reply = ask(services, sec.debt, company={"cik": 1}, stored=stored)
    assert rows(reply, Kind.BALANCE_SHEETS, "period_end", "filed", *FIGURES) == [
        ("2025-09-30", "2025-11-01", 2e9, 8e9),
        ("2025-09-30", "2026-02-01", 2e9, 8e9),
    ]


def test_a_repeat_with_one_more_tag_or_in_rounder_numbers_restates_nothing(services):
    first = {"CommercialPaper": 1e9, "LongTermDebtCurrent": 2e9, "LongTermDebtNoncurrent": 8.0004e9}
    repeat = {"LongTermDebtCurrent": 2e9, "LongTermDebtNoncurrent": 8e9, "LongTermDebtFairValue": 9e9}
    found = reported(
        services, filing("2025-11-01", {"2025-09-30": first}), filing("2026-02-01", {"2025-09-30": repeat})
    )
    assert found == [("2025-09-30", "2025-11-01", 3e9, 8.0004e9)]


@pytest.mark.parametrize(
    ("filings", "words"),
    [
        ([filing("2026-02-10", {"2025-12-31": {}})], "by segment"),
        ([filing("2021-02-05", {"2020-12-31": PLAIN}), filing("2026-02-10", {"2025-12-31": {}})], "stale"),
        ([filing("2025-08-01", {"2025-06-30": PLAIN}), filing("2026-02-10", {"2025-12-31": {}})], "stale"),
        ([filing("2021-02-05", {"2020-12-31": PLAIN})], "stale"),
        ([filing("2026-02-10", {"2025-12-31": PLAIN | {"Liabilities": 2e12}})], "liabilities of"),
        ([filing("2026-02-10", {"2025-12-31": PLAIN | {"InterestExpense": 7e9}})], "interest of"),
    ],
)
def test_debt_that_is_absent_stale_or_a_fragment_is_not_used(services, filings, words):
    with pytest.raises(NotCoveredError, match=words):
        reported(services, *filings)


def test_an_insurers_small_debt_is_used_when_its_interest_fits(services):
    sheet = PLAIN | {"Liabilities": 2e12, "InterestExpense": 4e8}
    assert reported(services, filing("2026-02-10", {"2025-12-31": sheet}))[0][2:] == (2e9, 8e9)


def test_an_ifrs_filer_is_named_as_such(services):
    with pytest.raises(NotCoveredError, match="IFRS"):
        reported(services, filing("2026-03-01", {"2025-12-31": {}}, form="20-F"), taxonomy="ifrs-full")


def test_a_company_that_the_sec_does_not_know(services):
    services.routes[LISTINGS] = listings(OTHER=(7, "Other Inc"))
    with pytest.raises(NotCoveredError, match=r"does not list ACME.*cik under \[companies.ACME\]"):
        ask(services, sec.debt)
    with pytest.raises(NotCoveredError, match="no financial data under CIK 7"):
        ask(services, sec.debt, "OTHER")


def test_the_sec_is_not_asked_without_a_contact(services):
    with pytest.raises(RefusedError, match="LASTPASSAGE_CONTACT"):
        ask(services, sec.debt, settings={"contact": None})
    assert not services.asked
