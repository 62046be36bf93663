"""What to know about a company before reading any number, worded once for the page and the terminal."""

import shlex
from collections.abc import Iterator
from typing import NamedTuple

from lastpassage.report.changes import Break
from lastpassage.report.companies import Company
from lastpassage.report.formats import counted, percent
from lastpassage.vocabulary import BASE_SCENARIO, CAVEATS, Basis, Flag, Status
from lastpassage.warehouse.reading.company_results import Row

OUTDATED = "Its inputs have changed since it was computed."
_RUN_AGAIN = "An experiment is not kept up to date: run it again, with its dates and model options."


class Notice(NamedTuple):
    label: str
    sentence: str
    # What mends it.
    command: str = ""


def outdated(label: str, cause: str, scenario: str) -> Notice:
    if scenario == BASE_SCENARIO:
        return Notice(label, f"{cause} Redo what is outdated:", "lastpassage run --outdated")
    return Notice(label, f"{cause} {_RUN_AGAIN}")


def no_mixture_yet(label: str, scenario: str, run_options: str = "") -> Notice:
    cause = "Results from before lastpassage had the mixture lack it."
    if scenario == BASE_SCENARIO:
        cure = f"A refresh fills in every day. For {'this day' if run_options else 'the newest'} alone:"
        return Notice(label, f"{cause} {cure}", f"lastpassage run{run_options}")
    return Notice(label, f"{cause} {_RUN_AGAIN}")


def notices(company: Company) -> list[Notice]:
    # The table of seniorities explains its own flag.
    flags = [Notice(flag, flag.meaning) for flag in company.doubts if flag is not Flag.PARTIAL_SENIORITY]
    return [*_about_the_company(company), *_about_the_result(company), *flags]


def about_changes(company: Company) -> list[Notice]:
    """Why a change is withheld, or what it includes."""
    spans: dict[Break, dict[str, None]] = {}
    for moves in company.moves.values():
        for span, change in (("a day", moves.day), ("a month", moves.month)):
            if change and change.across:
                spans.setdefault(change.across, {})[span] = None
    labels = {kind: f"Change over {' and '.join(over)}" for kind, over in spans.items()}
    # An outdated result's own notice has the cure.
    return [
        outdated(label, kind.meaning, company.row["scenario"])
        if kind is Break.OUTDATED and not company.row["outdated"]
        else Notice(label, kind.meaning)
        for kind, label in labels.items()
    ]


def _about_the_company(company: Company) -> Iterator[Notice]:
    if change := company.retirement:
        reason = f" ({change.reason})" if change.reason else ""
        sentence = f"This company is no longer followed{reason}, since {change.changed_at:%Y-%m-%d}."
        yield Notice("Retired", f"{sentence} To follow it again:", f"lastpassage undo {change.change_id}")
    elif company.behind:
        age = counted(company.days_behind, "day")
        yield Notice("Older result", f"This is {age} older than the newest results, of {company.behind}.")


def _about_the_result(company: Company) -> Iterator[Notice]:
    row = company.row
    if row["outdated"]:
        yield outdated("Outdated result", OUTDATED, row["scenario"])
    if not company.ok:
        label = "No LGD by the paper's method" if company.moves else "No LGD"
        yield Notice(f"{label} ({company.status})", row["message"] or company.status.meaning)
    if company.last_with_lgd:
        yield Notice("Last LGD", _last_lgd(company.last_with_lgd))
    if company.predates_mixture:
        options = f" --tickers {shlex.quote(row['ticker'])} --as-of {row['as_of']}"
        yield no_mixture_yet("No mixture yet", row["scenario"], options)
    if company.ok and company.basis is Basis.CONSTRAINED:
        yield Notice("The paper's figure is constrained", CAVEATS[0])


def _last_lgd(row: Row) -> str:
    by_paper = row["status"] == Status.OK and f"{percent(row['expected_lgd'])} by the paper's method"
    by_mixture = row["mixture_lgd"] is not None and f"{percent(row['mixture_lgd'])} by the mixture"
    marks = ", ".join(filter(None, (row["basis"], row["outdated"] and "outdated", *row["flags"].split(","))))
    figures = " and ".join(figure for figure in (by_paper, by_mixture) if figure)
    return f"On {row['as_of']} the expected LGD was {figures}{f' ({marks})' if marks else ''}."
