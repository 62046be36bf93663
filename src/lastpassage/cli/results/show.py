"""`show` and `report`: one explanation of a result, in the terminal or as a page."""

import re
from datetime import date
from pathlib import Path

from lastpassage.cli.options import DEFAULTS, Common, tickers_option
from lastpassage.output.document import Section, quiet, strong, warning
from lastpassage.output.terminal import say
from lastpassage.report import write_report
from lastpassage.report.companies import chosen_tickers, read_results
from lastpassage.report.explanation import description, explanation, inputs_in_brief, provenance
from lastpassage.vocabulary import BASE_SCENARIO, CAVEATS, Flag
from lastpassage.warehouse.opening import open_warehouse
from lastpassage.warehouse.reading.company_results import ScenarioResults

_WIDTH = 80


def show(
    ticker: str,
    *,
    as_of: date | None = None,
    scenario: str = BASE_SCENARIO,
    details: bool = False,
    common: Common = DEFAULTS,
) -> None:
    """Show one company's LGD by each method, how each has moved, and the market's curve against them.

    A company without an LGD is still an answer. The reason is shown, and the exit code is 0.

    A change is withheld if either day is outdated, or if the settings or the spread's source differ. "Low to
    high" starts after the last such day, and needs 20 days.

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
        [company] = read_results(results, chosen_tickers(results, [ticker]), as_of)
    row = company.row
    in_brief = (
        f"{inputs_in_brief(row)} --details gives the rest." if company.drawing and not details else None
    )
    say(
        strong(" · ".join(filter(None, (company.ticker, company.name, description(company))))),
        provenance(row),
        warning(f"SIMULATED. {Flag.SIMULATED.meaning}") if company.simulated else None,
        warning("This is an experiment, and not the official number.") if scenario != BASE_SCENARIO else None,
        warning(f"There is no result for {as_of}; this is the newest before it.")
        if as_of not in (None, row["as_of"])
        else None,
        *explanation(company, details, common.place),
        Section("", [in_brief, quiet(" ".join(CAVEATS))]),
        width=_WIDTH,
    )


def report(
    *,
    output: Path | None = None,
    scenario: str = BASE_SCENARIO,
    tickers: str | None = None,
    sector: str | None = None,
    common: Common = DEFAULTS,
) -> None:
    """Write one HTML file that works offline: an overview, and charts for each company.

    In its search, a space means "and" and a comma means "or". A word of under four letters matches only
    tickers. A company's page has an address that can be shared, such as `report.html#company=F`.

    Charts hold four significant digits, so take exact figures from `sql`. They are tested in Chromium only.

    Parameters
    ----------
    output
        The HTML file. Default: the `report` setting, or else beside the warehouse. The report on a scenario
        or on some companies gets a name of its own.
    scenario
        Whose results to show.
    tickers
        The companies to show, separated by commas. Default: all that are not retired.
    sector
        Show only the companies of this sector.
    """
    settings = common.settings()
    chosen = tickers_option(tickers)
    output = output or _default_output(settings.report_path, scenario, bool(chosen) or sector is not None)
    write_report(settings.warehouse, output, scenario=scenario, tickers=chosen, sector=sector)
    say(str(output))


def _default_output(official: Path, scenario: str, selection: bool) -> Path:
    """Neither an experiment nor a selection replaces the official report unasked."""
    parts = [official.stem]
    if scenario != BASE_SCENARIO:
        parts.append(re.sub(r"[^\w-]+", "_", scenario)[:40])
    if selection:
        parts.append("selection")
    return official.with_name("-".join(parts) + official.suffix)
