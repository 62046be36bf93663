"""`lastpassage replay`."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Annotated

from cyclopts import Parameter, validators
from rich.progress import MofNCompleteColumn, Progress

from lastpassage import __version__
from lastpassage.analysis.replay import TOLERANCE, Difference, Replay
from lastpassage.cli.cautions import remarks, some_of
from lastpassage.cli.formats import Format, write_records, write_table
from lastpassage.cli.options import DEFAULTS, Common
from lastpassage.cli.terminal import err, printable
from lastpassage.errors import ExitCode, InputError
from lastpassage.warehouse.reading.opening import open_warehouse
from lastpassage.warehouse.reading.stored_runs import read_run

_MOST_SHOWN = 20
_ROWS_WORTH_A_LINE = 10_000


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

    Parameters
    ----------
    run
        The run's number in `lastpassage runs`. Default: the newest.
    tolerance
        The largest relative difference that counts as rounding.
    format
        The table shows the first differences. csv and json list them all.
    """
    if tolerance != tolerance:
        raise InputError("--tolerance is not a number. Give one such as 1e-6.")
    counts: Counter[str | None] = Counter()
    with open_warehouse(common.settings().warehouse) as connection:
        record = read_run(connection, run)
        replayed = Replay(connection, record, tolerance)
        with _progress(replayed.n_rows, live=format == "table") as advance:
            differences = _counted(replayed.differences(advance), counts)
            shown = list(islice(differences, _MOST_SHOWN if format == "table" else 0))
            if format != "table":
                write_records(Difference._fields, (each._asdict() for each in differences), format)
            for _ in differences:
                pass
    console, name = remarks(format), f"Run {record['run_id']}"
    compared = f"{replayed.n_values:,} values of {replayed.n_rows:,} results"
    if not counts:
        gap = f"The largest relative difference is {replayed.largest_gap:.2g}."
        console.print(f"{name} agrees with its replay in all {compared}. {gap}", soft_wrap=True)
        return ExitCode.DONE
    if shown:
        write_table(Difference._fields, ([*each[:4], *map(_in_full, each[4:])] for each in shown))
    who = some_of([ticker or "the run as a whole" for ticker in counts])
    verdict = f"{name} does NOT agree with its replay. Differences: {counts.total():,}, in {who}."
    console.print(printable(verdict), style="red", soft_wrap=True)
    if 0 < len(shown) < counts.total():
        console.print("--format csv lists them all.")
    console.print(printable(_likely_cause(record["package_version"])), soft_wrap=True)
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


def _counted(differences: Iterator[Difference], counts: Counter[str | None]) -> Iterator[Difference]:
    for difference in differences:
        counts[difference.ticker] += 1
        yield difference


@contextmanager
def _progress(total: int, live: bool) -> Iterator[Callable[[int], object]]:
    """A bar on a terminal; elsewhere a line per tenth of a long replay."""
    live = live and err.is_terminal
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=err, transient=True, disable=not live) as bar:
        task = bar.add_task("Replaying", total=total)

        def advance(rows: int) -> None:
            before = int(bar.tasks[0].completed)
            bar.advance(task, rows)
            if (
                not live
                and total >= _ROWS_WORTH_A_LINE
                and 10 * (before + rows) // total > 10 * before // total
            ):
                err.print(f"Replayed {before + rows:,} of {total:,} results.")

        yield advance
