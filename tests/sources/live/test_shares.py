from datetime import date

import pandas as pd
import pytest

from lastpassage.errors import SourceError, TransientSourceError
from lastpassage.inputs import Kind
from lastpassage.sources.live import sec
from lastpassage.sources.live.failures import NotCoveredError
from lastpassage.sources.live.sec.cover_page import read_cover
from support.replies import FACTS, accession, ask, company_facts, filing, recorded, rows

pytest_plugins = ["support.services"]

BALANCE, AVERAGE = "CommonStockSharesOutstanding", "WeightedAverageNumberOfSharesOutstandingBasic"
COLUMNS = ("date", "shares", "split_basis", "caveat")
CLASS_AXIS = "us-gaap:StatementClassOfStockAxis"
TWO_CLASSES = [
    ({CLASS_AXIS: "us-gaap:CommonClassAMember"}, 6e5),
    ({CLASS_AXIS: "us-gaap:CommonClassBMember"}, 1e9),
]


def counts(services, fetch=sec.shares, company=None, **query):
    return rows(
        ask(services, fetch, company={"cik": 1} | (company or {}), **query), Kind.SHARE_COUNTS, *COLUMNS
    )


def instance(facts):
    parts = []
    for number, (members, count) in enumerate(facts):
        segment = "".join(
            f'<d:explicitMember dimension="{a}">{m}</d:explicitMember>' for a, m in members.items()
        )
        parts.append(
            f'<context id="c{number}"><entity><segment>{segment}</segment></entity>'
            "<period><instant>2026-02-03</instant></period></context>"
            f'<dei:EntityCommonStockSharesOutstanding contextRef="c{number}">{count:.0f}'
            "</dei:EntityCommonStockSharesOutstanding>"
        )
    return (
        f'<?xml version="1.0"?><xbrl xmlns="urn:x" xmlns:d="urn:d" xmlns:dei="urn:e">{"".join(parts)}</xbrl>'
    )


@pytest.fixture
def classes_on_the_cover(services):
    number = accession("2026-02-10")
    services.routes |= {
        FACTS: company_facts(filing("2026-02-10", {"2025-12-31": {AVERAGE: 9e8}})),
        "/submissions/CIK0000000001.json": {
            "filings": {"recent": {"accessionNumber": [number], "primaryDocument": ["acme-20251231.htm"]}}
        },
        f"/Archives/edgar/data/1/{number.replace('-', '')}/acme-20251231_htm.xml": instance(TWO_CLASSES),
    }


def test_each_filing_gives_its_best_count(services):
    services.routes[FACTS] = company_facts(
        filing("2025-02-10", {"2024-12-31": {BALANCE: 5e8}}, [("2025-02-03", 5.01e8)]),
        filing(
            "2025-05-10",
            {"2025-03-31": {BALANCE: 5.1e8}, "2024-12-31": {BALANCE: 5e8}},
            [("2025-05-03", 100)],
        ),
        filing("2025-08-10", {"2025-06-30": {BALANCE: 5.2e8}}, [("2025-08-03", 4e8), ("2025-08-03", 1.2e8)]),
        filing("2025-11-10", {"2025-09-30": {BALANCE: 100, AVERAGE: 5.3e8}}),
        filing("2026-02-10", {"2025-12-31": {AVERAGE: 5.4e8}}, [("2026-02-03", 3e8)]),
    )
    assert counts(services) == [
        ("2025-02-03", 5.01e8, "2025-02-03", None),
        ("2025-03-31", 5.1e8, "2025-05-10", None),
        ("2025-06-30", 5.2e8, "2025-08-10", None),
        ("2025-09-30", 5.3e8, "2025-11-10", "approximate_shares"),
        ("2026-02-03", 3e8, "2026-02-03", "approximate_shares"),
    ]


def quarters(*given):
    """Each quarter is (cover page, balance sheet, average), in millions."""
    ends = pd.date_range("2025-03-31", periods=len(given), freq="QE")
    return company_facts(
        *(
            filing(
                (end + pd.Timedelta(days=40)).date(),
                {end.date(): {BALANCE: balance and balance * 1e6, AVERAGE: average and average * 1e6}},
                [((end + pd.Timedelta(days=30)).date(), cover * 1e6)],
            )
            for end, (cover, balance, average) in zip(ends, given, strict=True)
        )
    )


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        pytest.param([(500, 502, 505), (490, 495, 499)], "500 490", id="buy-backs"),
        pytest.param([(500, 500, 500), (600, 600, 530)], "500 600", id="an issue within the quarter"),
        pytest.param(
            [(500, None, 500), (600, None, 530), (600, None, 545)], "500 600? 600", id="a year's average lags"
        ),
        pytest.param(
            [(500, 500, 500), (600, 500, 500), (600, 600, 590)], "500 600? 600", id="an issue after its end"
        ),
        pytest.param([(615, 500, 498)] * 3, "615? 500? 500?", id="shares that a subsidiary holds"),
        pytest.param([(440, None, 500)] * 3, "440? 440? 440?", id="one of two listed companies"),
        pytest.param([(440, 440, 500)] * 2, "440? 440?", id="one class on both pages"),
        pytest.param([(600, 500, None), (600, None, None)], "600? 600", id="no average"),
    ],
)
def test_a_count_that_the_filers_others_contradict_is_flagged(services, given, expected):
    services.routes[FACTS] = quarters(*given)
    marks = {None: "", "unreconciled_shares": "?"}
    assert " ".join(f"{row[1] / 1e6:.0f}{marks[row[3]]}" for row in counts(services)) == expected


def test_the_user_is_told_both_counts(services):
    services.routes[FACTS] = quarters((440, None, 500))
    [note] = ask(services, sec.shares, company={"cik": 1}).notes
    assert "is 440,000,000, but the same filing also gives 500,000,000" in note


def test_a_split_between_the_cover_page_and_the_filing_is_no_contradiction(services):
    services.routes[FACTS] = quarters((500, 2000, 2000))
    assert counts(services, splits={date(2025, 5, 5): 4}) == [("2025-04-30", 5e8, "2025-04-30", None)]


@pytest.mark.parametrize(
    ("ticker", "splits"),
    [
        ("AAPL", {date(2014, 6, 9): 7, date(2020, 8, 31): 4}),
        ("NVDA", {date(2021, 7, 20): 4, date(2024, 6, 10): 10}),
    ],
)
def test_real_counts_reconcile_through_buy_backs_and_splits(services, ticker, splits):
    services.routes[FACTS] = recorded(f"sec_companyfacts_{ticker}.json.gz")
    found = counts(services, start="2014-01-01", splits=splits)
    assert len(found) > 50
    assert {row[3] for row in found} == {None}


def test_classes_are_summed_from_the_cover_page_and_flagged_until_weighted(services, classes_on_the_cover):
    assert counts(services) == [("2026-02-03", 1.0006e9, "2026-02-03", "approximate_shares")]
    for key in ("A", "CommonClassA"):
        assert counts(services, company={"share_classes": {key: 1500}}) == [
            ("2026-02-03", 1.9e9, "2026-02-03", None)
        ]
    with pytest.raises(SourceError, match=r"names C, but .* has CommonClassA, CommonClassB"):
        counts(services, company={"share_classes": {"C": 1}})


def test_a_filing_is_downloaded_once_for_each_choice_of_weights(services, classes_on_the_cover):
    first = ask(services, sec.shares, company={"cik": 1})
    stored = first.tables[Kind.SHARE_COUNTS].assign(origin=first.origin)
    assert counts(services, stored=stored) == rows(first, Kind.SHARE_COUNTS, *COLUMNS)
    assert len(services.requests("/Archives")) == 1
    assert counts(services, stored=stored, company={"share_classes": {"A": 1500}})[0][1] == 1.9e9


def test_a_cover_page_counts_no_subsidiary_total_or_repeat():
    extras = [({"dei:LegalEntityAxis": "acme:FinanceMember"}, 5e6), ({}, 1.0006e9), TWO_CLASSES[0]]
    assert read_cover(instance(TWO_CLASSES + extras)).classes == {"CommonClassA": 6e5, "CommonClassB": 1e9}
    with pytest.raises(TransientSourceError, match="cut short"):
        read_cover(instance(TWO_CLASSES)[:-30])


def test_a_real_cover_page():
    cover = read_cover(recorded("sec_xbrl_instance_TSLA_20240630.xml.gz").decode())
    assert cover == (date(2024, 7, 18), {"Common": 3_194_640_415})


def test_alphabet_has_its_three_classes_in_one_balance_sheet_count(services):
    services.routes[FACTS] = recorded("sec_companyfacts_GOOG.json.gz")
    assert counts(services, now="2026-07-09T12:00")[-1] == ("2026-03-31", 12_116e6, "2026-04-30", None)


@pytest.mark.parametrize(
    ("report", "words"),
    [
        (filing("2026-03-01", {}, [("2026-02-20", 5e9)], "20-F"), "foreign filer"),
        (filing("2026-03-01", {"2025-12-31": {BALANCE: 100}}), "no usable share count"),
    ],
)
def test_counts_that_the_sec_cannot_give(services, report, words):
    services.routes[FACTS] = company_facts(report)
    with pytest.raises(NotCoveredError, match=words):
        counts(services)
