"""`lastpassage risk`."""

from dataclasses import asdict, replace
from datetime import date
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from lastpassage.analysis.portfolio.risk import (
    RISK_COLUMNS,
    USUAL_LEVELS,
    Assumptions,
    Risk,
    assess_risk,
    at_risk,
)
from lastpassage.cli.file_options import TABLE_DEFAULTS, TableOptions
from lastpassage.cli.options import DEFAULTS, Common
from lastpassage.cli.results.books import chosen_basis, progress_if, read_file, value
from lastpassage.errors import ExitCode, InputError, ModelError
from lastpassage.methods import FOR_RISK
from lastpassage.methods.description import PdChoice
from lastpassage.model import domain
from lastpassage.model.portfolio.book import check_size
from lastpassage.model.portfolio.measures import scenario_count
from lastpassage.output.data import Format, remarks, write_json, write_records
from lastpassage.output.document import quiet
from lastpassage.output.files import checked_output, save_page
from lastpassage.output.terminal import say
from lastpassage.report.portfolio import book_parts
from lastpassage.report.risk import risk_blocks, risk_notes, risk_page, risk_summary
from lastpassage.vocabulary import BASE_SCENARIO, POINTER, RECOVERY_CORRELATION, SECTOR_SHARE, Method
from lastpassage.warehouse.sql import Record
from lastpassage.warehouse.standing.settings import settings_today

# Scenarios times positions.
_CELLS_WORTH_PROGRESS = 200_000_000


def risk(
    file: Path,
    /,
    *,
    horizon: float = 1.0,
    confidence: Annotated[list[float] | None, Parameter(consume_multiple=True)] = None,
    method: Method = FOR_RISK.name,
    pd: PdChoice | None = None,
    correlation: float | None = None,
    sector_share: float = SECTOR_SHARE,
    recovery_correlation: float = RECOVERY_CORRELATION,
    concentration: str | None = None,
    scenarios: int | None = None,
    seed: int = 0,
    as_of: date | None = None,
    scenario: str = BASE_SCENARIO,
    format: Format = "table",
    output: Path | None = None,
    table: TableOptions = TABLE_DEFAULTS,
    common: Common = DEFAULTS,
) -> ExitCode:
    """Give a portfolio's loss distribution: expected loss, VaR, ES, and who contributes to the tail.

    The exit code is 3 if some position cannot be valued, so that every figure is incomplete.

    A company's sector is the stored one, or else the file's. "Corporates" and "Other" are no sectors.

    In csv and json, a position has the fields that `holdings --help` explains. It also has its `contribution`
    to ES, and its `downturn_lgd`: its mean LGD when it defaults in that tail. json adds the `measures` at
    each level, and the contributions of `companies` and `sectors`. A field that ends in `_error` is the
    simulation's standard error.

    Parameters
    ----------
    file
        A fund's own export, or any file that `holdings` reads, with up to 100,000 positions.
    horizon
        Years. A line's own horizon or maturity can only shorten it.
    confidence
        The levels, as fractions. Default: 0.99 0.999. Contributions are at the highest.
    method
        Whose mean loss at default to use.
    pd
        Whose chance of default to use, where a line gives none. Default: the one that suits the method.
    correlation
        The asset correlation of every company whose lines give none. Default: Basel's, by its PD.
    sector_share
        The sector's share of the variance that the economy leaves.
    recovery_correlation
        The economy's share of the variance behind recoveries.
    concentration
        That of each LGD's beta distribution, or none for a fixed LGD. Default: the model's setting.
    scenarios
        How many to draw. Four times as many halve the errors. Default: by the size of the book.
    seed
        The same seed gives the same figures.
    as_of
        Use each company's newest result up to this day, as YYYY-MM-DD.
    scenario
        The scenario whose results to use.
    format
        csv has a row per position, with the measures on standard error. json has everything.
    output
        Also write a page, which opens offline.
    """
    settings, levels = settings_today(common.settings()), confidence or USUAL_LEVELS
    basis = chosen_basis(method, pd, as_of, scenario)
    if output:
        checked_output(output, settings.warehouse, reads=file)
    for level in levels:
        _checked("confidence level", level)
    is_fixed = (concentration or "").lower() == "none"
    assumed = Assumptions(
        scenarios=scenario_count(1, scenarios),
        horizon=horizon,
        correlation=None if correlation is None else _checked("correlation", correlation),
        sector_share=_checked("sector_share", sector_share),
        recovery_correlation=_checked("recovery_correlation", recovery_correlation),
        concentration=None
        if is_fixed
        else _checked("concentration", concentration or settings.model.concentration),
        seed=domain.whole_number("--seed", seed),
    )
    holdings = read_file(file, table, settings, horizon)
    check_size(len(holdings.positions))
    capped = [each._replace(horizon_years=min(each.horizon_years, horizon)) for each in holdings.positions]
    book = value(holdings._replace(positions=capped), settings, basis)
    count = len(at_risk(book))
    assumed = replace(assumed, scenarios=scenario_count(count, scenarios))
    is_long = count * assumed.scenarios >= _CELLS_WORTH_PROGRESS
    with progress_if(is_long, "Simulating, in two passes", 2 * assumed.scenarios, "scenarios") as advance:
        found = assess_risk(book, assumed, levels, advance)
    if output:
        save_page(risk_page(found, file.name, settings.warehouse.name), output)
    if format == "csv":
        write_records(RISK_COLUMNS, found.positions, format)
    elif format == "json":
        write_json(_document(found))
    say(
        *(risk_blocks(found) if format == "table" else (risk_summary(found), *risk_notes(found))),
        quiet(POINTER),
        f"Wrote {output}." if output else None,
        to=remarks(format),
    )
    return ExitCode.DONE if book.total.complete else ExitCode.INCOMPLETE


def _checked(name: str, given: float | str) -> float:
    try:
        return domain.scalar(name, given)
    except ModelError as error:
        raise InputError(f"--{name.split()[0].replace('_', '-')}: {error}") from None


def _document(found: Risk) -> Record:
    book = found.book
    runs = sorted({row["run_id"] for row in found.positions if row["run_id"]})
    basis = {
        "method": book.basis.method.name,
        "pd": book.basis.pd,
        "scenario": book.basis.scenario,
        "run_ids": runs,
    }
    return {
        "complete": book.total.complete,
        "share_left_out": book.total.share_left_out,
        "expected_loss": book.total.expected_loss,
        "measures": [each._asdict() | {"complete": book.total.complete} for each in found.measures],
        "contribution_confidence": found.measures[-1].confidence if found.measures else None,
        "assumptions": basis | asdict(found.assumptions),
        "positions": found.positions,
        "companies": found.companies,
        "sectors": found.sectors,
        **book_parts(book),
    }
