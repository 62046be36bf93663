"""`lastpassage replay`."""

from collections import Counter, deque
from collections.abc import Iterator
from typing import Annotated

from cyclopts import Parameter, validators

from lastpassage import __version__
from lastpassage.analysis.replay import TOLERANCE, Difference, Replay
from lastpassage.cli.options import DEFAULTS, Common
from lastpassage.errors import ExitCode, InputError
from lastpassage.output.data import Format, remarks, write_records
from lastpassage.output.document import Note, Table, Tone
from lastpassage.output.terminal import progress, say
from lastpassage.output.wording import left_out, some_of
from lastpassage.warehouse.opening import open_warehouse
from lastpassage.warehouse.reading.runs import read_run
from lastpassage.warehouse.sql import Record

_MOST_SHOWN = 20
_ROWS_WORTH_PROGRESS = 10_000


def replay(
    run: int | None = None,
    /,
    *,
    tolerance: Annotated[float, Parameter(validator=validators.Number(gte=0, lte=0.01))] = TOLERANCE,
    format: Format = "table",
    common: Common = DEFAULTS,
) -> ExitCode:
    """Recompute a run from its inputs and settings as they were, and compare it with what it stored.

    The exit code is 0 only if every status, flag, date, number and curve agrees. Nothing is stored.
    Messages are not compared, nor are density grids that were dropped on request.

    Parameters
    ----------
    run
        The run's number in `lastpassage runs`. Default: the newest.
    tolerance
        The largest relative difference that counts as rounding. A number below 0.001 is given that size.
    format
        The table shows the first differences. csv and json list them all, each with its table and field.
        The field `row` is a row that only one side has, and `rows` is a table's count.
    """
    if tolerance != tolerance:
        raise InputError("--tolerance is not a number. Give one such as 1e-6.")
    counts: Counter[str] = Counter()
    shown: list[list[object]] = []

    def noted(differences: Iterator[Difference]) -> Iterator[Record]:
        for each in differences:
            counts[each.ticker or "the run as a whole"] += 1
            if format == "table" and len(shown) < _MOST_SHOWN:
                shown.append([*each[:4], *map(_in_full, each[4:])])
            yield each._asdict()

    with open_warehouse(common.settings().warehouse) as connection:
        record = read_run(connection, run)
        replayed = Replay(connection, record, tolerance)
        with progress("Replaying", replayed.n_rows, "results", bar=format == "table") as advance:
            differences = noted(
                replayed.differences(advance if replayed.n_rows >= _ROWS_WORTH_PROGRESS else int)
            )
            if format == "table":
                deque(differences, maxlen=0)
            else:
                write_records(Difference._fields, differences, format)
    name = f"Run {record['run_id']}"
    if not counts:
        compared = f"{replayed.n_values:,} values of {replayed.n_rows:,} results"
        gap = f"The largest relative difference is {replayed.largest_gap:.2g}."
        say(f"{name} agrees with its replay in all {compared}. {gap}", to=remarks(format))
        return ExitCode.DONE
    say(
        Table(Difference._fields, shown, folds=True) if shown else None,
        left_out(counts.total() - len(shown), "in --format csv") if shown else None,
        Note(
            f"{name} does NOT agree with its replay. Differences: {counts.total():,}, in {some_of(counts)}.",
            Tone.ERROR,
        ),
        _likely_cause(record["package_version"]),
        to=remarks(format),
    )
    return ExitCode.FAILED


def _likely_cause(version: str) -> str:
    if version != __version__:
        return f"lastpassage {version} made the run, and this is {__version__}. Replay it with {version}."
    return (
        "The same version made the run. Unless the differences are mere rounding on another machine, "
        "its results or inputs were edited in the warehouse: compare the file with a backup."
    )


def _in_full(value: object) -> str:
    return "NULL" if value is None else str(value)
