"""A company's debt as each filing gave it. A row rests on no filing later than its own."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import NamedTuple

import pandas as pd

from lastpassage.inputs import Kind
from lastpassage.sources.live.failures import NotCoveredError
from lastpassage.sources.live.interface import Reply
from lastpassage.sources.live.sec import debt_tags as gaap
from lastpassage.sources.live.sec.debt_checks import Sheet, as_fragment, doubt_about
from lastpassage.sources.live.sec.debt_readings import ADDS_UP, MATERIAL, Debt, debt_from, short_term_alone
from lastpassage.sources.live.sec.debt_tags import Tags, given, largest, same
from lastpassage.sources.live.sec.edgar import Fact, Facts
from lastpassage.vocabulary import Flag

# One quarter may go untagged, but not two.
_BEHIND_LAST_REPORT = timedelta(days=200)
_BEHIND_TODAY = timedelta(days=550)
_ROUNDING = 0.001


def debt_reply(facts: Facts, today: date, stored: pd.DataFrame | None = None) -> Reply:
    """A row per period end and filing date: the first report of a balance, and each restatement."""
    if "ifrs-full" in facts.taxonomies and not facts.of(gaap.ASSETS):
        raise NotCoveredError("The company reports under IFRS, and only US GAAP debt is read from the SEC.")
    interest = [fact for tag in gaap.INTEREST for fact in facts.of(tag)]
    sheets = _versions(facts, interest)
    if not sheets:
        raise NotCoveredError(
            "The SEC's standard tags give no long-term debt in US dollars. Debt that is reported by "
            "segment, or under a company's own tags, is left out there."
        )
    _require_fresh(facts, sheets[-1].end, today)
    _require_whole(sheets, interest)
    versions = sheets if stored is None or stored.empty else _over_stored(sheets, stored)
    table = pd.DataFrame([*map(_row, versions), *_half_filled(facts, sheets)]).astype(
        {"secured_debt": float, "subordinated_debt": float}
    )
    last = sheets[-1]
    note = (
        f"The SEC's debt of {last.end} does not reconcile: {last.doubt}. Compare it with the report, and "
        "load the right figure from a file if it is wrong."
    )
    return Reply(f"SEC debt of {facts.filer}", {Kind.BALANCE_SHEETS: table}, (note,) if last.doubt else ())


def _row(sheet: Sheet) -> dict[str, object]:
    flags = {Flag.DERIVED_DEBT: sheet.debt.derived, Flag.UNRECONCILED_DEBT: sheet.doubt}
    secured, subordinated = classes_of(sheet)
    return {
        "period_end": pd.Timestamp(sheet.end),
        "filed": pd.Timestamp(sheet.filed),
        "short_term_debt": sheet.debt.short,
        "long_term_debt": sheet.debt.long,
        "secured_debt": secured,
        "subordinated_debt": subordinated,
        "caveat": ",".join(flag for flag, applies in flags.items() if applies) or None,
    }


def _half_filled(facts: Facts, sheets: Sequence[Sheet]) -> Iterator[dict[str, object]]:
    """Sheets with no long-term debt, whose short-term debt has leapt, as when all of it falls due.

    Each keeps its blank, so that the results which borrow the earlier long-term debt say so.
    """
    seen = set()
    for filed, end, tags in _filed_tags(facts):
        known = [sheet for sheet in sheets if sheet.filed <= filed and sheet.end <= end]
        if known and known[-1].end < end and end not in seen:
            short, last = short_term_alone(tags), known[-1].debt
            if short - last.short > MATERIAL * last.total:
                seen.add(end)
                yield {
                    "period_end": pd.Timestamp(end),
                    "filed": pd.Timestamp(filed),
                    "short_term_debt": short,
                }


def _versions(facts: Facts, interest: Sequence[Fact]) -> list[Sheet]:
    """By period end and filing date. They are worked out in the order of filing."""
    versions: dict[tuple[date, date], Sheet] = {}
    known: dict[date, Sheet] = {}
    for filed, end, stated in _filed_tags(facts):
        before = known.get(end)
        tags = _overlaid(before.tags, stated) if before else stated
        debt = debt_from(tags)
        if debt is None or (before and not _supersedes(debt, stated, before)):
            continue
        sheet = Sheet(end, filed, tags, debt)
        earlier = [known[day] for day in sorted(known) if day < end]
        known[end] = versions[end, filed] = sheet._replace(doubt=doubt_about(sheet, earlier, interest))
    return [versions[key] for key in sorted(versions)]


def _filed_tags(facts: Facts) -> list[tuple[date, date, Tags]]:
    """Each filing's tags for each of its balance sheets, as (filed, period end, tags)."""
    sheets: dict[tuple[date, str, date], dict[str, float]] = defaultdict(dict)
    for tag in (*gaap.DEBT_TAGS, *gaap.SHEET_TOTALS):
        for fact in facts.of(tag):
            if fact.start is None and fact.end <= fact.filed and fact.value >= 0:
                sheets[fact.filed, fact.accession, fact.end][tag] = fact.value
    # Notes also date debt on the day of an issue, when no balance sheet was drawn up.
    drawn_up: dict[date, date] = {}
    for fact in facts.of(gaap.ASSETS):
        drawn_up.setdefault(fact.end, fact.filed)
    first = min(drawn_up.values(), default=date.max)
    return [
        (filed, end, tags)
        for (filed, _, end), tags in sorted(sheets.items())
        if drawn_up.get(end, date.max) <= filed or filed < first
    ]


def _supersedes(debt: Debt, given: Tags, before: Sheet) -> bool:
    """A later filing's figure counts if it is firmer, or as firm and restated."""
    if debt.derived != before.debt.derived:
        return before.debt.derived
    moved = (debt.short, debt.long) != (before.debt.short, before.debt.long)
    return moved and not _repeats(before.tags, given)


def _amounts(tags: Tags) -> set[str]:
    """The tags that a figure is made of, and not only checked against."""
    return set(tags).difference(gaap.SHEET_TOTALS, gaap.FAIR_VALUES)


def _repeats(earlier: Tags, later: Tags) -> bool:
    shared = _amounts(earlier) & _amounts(later)
    return bool(shared) and all(same(earlier[tag], later[tag], _ROUNDING) for tag in shared)


def _overlaid(earlier: Tags, later: Tags) -> Tags:
    """A later filing repeats a balance in less detail, and what it leaves out was not restated.

    If it restates and brings new tags, it may have renamed an amount, so only the leases carry over.
    """
    if _repeats(earlier, later) or _amounts(later) <= _amounts(earlier):
        return {**earlier, **later}
    return {**{tag: earlier[tag] for tag in gaap.LEASE_TAGS if tag in earlier}, **later}


def _require_fresh(facts: Facts, period_end: date, today: date) -> None:
    # An amendment can come many months after the period that it is about.
    last_report = max((day for day, _, form in facts.reports() if "/A" not in form), default=period_end)
    if last_report - period_end > _BEHIND_LAST_REPORT or today - period_end > _BEHIND_TODAY:
        raise NotCoveredError(
            f"The debt under the SEC's standard tags is stale: it is from {period_end}, and the last report "
            f"was filed on {last_report}."
        )


def _require_whole(sheets: Sequence[Sheet], interest: Sequence[Fact]) -> None:
    if doubt := as_fragment(sheets[-1], sheets[:-1], interest):
        raise NotCoveredError(
            f"The SEC's standard tags seem to miss most of the debt of {sheets[-1].end}: {doubt}."
        )


def _over_stored(sheets: Sequence[Sheet], stored: pd.DataFrame) -> list[Sheet]:
    """An earlier release may have stored a restatement where we see none. It would hide the right figure."""
    rows = {(sheet.end, sheet.filed): sheet for sheet in sheets}
    for end, filed in zip(stored["period_end"].dt.date, stored["filed"].dt.date, strict=True):
        in_force = [sheet for sheet in sheets if sheet.end == end and sheet.filed <= filed]
        if in_force:
            rows[end, filed] = in_force[-1]._replace(filed=filed)
    return [rows[key] for key in sorted(rows)]


# Credit lines and commercial paper do not say whether they are secured.
_UNCLASSED = 0.05


class Classes(NamedTuple):
    """None is unknown."""

    secured: float | None = None
    subordinated: float | None = None


def classes_of(sheet: Sheet) -> Classes:
    """A tag such as `SecuredDebt` often holds one instrument. So the classes must add up to the whole debt.

    Of 208 large borrowers 16 tag secured debt. Seven of them pass, in 41 quarters, and six of those are
    REITs. None passes with subordinated debt. No second source has confirmed the amounts.
    """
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
