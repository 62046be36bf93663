"""A company's debt as each filing gave it, and the checks that its standard tags hold all of it."""

from collections import defaultdict
from datetime import date, timedelta

import pandas as pd

from lastpassage.sources.live.failures import NotCoveredError
from lastpassage.sources.live.sec.debt_tags import DEBT_TAGS, LEASE_TAGS, Debt, Tags, debt_from
from lastpassage.sources.live.sec.edgar import Facts
from lastpassage.vocabulary import Flag

Versions = dict[tuple[date, date], Debt]

# One quarter may go untagged, but not two.
_BEHIND_LAST_REPORT = timedelta(days=200)
_BEHIND_TODAY = timedelta(days=550)
_LEAST_OF_LIABILITIES = 0.02
_MOST_INTEREST = 0.3
_INTEREST_TAGS = ("InterestExpenseDebt", "InterestExpense", "InterestExpenseNonoperating", "InterestPaidNet")
_YEAR = timedelta(days=370)


def debt_table(facts: Facts, today: date) -> pd.DataFrame:
    """A row per period end and filing date: the first report of a balance, and each restatement."""
    if "ifrs-full" in facts.taxonomies and not facts.of("Assets"):
        raise NotCoveredError("The company reports under IFRS, and only US GAAP debt is read from the SEC.")
    versions = _versions(facts)
    if not versions:
        raise NotCoveredError(
            "The SEC's standard tags do not give both short- and long-term debt in US dollars. Debt that is "
            "reported by segment, or under a company's own tags, is left out there."
        )
    _require_fresh(facts, max(versions)[0], today)
    _require_whole(facts, versions)
    return pd.DataFrame(
        [
            (
                *map(pd.Timestamp, key),
                debt.short,
                debt.long,
                Flag.DERIVED_DEBT.value if debt.derived else None,
            )
            for key, debt in sorted(versions.items())
        ],
        columns=["period_end", "filed", "short_term_debt", "long_term_debt", "caveat"],
    )


def _versions(facts: Facts) -> Versions:
    # Notes also date debt on the day of an issue, when no balance sheet was drawn up.
    sheet_dates = {fact.end for fact in facts.of("Assets")}
    sheets: dict[tuple[date, date, str], dict[str, float]] = defaultdict(dict)
    for tag in DEBT_TAGS:
        for fact in facts.of(tag):
            if fact.start is None and fact.end <= fact.filed and (fact.end in sheet_dates or not sheet_dates):
                sheets[fact.end, fact.filed, fact.accession][tag] = fact.value
    versions: Versions = {}
    known: dict[date, Tags] = {}
    for (end, filed, _), tags in sorted(sheets.items()):
        earlier = known.get(end, {})
        merged, before = _overlaid(earlier, tags), debt_from(earlier)
        debt = debt_from(merged)
        if debt is None or (before and debt.derived and not before.derived):
            continue
        known[end] = merged
        if debt != before:
            versions[end, filed] = debt
    return versions


def _overlaid(earlier: Tags, later: Tags) -> Tags:
    """A later filing repeats a balance in less detail, and what it leaves out was not restated.

    If it brings new tags it may have renamed an amount, so only the leases carry over.
    """
    kept = earlier.keys() if later.keys() <= earlier.keys() else earlier.keys() & LEASE_TAGS
    return {**{tag: earlier[tag] for tag in kept}, **later}


def _require_fresh(facts: Facts, period_end: date, today: date) -> None:
    # An amendment can come many months after the period that it is about.
    last_report = max((day for day, _, form in facts.reports() if "/A" not in form), default=period_end)
    if last_report - period_end > _BEHIND_LAST_REPORT or today - period_end > _BEHIND_TODAY:
        raise NotCoveredError(
            f"The debt under the SEC's standard tags is stale: it is from {period_end}, and the last report "
            f"was filed on {last_report}."
        )


def _require_whole(facts: Facts, versions: Versions) -> None:
    """A company that tags its debt by segment may still leave a small loan under a standard tag."""
    totals = {end: debt.short + debt.long for (end, _), debt in sorted(versions.items())}
    last = max(totals)
    most = max(total for end, total in totals.items() if last - end <= 2 * _YEAR)
    liabilities = [fact.value for fact in facts.of("Liabilities") if fact.end == last]
    interest = [
        fact.value
        for tag in _INTEREST_TAGS
        for fact in facts.of(tag)
        if fact.start and abs(last - fact.end) <= _YEAR and fact.end - fact.start <= _YEAR
    ]
    if liabilities and totals[last] < _LEAST_OF_LIABILITIES * liabilities[-1]:
        against = f"liabilities of ${liabilities[-1] / 1e6:,.0f}m"
    elif interest and max(interest) > _MOST_INTEREST * most:
        against = f"interest of ${max(interest) / 1e6:,.0f}m within a year"
    else:
        return
    raise NotCoveredError(
        f"The SEC's standard tags give debt of only ${totals[last] / 1e6:,.0f}m on {last}, against "
        f"{against}, so they seem to miss most of it."
    )
