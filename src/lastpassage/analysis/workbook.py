"""Writes the answer to a query as an xlsx workbook, in which text is always text."""

import math
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

import duckdb
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from lastpassage.errors import InputError
from lastpassage.warehouse.reading.queries import column_names, streamed_rows

MOST_ROWS = 1_048_575
_MOST_COLUMNS = 16_384
_MOST_CHARACTERS = 32_767
# A spreadsheet keeps 15 digits and has no dates before March 1900. Other values are written as text.
_MOST_DIGITS = 15
_FIRST_DAY = date(1900, 3, 1).toordinal()
_CURE = "Ask for less, or export to CSV or Parquet."


def write_workbook(answer: duckdb.DuckDBPyRelation, path: Path, notes: list[str]) -> None:
    names = column_names(answer)
    if len(names) > _MOST_COLUMNS:
        raise InputError(f"The answer has {len(names):,} columns; a sheet holds {_MOST_COLUMNS:,}. {_CURE}")
    # Counting first spares minutes of writing.
    _refuse_long(answer.limit(MOST_ROWS + 1).aggregate("count(*)").fetchall()[0][0])
    options = {"constant_memory": True, "tmpdir": str(path.parent), "use_zip64": True}
    book = xlsxwriter.Workbook(str(path), options)
    try:
        _Sheet(book, names).fill(answer)
        if notes:
            sheet = book.add_worksheet("Notes")
            for row, note in enumerate(notes):
                sheet.write_string(row, 0, note)
    except BaseException:
        # Only closing releases the temporary files.
        with suppress(Exception):
            book.close()
        raise
    try:
        book.close()
    except FileCreateError as error:
        raise error.args[0] from None


def _refuse_long(count: int) -> None:
    if count > MOST_ROWS:
        raise InputError(f"The answer has more than the {MOST_ROWS:,} rows that a sheet holds. {_CURE}")


class _Sheet:
    def __init__(self, book: Any, names: list[str]) -> None:
        self._names = names
        self._sheet = book.add_worksheet("Data")
        self._bold = book.add_format({"bold": True})
        self._day = book.add_format({"num_format": "yyyy-mm-dd"})
        self._time = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})

    def fill(self, answer: duckdb.DuckDBPyRelation) -> None:
        for column, (name, kind) in enumerate(zip(self._names, answer.types, strict=True)):
            self._sheet.set_column(
                column, column, min(max(len(name) + 4, 20 if "time" in kind.id else 13), 40)
            )
            self._text(0, column, name, self._bold)
        row = 0
        for row, values in enumerate(streamed_rows(answer), 1):
            _refuse_long(row)
            for column, value in enumerate(values):
                if value is not None:
                    self._cell(row, column, value)
        self._sheet.freeze_panes(1, 0)
        self._sheet.autofilter(0, 0, row, len(self._names) - 1)

    def _cell(self, row: int, column: int, value: Any) -> None:
        if isinstance(value, bool):
            self._sheet.write_boolean(row, column, value)
        elif _fits_as_number(value):
            self._sheet.write_number(row, column, float(value))
        elif isinstance(value, date) and value.toordinal() >= _FIRST_DAY:
            style = self._time if isinstance(value, datetime) else self._day
            self._sheet.write_datetime(row, column, value, style)
        else:
            self._text(row, column, str(value))

    def _text(self, row: int, column: int, text: str, *style: Any) -> None:
        if len(text) > _MOST_CHARACTERS:
            raise InputError(
                f"Row {row}, column {self._names[column][:40]}: the text has {len(text):,} characters, "
                f"and a cell holds {_MOST_CHARACTERS:,}. {_CURE}"
            )
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take this for its own markup, and copy it into the XML unescaped.
            self._sheet.write_rich_string(row, column, text[0], text[1], text[2:], *style)
        else:
            self._sheet.write_string(row, column, text, *style)


def _fits_as_number(value: Any) -> bool:
    if isinstance(value, float):
        return math.isfinite(value)
    return isinstance(value, int | Decimal) and len(str(value).replace(".", "").strip("-0")) <= _MOST_DIGITS
