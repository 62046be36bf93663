"""Reconciles a debt figure with what else the filer had reported by then.

No check can catch a part that the filer has never put under a standard tag. The check against interest also
doubts banks, since they pay interest on deposits.
"""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

from lastpassage.sources.live.sec import debt_tags as gaap
from lastpassage.sources.live.sec.debt_readings import FRAGMENT, MATERIAL, Debt, adds_up, debt_from
from lastpassage.sources.live.sec.debt_tags import Tags, given
from lastpassage.sources.live.sec.edgar import Fact

_YEAR = timedelta(days=370)
# Long bonds traded a quarter above par when rates were lowest.
_MOST_FAIR_VALUE = 1.35
# More than even a distressed borrower pays on all its debt.
_DOUBTFUL_INTEREST = 0.15
_USUAL_INTEREST = 0.1
_MOST_INTEREST = 0.3
_LEAST_OF_LIABILITIES = 0.02
_JUMP = 1.5


class Sheet(NamedTuple):
    """A balance sheet as it was known on the day `filed`. `doubt` says what does not reconcile."""

    end: date
    filed: date
    tags: Tags
    debt: Debt
    doubt: str | None = None


def doubt_about(sheet: Sheet, earlier: Sequence[Sheet], interest: Sequence[Fact]) -> str | None:
    """`earlier` has the sheets before this one, oldest first."""
    neighbours = [each for each in earlier if sheet.end - each.end <= _YEAR]
    doubt = (
        _against_totals(sheet)
        or _against_interest(sheet, neighbours, interest, _DOUBTFUL_INTEREST)
        or _against_liabilities(sheet, interest)
    )
    if doubt or not neighbours or adds_up(sheet.tags, sheet.debt):
        return doubt
    return _lost_part(sheet, neighbours) or _jump(sheet, neighbours[-1])


def as_fragment(sheet: Sheet, earlier: Sequence[Sheet], interest: Sequence[Fact]) -> str | None:
    """A company that tags its debt by segment may still leave a small loan under a standard tag."""
    # The interest of the year before last may have been paid on debt that is long repaid.
    recent = [each for each in earlier if sheet.end - each.end <= 2 * _YEAR]
    return _against_liabilities(sheet, interest) or _against_interest(sheet, recent, interest, _MOST_INTEREST)


def _yearly_interest(sheet: Sheet, interest: Sequence[Fact]) -> float | None:
    """The most that was reported for a year, or part of one, up to the sheet's date."""
    return max(
        (
            fact.value
            for fact in interest
            if fact.filed <= sheet.filed
            and fact.start
            and timedelta() <= sheet.end - fact.end <= _YEAR
            and fact.end - fact.start <= _YEAR
        ),
        default=None,
    )


def _millions(amount: float) -> str:
    return f"${amount / 1e6:,.0f}m"


def _against_totals(sheet: Sheet) -> str | None:
    tags, debt = sheet.tags, sheet.debt
    ours, room = f"its parts add up to {_millions(debt.total)}", 1 + MATERIAL
    if (most := max(given(tags, gaap.TOTALS), default=0.0)) > room * debt.total:
        return f"{ours}, but the filing gives a total of {_millions(most)}"
    # A fair value above the assets was filed in the wrong units.
    fair = max(given(tags, gaap.FAIR_VALUES), default=0.0)
    if _MOST_FAIR_VALUE * debt.total < fair <= tags.get(gaap.ASSETS, fair):
        return f"{ours}, but the filing gives a fair value of {_millions(fair)}"
    # A total may leave out leases and short-term borrowings, but not the current maturities.
    inside = debt.long + min(debt.short, gaap.maturities(tags) or 0.0) - debt.leases
    if FRAGMENT * inside < most < inside / room:
        return f"{ours}, but the filing's largest total is {_millions(most)}"
    if debt.total > tags.get(gaap.LIABILITIES, debt.total):
        return f"{ours}, which is more than all liabilities"
    return None


def _against_interest(
    sheet: Sheet, neighbours: Sequence[Sheet], interest: Sequence[Fact], rate: float
) -> str | None:
    paid = _yearly_interest(sheet, interest) or 0.0
    if paid > rate * max(each.debt.total for each in (*neighbours, sheet)):
        return (
            f"{_millions(sheet.debt.total)} is too little against interest of {_millions(paid)} within a year"
        )
    return None


def _against_liabilities(sheet: Sheet, interest: Sequence[Fact]) -> str | None:
    total, liabilities = sheet.debt.total, sheet.tags.get(gaap.LIABILITIES, 0.0)
    # An insurer's debt is a sliver of its liabilities, but its interest bill fits that debt.
    fits = 0 < (_yearly_interest(sheet, interest) or 0.0) <= _USUAL_INTEREST * total
    if total < _LEAST_OF_LIABILITIES * liabilities and not fits:
        return f"{_millions(total)} is too little against liabilities of {_millions(liabilities)}"
    return None


def _lost_part(sheet: Sheet, neighbours: Sequence[Sheet]) -> str | None:
    """The debt has fallen, and would have been as low before without the tags that it has now dropped."""
    debt, last = sheet.debt, neighbours[-1]
    if gaap.CURRENT in sheet.tags and not debt.derived:
        return None
    # A pieced-together figure stays in doubt for as long as it lacks what the last sound one had.
    sound = next((each for each in reversed(neighbours) if not each.doubt), last) if debt.derived else last
    without = debt_from({tag: value for tag, value in sound.tags.items() if tag in sheet.tags})
    least = (1 - MATERIAL) * sound.debt.barrier
    # New long-term debt can hide the loss of a short-term part.
    now = debt._replace(long=min(debt.long, sound.debt.long)) if debt.derived else debt
    if now.barrier < least and (without is None or without.barrier < least):
        return f"a part of the debt of {sound.end} is no longer tagged"
    return None


def _jump(sheet: Sheet, last: Sheet) -> str | None:
    debt = sheet.debt
    change = debt.total - last.debt.total
    if abs(change) > (_JUMP - 1) * min(debt.total, last.debt.total) and not _explained(change, sheet, last):
        return (
            f"it moved from {_millions(last.debt.total)} to {_millions(debt.total)}, unlike the balance sheet"
        )
    return None


def _explained(change: float, sheet: Sheet, last: Sheet) -> bool:
    """Real borrowing or repayment moves liabilities, or assets, the same way."""
    moves = [
        sheet.tags[tag] - last.tags[tag]
        for tag in gaap.SHEET_TOTALS
        if tag in sheet.tags and tag in last.tags
    ]
    return any(move / change > FRAGMENT for move in moves)
