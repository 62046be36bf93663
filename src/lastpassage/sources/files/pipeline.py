"""Files to readings, all or nothing."""

from collections.abc import Sequence
from pathlib import Path

from lastpassage.errors import InputError, interruptible
from lastpassage.settings.files import FileSettings, ReadOptions
from lastpassage.sources.files.assembly import read_table
from lastpassage.sources.files.checks.across_files import cross_check
from lastpassage.sources.files.draft import Draft
from lastpassage.sources.files.layouts.other_tables import NoDataError, OtherTableError
from lastpassage.sources.files.opening.containers import read_tables, within_memory
from lastpassage.sources.files.opening.finding import DEFAULT_SETTINGS, NO_OPTIONS, find_files, options_for
from lastpassage.sources.files.outcome import Reading


def read_file(
    path: Path, options: ReadOptions = NO_OPTIONS, settings: FileSettings = DEFAULT_SETTINGS
) -> list[Reading]:
    """One reading per zip member or sheet with data. Any fault in the file is an `InputError`."""
    return _readings([Path(path)], options, settings)


def read_files(
    paths: Sequence[Path], options: ReadOptions = NO_OPTIONS, settings: FileSettings = DEFAULT_SETTINGS
) -> list[Reading]:
    """Read files and folders as one ingest: one error names every bad file, and files must agree.

    A list of defaults or holdings among them is passed over with a note.
    """
    return _readings(find_files(paths), options, settings)


@interruptible()
def _readings(paths: Sequence[Path], options: ReadOptions, settings: FileSettings) -> list[Reading]:
    drafts: list[Draft] = []
    problems: list[InputError] = []
    others: list[OtherTableError] = []
    for path in paths:
        try:
            with within_memory(str(path)):
                drafts += _drafts(path, options, settings)
        except OtherTableError as error:
            others.append(error)
        except InputError as error:
            problems.append(error)
    if len(problems) > 1:
        raise InputError("\n".join([f"{len(problems)} files cannot be read.", *map(str, problems)]))
    if problems or (others and not drafts):
        raise (problems or others)[0]
    for other in others:
        drafts[0].ledger.notes.append(_passed_over(other))
    with within_memory(str(paths[0]) if len(paths) == 1 else "These files"):
        cross_check(drafts)
        readings = [draft.finished() for draft in drafts]
    if readings and not any(reading.rows_kept for reading in readings):
        causes = (f"{reading.origin}: {warning}" for reading in readings for warning in reading.warnings)
        raise InputError("\n".join(["No row is valid.", *causes]))
    return readings


def _drafts(path: Path, options: ReadOptions, settings: FileSettings) -> list[Draft]:
    drafts: list[Draft] = []
    problems: list[str] = []
    without_data: list[NoDataError] = []
    warnings: list[str] = []
    for table in read_tables(path, options, settings):
        warnings += table.warnings
        try:
            drafts.append(read_table(table, options_for(table.place, options, settings), settings))
        except InputError as error:
            if isinstance(error, OtherTableError) or (isinstance(error, NoDataError) and table.place.sheet):
                without_data.append(error)
            else:
                problems.append(str(error))
        finally:
            table.database.close()
    if problems and drafts and drafts[0].form == "workbook" and not options.sheet:
        problems.append("To read one sheet only, give --sheet.")
    if not problems and not drafts:
        if other := next((error for error in without_data if isinstance(error, OtherTableError)), None):
            raise other
        problems = list(map(str, without_data)) or [f"{path}: it holds no table of data. Check the export."]
    if problems:
        raise InputError("\n".join(problems))
    drafts[0].ledger.notes += map(_passed_over, without_data)
    drafts[0].ledger.warnings += warnings
    return drafts


def _passed_over(error: NoDataError) -> str:
    return f"Passed over {error.origin}: {error.cause}."
