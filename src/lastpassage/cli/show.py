"""`lastpassage show`."""

from collections.abc import Iterable, Sequence
from datetime import date

from rich.text import Text

from lastpassage.cli.density_plot import density_plot
from lastpassage.cli.options import DEFAULTS, Common, place_options
from lastpassage.cli.terminal import out
from lastpassage.report import comparison, facts, horizons
from lastpassage.report.companies import Company, read_companies
from lastpassage.report.comparison import Line
from lastpassage.report.curves import Drawing
from lastpassage.report.formats import visible
from lastpassage.report.methods import METHODS, WHICH_FOR_WHAT
from lastpassage.report.notices import Notice, about_changes, notices
from lastpassage.report.selection import chosen_tickers
from lastpassage.vocabulary import BASE_SCENARIO, CAVEATS, Flag
from lastpassage.warehouse.reading.company_results import ScenarioResults
from lastpassage.warehouse.reading.opening import open_warehouse

_WIDTH = 80
_LABEL_WIDTH, _CELL_WIDTH, _FACT_WIDTH = 43, 18, 29
_TERM_WIDTH = 9


def show(
    ticker: str,
    *,
    as_of: date | None = None,
    scenario: str = BASE_SCENARIO,
    details: bool = False,
    common: Common = DEFAULTS,
) -> None:
    """Show one company's LGD by both methods, how each has moved, and the market's curve against them.

    Parameters
    ----------
    ticker
        The company.
    as_of
        Show the newest result on or before this date, as YYYY-MM-DD. Default: the newest of all.
    scenario
        Whose result to show.
    details
        Add every input and estimate, and the paper's CDS check.
    """
    with open_warehouse(common.settings().warehouse) as connection:
        results = ScenarioResults(connection, scenario)
        [company] = read_companies(results, chosen_tickers(results, [ticker]), as_of)
    _print_heading(company, as_of)
    _print_notices(notices(company), common)
    if company.drawing:
        _print_lgd(company, company.drawing, common)
        _print_horizons(company, company.drawing)
    if details or not company.drawing:
        _print_details(company)
    out.print()
    if company.drawing and not details:
        _say(f"{facts.inputs_in_brief(company)} --details gives the rest.")
    # The first caveat is a notice of the results that it applies to.
    _say(" ".join([WHICH_FOR_WHAT] * bool(company.drawing) + list(CAVEATS[1:])), "dim")


def _print_heading(company: Company, asked: date | None) -> None:
    row = company.row
    _say(" · ".join(filter(None, (company.ticker, company.name, facts.description(company)))), "bold")
    _say(f"{facts.provenance(row)}.")
    if company.simulated:
        _say(f"SIMULATED. {Flag.SIMULATED.meaning}", "bold yellow")
    if row["scenario"] != BASE_SCENARIO:
        _say("This is an experiment, and not the official number.", "yellow")
    if asked and asked != row["as_of"]:
        _say(f"There is no result for {asked}; this is the newest before it.", "yellow")


def _print_notices(found: Iterable[Notice], common: Common, indent: int = 0) -> None:
    for notice in found:
        _say(f"{notice.label}: {notice.sentence}", "yellow", indent)
        if notice.command:
            # Never wrapped, so that it can be copied.
            command = visible(notice.command + place_options(common))
            out.print(f"{'':{indent + 2}}{command}", style="bold yellow", soft_wrap=True)


def _print_lgd(company: Company, drawing: Drawing, common: Common) -> None:
    out.print()
    _print_line(Line("", "", tuple(method.label for method in METHODS)), style="bold")
    headline = comparison.headline(company)
    paper, mixture = headline.cells
    cells = (f"{company.basis} {paper}" if company.ok else paper, mixture)
    _print_line(headline._replace(cells=cells), style="bold")
    _print_lines(comparison.about_the_mean(company))
    _print_notices(about_changes(company), common, indent=2)
    if ranks := comparison.by_seniority(company):
        _say("By seniority", "bold")
        _print_lines(ranks)
    _say(comparison.unknown_shares(company), "yellow" if ranks else "dim", indent=2)
    _say("The loss itself", "bold")
    _print_lines(comparison.about_the_loss(company))
    curves = {
        method.key.capitalize(): (drawing.densities[method.curve], company.row[method.mean])
        for method in company.moves
    }
    for line in density_plot(curves, max(40, min(_WIDTH, out.width) - 10)):
        out.print(f"  {line}".rstrip(), soft_wrap=True)
    _say(facts.total_loss_atoms(drawing, least=0.01), "dim", indent=2)


def _print_lines(lines: Iterable[Line]) -> None:
    for line in lines:
        _print_line(line._replace(label=f"  {line.label}"))


def _print_line(line: Line, style: str = "") -> None:
    text = Text.assemble(line.label, (line.note and f" ({line.note})", "not bold dim"), style=style)
    text.align("left", _LABEL_WIDTH)
    text.append("".join(cell.rjust(_CELL_WIDTH) for cell in line.cells))
    out.print(text, soft_wrap=True)


def _print_horizons(company: Company, drawing: Drawing) -> None:
    def cells(texts: Sequence[str]) -> str:
        return "".join(text.rjust(_TERM_WIDTH) for text in texts)

    out.print()
    _say(horizons.title(company), "bold yellow" if company.proxy else "bold")
    groups = {"Default probability": 3, "CDS spread, bp": 3, "LGD if default": 2}
    rules = "".join("  " + f" {name} ".center(_TERM_WIDTH * count - 2, "─") for name, count in groups.items())
    out.print(" " * 7 + rules.rstrip(), style="dim", soft_wrap=True)
    heads = [horizons.market_name(company), "Paper", "Mixture"]
    out.print("  Years" + cells([*heads, *heads, *heads[1:]]), soft_wrap=True)
    rows = horizons.horizons(drawing)
    for row in rows:
        market, paper, mixture = row.pds
        marked = (cells([f"!{paper}"]), "yellow") if row.far else cells([paper])
        rest = cells([mixture, *row.spreads, *row.lgds])
        out.print(Text.assemble(row.years.rjust(7), cells([market]), marked, rest), soft_wrap=True)
    if any(row.far for row in rows):
        _say(f"! {horizons.far_note(company)}", "yellow", indent=2)
    _say(horizons.remarks(company, drawing), "dim", indent=2)


def _print_details(company: Company) -> None:
    for title, items in facts.details(company).items():
        out.print(f"\n{title}", style="bold")
        for fact in items:
            note = (f" ({fact.note})" if fact.note else "", "dim")
            _say(Text.assemble(f"{fact.label:<{_FACT_WIDTH}} {fact.value}", note), indent=2)
    if drawing := company.drawing:
        out.print()
        atoms = facts.last_passage_atom(drawing), facts.occupation_atoms(drawing)
        _say(" ".join((comparison.INTERVAL, comparison.SPREAD, horizons.MATCHED, *atoms)), "dim")


def _say(words: str | Text, style: str = "", indent: int = 0) -> None:
    text = Text(visible(words), style) if isinstance(words, str) else words
    for line in text.wrap(out, max(24, min(_WIDTH, out.width) - indent)) if text else ():
        line.rstrip()
        out.print(Text(" " * indent) + line, soft_wrap=True)
