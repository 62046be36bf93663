"""Reads a holdings file. A line that might be a position is read or refused, and never passed over."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from lastpassage.analysis.position_columns import Header, find_header, read_columns
from lastpassage.errors import InputError
from lastpassage.sources.files import FileSettings, ReadOptions, Table, is_missing, quoted, read_tables
from lastpassage.sources.files.cells.codes import TickerNames, looks_like_ticker
from lastpassage.sources.files.cells.text import untyped
from lastpassage.sources.files.options import options_for

LONGEST_HORIZON = 100

_TOTAL = re.compile(r"(grand |sub-? ?|portfolio )?(totals?|summe|gesamt)\b.*|sum:?", re.IGNORECASE)
_TENOR = re.compile(r"(\d+(?:\.\d+)?) ?(?:(?P<years>y|yrs?|years?)|m|mo|months?)", re.IGNORECASE)
_CURES = {
    "exposure": "Give an amount of money, or remove the line.",
    "slice_lo": "Give a fraction of total debt, such as 0.25 or 25%.",
    "slice_hi": "Give a fraction of total debt, such as 0.25 or 25%.",
    "horizon_years": f"Give a number of years above 0 and up to {LONGEST_HORIZON}.",
}


class Position(NamedTuple):
    line: int
    ticker: str
    exposure: float
    slice_lo: float
    slice_hi: float
    horizon_years: float


def read_positions(
    path: Path, options: ReadOptions, settings: FileSettings, horizon: float
) -> tuple[list[Position], list[str]]:
    """The positions, and remarks on what was not read. `horizon` is for those that state none."""
    found: list[tuple[Table, list[Position]]] = []
    remarks: list[str] = []
    for table in read_tables(path, options, settings):
        if header := find_header(table):
            reader = _Reader(table, header, options_for(table.place, options, settings), settings, horizon)
            found.append((table, list(reader.positions())))
            remarks += reader.remarks
        elif table.height:
            remarks.append(f"{table.place.origin}: not read, since no row names a ticker and an exposure.")
    if not found:
        raise InputError(
            f"{path}: no row names the columns ticker and exposure. Add that header; "
            "slice_lo, slice_hi and horizon_years are optional."
        )
    if len(found) > 1:
        raise InputError(
            f"{found[0][0].place.origin} and {found[1][0].place.origin} both list holdings. "
            "Choose one with --sheet, or put all positions in one table."
        )
    table, positions = found[0]
    if not positions:
        raise table.place.error(
            "there is no position under the header. Add a line with a ticker and exposure."
        )
    return positions, remarks


class _Reader:
    def __init__(
        self, table: Table, header: Header, options: ReadOptions, settings: FileSettings, horizon: float
    ) -> None:
        self._table, self._header, self._place = table, header, table.place
        self._numbers = read_columns(table, header, options.decimal)
        self._names = TickerNames(settings.tickers)
        self._defaults = {"slice_lo": 0.0, "slice_hi": 1.0, "horizon_years": horizon}
        self._width = max(position for position, cell in enumerate(header.cells) if cell) + 1
        self._exposures: list[float] = []
        self._after_total = 0
        self.remarks = [f"{self._place.origin}: {warning}" for warning in table.warnings]
        if header.unread:
            self._remark(
                f"columns not read: {', '.join(map(quoted, header.unread[:8]))}. The known ones are ticker, "
                "exposure, slice_lo, slice_hi and horizon_years.",
                header.row,
            )

    def positions(self) -> Iterator[Position]:
        for row, cells in self._table.rows():
            if row > self._header.row and not self._is_passed_over(row, cells):
                position = self._position(row, cells)
                self._exposures.append(position.exposure)
                yield position

    def _remark(self, text: str, row: int) -> None:
        self.remarks.append(str(self._place.error(text, row)))

    def _cell(self, cells: list[str], field: str) -> str:
        column = self._header.columns.get(field)
        return untyped(cells[column.position]) if column else ""

    def _written(self, row: int, field: str) -> float:
        return float(self._numbers[field][row - self._header.row - 1])

    def _is_passed_over(self, row: int, cells: list[str]) -> bool:
        texts = [cell for cell in cells if cell]
        if not texts or cells == self._header.cells:
            return True
        name, exposure = self._cell(cells, "ticker"), self._written(row, "exposure")
        ticker = self._names.ticker(name)
        if not self._cell(cells, "exposure") and len(texts) == 1 and not looks_like_ticker(ticker):
            self._remark(f"{quoted(texts[0])} is not a position, and was skipped.", row)
            return True
        is_labelled = bool(_TOTAL.fullmatch(name or texts[0]))
        if not (is_labelled or (not name and len(texts) == 1 and len(self._exposures) > 1)):
            return False
        sums = [math.fsum(self._exposures[first:]) for first in (0, self._after_total)]
        if any(math.isclose(exposure, each, rel_tol=1e-3) for each in sums):
            self._after_total = len(self._exposures)
            self._remark("this is the total of the lines above, and was skipped.", row)
            return True
        if is_labelled:
            raise self._place.error(
                f"the total is {quoted(self._cell(cells, 'exposure'))}, but the positions above add up to "
                f"{sums[0]:,.15g}. Correct the file, or remove this line.",
                row,
            )
        return False

    def _position(self, row: int, cells: list[str]) -> Position:
        if self._table.separator and any(cells[self._width :]):
            raise self._place.error(
                f"the line has more cells than the header's {self._width}. A number with "
                f"{self._table.separator!r} in it needs quotes around it.",
                row,
            )
        ticker = self._names.ticker(self._cell(cells, "ticker"))
        if not ticker:
            raise self._place.error("the ticker is missing. Give it, or remove the line.", row)
        if self._table.encoding_guessed and not ticker.isascii():
            raise self._place.error(
                f"the file is not UTF-8, so the ticker {quoted(ticker)} may be misread. "
                "Give --encoding, or save the file as UTF-8.",
                row,
            )
        position = Position(row + 1, ticker, *(self._number(row, cells, field) for field in _CURES))
        if not 0 <= position.slice_lo < position.slice_hi <= 1:
            raise self._place.error(
                f"the slice is {position.slice_lo:g} to {position.slice_hi:g}. Give fractions of total debt, "
                "most senior first, with 0 <= slice_lo < slice_hi <= 1.",
                row,
            )
        if not 0 < position.horizon_years <= LONGEST_HORIZON:
            cure = _CURES["horizon_years"]
            raise self._place.error(f"horizon_years is {position.horizon_years:g}. {cure}", row)
        return position

    def _number(self, row: int, cells: list[str], field: str) -> float:
        text = self._cell(cells, field)
        # A spreadsheet's error, such as #REF!, stands where a value was meant to be.
        if field in self._defaults and is_missing(text) and not text.startswith("#"):
            return self._defaults[field]
        if field == "horizon_years" and (tenor := _TENOR.fullmatch(text)):
            return float(tenor[1]) / (1 if tenor["years"] else 12)
        if self._table.separator == "," and re.fullmatch(r"0\d\d", text):
            raise self._place.error(
                f"{field} is {quoted(text)}, which looks like the rest of a number with commas in it. "
                "Put quotes around that number.",
                row,
            )
        value = self._written(row, field)
        if not abs(value) < 1e30:
            raise self._place.error(f"{field} is {quoted(text) if text else 'missing'}. {_CURES[field]}", row)
        return value
