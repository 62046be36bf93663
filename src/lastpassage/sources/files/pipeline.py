"""Files to readings, all or nothing."""

from collections.abc import Sequence
from pathlib import Path

from lastpassage.errors import InputError, interruptible
from lastpassage.settings.files import FileSettings, ReadOptions
from lastpassage.sources.files.assembly import read_table
from lastpassage.sources.files.checks.across_files import cross_checked
from lastpassage.sources.files.layouts.detection import NoDataError
from lastpassage.sources.files.opening.containers import read_tables
from lastpassage.sources.files.opening.finding import find_files
from lastpassage.sources.files.options import DEFAULT_SETTINGS, NO_OPTIONS, options_for
from lastpassage.sources.files.outcome import Reading


def read_file(
    path: Path, options: ReadOptions = NO_OPTIONS, settings: FileSettings = DEFAULT_SETTINGS
) -> list[Reading]:
    """One reading per zip member or sheet with data. Any fault in the file is an `InputError`."""
    return cross_checked(_readings(Path(path), options, settings))


def read_files(
    paths: Sequence[Path], options: ReadOptions = NO_OPTIONS, settings: FileSettings = DEFAULT_SETTINGS
) -> list[Reading]:
    """Read files and folders as one ingest: one error names every bad file, and files must agree."""
    readings, problems = [], []
    for path in find_files(paths):
        try:
            readings += _readings(path, options, settings)
        except InputError as error:
            problems.append(str(error))
    if len(problems) > 1:
        problems.insert(0, f"{len(problems)} files cannot be read.")
    if problems:
        raise InputError("\n".join(problems))
    return cross_checked(readings)


@interruptible()
def _readings(path: Path, options: ReadOptions, settings: FileSettings) -> list[Reading]:
    readings: list[Reading] = []
    problems: list[str] = []
    without_data: list[NoDataError] = []
    warnings: list[str] = []
    for table in read_tables(path, options, settings):
        warnings += table.warnings
        try:
            readings.append(read_table(table, options_for(table.place, options, settings), settings))
        except InputError as error:
            if isinstance(error, NoDataError) and table.place.sheet is not None:
                without_data.append(error)
            else:
                problems.append(str(error))
        finally:
            table.database.close()
    if problems and readings and readings[0].form == "workbook":
        problems.append("To read one sheet only, give --sheet.")
    if problems or not readings:
        empty = f"{path}: it holds no table of data. Check the export."
        raise InputError("\n".join(problems or [str(error) for error in without_data] or [empty]))
    notes = tuple(f"Passed over {error.origin}: {error.cause}." for error in without_data)
    return [readings[0].remarked(notes, warnings), *readings[1:]]
