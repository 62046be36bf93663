"""`lastpassage validate`."""

from pathlib import Path
from typing import Any, Literal

from lastpassage.analysis.validation.defaults_file import DEFAULTS as DEFAULTS_TABLE
from lastpassage.analysis.validation.defaults_file import Default, read_defaults
from lastpassage.analysis.validation.suite import Validation, run_validation
from lastpassage.cli.file_options import TABLE_DEFAULTS, TableOptions
from lastpassage.cli.options import DEFAULTS, Common
from lastpassage.errors import ExitCode
from lastpassage.output.data import remarks, write_json
from lastpassage.output.document import Block, quiet, strong, warning
from lastpassage.output.files import checked_output, save_page
from lastpassage.output.terminal import err, say
from lastpassage.output.wording import listed
from lastpassage.report.validation import NOISE, accounts, validation_page, warnings
from lastpassage.vocabulary import BASE_SCENARIO
from lastpassage.warehouse.opening import open_warehouse
from lastpassage.warehouse.standing.settings import settings_today


def validate(
    *,
    defaults: Path | None = None,
    format: Literal["table", "json"] = "table",
    output: Path | None = None,
    scenario: str = BASE_SCENARIO,
    recovery_unit: Literal["fraction", "percent"] | None = None,
    skip_invalid: bool = False,
    table: TableOptions = TABLE_DEFAULTS,
    common: Common = DEFAULTS,
) -> ExitCode:
    """Test each method, beside simple benchmarks, against quoted curves, its history and real recoveries.

    The exit code is 3 if some default matches no result. It does not depend on how well a method does.

    Voided runs are left out, and retired companies are kept. Only point-in-time results are matched.

    json has `recoveries`, `curves` and `steadiness`. Each has figures for the methods, and for `flat`, its
    benchmark. Figures are fractions, and null where there is no sample.

    - `bias` is the estimate less the realised loss. `coverage` is the share inside the 5–95% range.
    - `rmse_less_flat` and `error_less_flat` are negative where the method beats the benchmark.
    - An interval has `value`, `low`, `high` and a `verdict`: `below` or `above` zero, `noise` or `too_few`.
      `coverage_verdict` is against 90%.
    - `credibility` has the estimate as `value`, and the runs' setting as `used`.
    - An `unmatched` default has a `message` and a `reason`: `unknown_ticker`, `no_result`, `outside_window`,
      `not_ok` (no LGD by the paper's method), `hindsight` or `no_such_debt`.
    - `left_out` counts curves by `proxy_spread`, `outdated`, `one_method_only` and `no_curve`. It counts
      moves by `gap` (a missing day) and `revision` (other inputs, settings, version or source of spread).

    Parameters
    ----------
    defaults
        CSV or a workbook with ticker, default_date and recovery, and optionally seniority.
    format
        json has every figure at full precision, and each default's predictions.
    output
        Also write the tests and their plots to this HTML file, which works offline.
    scenario
        The scenario whose results to test.
    recovery_unit
        What a recovery without a % sign is, where the file leaves that open.
    skip_invalid
        Leave out each line of the defaults that cannot be read, and name it.
    """
    settings, cases = common.settings(), list[Default]()
    if output:
        checked_output(output, settings.warehouse, reads=defaults)
    if defaults:
        units = {"recovery": recovery_unit} if recovery_unit else {}
        options = table.read_options(DEFAULTS_TABLE.roles, units=units, skip_invalid=skip_invalid)
        cases, skipped = read_defaults(defaults, options, settings_today(settings).files)
        say(*map(warning, skipped), to=err)
    with open_warehouse(settings.warehouse) as connection:
        found = run_validation(connection, scenario, cases)
    if output:
        source = listed([settings.warehouse.name, *([defaults.name] if defaults else [])])
        save_page(validation_page(found, source), output)
    blocks: list[Block] = [strong(f"Scenario {scenario}") if scenario != BASE_SCENARIO else None]
    blocks += map(warning, warnings(found))
    if format == "json":
        write_json(_document(found))
    else:
        blocks += [*(account.section() for account in accounts(found)), quiet(NOISE)]
    say(*blocks, to=remarks(format))
    say(f"The page is {output}." if output else None, to=err)
    return ExitCode.INCOMPLETE if found.recoveries.unmatched else ExitCode.DONE


def _document(found: Validation) -> dict[str, Any]:
    document: dict[str, Any] = found.figures() | {"warnings": list(warnings(found))}
    for each in accounts(found):
        document[each.key] |= {"advice": each.advice, "findings": each.findings, "notes": each.notes}
    return document
