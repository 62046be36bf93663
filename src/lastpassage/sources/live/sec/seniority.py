"""Secured and subordinated debt, where a filing's classes of debt account for all of it.

On its own a class's tag often holds one instrument, or the assets pledged, and not the class.
"""

from typing import NamedTuple

from lastpassage.sources.live.sec import debt_tags as gaap
from lastpassage.sources.live.sec.debt_checks import Sheet
from lastpassage.sources.live.sec.debt_readings import ADDS_UP
from lastpassage.sources.live.sec.debt_tags import given, largest, same

# Credit lines and commercial paper do not say whether they are secured.
_UNCLASSED = 0.05


class Classes(NamedTuple):
    """None is unknown."""

    secured: float | None = None
    subordinated: float | None = None


def classes_of(sheet: Sheet) -> Classes:
    tags, debt = sheet.tags, sheet.debt

    def amount(whole: str, later: str, current: str) -> float | None:
        return tags.get(whole, sum(given(tags, (later, current))) if later in tags else None)

    secured = amount("SecuredDebt", "SecuredLongTermDebt", "SecuredDebtCurrent")
    subordinated = amount("SubordinatedDebt", "SubordinatedLongTermDebt", "SubordinatedDebtCurrent")
    if junior := largest(*given(tags, ("JuniorSubordinatedNotes", "JuniorSubordinatedLongTermNotes"))):
        subordinated = junior + (0.0 if same(junior, subordinated) else subordinated or 0.0)
    seniors = (
        amount("UnsecuredDebt", "UnsecuredLongTermDebt", "UnsecuredDebtCurrent"),
        amount("SeniorNotes", "SeniorLongTermNotes", "SeniorNotesCurrent"),
        tags.get("NotesPayable"),
    )
    classed, whole = (secured or 0.0) + (subordinated or 0.0), debt.total - debt.leases
    complete = any(
        (1 - _UNCLASSED) * whole <= classed + (senior or 0.0) <= (1 + ADDS_UP) * whole for senior in seniors
    )
    # Debt that we added up from these same classes would agree with them whatever they held.
    independent = given(tags, (*gaap.TOTALS, gaap.NONCURRENT, gaap.NONCURRENT_WITH_LEASES))
    sound = complete and independent and not sheet.doubt and classed <= debt.total
    return Classes(secured, subordinated) if sound else Classes()
