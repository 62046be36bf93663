"""Short- and long-term debt from the US GAAP tags of one balance sheet.

Filers tag totals, parts or both, so each figure takes the first recipe that its tags allow. Finance leases
count and operating leases do not. A figure with no tag is unknown, never zero.
"""

from collections.abc import Mapping
from typing import NamedTuple

Tags = Mapping[str, float]

_BORROWINGS = ("CommercialPaper", "OtherShortTermBorrowings", "NotesPayableCurrent", "LinesOfCreditCurrent")
_MATURITIES = ("LongTermDebtCurrent", "ConvertibleDebtCurrent")
_CURRENT_LEASES = ("FinanceLeaseLiabilityCurrent", "CapitalLeaseObligationsCurrent")
_LATER_LEASES = ("FinanceLeaseLiabilityNoncurrent", "CapitalLeaseObligationsNoncurrent")
_LATER_PARTS = (
    *("ConvertibleDebtNoncurrent", "LongTermNotesPayable", "SeniorLongTermNotes", "LongTermLineOfCredit"),
    *("LongTermLoansPayable", "OtherLongTermDebtNoncurrent"),
)
LEASE_TAGS = (*_CURRENT_LEASES, *_LATER_LEASES)
DEBT_TAGS = (
    *("DebtCurrent", "ShortTermBorrowings", "LongTermDebtAndCapitalLeaseObligationsCurrent"),
    *("LongTermDebtAndCapitalLeaseObligations", "LongTermDebtNoncurrent", "LongTermDebt"),
    *_BORROWINGS,
    *_MATURITIES,
    *_LATER_PARTS,
    *LEASE_TAGS,
)
# Notes often give a total rounded to three digits.
_ROUNDING = 0.005


class Debt(NamedTuple):
    short: float
    long: float
    derived: bool


def debt_from(tags: Tags) -> Debt | None:
    """None unless both figures are known."""
    short, long = _short_term(tags), _long_term(tags)
    if short is None or long is None or min(short[0], long[0]) < 0:
        return None
    return Debt(short[0], long[0], short[1] or long[1])


def _first(tags: Tags, names: tuple[str, ...]) -> float | None:
    return next((tags[name] for name in names if name in tags), None)


def _total(tags: Tags, names: tuple[str, ...]) -> float | None:
    """One amount under two tags counts once."""
    amounts = {tags[name] for name in names if name in tags}
    return sum(amounts) if amounts else None


def _short_term(tags: Tags) -> tuple[float, bool] | None:
    if "DebtCurrent" in tags:
        return tags["DebtCurrent"], False
    borrowings = tags.get("ShortTermBorrowings", _total(tags, _BORROWINGS))
    plain = _first(tags, _MATURITIES)
    leases = _first(tags, _CURRENT_LEASES) or 0.0
    maturities = tags.get("LongTermDebtAndCapitalLeaseObligationsCurrent")
    if maturities is not None:
        return maturities + (0.0 if borrowings in (None, maturities, plain) else borrowings or 0.0), False
    if plain is not None:
        return plain + leases + (0.0 if borrowings == plain else borrowings or 0.0), False
    implied = _implied_maturities(tags)
    if borrowings is None:
        return None if implied is None else (implied + leases, True)
    if implied is None:
        return borrowings + leases, True
    if implied == 0 or abs(implied - borrowings) <= _ROUNDING * tags["LongTermDebt"]:
        return borrowings + leases, False
    return borrowings + implied + leases, True


def _implied_maturities(tags: Tags) -> float | None:
    if "LongTermDebt" not in tags or "LongTermDebtNoncurrent" not in tags:
        return None
    difference = tags["LongTermDebt"] - tags["LongTermDebtNoncurrent"]
    return difference if difference >= 0 else None


def _long_term(tags: Tags) -> tuple[float, bool] | None:
    leases = _first(tags, _LATER_LEASES) or 0.0
    with_leases, plain = (
        tags.get("LongTermDebtAndCapitalLeaseObligations"),
        tags.get("LongTermDebtNoncurrent"),
    )
    if with_leases is not None and with_leases != plain:
        return with_leases, False
    if plain is not None:
        return plain + leases, False
    if "LongTermDebt" in tags:
        return tags["LongTermDebt"] - (_first(tags, _MATURITIES) or 0.0) + leases, True
    parts = _total(tags, _LATER_PARTS)
    return None if parts is None else (parts + leases, True)
