import pytest

from lastpassage.inputs import Kind
from lastpassage.sources.live import sec, yahoo
from lastpassage.sources.live.failures import NotCoveredError, RefusedError
from lastpassage.sources.live.sec.debt_tags import debt_from
from support.replies import (
    FACTS,
    LISTINGS,
    SERIES,
    ask,
    company_facts,
    filing,
    listings,
    recorded,
    rows,
    time_series,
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


@pytest.mark.parametrize(("name", "words"), [("LPA", "reports under IFRS"), ("SNOW", "both short- and long")])
def test_real_filers_that_the_sec_cannot_serve(services, name, words):
    services.routes[FACTS] = recorded(f"sec_companyfacts_{name}.json.gz")
    with pytest.raises(NotCoveredError, match=words):
        ask(services, sec.debt, company={"cik": 1})


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ("DebtCurrent=5 CommercialPaper=2 LongTermDebtCurrent=3 LongTermDebtNoncurrent=40", (5, 40, False)),
        ("ShortTermBorrowings=3 LongTermDebtCurrent=3 LongTermDebtNoncurrent=40", (3, 40, False)),
        (
            "ShortTermBorrowings=4 CommercialPaper=1 LongTermDebtCurrent=3 LongTermDebtNoncurrent=40",
            (7, 40, False),
        ),
        (
            "CommercialPaper=1 LinesOfCreditCurrent=2 LongTermDebtCurrent=4 FinanceLeaseLiabilityCurrent=8 "
            "LongTermDebtNoncurrent=40 FinanceLeaseLiabilityNoncurrent=16 OperatingLeaseLiabilityCurrent=99",
            (15, 56, False),
        ),
        (
            "LongTermDebtAndCapitalLeaseObligationsCurrent=5 FinanceLeaseLiabilityCurrent=1 "
            "LongTermDebtAndCapitalLeaseObligations=45 FinanceLeaseLiabilityNoncurrent=5",
            (5, 45, False),
        ),
        (
            "DebtCurrent=0 LongTermDebtAndCapitalLeaseObligations=40 LongTermDebtNoncurrent=40 "
            "FinanceLeaseLiabilityNoncurrent=5",
            (0, 45, False),
        ),
        ("LongTermDebt=43 LongTermDebtCurrent=3", (3, 40, True)),
        ("LongTermDebt=43 LongTermDebtNoncurrent=40", (3, 40, True)),
        ("LongTermDebt=43 LongTermDebtNoncurrent=40 ShortTermBorrowings=3", (3, 40, False)),
        ("CommercialPaper=2 LongTermDebtNoncurrent=40", (2, 40, True)),
        ("DebtCurrent=1 ConvertibleDebtNoncurrent=7 LongTermNotesPayable=9", (1, 16, True)),
        ("LongTermDebtNoncurrent=40", None),
        ("LongTermDebtNoncurrent=40 FinanceLeaseLiabilityCurrent=1", None),
        ("DebtCurrent=5 FinanceLeaseLiabilityNoncurrent=1", None),
        ("LongTermDebt=2 LongTermDebtCurrent=3", None),
    ],
)
def test_each_recipe_counts_once_and_reads_no_blank_as_zero(tags, expected):
    assert (
        debt_from({tag: float(value) for tag, value in (pair.split("=") for pair in tags.split())})
        == expected
    )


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


def test_yahoo_prefers_debt_without_leases_and_flags_the_rest(services):
    with_leases = {"CurrentDebtAndCapitalLeaseObligation": 6, "LongTermDebtAndCapitalLeaseObligation": 50}
    services.routes[SERIES] = time_series(
        {
            "2024-12-31": {"LongTermDebt": 40},
            "2025-03-31": with_leases | {"CurrentDebt": 5, "LongTermDebt": 40},
            "2025-06-30": with_leases,
            "2025-09-30": with_leases | {"CurrentCapitalLeaseObligation": 1, "LongTermDebt": 40},
            "2025-12-31": {"LongTermDebt": 40, "LongTermDebtAndCapitalLeaseObligation": 50, "TotalDebt": 50},
        }
    )
    assert rows(ask(services, yahoo.debt), Kind.BALANCE_SHEETS, "period_end", *FIGURES, "caveat") == [
        ("2025-03-31", 5, 40, None),
        ("2025-06-30", 6, 50, "operating_leases"),
        ("2025-09-30", 5, 40, "derived_debt"),
        ("2025-12-31", 0, 40, "derived_debt"),
    ]


@pytest.mark.parametrize(
    ("series", "words"),
    [
        (time_series(), "no balance sheet"),
        (time_series({"2025-12-31": {"CurrentDebt": 5, "LongTermDebt": 40}}, currency="TWD"), "in TWD"),
    ],
)
def test_yahoo_gaps(services, series, words):
    services.routes[SERIES] = series
    with pytest.raises(NotCoveredError, match=words):
        ask(services, yahoo.debt)
