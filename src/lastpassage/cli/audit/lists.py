"""`runs`, `loads` and `changes`: what was estimated, loaded and corrected."""

import datetime as dt
from collections.abc import Callable, Sequence
from itertools import groupby

from lastpassage.cli.options import DEFAULTS, Common, Count
from lastpassage.inputs import Kind
from lastpassage.inputs.tickers import canonical_ticker
from lastpassage.output.data import Format, write_records
from lastpassage.output.document import Table
from lastpassage.output.terminal import err, say
from lastpassage.output.wording import minute, span
from lastpassage.settings import ModelSettings
from lastpassage.warehouse.opening import open_warehouse
from lastpassage.warehouse.reading.loads import Part, read_parts
from lastpassage.warehouse.reading.runs import changed_settings, check_scenario, read_runs
from lastpassage.warehouse.schema.tables import CHANGES, LOADS, RUNS
from lastpassage.warehouse.sql import Record, literal, records
from lastpassage.warehouse.standing.changes import read_snapshot

# A column that `loads` has gained follows those that were released.
_LOAD_COLUMNS = tuple(
    dict.fromkeys(
        (*LOADS.columns[:8], "kinds", "tickers", "first_date", "last_date", "rows_withdrawn", *LOADS.columns)
    )
)


def _list(
    columns: Sequence[str],
    rows: Sequence[Record],
    line: Callable[[Record], dict[str, object]],
    format: Format,
    none: str,
) -> None:
    if format == "table":
        say(Table.of([line(row) for row in rows], folds=True))
    else:
        write_records(columns, rows, format)
    say(None if rows else none, to=err)


def runs(
    *,
    scenario: str | None = None,
    last: Count = None,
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
    none = "The warehouse has no run yet. Start one with `lastpassage run`."
    # A program may read the CSV by position, so `voided` stays where it was released.
    columns = [*RUNS.columns]
    columns.insert(columns.index("format_version") + 1, "voided")
    _list(columns, found, _run_line, format, none)


def _run_line(run: Record) -> dict[str, object]:
    changed = changed_settings(ModelSettings().model_dump_json(), run["settings"])
    notes = ["void"] if run["voided"] else []
    notes += [f"{name}={value}" for name, (_, value) in changed.items() if value is not None]
    notes += ["simulated inputs"] if run["simulated"] else []
    return {
        "Run": run["run_id"],
        "Scenario": run["scenario"],
        "Finished (UTC)": minute(run["finished_at"]),
        "As of": span(run["first_as_of"], run["last_as_of"]),
        "Tickers": run["n_tickers"],
        "Rows": run["n_results"],
        "With LGD": run["n_ok"],
        "Notes": ", ".join(notes),
    }


def loads(
    *,
    ticker: str | None = None,
    kind: Kind | None = None,
    date: dt.date | None = None,
    last: Count = None,
    format: Format = "table",
    common: Common = DEFAULTS,
) -> None:
    """List the files and replies that added rows, oldest first. With a filter, only its rows are counted.

    Parameters
    ----------
    ticker
        Only the loads with rows of this company.
    kind
        Only the loads with this kind of input.
    date
        Only the loads with a row for this date or period end, as YYYY-MM-DD.
    last
        Only this many of the newest loads.
    format
        csv and json give every column of `loads`, and what each holds.
    """

    def wanted(each: Kind) -> str:
        limits = [str(kind in (None, each))]
        if ticker is not None:
            limits.append(f"company = {literal(canonical_ticker(ticker))}" if each.per_company else "false")
        if date:
            limits.append(f"{each.dated_by} = {literal(date)}" if each.dated_by else "false")
        return " AND ".join(limits)

    with open_warehouse(common.settings().warehouse) as connection:
        parts = read_parts(connection, read_snapshot(connection), wanted)
        rows = {row["load_id"]: row for row in records(connection, "FROM loads")}
    found = [
        rows[load_id] | _summary(list(own)) for load_id, own in groupby(parts, lambda part: part.load_id)
    ]
    none = "No load has such a row." if rows else "Nothing has been loaded."
    _list(_LOAD_COLUMNS, found[-last:] if last else found, _load_line, format, none)


def _summary(parts: Sequence[Part]) -> Record:
    return {
        "kinds": ",".join(part.kind for part in parts),
        "tickers": ",".join(sorted({ticker for part in parts for ticker in part.tickers})),
        "first_date": min((part.first for part in parts if part.first), default=None),
        "last_date": max((part.last for part in parts if part.last), default=None),
        "rows_withdrawn": sum(part.withdrawn for part in parts),
        "parts": parts,
    }


def _load_line(load: Record) -> dict[str, object]:
    return {
        "Load": load["load_id"],
        "Loaded (UTC)": minute(load["loaded_at"]),
        "Source": load["source"],
        "Only for scenario": load["scenario"],
        "Added": "; ".join(map(str, load["parts"])),
        "Withdrawn": load["rows_withdrawn"] or None,
        "Origin": load["origin"],
    }


def changes(*, format: Format = "table", common: Common = DEFAULTS) -> None:
    """List the corrections, oldest first.

    Parameters
    ----------
    format
        csv and json give every column of `changes`, and `undone_by`.
    """
    with open_warehouse(common.settings().warehouse) as connection:
        found = read_snapshot(connection).changes
    undone_by = {change.undone_change_id: change.change_id for change in found}
    rows = [
        each._asdict() | {"undone_by": undone_by.get(each.change_id), "command": each.command}
        for each in found
    ]
    _list((*CHANGES.columns, "undone_by"), rows, _change_line, format, "Nothing has been corrected.")


def _change_line(change: Record) -> dict[str, object]:
    return {
        "Change": change["change_id"],
        "Made (UTC)": minute(change["changed_at"]),
        "By": change["changed_by"],
        "What": change["command"],
        "Undone by": change["undone_by"],
        "Reason": change["reason"],
    }
