"""A Stata or SAS data set to a table whose first row holds the variables' names."""

import re
import struct
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from lastpassage.errors import InputError
from lastpassage.settings.files import FileSettings, ReadOptions
from lastpassage.sources.files.cells.table import Place, Table, check_height, check_width, connect
from lastpassage.sources.files.opening.decoding import WINDOWS
from lastpassage.sources.files.opening.typed import as_cells, create_cells

_MARKS = {
    "Stata": re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00"),
    "SAS": re.compile(rb"\x00{12}\xc2\xea\x81\x60"),
    "SAS transport": re.compile(rb"HEADER RECORD\*{7}LIB"),
}
_CHUNK_ROWS = 100_000
_SAS_DATE_FORMAT = re.compile(rb"(DATE|YYMMDD\w?|MMDDYY\w?|DDMMYY\w?|[BE]8601DA)")
# pandas raises any of these for a damaged file.
_DAMAGE = (ValueError, TypeError, LookupError, ArithmeticError, AssertionError, AttributeError, struct.error)


def statistical_format(opening: bytes) -> str | None:
    return next((form for form, mark in _MARKS.items() if mark.match(opening)), None)


def read_statistical(
    path: Path, form: str, place: Place, options: ReadOptions, settings: FileSettings
) -> Table:
    place = replace(place, line_word="row")
    database, height, width = connect(), 0, 0
    try:
        # What pandas warns of, such as a fallback encoding, changes no date or number.
        with warnings.catch_warnings(action="ignore"):
            for chunk in _chunks(path, form, options.encoding or WINDOWS):
                if not height:
                    check_width(width := chunk.shape[1], place)
                    create_cells(database, list(map(str, chunk.columns)))
                height += len(chunk)
                check_height(height, settings.max_rows, place)
                rows = database.from_df(chunk)
                rows.project(as_cells(map(str, rows.types))).insert_into("cells")
    except InputError:
        raise
    except _DAMAGE as error:
        raise place.error(f"the {form} file cannot be read ({error}). Export it again, or as CSV.") from None
    if not height:
        raise place.error(f"the {form} file has no rows. Export it again.")
    return Table(place, database, height + 1, width, form)


def _chunks(path: Path, form: str, encoding: str) -> Iterator[pd.DataFrame]:
    reader: Any
    with path.open("rb") as stream:
        if form == "Stata":
            reader = pd.read_stata(stream, chunksize=_CHUNK_ROWS, compression=None)
        else:
            kind: Any = "sas7bdat" if form == "SAS" else "xport"
            reader = pd.read_sas(
                stream, format=kind, encoding=encoding, chunksize=_CHUNK_ROWS, compression=None
            )
        for chunk in reader:
            yield _mended_transport(chunk, reader.fields) if form == "SAS transport" else chunk


def _mended_transport(chunk: pd.DataFrame, fields: list[dict[str, Any]]) -> pd.DataFrame:
    """From this format pandas gives a date as its days since 1960, and 0 as 5e-79."""
    for name, field in zip(chunk.columns, fields, strict=True):
        if field["ntype"] == "numeric":
            chunk[name] = chunk[name].mask(chunk[name].abs() < 1e-78, 0)
            if _SAS_DATE_FORMAT.fullmatch(field["nform"]):
                chunk[name] = pd.to_datetime(chunk[name], unit="D", origin="1960-01-01")
    return chunk
