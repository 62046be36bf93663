"""Finds the columns of a holdings file, and reads their numbers in plain units."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lastpassage.market import Array
from lastpassage.settings.files import DecimalMark
from lastpassage.sources.files import Numbers, Table, header_key, quoted, read_numbers
from lastpassage.sources.files.cells.units import AMOUNT_POWERS, DOLLARS, RATIO_POWERS, SOME_DOLLAR, rescaled
from lastpassage.sources.files.layouts.headers import stated_units

# A tranche's attachment point counts from the junior end, so it is deliberately not a name for a slice.
_NAMES = {
    "ticker": "ticker symbol",
    "exposure": "exposure ead exposureatdefault notional",
    "slice_lo": "slicelo lo slicefrom",
    "slice_hi": "slicehi hi sliceto",
    "horizon_years": "horizonyears horizon horizoninyears horizonyrs horizony",
    "currency": "currency ccy",
}
_FIELDS = {key: field for field, keys in _NAMES.items() for key in keys.split()}
_POWERS = {"exposure": AMOUNT_POWERS, "slice_lo": RATIO_POWERS, "slice_hi": RATIO_POWERS, "horizon_years": {}}
_WORD_END = re.compile(r"(?<=[^\W_])(?![^\W_])")


class Column(NamedTuple):
    position: int
    unit: str | None
    currency: str | None


class Header(NamedTuple):
    row: int
    cells: list[str]
    columns: dict[str, Column]

    @property
    def unread(self) -> list[str]:
        read = {column.position for column in self.columns.values()}
        return [cell for position, cell in enumerate(self.cells) if cell and position not in read]


def find_header(table: Table) -> Header | None:
    """The first row that names a ticker and an exposure."""
    for row, cells in enumerate(table.head):
        named = [found for position, cell in enumerate(cells) for found in _meaning(position, cell)]
        columns = dict(named)
        if {"ticker", "exposure"} <= columns.keys():
            for field, column in named:
                if columns[field] != column:
                    both = f"{quoted(cells[column.position])} and {quoted(cells[columns[field].position])}"
                    raise table.place.error(f"{both} both give the {field}. Rename or remove one.", row)
            return Header(row, cells, columns)
    return None


def _meaning(position: int, text: str) -> Iterator[tuple[str, Column]]:
    """A known name, followed by nothing but a unit and a currency, as in `Exposure (USD m)`."""
    for end in reversed([match.start() for match in _WORD_END.finditer(text[:60])]):
        field, stated = _FIELDS.get(header_key(text[:end])), stated_units(text[end:])
        if field and stated is not None:
            yield field, Column(position, *stated)
            return


def read_columns(table: Table, header: Header, decimal: DecimalMark | None) -> dict[str, Array]:
    """Each numeric field for every row under the header. NaN where a cell holds no number of its kind."""
    fields = [field for field in _POWERS if field in header.columns]
    found = read_numbers(
        table, [[header.columns[field].position] for field in fields], header.row + 1, decimal
    )
    _check_currencies(table, header, found[0])
    columns = {}
    for field, numbers in zip(fields, found, strict=True):
        known, stated = _POWERS[field], header.columns[field].unit
        if stated and stated not in known:
            raise table.place.error(f"{field} cannot be in {stated}. Correct the header.", header.row)
        values, powers = numbers.values.copy(), np.full(len(numbers.values), known[stated] if stated else 0)
        for unit, rows in numbers.units.items():
            if unit in known:
                powers[rows] = known[unit]
            else:
                values[rows] = np.nan
        columns[field] = rescaled(values, powers)
    return columns


def _check_currencies(table: Table, header: Header, exposures: Numbers) -> None:
    codes = {*exposures.currencies, header.columns["exposure"].currency}
    if column := header.columns.get("currency"):
        rows = np.flatnonzero(~np.isnan(exposures.values)) + header.row + 1
        texts = {cells[column.position] for _, cells in table.rows(rows)}
        codes |= {(stated_units(text) or (None, None))[1] or text.upper() for text in texts}
    known = sorted(code for code in codes - ({SOME_DOLLAR} if codes & DOLLARS else set()) if code)
    if len(known) > 1:
        raise table.place.error(
            f"the exposures are in {' and '.join(known[:3])}, which cannot be added. Use one currency."
        )
