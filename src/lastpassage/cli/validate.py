"""`lastpassage validate`."""

from dataclasses import asdict
from pathlib import Path
from typing import Literal

from lastpassage.analysis.validation.defaults_file import Default, read_defaults
from lastpassage.analysis.validation.suite import Validation, run_validation
from lastpassage.cli.file_options import FileOptions
from lastpassage.cli.formats import write_grid, write_json
from lastpassage.cli.options import DEFAULTS, Common
from lastpassage.cli.terminal import err, out, printable
from lastpassage.errors import ExitCode, InputError
from lastpassage.report.saving import check_output, save_page
from lastpassage.report.validation_sections import NOISE, Section, sections, warnings
from lastpassage.settings.files import DateOrder, DecimalMark
from lastpassage.vocabulary import BASE_SCENARIO, CAVEATS
from lastpassage.warehouse.reading.opening import open_warehouse
from lastpassage.warehouse.reading.universe import settings_today


def validate(
    *,
    defaults: Path | None = None,
    format: Literal["table", "json"] = "table",
    output: Path | None = None,
    scenario: str = BASE_SCENARIO,
    recovery_unit: Literal["fraction", "percent"] | None = None,
    date_order: DateOrder | None = None,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    common: Common = DEFAULTS,
) -> ExitCode:
    """Test both methods, beside simple benchmarks, against quoted curves, their history and real recoveries.

    The exit code is 3 if some default matches no result. It does not depend on how well a method does.

    Parameters
    ----------
    defaults
        CSV or a workbook with ticker, default_date and recovery, and optionally seniority.
    format
        json has every figure at full precision, and each default's forecasts.
    output
        Also write the tests and their plots to this HTML file, which works offline.
    scenario
        The scenario whose results to test.
    recovery_unit
        What a recovery without a % sign is, where the file leaves that open.
    date_order
        The order of day, month and year in dates such as 01/02/2024.
    sheet
        Read only this sheet of a workbook.
    decimal
        The decimal mark, where numbers such as 1,234 leave it open.
    separator
        The character between cells, or tab or space. Default: detected.
    encoding
        The text encoding, such as cp1250. Default: detected.
    """
    settings, cases = common.settings(), list[Default]()
    if output:
        check_output(output, settings.warehouse)
        if defaults and output.expanduser().resolve() == defaults.expanduser().resolve():
            raise InputError(
                f"{output} is the file of defaults, and the page would replace it. Name another."
            )
    if defaults:
        options = FileOptions(
            unit=[f"recovery={recovery_unit}"] if recovery_unit else None,
            date_order=date_order,
            sheet=sheet,
            decimal=decimal,
            separator=separator,
            encoding=encoding,
        )
        cases, remarks = read_defaults(defaults, options.read_options(), settings_today(settings).files)
        for remark in remarks:
            err.print(printable(remark), style="yellow")
    with open_warehouse(settings.warehouse) as connection:
        found = run_validation(connection, scenario, cases)
    if output:
        # Imported here because the templates are slow to load.
        from lastpassage.report.validation_page import validation_page

        save_page(
            validation_page(found, settings.warehouse.name, defaults.name if defaults else None), output
        )
    (_print_tables if format == "table" else _print_json)(found)
    if output:
        err.print(printable(f"The page is {output}."))
    return ExitCode.INCOMPLETE if found.recoveries.unmatched else ExitCode.DONE


def _print_json(found: Validation) -> None:
    document = asdict(found)
    document["warnings"] = list(warnings(found))
    for section in sections(found):
        document[section.key] |= {
            "advice": section.advice,
            "findings": section.findings,
            "notes": section.notes,
        }
    write_json(document)
    for warning in document["warnings"]:
        err.print(warning, style="yellow")


def _print_tables(found: Validation) -> None:
    if found.scenario != BASE_SCENARIO:
        out.print(printable(f"Scenario {found.scenario}\n"), style="bold")
    for warning in warnings(found):
        out.print(f"{warning}\n", style="yellow", soft_wrap=True)
    for section in sections(found):
        _print_section(section)
    out.print(NOISE, *CAVEATS, style="dim", soft_wrap=True)


def _print_section(section: Section) -> None:
    out.print(section.title, style="bold underline")
    out.print(f"Not tested. {section.advice}" if section.advice else section.about, soft_wrap=True)
    for grid in section.grids:
        out.print(f"\n{grid.title}", style="bold")
        write_grid(grid.rows, text_columns=(next(iter(grid.rows[0])), *grid.text))
    if section.grids:
        out.print()
    for finding in section.findings:
        out.print(finding, soft_wrap=True)
    for note in section.notes:
        out.print(printable(note), style="yellow", soft_wrap=True)
    out.print()
