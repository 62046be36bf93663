"""Reads a holdings file. A line that might be a position is read or refused, and never passed over."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lastpassage.inputs.arrays import Array
from lastpassage.sources.files import (
    FileSettings,
    Numbers,
    ReadOptions,
    is_missing,
    quoted,
    read_numbers,
    stated_units,
)
from lastpassage.sources.files.cells.units import AMOUNT_POWERS, DOLLARS, RATIO_POWERS, SOME_DOLLAR, rescaled
from lastpassage.sources.files.stated_claims import (
    CLAIM_HEADERS,
    MARKS,
    SENIORITY_CURE,
    StatedClaim,
    stated_claim,
)
from lastpassage.sources.files.user_tables import Subject, UserTable, user_tables
from lastpassage.vocabulary import Seniority

SHORTEST_HORIZON, LONGEST_HORIZON = 0.001, 100

_POWERS = {
    "exposure": AMOUNT_POWERS,
    "slice_lo": RATIO_POWERS,
    "slice_hi": RATIO_POWERS,
    "horizon_years": {"years": 0, "months": 0},
}
HOLDINGS = Subject(
    "holdings",
    {
        "ticker": "ticker symbol",
        "exposure": "exposure ead exposureatdefault notional",
        **CLAIM_HEADERS,
        # A tranche's attachment point counts from the junior end, so it is deliberately no name for a slice.
        "slice_lo": "slicelo lo slicefrom",
        "slice_hi": "slicehi hi sliceto",
        "horizon_years": "horizonyears horizon horizoninyears horizonyrs horizony",
        "currency": "currency ccy",
    },
    required=("ticker", "exposure"),
    numeric=tuple(_POWERS),
    several=MARKS,
)
_TOTAL = re.compile(r"(grand |sub-? ?|portfolio )?(totals?|summe|gesamt)\b.*|sum:?", re.IGNORECASE)
_TENOR = re.compile(r"(\d+(?:\.\d+)?) ?(?:(?P<years>y|yrs?|years?)|m|mo|months?)", re.IGNORECASE)
_CURES = {
    "exposure": "Give an amount of money, or remove the line.",
    "slice_lo": "Give a fraction of total debt, such as 0.25 or 25%.",
    "slice_hi": "Give a fraction of total debt, such as 0.25 or 25%.",
    "horizon_years": f"Give a number of years from {SHORTEST_HORIZON} to {LONGEST_HORIZON}.",
}


class Position(NamedTuple):
    """With a `seniority`, the company's own shares of debt take the place of the slice."""

    line: int
    ticker: str
    exposure: float
    slice_lo: float
    slice_hi: float
    horizon_years: float
    seniority: Seniority | None
    seniority_note: str | None = None
    # Plainly a bond, with neither a seniority nor a slice.
    is_bond: bool = False


def read_positions(
    path: Path, options: ReadOptions, settings: FileSettings, horizon: float
) -> tuple[list[Position], list[str]]:
    """The positions, and remarks on what was not read. `horizon` is for those that state none."""
    positions: list[Position] = []
    remarks: list[str] = []
    for table in user_tables(path, HOLDINGS, options, settings, remarks):
        positions += _Reader(table, horizon).positions()
    if not positions:
        raise table.place.error(
            "there is no position under the header. Add a line with a ticker and exposure."
        )
    return positions, remarks


class _Reader:
    def __init__(self, table: UserTable, horizon: float) -> None:
        self._table, self._place = table, table.place
        self._numbers = _read_columns(table)
        self._defaults = {"slice_lo": 0.0, "slice_hi": 1.0, "horizon_years": horizon}
        self._exposures: list[float] = []
        self._after_total = 0
        self._overruled: list[int] = []

    def positions(self) -> Iterator[Position]:
        for row, cells in self._table.lines():
            if not self._is_total(row, cells):
                position = self._position(row, cells)
                self._exposures.append(position.exposure)
                yield position
        if self._overruled:
            self._table.remark(
                f"a slice is given, so the seniority is not read ({len(self._overruled):,} of the lines).",
                self._overruled[0],
            )

    def _written(self, row: int, field: str) -> float:
        return float(self._numbers[field][row - self._table.start])

    def _is_total(self, row: int, cells: list[str]) -> bool:
        texts = [cell for cell in cells if cell]
        name, exposure = self._table.cell(cells, "ticker"), self._written(row, "exposure")
        is_labelled = bool(_TOTAL.fullmatch(name or texts[0]))
        if not (is_labelled or (not name and len(texts) == 1 and len(self._exposures) > 1)):
            return False
        sums = [math.fsum(self._exposures[first:]) for first in (0, self._after_total)]
        if any(math.isclose(exposure, each, rel_tol=1e-3) for each in sums):
            self._after_total = len(self._exposures)
            self._table.remark("this is the total of the lines above, and was skipped.", row)
            return True
        if is_labelled:
            raise self._place.error(
                f"the total is {quoted(self._table.cell(cells, 'exposure'))}, but the positions above add up "
                f"to {sums[0]:,.15g}. Correct the file, or remove this line.",
                row,
            )
        return False

    def _position(self, row: int, cells: list[str]) -> Position:
        ticker = self._table.ticker(row, cells)
        exposure, lo, hi, horizon = (self._number(row, cells, field) for field in _CURES)
        if not 0 <= lo < hi <= 1:
            raise self._place.error(
                f"the slice is {lo:g} to {hi:g}. Give fractions of total debt, "
                "most senior first, with 0 <= slice_lo < slice_hi <= 1.",
                row,
            )
        if not SHORTEST_HORIZON <= horizon <= LONGEST_HORIZON:
            raise self._place.error(f"horizon_years is {horizon:g}. {_CURES['horizon_years']}", row)
        has_slice = not all(is_missing(self._table.cell(cells, end)) for end in ("slice_lo", "slice_hi"))
        if has_slice and not is_missing(self._table.cell(cells, "seniority")):
            self._overruled.append(row)
        seniority, fault, is_bond = StatedClaim() if has_slice else stated_claim(self._table, cells)
        # A book may have a desk's own words in this column, and must still be valued.
        note = (
            fault
            and f"The {fault}, which is no known class, so the loss is that of all the debt. {SENIORITY_CURE}"
        )
        return Position(row + 1, ticker, exposure, lo, hi, horizon, seniority, note, is_bond)

    def _number(self, row: int, cells: list[str], field: str) -> float:
        text = self._table.cell(cells, field)
        # A spreadsheet's error, such as #REF!, stands where a value was meant to be.
        if field in self._defaults and is_missing(text) and not text.startswith("#"):
            return self._defaults[field]
        if field == "horizon_years" and (tenor := _TENOR.fullmatch(text)):
            return float(tenor[1]) / (1 if tenor["years"] else 12)
        if self._table.table.separator == "," and re.fullmatch(r"0\d\d", text):
            raise self._place.error(
                f"{field} is {quoted(text)}, which looks like the rest of a number with commas in it. "
                "Put quotes around that number.",
                row,
            )
        value = self._written(row, field)
        if not abs(value) < 1e30:
            raise self._place.error(f"{field} is {quoted(text) if text else 'missing'}. {_CURES[field]}", row)
        return value


def _read_columns(table: UserTable) -> dict[str, Array]:
    """Each numeric field in plain units, by row of data. NaN where a cell has no number of its kind."""
    fields = [field for field in _POWERS if field in table.columns]
    groups = [[table.columns[field].position] for field in fields]
    found = read_numbers(table.table, groups, table.start, table.options.decimal)
    _check_currencies(table, found[0])
    columns = {}
    for field, numbers in zip(fields, found, strict=True):
        known, stated = _POWERS[field], table.columns[field].unit
        if stated and stated not in known:
            raise table.place.error(f"{field} cannot be in {stated}. Correct the header.", table.header_row)
        values, powers = numbers.values.copy(), np.full(len(numbers.values), known[stated] if stated else 0)
        for unit, rows in numbers.units.items():
            if unit in known:
                powers[rows] = known[unit]
            else:
                values[rows] = np.nan
        columns[field] = rescaled(values, powers) / (12 if stated == "months" else 1)
    return columns


def _check_currencies(table: UserTable, exposures: Numbers) -> None:
    codes = {*exposures.currencies, table.columns["exposure"].currency}
    if "currency" in table.columns:
        rows = np.flatnonzero(~np.isnan(exposures.values)) + table.start
        texts = {table.cell(cells, "currency") for _, cells in table.table.rows(rows)}
        codes |= {(stated_units(text) or (None, None))[1] or text.upper() for text in texts}
    known = sorted(code for code in codes - ({SOME_DOLLAR} if codes & DOLLARS else set()) if code)
    if len(known) > 1:
        raise table.place.error(
            f"the exposures are in {' and '.join(known)}, which cannot be added. Use one currency."
        )
