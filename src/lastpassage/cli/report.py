"""`lastpassage report`."""

import re
from pathlib import Path

from lastpassage.cli.options import DEFAULTS, Common
from lastpassage.cli.terminal import out, printable
from lastpassage.errors import InputError
from lastpassage.report import write_report
from lastpassage.tickers import ticker_list
from lastpassage.vocabulary import BASE_SCENARIO


def report(
    *,
    output: Path | None = None,
    scenario: str = BASE_SCENARIO,
    tickers: str | None = None,
    sector: str | None = None,
    common: Common = DEFAULTS,
) -> None:
    """Write one HTML file that works offline: an overview, and charts for each company.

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
    chosen = None if tickers is None else ticker_list(tickers)
    if chosen == []:
        raise InputError("--tickers is empty. Give tickers separated by commas, or leave it out for all.")
    output = output or _default_output(settings.report_path, scenario, bool(chosen) or sector is not None)
    write_report(settings.warehouse, output, scenario=scenario, tickers=chosen, sector=sector)
    out.print(printable(output), soft_wrap=True)


def _default_output(official: Path, scenario: str, selection: bool) -> Path:
    """Neither an experiment nor a selection replaces the official report unasked."""
    parts = [official.stem]
    if scenario != BASE_SCENARIO:
        parts.append(re.sub(r"[^\w-]+", "_", scenario)[:40])
    if selection:
        parts.append("selection")
    return official.with_name("-".join(parts) + official.suffix)
