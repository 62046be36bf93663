"""The US GAAP tags that hold debt, and the amounts that one balance sheet gives under them.

Each function returns None where the sheet has no tag for the amount.
"""

import math
from collections.abc import Iterable, Mapping

Tags = Mapping[str, float]

CURRENT = "DebtCurrent"
BORROWINGS = "ShortTermBorrowings"
MATURITIES = "LongTermDebtCurrent"
NONCURRENT = "LongTermDebtNoncurrent"
NONCURRENT_WITH_LEASES = "LongTermDebtAndCapitalLeaseObligations"
MATURITIES_WITH_LEASES = "LongTermDebtAndCapitalLeaseObligationsCurrent"
LONG_TERM = "LongTermDebt"
LONG_TERM_WITH_LEASES = "LongTermDebtAndCapitalLeaseObligationsIncludingCurrentMaturities"
COMBINED = "DebtLongtermAndShorttermCombinedAmount"
COMBINED_WITH_LEASES = "DebtAndCapitalLeaseObligations"
# Meant for one instrument, but with no dimension it is mostly the sum of the debt note's table.
CARRYING_AMOUNT = "DebtInstrumentCarryingAmount"
NOTES_AND_LOANS = "NotesAndLoansPayable"
ASSETS = "Assets"
LIABILITIES = "Liabilities"

SHEET_TOTALS = (ASSETS, LIABILITIES)
GRAND_TOTALS = (COMBINED, COMBINED_WITH_LEASES)
LONG_TERM_TOTALS = (LONG_TERM_WITH_LEASES, LONG_TERM)
TOTALS = (*GRAND_TOTALS, *LONG_TERM_TOTALS, CARRYING_AMOUNT)
FAIR_VALUES = ("LongTermDebtFairValue", "DebtInstrumentFairValue")
INTEREST = (
    *("InterestExpenseDebt", "InterestExpense", "InterestExpenseNonoperating"),
    *("InterestAndDebtExpense", "InterestPaidNet"),
)
NEXT_YEAR = (
    "LongTermDebtMaturitiesRepaymentsOfPrincipalInNextTwelveMonths",
    "LongTermDebtAndCapitalLeaseObligationsRepaymentsOfPrincipalInNextTwelveMonths",
)
_CURRENT_LEASES = ("FinanceLeaseLiabilityCurrent", "CapitalLeaseObligationsCurrent")
_LATER_LEASES = ("FinanceLeaseLiabilityNoncurrent", "CapitalLeaseObligationsNoncurrent")
_ALL_LEASES = ("FinanceLeaseLiability", "CapitalLeaseObligations")

# Kinds of debt. The tags of one kind overlap, so the largest stands for it; different kinds add up.
Kinds = tuple[tuple[str, ...], ...]

_BORROWING_TOTALS = ("ShortTermBankLoansAndNotesPayable", "NotesAndLoansPayableCurrent")
_BORROWING_KINDS: Kinds = (
    ("CommercialPaper", "CommercialPaperAtCarryingValue"),
    ("OtherShortTermBorrowings",),
    ("NotesPayableCurrent",),
    ("LinesOfCreditCurrent",),
    ("WarehouseAgreementBorrowings",),
)
_MATURITY_KINDS: Kinds = (
    ("ConvertibleDebtCurrent", "ConvertibleNotesPayableCurrent"),
    ("SeniorNotesCurrent", "UnsecuredDebtCurrent", "MediumtermNotesCurrent"),
    ("SecuredDebtCurrent", "LoansPayableCurrent", "LoansPayableToBankCurrent"),
    ("SubordinatedDebtCurrent",),
    ("OtherLongTermDebtCurrent", "OtherNotesPayableCurrent", "OtherLoansPayableCurrent"),
)
_NONCURRENT_KINDS: Kinds = (
    ("ConvertibleDebtNoncurrent", "ConvertibleLongTermNotesPayable"),
    (
        *("LongTermNotesAndLoans", "LongTermNotesPayable", "SeniorLongTermNotes"),
        *("UnsecuredLongTermDebt", "MediumtermNotesNoncurrent"),
    ),
    ("SecuredLongTermDebt", "LongTermLoansPayable", "LongTermLoansFromBank"),
    ("SubordinatedLongTermDebt",),
    ("JuniorSubordinatedLongTermNotes",),
    ("LongTermLineOfCredit",),
    ("OtherLongTermDebtNoncurrent",),
)
_UNSPLIT_KINDS: Kinds = (
    ("UnsecuredDebt", "SeniorNotes", "NotesPayable", NOTES_AND_LOANS),
    ("LoansPayable",),
    ("ConvertibleDebt", "ConvertibleNotesPayable"),
    ("SecuredDebt",),
    ("SubordinatedDebt",),
    ("JuniorSubordinatedNotes",),
    ("LineOfCredit",),
    ("OtherLongTermDebt", "OtherBorrowings"),
)

LEASE_TAGS = (*_CURRENT_LEASES, *_LATER_LEASES, *_ALL_LEASES)
DEBT_TAGS = (
    *(CURRENT, BORROWINGS, MATURITIES, MATURITIES_WITH_LEASES),
    *(NONCURRENT, NONCURRENT_WITH_LEASES),
    *(*TOTALS, *FAIR_VALUES, *NEXT_YEAR, *LEASE_TAGS, *_BORROWING_TOTALS),
    *(
        tag
        for kinds in (_BORROWING_KINDS, _MATURITY_KINDS, _NONCURRENT_KINDS, _UNSPLIT_KINDS)
        for kind in kinds
        for tag in kind
    ),
)


def same(one: float | None, other: float | None, within: float = 0.01) -> bool:
    """The notes round an amount, or give it before discounts and issue costs."""
    return one is not None and other is not None and math.isclose(one, other, rel_tol=within)


def given(tags: Tags, names: Iterable[str]) -> list[float]:
    return [tags[name] for name in names if name in tags]


def first(tags: Tags, names: Iterable[str]) -> float | None:
    return next(iter(given(tags, names)), None)


def known(*amounts: float | None) -> float | None:
    return next((amount for amount in amounts if amount is not None), None)


def largest(*amounts: float | None) -> float | None:
    return max((amount for amount in amounts if amount is not None), default=None)


def borrowings(tags: Tags) -> float | None:
    """Debt that was short-term from the start."""
    if BORROWINGS in tags:
        return tags[BORROWINGS]
    return largest(*given(tags, _BORROWING_TOTALS), _added(tags, _BORROWING_KINDS))


def maturities(tags: Tags) -> float | None:
    """The part of long-term debt that is due within a year, as the filer totals it."""
    return first(tags, (MATURITIES_WITH_LEASES, MATURITIES))


def maturities_by_kind(tags: Tags) -> float | None:
    return _added(tags, _MATURITY_KINDS)


def noncurrent_by_kind(tags: Tags) -> float | None:
    return _added(tags, _NONCURRENT_KINDS)


def unsplit_by_kind(tags: Tags) -> float | None:
    """Long-term debt together with its current part."""
    return _added(tags, _UNSPLIT_KINDS)


def finance_leases(tags: Tags) -> tuple[float, float]:
    """The current and the later part, or nil. A total with no split counts as later."""
    current = first(tags, _CURRENT_LEASES) or 0.0
    rest = max((first(tags, _ALL_LEASES) or 0.0) - current, 0.0)
    return current, known(first(tags, _LATER_LEASES), rest) or 0.0


def _added(tags: Tags, kinds: Kinds) -> float | None:
    """One amount under the tags of two kinds counts once."""
    amounts: list[float] = []
    for kind in kinds:
        amount = largest(*given(tags, kind))
        if amount is not None and not any(same(amount, other) for other in amounts):
            amounts.append(amount)
    return sum(amounts) if amounts else None
