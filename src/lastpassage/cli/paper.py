"""`lastpassage paper`."""

from collections.abc import Iterator
from pathlib import Path

from rich import box
from rich.table import Table
from rich.text import Text

from lastpassage.analysis.paper import CREDIT, QUANTITIES, PaperCheck, check_paper
from lastpassage.cli.cautions import remarks
from lastpassage.cli.formats import Format, Row, write_rows
from lastpassage.cli.options import DEFAULTS, Common
from lastpassage.cli.terminal import out, printable
from lastpassage.errors import ExitCode
from lastpassage.report.saving import check_output, save_page
from lastpassage.vocabulary import CAVEATS, Coupling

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
        check_output(report, common.warehouse)
    check, words = check_paper(coupling), remarks(format)
    if report is not None:
        from lastpassage.report.paper_page import paper_page

        save_page(paper_page(check), report)
    words.print(f"{_STARTING_POINT}\n", style="bold", soft_wrap=True)
    if format == "table":
        _print_tables(check)
    else:
        write_rows(_COLUMNS, _rows(check), format)
    words.print(check.verdict, style="bold red" if check.misses else "bold green", soft_wrap=True)
    words.print(f"{check.method} Published figures: {CREDIT}.", soft_wrap=True)
    words.print(" ".join(CAVEATS[1:]), style="dim", soft_wrap=True)
    if report is not None:
        words.print(printable(f"Open the figures: {report.absolute()}"), soft_wrap=True)
    return ExitCode.FAILED if check.misses else ExitCode.DONE


def _rows(check: PaperCheck) -> Iterator[Row]:
    for company in check.companies:
        for each in company.comparisons:
            quantity = each.quantity
            yield (
                *(company.ticker, quantity.name, check.coupling.value, each.published, each.recomputed),
                "relative" if quantity.simulated else "absolute",
                *(each.gap, quantity.tolerance if each.judged else None, each.agrees),
            )


def _print_tables(check: PaperCheck) -> None:
    """Two tables, so that each fits in 80 columns."""
    for simulated in (False, True):
        table = Table("Ticker", box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=False)
        for quantity in QUANTITIES:
            if quantity.simulated == simulated:
                for head in (f"{quantity.label}\npaper", "here", "gap"):
                    table.add_column(head, justify="right", overflow="fold")
        for company in check.companies:
            cells: list[str | Text] = [company.ticker]
            for each in company.comparisons:
                if each.quantity.simulated == simulated:
                    published, recomputed, gap = each.texts()
                    cells += [published, recomputed, Text(f"{gap} !", "red") if each.agrees is False else gap]
            table.add_row(*cells)
        out.print(table, "")
