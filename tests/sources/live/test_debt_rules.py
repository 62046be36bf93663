"""Each rule for reading and reconciling the SEC's debt tags, on invented filings."""

from contextlib import suppress
from datetime import date

import numpy as np
import pandas as pd
import pytest

from lastpassage.inputs import Kind
from lastpassage.sources.live.failures import NotCoveredError
from lastpassage.sources.live.sec.balance_sheets import debt_reply
from lastpassage.sources.live.sec.debt_readings import debt_from
from lastpassage.sources.live.sec.debt_tags import DEBT_TAGS
from lastpassage.sources.live.sec.edgar import Facts
from support.replies import company_facts, filing, rows

SHORT_FORMS = {
    "Borrowings": "ShortTermBorrowings",
    "Paper": "CommercialPaper",
    "Maturities": "LongTermDebtCurrent",
    "Later": "LongTermDebtNoncurrent",
    "LaterWithLeases": "LongTermDebtAndCapitalLeaseObligations",
    "MaturitiesWithLeases": "LongTermDebtAndCapitalLeaseObligationsCurrent",
    "Combined": "DebtLongtermAndShorttermCombinedAmount",
    "CombinedWithLeases": "DebtAndCapitalLeaseObligations",
    "WithMaturities": "LongTermDebtAndCapitalLeaseObligationsIncludingCurrentMaturities",
    "Carrying": "DebtInstrumentCarryingAmount",
    "NextYear": "LongTermDebtMaturitiesRepaymentsOfPrincipalInNextTwelveMonths",
    "Leases": "FinanceLeaseLiability",
    "CurrentLeases": "FinanceLeaseLiabilityCurrent",
    "LaterLeases": "FinanceLeaseLiabilityNoncurrent",
}
UNRECONCILED = "unreconciled_debt"


def tags(text, unit=1.0):
    pairs = (pair.split("=") for pair in text.split())
    return {SHORT_FORMS.get(tag, tag): unit * float(value) for tag, value in pairs}


def reply(*sheets):
    """One filing a quarter, with amounts in millions."""
    ends = pd.date_range("2024-03-31", periods=len(sheets), freq="QE")
    filings = [
        filing((end + pd.Timedelta(days=40)).date(), {end.date(): tags(sheet, 1e6)})
        for end, sheet in zip(ends, sheets, strict=True)
    ]
    return debt_reply(Facts(1, company_facts(*filings)["facts"]), ends[-1].date())


def unreconciled(*sheets):
    return [
        UNRECONCILED in (caveat or "") for (caveat,) in rows(reply(*sheets), Kind.BALANCE_SHEETS, "caveat")
    ]


@pytest.mark.parametrize(
    ("sheet", "short", "long"),
    [
        ("DebtCurrent=5 Paper=2 Maturities=3 Later=40", 5, 40),
        ("Borrowings=4 Paper=1 Maturities=3 Later=40", 7, 40),
        ("ShortTermBankLoansAndNotesPayable=4 Paper=1 Maturities=3 Later=40", 7, 40),
        ("NotesAndLoansPayable=5 Paper=4 Maturities=3 Later=40", 8, 40),
        ("NotesAndLoansPayable=43 Maturities=3 Later=40", 3, 40),
        # Finance leases count once, and operating leases never.
        ("Paper=1 LinesOfCreditCurrent=2 Maturities=4 CurrentLeases=8 Later=80 LaterLeases=16", 15, 96),
        ("Maturities=4 Later=40 OperatingLeaseLiabilityCurrent=9", 4, 40),
        ("MaturitiesWithLeases=5 CurrentLeases=1 LaterWithLeases=45 LaterLeases=5", 5, 45),
        ("DebtCurrent=0 LaterWithLeases=40 Later=40 LaterLeases=5", 0, 45),
        ("Maturities=3 Later=40 Leases=6 CurrentLeases=1", 4, 45),
        # One amount under two tags.
        ("Borrowings=3 Maturities=3 Later=40", 3, 40),
        ("Borrowings=502 Maturities=500 Later=4000", 502, 4000),
        ("Borrowings=3 LongTermDebt=43 Later=40", 3, 40),
        ("Borrowings=30 LongTermDebt=433 Later=400", 30, 400),
        ("Borrowings=30 Carrying=433 Combined=430 Later=400", 30, 400),
        ("Maturities=3 Later=40 LaterWithLeases=43", 3, 40),
        # The filer's totals show what is inside what.
        ("Paper=10 Maturities=25 Later=100 LongTermDebt=115", 25, 100),
        ("Paper=10 Maturities=25 Later=100 NextYear=15", 25, 100),
        ("Paper=10 Maturities=25 Later=100 Combined=125", 25, 100),
        ("Paper=10 Maturities=25 Later=100 LongTermDebt=125", 35, 100),
        ("Borrowings=30 Maturities=10 Later=100 Combined=130", 30, 100),
        ("Borrowings=10 Maturities=25 Later=100 Combined=125", 35, 100),
        ("Borrowings=30 Maturities=10 Later=100 CombinedWithLeases=110", 40, 100),
        ("DebtCurrent=4 Maturities=10 Later=100", 14, 100),
        ("Later=100 CombinedWithLeases=112", 12, 100),
        ("Maturities=10 LongTermDebt=100 Combined=110", 10, 100),
        ("Maturities=10 LongTermDebt=110 SeniorLongTermNotes=100", 10, 100),
        # The current portion counts once, whichever line holds it too.
        ("Maturities=10 LaterWithLeases=100 CombinedWithLeases=100", 10, 90),
        ("Maturities=10 Later=100 Combined=100", 10, 90),
        ("MaturitiesWithLeases=10 LaterWithLeases=100 WithMaturities=100", 10, 90),
        ("Paper=5 Maturities=10 Later=100 Combined=105", 15, 90),
        ("Borrowings=600 Maturities=500 Later=10000 Combined=10600", 600, 10000),
        ("Borrowings=30 Maturities=10 Later=100 Carrying=130", 30, 100),
        ("Borrowings=142 Maturities=113 Later=3711 Carrying=3848", 255, 3711),
        ("DebtCurrent=20 Later=100 LongTermDebt=100", 20, 100),
        ("DebtCurrent=20 Paper=20 Later=100 CombinedWithLeases=100", 20, 100),
        # Most or all of the debt has fallen due.
        ("Maturities=90 Later=10 LongTermDebt=100", 90, 10),
        ("DebtCurrent=100 Later=0 LongTermDebt=100 Carrying=101", 100, 0),
    ],
)
def test_figures_that_the_filer_states_or_its_totals_settle(sheet, short, long):
    assert debt_from(tags(sheet))[:3] == (short, long, False)


@pytest.mark.parametrize(
    ("sheet", "short", "long"),
    [
        ("LongTermDebt=43 Maturities=3", 3, 40),
        ("LongTermDebt=100 Maturities=90", 90, 10),
        ("LongTermDebt=100 DebtCurrent=100", 100, 0),
        ("LongTermDebt=43 Later=40", 3, 40),
        ("Paper=2 Later=40", 2, 40),
        ("Borrowings=1 LongTermDebt=4070 Later=4000", 71, 4000),
        ("Paper=10 Maturities=25 Later=100", 35, 100),
        ("DebtCurrent=1 ConvertibleDebtNoncurrent=7 LongTermNotesPayable=9", 1, 16),
        ("SeniorNotesCurrent=3 OtherLongTermDebtCurrent=1 Later=40", 4, 40),
        ("NotesPayableCurrent=4 LongTermNotesAndLoans=70 LongTermDebt=0", 4, 70),
        ("DebtCurrent=4 Later=2 Carrying=70", 4, 70),
        ("DebtCurrent=20 LaterWithLeases=100 CombinedWithLeases=100", 20, 80),
        # No tag for current debt.
        ("Later=40", 0, 40),
        ("Later=40 NextYear=5", 5, 40),
        ("Later=400 NextYear=50 Carrying=403", 0, 400),
        # No split into current and non-current.
        ("LongTermDebt=100", 0, 100),
        ("LongTermDebt=100 NextYear=10 Borrowings=5", 15, 90),
        ("CombinedWithLeases=100 Leases=5", 0, 100),
        ("UnsecuredDebt=70 SeniorNotes=60 SecuredDebt=20 LineOfCredit=5", 0, 95),
    ],
)
def test_figures_that_are_pieced_together_say_so(sheet, short, long):
    assert debt_from(tags(sheet))[:3] == (short, long, True)


@pytest.mark.parametrize(
    "sheet", ["", "DebtCurrent=5 LaterLeases=1", "Borrowings=5 Maturities=3", "LongTermDebtFairValue=40"]
)
def test_long_term_debt_with_no_tag_is_unknown(sheet):
    assert debt_from(tags(sheet)) is None


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("Carrying=1500", r"add up to \$1,200m, but the filing gives a total of \$1,500m"),
        ("LongTermDebt=1000", r"largest total is \$1,000m"),
        ("LongTermDebtFairValue=1700", r"fair value of \$1,700m"),
        ("Liabilities=1100", "more than all liabilities"),
        ("InterestExpense=200", r"too little against interest of \$200m"),
    ],
)
def test_a_figure_that_the_same_filing_contradicts_is_flagged_and_explained(more, words):
    found = reply(f"Maturities=200 Later=1000 {more}")
    assert rows(found, Kind.BALANCE_SHEETS, "short_term_debt", "caveat") == [(2e8, UNRECONCILED)]
    assert pd.Series(found.notes).str.contains(words).tolist() == [True]


@pytest.mark.parametrize(
    "more",
    [
        "Carrying=1260",
        "Carrying=300",
        "Borrowings=400 LongTermDebt=1200",
        "LongTermDebtFairValue=1500",
        "LongTermDebtFairValue=1200000",
        "InterestExpense=150",
    ],
)
def test_discounts_single_instruments_and_dear_debt_are_no_contradiction(more):
    found = reply(f"Maturities=200 Later=1000 {more}")
    assert rows(found, Kind.BALANCE_SHEETS, "caveat") == [(None,)]
    assert not found.notes


def test_a_part_that_is_no_longer_tagged_is_flagged_until_it_returns():
    whole, partial = "Maturities=200 Later=1000", "Later=1000"
    assert unreconciled(whole, partial, "Later=1400", whole) == [False, True, True, False]
    assert unreconciled(f"{whole} Borrowings=300", whole, whole) == [False, True, False]


@pytest.mark.parametrize(
    "then", ["Maturities=0 Later=1000", "Later=1000 Combined=1000", "DebtCurrent=0 Later=1000"]
)
def test_a_part_that_was_repaid_is_not(then):
    assert unreconciled("Maturities=200 Later=1000", then) == [False, False]


@pytest.mark.parametrize(("liabilities", "flagged"), [(5000, True), (5900, False)])
def test_a_jump_must_show_in_the_balance_sheet(liabilities, flagged):
    before = "DebtCurrent=100 Later=1000 Liabilities=5000"
    assert unreconciled(before, f"DebtCurrent=100 Later=2000 Liabilities={liabilities}") == [False, flagged]


def test_an_earlier_fragment_is_flagged_once_the_company_is_served():
    fragment, whole = "SubordinatedDebt=20", "DebtCurrent=100 Later=1000 Combined=1100"
    assert unreconciled(f"{fragment} Liabilities=5000", f"{whole} Liabilities=5000") == [True, False]


def test_any_mix_of_tags_gives_sound_rows_or_a_refusal():
    random, served = np.random.default_rng(0), 0
    for _ in range(300):
        names = (random.choice([*DEBT_TAGS, *SHORT_FORMS.values()], random.integers(1, 9)) for _ in range(3))
        sheets = [" ".join(f"{tag}={random.choice([0, 1, 99, 100, 200])}" for tag in each) for each in names]
        with suppress(NotCoveredError):
            table = reply(*sheets).tables[Kind.BALANCE_SHEETS]
            debts, classes = table[["short_term_debt", "long_term_debt"]], table.filter(regex="^s[eu]")
            assert (debts.fillna({"long_term_debt": 0}) >= 0).all(axis=None), sheets
            assert (classes.sum(axis=1) <= debts.sum(axis=1)).all(), sheets
            served += 1
    assert served > 200


def test_no_row_rests_on_a_later_filing():
    sheet = tags("Maturities=200 Later=1000", 1e6)
    filings = [
        filing("2025-05-10", {"2025-03-31": sheet, "2025-04-15": sheet | {"Assets": None}}),
        filing("2025-08-10", {"2025-06-30": tags("Later=1000", 1e6)}),
        # These would make the first row doubtful, a balance sheet of 15 April, and the second row sound.
        filing("2025-09-01", {"2025-03-31": {"InterestExpense": 2.5e8}, "2025-04-15": {}}, form="10-Q/A"),
        filing("2025-09-05", {"2025-03-31": tags("Maturities=0 Later=1000", 1e6)}, form="10-Q/A"),
    ]
    found = debt_reply(Facts(1, company_facts(*filings)["facts"]), date(2025, 10, 1))
    assert rows(found, Kind.BALANCE_SHEETS, "period_end", "filed", "short_term_debt", "caveat") == [
        ("2025-03-31", "2025-05-10", 2e8, None),
        ("2025-03-31", "2025-09-05", 0, UNRECONCILED),
        ("2025-06-30", "2025-08-10", 0, f"derived_debt,{UNRECONCILED}"),
    ]


@pytest.mark.parametrize(
    ("sheet", "secured", "subordinated"),
    [
        ("LongTermDebt=1000 SecuredDebt=300 UnsecuredDebt=680", 300, None),
        (
            "LongTermDebt=1000 SecuredDebt=0 SeniorNotes=800 SubordinatedDebt=150 JuniorSubordinatedNotes=50",
            0,
            200,
        ),
        (
            "Maturities=100 Later=900 SecuredDebtCurrent=100 SecuredLongTermDebt=300 SeniorLongTermNotes=600",
            400,
            None,
        ),
        ("LongTermDebt=1000 SecuredDebt=1000", 1000, None),
        ("LongTermDebt=1000 UnsecuredDebt=1000", None, None),
        ("LongTermDebt=1000 SecuredDebt=300", None, None),
        ("LongTermDebt=1000 SecuredDebt=300 SeniorNotes=500 LineOfCredit=200", None, None),
        ("LongTermDebt=1000 SecuredDebt=300 SeniorNotes=1000", None, None),
        ("LongTermDebt=1000 SecuredDebt=1010", None, None),
        ("SecuredDebt=300 UnsecuredDebt=700", None, None),
        ("LongTermDebt=1000 SecuredDebt=300 UnsecuredDebt=700 InterestExpense=200", None, None),
    ],
)
def test_classes_are_given_only_where_they_account_for_the_debt(sheet, secured, subordinated):
    [found] = rows(reply(sheet), Kind.BALANCE_SHEETS, "secured_debt", "subordinated_debt")
    assert [each and each / 1e6 for each in found] == [secured, subordinated]
