"""`lastpassage paper`."""

from collections.abc import Iterator
from pathlib import Path

from lastpassage.analysis.paper import CREDIT, PaperCheck, check_paper
from lastpassage.cli.options import DEFAULTS, Common
from lastpassage.errors import ExitCode
from lastpassage.output.data import Format, Values, remarks, write_rows
from lastpassage.output.document import Section, strong
from lastpassage.output.files import checked_output, save_page
from lastpassage.output.terminal import say
from lastpassage.report.paper import compared_tables, paper_page, verdict
from lastpassage.vocabulary import Coupling

_STARTING_POINT = "This starts from the paper's published parameters, so it does not test the asset fit."
_COLUMNS = (
    "ticker",
    "quantity",
    "coupling",
    "published",
    "recomputed",
    "measure",
    "gap",
    "tolerance",
    "agrees",
)


def paper(
    *,
    coupling: Coupling = Coupling.PAPER,
    format: Format = "table",
    report: Path | None = None,
    common: Common = DEFAULTS,
) -> ExitCode:
    """Recompute the paper's table from its published parameters, not from market data.

    Needs no warehouse, and does not test the asset fit. Exits with 1 if a figure lies outside its tolerance.

    In csv and json, `gap` is recomputed − published where `measure` is absolute. Where it is relative, `gap`
    is recomputed / published − 1. A figure that is not judged has no `tolerance`, and no `agrees`.

    Parameters
    ----------
    coupling
        The joint law of default time and loss behind the spread and ρ. `paper` is that of the paper's
        simulation. Under `exact`, the default of a run, spread and ρ are shown and not judged.
    format
        csv and json have a row per company and quantity, at full precision.
    report
        Also draw the paper's three figures, in this HTML file.
    """
    if report is not None:
        checked_output(report, common.warehouse)
    check = check_paper(coupling)
    if report is not None:
        save_page(paper_page(check), report)
    if format != "table":
        write_rows(_COLUMNS, _rows(check), format)
    say(
        strong(_STARTING_POINT),
        Section("", compared_tables(check)) if format == "table" else None,
        verdict(check),
        f"{check.method} Published figures: {CREDIT}.",
        f"Open the figures: {report.absolute()}" if report else None,
        to=remarks(format),
    )
    return ExitCode.FAILED if check.misses else ExitCode.DONE


def _rows(check: PaperCheck) -> Iterator[Values]:
    for company in check.companies:
        for each in company.comparisons:
            quantity = each.quantity
            yield (
                *(company.ticker, quantity.name, check.coupling.value, each.published, each.recomputed),
                "relative" if quantity.simulated else "absolute",
                *(each.gap, quantity.tolerance if each.judged else None, each.agrees),
            )
