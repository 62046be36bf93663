"""What the five correcting commands share: making the change, and saying what it did and what to run next."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from cyclopts import Parameter

from lastpassage.analysis.corrections import correct, later_repeats, parts_of
from lastpassage.cli.options import Common, place_options
from lastpassage.cli.outdated import outdated_note
from lastpassage.cli.terminal import out, printable
from lastpassage.settings import Settings
from lastpassage.vocabulary import BASE_SCENARIO
from lastpassage.warehouse.reading.freshness import LastResult, last_results
from lastpassage.warehouse.reading.opening import missing_warehouse
from lastpassage.warehouse.reading.stored_runs import Connection, read_run
from lastpassage.warehouse.schema.snapshots import Action, Change, read_snapshot
from lastpassage.warehouse.writing.staging import staged

_MOST_COMPANIES = 12


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class Correction:
    reason: str | None = None
    """Why. It is stored with the change, beside the time and your login name."""

    dry_run: bool = False
    """Say what would happen, and store nothing."""


CORRECTION_DEFAULTS = Correction()


def make(options: Correction, common: Common, checked: Callable[[Connection, Settings], Change]) -> None:
    """Nothing asks for confirmation, since every correction can be undone."""
    settings = common.settings()
    if not settings.warehouse.exists():
        raise missing_warehouse(settings.warehouse)
    place = place_options(common)
    with staged(settings.warehouse) as staging:
        connection = staging.connection
        wanted = checked(connection, settings)._replace(reason=options.reason)
        before = last_results(connection)
        change = correct(staging, wanted)
        lines = [*_effects(connection, change), *_newest_results(before, last_results(connection))]
        lines.append(outdated_note(connection, place) or "No official result is outdated.")
        staging.changed = not options.dry_run
    title = "Dry run, nothing stored" if options.dry_run else f"Change {change.change_id}"
    out.print(printable(f"{title}: {change.command}"), style="bold", soft_wrap=True)
    if not options.dry_run:
        lines.append(f"To reverse this, run `lastpassage undo {change.change_id}{place}`.")
    for line in lines:
        out.print(printable(line), soft_wrap=True)


def _effects(connection: Connection, change: Change) -> Iterator[str]:
    if change.action == Action.WITHDRAW:
        yield from (f"Withdrawn: {part}." for part in parts_of(connection, change))
        yield "The inbox and the data services cannot bring these values back; `ingest` can."
        if later := later_repeats(connection, change):
            loads = ", ".join(map(str, later[-5:]))
            yield (
                f"A later load ({loads}) stored only what differed from this one. If it repeated values that "
                "you want to keep, ingest its file again."
            )
    elif change.action == Action.VOID:
        run = read_run(connection, change.run_id)
        count = f"{run['n_results']:,} result{'s' * (run['n_results'] > 1)}"
        yield f"Voided: {count} of scenario {run['scenario']}, up to {run['last_as_of']}."
        yield "The run stays in lgd_versions, and still replays."
        if run["scenario"] == BASE_SCENARIO:
            yield "A trading day left without a result gets one from `lastpassage run` or the next refresh."
    elif change.action == Action.RENAME:
        old, new = change.ticker, change.new_ticker
        yield f"{new} now has the inputs, results and vendor codes of {old}."
        yield f"Use {new} in files from now on: new rows under {old} would start another company."
        yield f"In the settings {old} now means {new}. If [companies.{old}] has a `symbol`, check that."
    elif change.action == Action.RETIRE:
        yield f"{change.ticker} is no longer fetched, estimated or reported. Its results stay in lgd_history."
    else:
        undone = read_snapshot(connection).changes[(change.undone_change_id or 0) - 1]
        yield f"Undone: {undone.command}"
        if undone.action == Action.WITHDRAW:
            yield from (
                f"Back: {part}." for part in parts_of(connection, undone) if part.withdrawn < part.rows
            )


def _newest_results(before: Mapping[str, LastResult], after: Mapping[str, LastResult]) -> Iterator[str]:
    moved = [
        name for name in sorted({*before, *after}) if _worded(before.get(name)) != _worded(after.get(name))
    ]
    if moved:
        yield "In lgd_latest:"
    for name in moved[:_MOST_COMPANIES]:
        yield f"  {name}: was {_worded(before.get(name))}; now {_worded(after.get(name))}"
    if len(moved) > _MOST_COMPANIES:
        yield f"  and {len(moved) - _MOST_COMPANIES:,} more companies"


def _worded(result: LastResult | None) -> str:
    if result is None:
        return "absent"
    outcome = result.status if result.expected_lgd is None else f"LGD {result.expected_lgd:.1%}"
    return f"{outcome} on {result.as_of}{', outdated' * result.outdated}"
