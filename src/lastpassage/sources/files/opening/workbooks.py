"""Excel and OpenDocument workbooks to tables, one per sheet."""

import datetime as dt
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from lastpassage.settings.files import FileSettings, ReadOptions
from lastpassage.sources.files.cells.table import HEAD_ROWS, Place, Table, check_height, table_of_rows
from lastpassage.sources.files.cells.text import TYPED
from lastpassage.sources.files.opening.separators import CANDIDATES, find_separator, split_lines

MAX_CELLS = 50_000_000

_DIMENSION = re.compile(rb'<dimension ref="(?:\w+:)?([A-Z]+)(\d+)"')
_FILLED_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>/]*>')


def read_workbook(path: Path, place: Place, options: ReadOptions, settings: FileSettings) -> Iterator[Table]:
    _check_extents(path, place)
    try:
        with path.open("rb") as stream, CalamineWorkbook.from_filelike(stream) as workbook:
            chosen, hidden = _sheet_names(workbook, place, options.sheet)
            for name in chosen:
                cells = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
                sheet = replace(place, origin=f"{place.origin} [{name}]", sheet=name, line_word="row")
                check_height(len(cells), settings.max_rows, sheet)
                rows = _split_again([[_text(cell) for cell in row] for row in cells])
                if any(map(any, rows)):
                    warnings = tuple(
                        f"The hidden sheet {h!r} was not read. Name it with --sheet." for h in hidden
                    )
                    yield replace(table_of_rows(rows, sheet, "workbook"), is_workbook=True, warnings=warnings)
                    hidden = []
    except PasswordError:
        raise place.error("the workbook has a password. Save a copy without one.") from None
    except CalamineError as error:
        raise place.error(f"the workbook cannot be opened ({error}). Save it again as xlsx or CSV.") from None


def _sheet_names(workbook: CalamineWorkbook, place: Place, wanted: str | None) -> tuple[list[str], list[str]]:
    """The sheets to read, and the hidden ones that are left."""
    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is None:
        return (
            [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible],
            [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Hidden],
        )
    if named := [sheet.name for sheet in sheets if sheet.name.strip().lower() == wanted.strip().lower()]:
        return named, []
    listed = ", ".join(sheet.name for sheet in sheets)
    raise place.error(f"there is no sheet {wanted!r}. Give --sheet one of: {listed}.")


def _text(cell: object) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        return text + TYPED if "." in text and "e" not in text else text
    if isinstance(cell, dt.date):
        return cell.isoformat()
    return str(cell).upper() if isinstance(cell, bool) else str(cell)


def _split_again(rows: list[list[str]]) -> list[list[str]]:
    """A CSV that Excel opened with the wrong separator has each whole line in column A."""
    if not rows or len(rows[0]) != 1:
        return rows
    lines = [row[0].replace("\n", " ") for row in rows]
    separator = find_separator(lines[:HEAD_ROWS])
    return (split_lines(lines, separator) or rows) if separator in CANDIDATES else rows


def _check_extents(path: Path, place: Place) -> None:
    """A sheet is opened as a full rectangle, so one stray cell far from the data could exhaust memory."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if not (name.startswith("xl/worksheets/") and name.endswith(".xml")):
                continue
            with archive.open(name) as stream:
                chunk = stream.read(1 << 20)
                stated = _DIMENSION.search(chunk)
                if stated and _column_number(stated[1]) * int(stated[2]) <= MAX_CELLS:
                    continue
                # The stated range takes in cells that are only formatted.
                width = height = 0
                while chunk:
                    for letters, row in _FILLED_CELL.findall(chunk):
                        width, height = max(width, _column_number(letters)), max(height, int(row))
                    if width * height > MAX_CELLS:
                        raise place.error(
                            f"a sheet spans {height:,} rows and {width:,} columns, and the limit is "
                            f"{MAX_CELLS:,} cells. Delete stray cells far from the data, or export it as CSV."
                        )
                    more = stream.read(1 << 20)
                    chunk = chunk[-100:] + more if more else b""


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number
