"""Reads a command's files, and gives the account of each that `inspect`, `ingest` and `run` print."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import Console

from lastpassage.analysis.formulas import kept_as_text
from lastpassage.cli.file_options import FileOptions
from lastpassage.cli.terminal import printable
from lastpassage.errors import InputError
from lastpassage.inputs import DATE_KEY, Kind
from lastpassage.output_files import is_database, replacing
from lastpassage.settings.files import FileSettings

if TYPE_CHECKING:
    import pandas as pd

    from lastpassage.sources.files import Reading


def read_given(paths: Sequence[Path], files: FileOptions, settings: FileSettings) -> list["Reading"]:
    """The readings of the files, with the list of what they left out saved if that was asked for."""
    from lastpassage.sources.files import read_files
    from lastpassage.sources.files.listing import listed_skips

    if files.save_skipped:
        _check_target(files.save_skipped, paths)
    readings = read_files(paths, files.read_options(), settings)
    if target := files.save_skipped:
        skips = listed_skips(readings)
        for name in ("file", "ticker"):
            skips[name] = skips[name].astype(object).map(kept_as_text)
        try:
            with replacing(target) as draft:
                skips.to_csv(draft, index=False, date_format="%Y-%m-%d", lineterminator="\n")
        except OSError as error:
            raise InputError(f"{target}: {error.strerror}. Check the path and its permissions.") from None
    return readings


def _check_target(target: Path, paths: Sequence[Path]) -> None:
    if any(target.resolve().is_relative_to(path.resolve()) for path in paths):
        raise InputError(f"{target}: this is among the data being read. Save the list elsewhere.")
    if target.is_dir() or is_database(target):
        raise InputError(f"{target}: this is a folder or a database. Name a CSV file for the list.")


def print_reading(reading: "Reading", console: Console) -> None:
    """Print the layout, the rows kept and skipped, the notes and the warnings."""

    def line(text: str, style: str | None = None) -> None:
        console.print(printable(text).replace("\n", " "), style=style, soft_wrap=True)

    counts = f"{_counted(reading.rows_kept, 'row')} kept, {reading.rows_skipped:,} skipped"
    if reading.values_skipped:
        counts += f", {_counted(reading.values_skipped, 'value')} left out"
    line(f"{reading.origin} ({reading.layout}): {counts}", "bold")
    for kind, frame in reading.batch.tables.items():
        line(f"  Kept     {_extent(kind, frame)}")
    for skip in reading.skipped:
        place = skip.first if skip.rows == 1 else f"first at {skip.first}"
        what = f"{skip.only} in " if skip.only else ""
        line(f"  Skipped  {what}{_counted(skip.rows, 'row')}: {skip.reason} ({place})")
    for note in reading.notes:
        line(f"  Note     {note}")
    for warning in reading.warnings:
        line(f"  Warning  {warning}", "yellow")


def _extent(kind: Kind, frame: "pd.DataFrame") -> str:
    text = f"{_counted(len(frame), 'row')} of {kind.replace('_', ' ')}"
    if "ticker" in frame:
        tickers = frame["ticker"].unique()
        text += f" for {', '.join(tickers) if len(tickers) <= 5 else _counted(len(tickers), 'ticker')}"
    if kind in DATE_KEY:
        text += f", {frame[DATE_KEY[kind]].min():%Y-%m-%d} to {frame[DATE_KEY[kind]].max():%Y-%m-%d}"
    if "tenor" in frame and (tenors := sorted(frame["tenor"].unique())) != [5]:
        text += f", tenor {', '.join(f'{years:.3g}' for years in tenors)}"
    return text


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
