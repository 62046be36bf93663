"""`lastpassage runs`."""

from typing import Annotated

from cyclopts import Parameter, validators

from lastpassage.analysis.run_settings import changed_settings
from lastpassage.cli.formats import Format, write_records, write_table
from lastpassage.cli.options import DEFAULTS, Common
from lastpassage.cli.terminal import err
from lastpassage.settings import ModelSettings
from lastpassage.warehouse.reading.opening import open_warehouse
from lastpassage.warehouse.reading.stored_runs import Record, check_scenario, read_runs
from lastpassage.warehouse.schema.tables import RUNS

_HEADS = ("Run", "Scenario", "Finished (UTC)", "As of", "Tickers", "Rows", "With LGD", "Notes")


def runs(
    *,
    scenario: str | None = None,
    last: Annotated[int | None, Parameter(validator=validators.Number(gte=1))] = None,
    format: Format = "table",
    common: Common = DEFAULTS,
) -> None:
    """List the runs, oldest first.

    Parameters
    ----------
    scenario
        Only the runs of this scenario.
    last
        Only this many of the newest runs.
    format
        The table notes the settings that are not the defaults. csv and json give every column of `runs`,
        and `voided`.
    """
    with open_warehouse(common.settings().warehouse) as connection:
        if scenario is not None:
            check_scenario(connection, scenario)
        found = [run for run in read_runs(connection) if scenario in (None, run["scenario"])]
    found = found[-last:] if last else found
    if format != "table":
        write_records((*RUNS.columns, "voided"), found, format)
    elif found:
        write_table(_HEADS, map(_line, found))
    if not found:
        err.print("The warehouse has no run yet. Start one with `lastpassage run`.")


def _line(run: Record) -> list[object]:
    first, last = run["first_as_of"], run["last_as_of"]
    changes = changed_settings(ModelSettings().model_dump_json(), run["settings"])
    notes = [f"{name}={value}" for name, (_, value) in changes.items() if value is not None]
    return [
        *(run["run_id"], run["scenario"], f"{run['finished_at']:%Y-%m-%d %H:%M}"),
        first if first == last else f"{first} to {last}",
        *(run["n_tickers"], run["n_results"], run["n_ok"]),
        ", ".join(["void"] * run["voided"] + notes + ["simulated inputs"] * run["simulated"]),
    ]
