"""The five correcting commands. Each says what it did, and what to run next."""

import datetime as dt
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated

from cyclopts import Parameter

from lastpassage.analysis.corrections import (
    correct,
    later_repeats,
    later_runs_of_its_days,
    loads_under,
    parts_of,
    renaming,
    retirement,
    undoing,
    voiding,
    withdrawal,
)
from lastpassage.cli.options import DEFAULTS, Common, tickers_option
from lastpassage.errors import InputError
from lastpassage.inputs import SETTINGS_SOURCE, Kind
from lastpassage.methods import METHODS
from lastpassage.output.document import Block, strong
from lastpassage.output.terminal import say
from lastpassage.output.wording import capped, counted, percent, some_of
from lastpassage.report.marks import backlog_notes
from lastpassage.settings import Settings
from lastpassage.vocabulary import BASE_SCENARIO
from lastpassage.warehouse.opening import missing_warehouse
from lastpassage.warehouse.reading.results import latest_rows
from lastpassage.warehouse.reading.runs import read_run
from lastpassage.warehouse.sql import Connection, Record, column_of, scalar
from lastpassage.warehouse.standing.changes import Action, Change, read_snapshot
from lastpassage.warehouse.standing.symbols import known_tickers
from lastpassage.warehouse.writing.staging import staged

_MOST_COMPANIES = 12


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class Correction:
    reason: str | None = None
    """Why. It is stored with the change, beside the time and your login name."""

    dry_run: bool = False
    """Say what would happen, and store nothing."""


_AS_USUAL = Correction()


def withdraw(
    load: int,
    /,
    *,
    ticker: Annotated[str | None, Parameter(name=("--ticker", "--tickers"))] = None,
    kind: Kind | None = None,
    date: dt.date | None = None,
    first: Annotated[dt.date | None, Parameter(name="--from")] = None,
    last: Annotated[dt.date | None, Parameter(name="--to")] = None,
    options: Correction = _AS_USUAL,
    common: Common = DEFAULTS,
) -> None:
    """Take back the rows that a load added, or a part of them. Any earlier value counts again.

    A result lapses if its date came from a withdrawn close or quote. It leaves the views as a voided one
    does. `run --outdated` then estimates the day that its run would have chosen without that row.

    Parameters
    ----------
    load
        The load's number, from `lastpassage loads`.
    ticker
        Only these companies, separated by commas.
    kind
        Only this kind of input.
    date
        Only this date or period end, as YYYY-MM-DD.
    first
        Only from this date or period end on.
    last
        Only up to this date or period end.
    """
    if date and (first or last):
        raise InputError("Give --date, or else --from and --to.")
    tickers = tickers_option(ticker, "--ticker")
    _make(options, common, lambda db, _: withdrawal(db, load, tickers, kind, date or first, date or last))


def void(run: int, /, *, options: Correction = _AS_USUAL, common: Common = DEFAULTS) -> None:
    """Take a run's results out of every view but lgd_versions. Earlier runs' results count again.

    A later result that only redid one of its days goes with it. One stays if its own run asked for that day.

    Parameters
    ----------
    run
        The run's number, from `lastpassage runs`.
    """
    _make(options, common, lambda connection, _: voiding(connection, run))


def rename(old: str, new: str, /, *, options: Correction = _AS_USUAL, common: Common = DEFAULTS) -> None:
    """Give a company its new symbol, with its inputs, results and vendor codes.

    If the new symbol has rows already, the two become one company. The old symbol is then free for another.

    Parameters
    ----------
    old
        The ticker that the company has had.
    new
        The ticker that it has from now on.
    """
    _make(options, common, lambda connection, settings: renaming(connection, settings, old, new))


def retire(ticker: str, /, *, options: Correction = _AS_USUAL, common: Common = DEFAULTS) -> None:
    """Stop following a company. It leaves lgd_latest, the report, runs and the refresh. Its history stays.

    Parameters
    ----------
    ticker
        The company.
    """
    _make(options, common, lambda connection, _: retirement(connection, ticker))


def undo(change: int, /, *, options: Correction = _AS_USUAL, common: Common = DEFAULTS) -> None:
    """Reverse a correction. Reversing an undo makes its correction again.

    Parameters
    ----------
    change
        The correction's number, from `lastpassage changes`.
    """
    _make(options, common, lambda connection, settings: undoing(connection, settings, change))


def _make(options: Correction, common: Common, checked: Callable[[Connection, Settings], Change]) -> None:
    """Nothing asks for confirmation, since every correction can be undone."""
    settings = common.settings()
    if not settings.warehouse.exists():
        raise missing_warehouse(settings.warehouse)
    with staged(settings.warehouse) as staging:
        connection = staging.connection
        wanted = checked(connection, settings)._replace(reason=options.reason)
        before, known = latest_rows(connection), set(known_tickers(connection))
        known.update(column_of(connection, "SELECT ticker FROM companies"))
        change = correct(staging, wanted)
        blocks: list[Block] = [
            *_effects(connection, change, known),
            *_newest_results(before, latest_rows(connection)),
        ]
        blocks += list(backlog_notes(connection, common.place)) or ["No official result is outdated."]
        staging.changed = not options.dry_run
    if options.dry_run:
        say(strong(f"Dry run, nothing stored: {change.command}"), *blocks)
    else:
        reverse = f"To reverse this, run `lastpassage undo {change.change_id}{common.place}`."
        say(strong(f"Change {change.change_id}: {change.command}"), *blocks, reverse)


def _effects(connection: Connection, change: Change, known_before: set[str]) -> Iterator[str]:
    if change.action == Action.WITHDRAW:
        yield from (f"Withdrawn: {part}." for part in parts_of(connection, change))
        source = scalar(connection, f"SELECT source FROM loads WHERE load_id = {change.load_id}")
        if source == SETTINGS_SOURCE:
            yield "If the settings still give these values, the next run stores them again."
        else:
            yield "The inbox and the data services cannot bring these values back; `ingest` can."
        if later := later_repeats(connection, change):
            yield (
                f"A later load ({some_of(map(str, reversed(later)), 5)}) stored only what differed from "
                "this one. If it repeated values that you want to keep, ingest its file again."
            )
    elif change.action == Action.VOID:
        run = read_run(connection, change.run_id)
        results = counted(run["n_results"], "result")
        yield f"Voided: {results} of scenario {run['scenario']}, up to {run['last_as_of']}."
        yield "The run stays in lgd_versions, and still replays."
        if holders := later_runs_of_its_days(connection, run):
            yield f"Some of its days still have a result from a later run: {some_of(map(str, holders))}."
        if run["scenario"] == BASE_SCENARIO:
            yield "A trading day left without a result gets one from `lastpassage run` or the next refresh."
    elif change.action == Action.RENAME:
        old, new = change.ticker, change.new_ticker
        if new in known_before:
            yield f"{new} had rows of its own, so the two are joined into one company."
        yield f"{new} now has the inputs, results and vendor codes of {old}."
        yield f"Use {new} in files from now on: new rows under {old} would start another company."
        yield f"In the settings {old} means {new}, until another company takes that symbol."
        yield f"If [companies.{old}] has a `symbol`, check that."
    elif change.action == Action.RETIRE:
        yield f"{change.ticker} is no longer fetched, estimated or reported. Its results stay in lgd_history."
    else:
        undone = read_snapshot(connection).changes[(change.undone_change_id or 0) - 1]
        yield f"Undone: {undone.command}"
        if undone.action == Action.RENAME and (loads := loads_under(connection, undone)):
            old, new, numbers = undone.ticker, undone.new_ticker, some_of(map(str, loads))
            yield (
                f"{new} keeps the rows that were loaded under that symbol (load {numbers}). "
                f"If they are {old}'s, run `lastpassage rename {new} {old}`."
            )
        if undone.action == Action.WITHDRAW:
            yield from (
                f"Back: {part}." for part in parts_of(connection, undone) if part.withdrawn < part.rows
            )


def _newest_results(before: Mapping[str, Record], after: Mapping[str, Record]) -> Iterator[str]:
    pairs = {
        name: (_worded(before.get(name)), _worded(after.get(name))) for name in sorted({*before, *after})
    }
    if moved := [f"  {name}: was {old}; now {new}" for name, (old, new) in pairs.items() if old != new]:
        yield "In lgd_latest:"
        yield from capped(moved, _MOST_COMPANIES, "companies")


def _worded(row: Record | None) -> str:
    if row is None:
        return "absent"
    outcome = f"LGD {percent(row[METHODS[0].mean])}" if METHODS[0].has_lgd(row) else row["status"]
    return f"{outcome} on {row['as_of']}{', outdated' if row['outdated'] else ''}"
