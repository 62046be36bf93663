"""`lastpassage show`."""

import textwrap
from collections.abc import Sequence
from datetime import date

from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from lastpassage.cli.density_plot import density_plot
from lastpassage.cli.options import DEFAULTS, Common
from lastpassage.cli.terminal import out
from lastpassage.errors import InputError
from lastpassage.report import facts
from lastpassage.report.companies import Company, chosen_tickers, read_companies
from lastpassage.report.curves import Drawing
from lastpassage.report.facts import Fact
from lastpassage.report.formats import percent, visible
from lastpassage.vocabulary import BASE_SCENARIO, CAVEATS, Curve, Flag
from lastpassage.warehouse.reading.company_results import ScenarioResults
from lastpassage.warehouse.reading.opening import open_warehouse

_PLOT_WIDTH = 60
_LABEL_WIDTH = 31


def show(
    ticker: str, *, as_of: date | None = None, scenario: str = BASE_SCENARIO, common: Common = DEFAULTS
) -> None:
    """Show one company's result, with its inputs and a plot of its LGD density.

    Parameters
    ----------
    ticker
        The company.
    as_of
        Show the newest result on or before this date, as YYYY-MM-DD. Default: the newest of all.
    scenario
        Whose result to show.
    """
    with open_warehouse(common.settings().warehouse) as connection:
        results = ScenarioResults(connection, scenario)
        [ticker] = chosen_tickers(connection, results, [ticker], scenario)
        found = read_companies(results, [ticker], as_of)
        if not found:
            raise InputError(
                f"--as-of {as_of}: the first result for {ticker} is of {results.first_day(ticker)}. "
                "Give a later date, or estimate this one with `lastpassage run --as-of`."
            )
    [company] = found
    _print_heading(company, as_of)
    if company.drawing:
        _print_lgd(company, company.drawing)
    _print_facts("CDS check", facts.cds_check(company.row))
    if company.drawing:
        _print_terms(company.drawing)
    _print_facts("Estimates", facts.estimates(company.row))
    _print_facts("Inputs", facts.inputs(company.row))
    out.print()
    _say(" ".join(CAVEATS), "dim")


def _print_heading(company: Company, asked: date | None) -> None:
    row = company.row
    _say(f"{company.ticker}. {facts.provenance(row)}.", "bold")
    if company.simulated:
        _say(f"SIMULATED. {Flag.SIMULATED.meaning}", "bold yellow")
    if row["scenario"] != BASE_SCENARIO:
        _say("This is an experiment, and not the official number.", "yellow")
    if asked and asked != row["as_of"]:
        _say(f"There is no result for {asked}; this is the newest before it.", "yellow")
    for notice in facts.notices(company):
        _say(f"{notice.label}: {notice.value}", "yellow")


def _print_lgd(company: Company, drawing: Drawing) -> None:
    mean = company.row["expected_lgd"]
    _print_facts(f"Expected LGD {percent(mean)} ({company.basis})", facts.about_the_mean(company))
    _explain(facts.INTERVAL)
    _print_facts("The loss itself", facts.about_the_loss(company.row))
    if plot := density_plot(drawing.densities[Curve.LGD], mean, max(24, min(_PLOT_WIDTH, out.width - 2))):
        out.print()
        for line in (*plot, "Density of the loss; ┼ is the mean."):
            _say(f"  {line}")
    _explain(facts.SPREAD)
    _explain(facts.total_loss_atom(drawing))


def _print_terms(drawing: Drawing) -> None:
    table = Table(box=None, pad_edge=False, header_style="")
    for head in facts.TERM_HEADS:
        table.add_column(head, justify="right", overflow="fold")
    for cells in facts.term_rows(drawing):
        table.add_row(*cells)
    out.print("\nBy horizon", style="bold")
    out.print(Padding.indent(table, 2))
    for sentence in (facts.TERMS, facts.last_passage_atom(drawing), facts.occupation_atoms(drawing)):
        _explain(sentence)


def _print_facts(title: str, items: Sequence[Fact]) -> None:
    if items:
        out.print(f"\n{title}", style="bold")
    for fact in items:
        line = Text(f"  {fact.label:<{_LABEL_WIDTH}} {fact.value}")
        if fact.note:
            line.append(f"{' ' * bool(fact.value)}({fact.note})", "dim")
        out.print(line, soft_wrap=True)


def _explain(sentence: str) -> None:
    for line in textwrap.wrap(
        sentence, max(24, min(out.width, 90)), initial_indent="  ", subsequent_indent="  "
    ):
        _say(line, "dim")


def _say(text: str, style: str = "") -> None:
    out.print(visible(text), style=style, soft_wrap=True)
