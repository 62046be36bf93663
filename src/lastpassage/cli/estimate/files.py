"""`ingest` and `inspect`, and the account of a file that they share with `run`."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Literal

import pandas as pd

from lastpassage.cli.file_options import FILE_DEFAULTS, FileOptions
from lastpassage.cli.flow_session import flow_server, store
from lastpassage.cli.options import DEFAULTS, Common
from lastpassage.errors import InputError, WarehouseError
from lastpassage.inputs import Kind
from lastpassage.output.data import kept_as_text
from lastpassage.output.document import Note, Section, Table, Tone, strong
from lastpassage.output.files import checked_output, replacing
from lastpassage.output.terminal import err, say
from lastpassage.output.wording import counted, number, some_of, span, visible
from lastpassage.report.marks import backlog_notes
from lastpassage.settings.files import FileSettings
from lastpassage.sources.files.listing import listed_skips, listed_values
from lastpassage.sources.files.opening.containers import within_memory
from lastpassage.sources.files.outcome import Reading
from lastpassage.sources.files.pipeline import read_files
from lastpassage.warehouse.standing.settings import settings_today
from lastpassage.warehouse.writing.staging import staged

_PREVIEW_ROWS = 6


def ingest(paths: list[Path], /, *, files: FileOptions = FILE_DEFAULTS, common: Common = DEFAULTS) -> None:
    """Load files or folders into the warehouse: all of them, or, if one is bad, none.

    A folder is read with its subfolders. Hidden files, unfinished downloads, documents and scripts are passed
    over. Options apply to every file. For files that need different ones, write rules in lastpassage.toml.

    Two values for one company and date are refused within one ingest. A later ingest replaces a value.

    A permanent identifier, such as PERMNO, gvkey or cik, says which company a row is of. It is not stored, so
    a symbol that changed or was reused is noticed only within one ingest.

    A weekend row that repeats the last close is skipped. A repeat on a weekday holiday is kept, and lowers
    the volatility. So export trading days only.

    Warnings are kept in the column `notes` of the table `loads`.

    Parameters
    ----------
    paths
        Files of rates, balance sheets, equity prices, CDS quotes or companies, or folders of them.
    """
    settings, options = common.settings(), files.read_options()
    readings = read_given(paths, files, settings_today(settings).files)
    say(*chain.from_iterable(map(account_of, readings)))
    with staged(settings.warehouse) as staging, flow_server():
        outcome = store(settings, paths, options, [reading.batch for reading in readings])
        outcome += backlog_notes(staging.connection, common.place)
    say(*outcome)


def inspect(
    file: Path,
    /,
    *more: Path,
    format: Literal["table", "csv"] = "table",
    files: FileOptions = FILE_DEFAULTS,
    common: Common = DEFAULTS,
) -> None:
    """Show how a file would be read, and store nothing.

    Parameters
    ----------
    file
        A file or a folder.
    more
        Further files or folders, checked against each other as in one ingest.
    format
        table gives the layout, the units and the first and last rows. csv gives every value as
        ticker,date,field,value, in native units. It leaves out CDS tenors other than five years, and a
        recovery of 0.4.
    """
    settings = common.settings()
    # The warehouse only tells of renamed tickers, and a file can be inspected without it.
    with suppress(WarehouseError):
        settings = settings_today(settings)
    readings = read_given([file, *more], files, settings.files)
    if format == "table":
        say(
            *(
                Section("", [*account_of(each), *_how_read(each), *map(_preview, each.batch.tables.values())])
                for each in readings
            )
        )
        say("Nothing was stored. `lastpassage ingest` takes the same options.", to=err)
        return
    say(*chain.from_iterable(map(account_of, readings)), to=err)
    with within_memory(str(file)):
        values = listed_values(readings)
        values = values.assign(ticker=values["ticker"].map(kept_as_text), value=values["value"].map(_exact))
        values.to_csv(sys.stdout, index=False, lineterminator="\n")


def read_given(paths: Sequence[Path], files: FileOptions, settings: FileSettings) -> list[Reading]:
    """The readings of the files, with the list of what they left out saved if that was asked for."""
    target = files.save_skipped and checked_output(files.save_skipped)
    if target and any(target.is_relative_to(path.resolve()) for path in paths):
        raise InputError(f"{files.save_skipped}: this is among the data being read. Save the list elsewhere.")
    readings = read_files(paths, files.read_options(), settings)
    if target:
        skips = listed_skips(readings)
        for name in ("file", "ticker"):
            skips[name] = skips[name].astype(object).map(kept_as_text)
        with replacing(target) as draft:
            skips.to_csv(draft, index=False, date_format="%Y-%m-%d", lineterminator="\n")
    return readings


def account_of(reading: Reading) -> Iterator[Note]:
    """The layout, the rows kept and skipped, the notes and the warnings."""
    counts = f"{counted(reading.rows_kept, 'row')} kept, {reading.rows_skipped:,} skipped"
    if reading.values_skipped:
        counts += f", {counted(reading.values_skipped, 'value')} left out"
    yield strong(f"{reading.origin} ({reading.layout}): {counts}")
    yield from (_entry("Kept", _extent(kind, frame)) for kind, frame in reading.batch.tables.items())
    for skip in reading.skipped:
        place = skip.first if skip.rows == 1 else f"first at {skip.first}"
        what = f"{skip.only} in " if skip.only else ""
        yield _entry("Skipped", f"{what}{counted(skip.rows, 'row')}: {skip.reason} ({place})")
    yield from (_entry("Note", note) for note in reading.notes)
    yield from (_entry("Warning", text, Tone.WARNING) for text in reading.warnings)


def _entry(label: str, text: str, tone: Tone = Tone.PLAIN) -> Note:
    return Note(f"  {label:<9}{text}", tone)


def _extent(kind: Kind, frame: pd.DataFrame) -> str:
    text = f"{counted(len(frame), 'row')} of {kind.words}"
    if "ticker" in frame:
        text += f" for {some_of(frame['ticker'].unique(), 5)}"
    if kind.dated_by:
        text += f", {span(frame[kind.dated_by].min().date(), frame[kind.dated_by].max().date())}"
    if "tenor" in frame and (tenors := sorted(frame["tenor"].unique())) != [5]:
        text += f", tenor {', '.join(number(years, '.3g') for years in tenors)}"
    return text


def _how_read(reading: Reading) -> Iterator[Note]:
    yield _entry("Format", reading.form)
    if reading.date_order:
        yield _entry("Dates", reading.date_order)
    for use in reading.columns:
        unit = f", in {use.unit.replace('ones', 'plain units')}" if use.unit else ""
        yield _entry("Column", f"{use.header} -> {use.field}{unit}")
    if reading.ignored:
        yield _entry("Not read", some_of(reading.ignored, 12))


def _preview(frame: pd.DataFrame) -> Section:
    def shown(value: object) -> object:
        if isinstance(value, pd.Timestamp):
            return value.date()
        return (
            number(value, ",.15g") if isinstance(value, float) else value if isinstance(value, str) else None
        )

    half = _PREVIEW_ROWS // 2
    ends = frame if len(frame) <= _PREVIEW_ROWS else pd.concat([frame.head(half), frame.tail(half)])
    rows = [list(map(shown, row)) for row in ends.itertuples(index=False)]
    if len(ends) < len(frame):
        rows.insert(half, ["…", *[None] * (len(frame.columns) - 1)])
    return Section("", [Table(list(frame.columns), rows, folds=True)])


def _exact(value: object) -> str:
    return kept_as_text(visible(value)) if isinstance(value, str) else str(value).removesuffix(".0")
