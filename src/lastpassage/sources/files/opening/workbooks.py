"""Excel and OpenDocument workbooks to tables, one per sheet."""

import json
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import duckdb

from lastpassage.settings.files import FileSettings, ReadOptions
from lastpassage.sources.files.cells.table import (
    HEAD_ROWS,
    Place,
    Table,
    check_height,
    check_width,
    load_text,
    table_of_rows,
)
from lastpassage.sources.files.cells.text import TYPED
from lastpassage.sources.files.opening.separators import CANDIDATES, find_separator, split_lines

MAX_CELLS = 50_000_000
MAX_TEXT_MB = 1_000

_DIMENSION = re.compile(rb'<dimension ref="(?:\w+:)?([A-Z]+)(\d+)"')
_FILLED_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>/]*>')
_OUT_OF_MEMORY = re.compile(r"memory allocation|MemoryError|PyObject pointer is null")
_KILLED = -9


def read_workbook(path: Path, place: Place, options: ReadOptions, settings: FileSettings) -> Iterator[Table]:
    _check_extents(path, place)
    with tempfile.TemporaryDirectory(prefix="lastpassage-") as folder:
        reply = _saved_sheets(path, Path(folder), options.sheet)
        if "damage" in reply and zipfile.is_zipfile(path):
            reply = _saved_sheets(_repacked(path, Path(folder)), Path(folder), options.sheet)
        if "locked" in reply:
            raise place.error("the workbook has a password. Save a copy without one.")
        if "damage" in reply:
            raise place.error(
                f"the workbook cannot be opened ({reply['damage']}). Save it again as xlsx or CSV."
            )
        if options.sheet is not None and not reply["saved"]:
            raise place.error(
                f"there is no sheet {options.sheet!r}. Its sheets are: {', '.join(reply['names'])}."
            )
        warnings = tuple(
            f"The hidden sheet {name!r} was not read. Name it with --sheet." for name in reply["hidden"]
        )
        for name, text, height, width in reply["saved"]:
            sheet = replace(place, origin=f"{place.origin} [{name}]", sheet=name, line_word="row")
            check_height(height, settings.max_rows, sheet)
            check_width(width, sheet)
            if width:
                yield replace(_table(Path(text), width, sheet), is_workbook=True, warnings=warnings)
                warnings = ()


def _saved_sheets(path: Path, folder: Path, wanted: str | None) -> dict[str, Any]:
    done = subprocess.run(
        [sys.executable, "-P", Path(__file__).with_name("sheets_to_text.py")],
        input=json.dumps({"path": str(path), "folder": str(folder), "wanted": wanted, "typed": TYPED}),
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        check=False,
    )
    if done.returncode == _KILLED or (done.returncode and _OUT_OF_MEMORY.search(done.stderr)):
        raise MemoryError
    last_words = done.stderr.strip().rpartition("\n")[2]
    return {"damage": last_words} if done.returncode else dict(json.loads(done.stdout))


def _repacked(path: Path, folder: Path) -> Path:
    """Python reads zips that the workbook library rejects, such as one whose two lists of dates disagree."""
    with zipfile.ZipFile(path) as archive, zipfile.ZipFile(folder / "repacked", "w") as copy:
        for entry in archive.infolist():
            plain = zipfile.ZipInfo(entry.filename)
            plain.file_size = entry.file_size
            with archive.open(entry) as part, copy.open(plain, "w") as target:
                shutil.copyfileobj(part, target)
    return folder / "repacked"


def _table(text: Path, width: int, place: Place) -> Table:
    try:
        database, height = load_text(text, ",", max(width, 2))
    except duckdb.InvalidInputException:
        raise place.error(
            "a row runs to millions of characters, so this is no table. Export it as CSV."
        ) from None
    if width == 1:
        # A CSV that Excel opened with the wrong separator has each whole line in column A.
        lines = [line or "" for (line,) in database.execute("SELECT c0 FROM cells").fetchall()]
        separator = find_separator(lines[:HEAD_ROWS])
        if separator in CANDIDATES and (rows := split_lines(lines, separator)):
            return table_of_rows(rows, place, "workbook")
    return Table(place, database, height, max(width, 2), "workbook")


def _check_extents(path: Path, place: Place) -> None:
    """A sheet is opened as a full rectangle, and all text at once, so a small file could exhaust memory."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if "sharedstrings" in name.lower() and archive.getinfo(name).file_size > MAX_TEXT_MB * 10**6:
                raise place.error(
                    f"its text unpacks to more than {MAX_TEXT_MB:,} MB, the limit for a workbook. "
                    "Export the data as CSV."
                )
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
