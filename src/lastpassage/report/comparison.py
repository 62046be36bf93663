"""A company's LGD by both methods, side by side, worded once for the page and the terminal."""

from collections.abc import Callable
from typing import NamedTuple

from lastpassage.report.changes import Change
from lastpassage.report.companies import Company
from lastpassage.report.formats import percent, points
from lastpassage.report.methods import METHODS, PAPER, ShownMethod
from lastpassage.vocabulary import Flag, Seniority

BLANK = "–"
INTERVAL = (
    "The paper's 90% interval is doubt about its mean, because a few months of prices fix the drift only "
    "loosely. It does not say how widely the loss itself can vary."
)
SPREAD = (
    "The percentiles say how widely the loss can vary, with the estimated parameters taken as true. "
    "The mixture's figures are all given default within five years."
)
_NO_SHARES = (
    "Seniority is unknown, so these figures are for all debt together. For each rank's, load balance sheets "
    "with secured_debt and subordinated_debt."
)


class Line(NamedTuple):
    label: str
    note: str
    # One for each of `METHODS`.
    cells: tuple[str, ...]


def headline(company: Company) -> Line:
    return _line(company, "Expected LGD", "on all debt", lambda method: percent(company.row[method.mean]))


def about_the_mean(company: Company) -> list[Line]:
    row = company.row
    interval = _between(row["expected_lgd_low"], row["expected_lgd_high"]) if company.ok else ""
    return [
        _changes(company, "Change over a day", {method: m.day for method, m in company.moves.items()}),
        _changes(company, "Change over a month", {method: m.month for method, m in company.moves.items()}),
        *_ranges(company),
        _line(company, "90% interval for the mean", "", lambda method: interval if method is PAPER else ""),
    ]


def about_the_loss(company: Company) -> list[Line]:
    def of(method: ShownMethod, name: str) -> float:
        return float(company.row[f"{method.prefix}lgd_{name}"])

    return [
        _line(company, "5th to 95th percentile", "", lambda each: _between(of(each, "p05"), of(each, "p95"))),
        _line(company, "Median", "", lambda method: percent(of(method, "p50"))),
    ]


def by_seniority(company: Company) -> list[Line]:
    """Empty where neither share is known."""
    row = company.row
    secured, subordinated = row["secured_share"], row["subordinated_share"]
    if secured is None and subordinated is None:
        return []
    rest = round(1 - (secured or 0) - (subordinated or 0), 9)

    def line(rank: Seniority, share: float | None, bound: str = "") -> Line:
        note = (
            "share unknown" if share is None else f"{bound}{percent(share)} of debt" if share > 0 else "none"
        )
        label = rank.replace("_", " ").capitalize()
        return _line(company, label, note, lambda method: percent(row[f"{method.prefix}{rank}_lgd"]))

    return [
        line(Seniority.SECURED, secured),
        line(Seniority.SENIOR_UNSECURED, rest, "up to " if None in (secured, subordinated) else ""),
        line(Seniority.SUBORDINATED, subordinated),
    ]


def unknown_shares(company: Company) -> str:
    """What was done about the shares that are not known. Empty where both are."""
    no_secured, no_subordinated = (
        company.row[name] is None for name in ("secured_share", "subordinated_share")
    )
    if no_secured == no_subordinated:
        return _NO_SHARES if no_secured else ""
    rank, effect = ("Secured", "raise") if no_secured else ("Subordinated", "lower")
    return (
        f"{rank} debt is unknown and taken as zero ({Flag.PARTIAL_SENIORITY}). "
        f"Any would {effect} the senior unsecured LGD."
    )


def _line(company: Company, label: str, note: str, cell: Callable[[ShownMethod], str]) -> Line:
    return Line(label, note, tuple((method in company.moves and cell(method)) or BLANK for method in METHODS))


def _between(low: float, high: float) -> str:
    return f"{percent(low)} to {percent(high)}"


def _changes(company: Company, label: str, changes: dict[ShownMethod, Change | None]) -> Line:
    def cell(method: ShownMethod) -> str:
        change = changes[method]
        if change is None:
            return ""
        if change.difference is None:
            return "not comparable"
        return f"{points(change.difference)}{f', {change.across.word}' if change.across else ' points'}"

    since = next((f"since {change.since}" for change in changes.values() if change), "no LGD then")
    return _line(company, label, since, cell)


def _ranges(company: Company) -> list[Line]:
    """The past year's lowest and highest: one line, unless the methods' histories differ in length."""
    years = {method: moves.year for method, moves in company.moves.items() if moves.year}
    lines = []
    for since in sorted({year.since for year in years.values()}):
        cells = {
            method: _between(year.low, year.high) for method, year in years.items() if year.since == since
        }
        lines.append(Line("Low to high", f"since {since}", tuple(cells.get(each, BLANK) for each in METHODS)))
    return lines
