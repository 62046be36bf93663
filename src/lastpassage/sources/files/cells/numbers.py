"""Cells to numbers: decimal and thousands marks, signs, currencies and unit suffixes."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lastpassage.settings.files import DecimalMark
from lastpassage.sources.files.cells.table import Table
from lastpassage.sources.files.cells.text import is_missing, quoted, tidy
from lastpassage.sources.files.cells.units import CURRENCY_WORDS, UNIT_WORDS, currency_code


def _proving(mark: str, group: str) -> str:
    """A pattern for the bare numbers that only this decimal mark fits, unlike `1.234`."""
    return (
        rf"-?(\d+{mark}(\d\d?|\d{{4,}})|(0|\d{{4,}}){mark}\d{{3}}"
        rf"|[1-9]\d{{0,2}}({group}\d{{3}})+({mark}\d+|{group}\d{{3}}))"
    )


# DuckDB converts the common spellings, of which a large file has millions.
_PLAIN = r"regexp_full_match(cell, '-?(\d+|\d+\.(\d\d?|\d{4,})|(0|\d{4,})\.\d{3}|\d+(\.\d+)?e[-+]?\d\d?)')"
_PROVES = {
    "point": f"regexp_full_match(cell, '{_proving('[.]', ',')}')",
    "comma": f"regexp_full_match(cell, '{_proving(',', '[.]')}')",
}
_MARKED = (
    f"CASE WHEN {_PROVES['point']} THEN replace(cell, ',', '') "
    f"WHEN {_PROVES['comma']} THEN replace(replace(cell, '.', ''), ',', '.') END"
)

_CURRENCY = "|".join(map(re.escape, sorted(CURRENCY_WORDS, key=len, reverse=True)))
_UNIT = "|".join(word for word in UNIT_WORDS if not word[0].isdigit())
_NUMBER = re.compile(
    rf"(?P<before>[-+( ]*)(?:(?P<money>{_CURRENCY})(?P<between>[-+( ]*))?"
    rf"(?P<digits>[0-9](?:[0-9.,' ]*[0-9.,])?|[.,][0-9]+)(?P<exponent>e[-+]?[0-9]+)?"
    rf" ?(?P<unit>{_UNIT})? ?(?P<money_after>{_CURRENCY})?(?P<after> ?[-)]?)",
    re.IGNORECASE,
)
_SIGNS = {"": 1, "+": 1, "-": -1, "()": -1}
_DIGITS = {
    "point": re.compile(
        r"(\d*|[1-9]\d{0,2}([,' ])\d{3}(?:\2\d{3})*|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.(?P<part>\d*))?"
    ),
    "comma": re.compile(r"(\d*|[1-9]\d{0,2}([.' ])\d{3}(?:\2\d{3})*)(?:,(?P<part>\d*))?"),
}
_UNGROUPED = str.maketrans("", "", ",.' ")
_RATIO = re.compile(r"(\d+(?:\.\d+)?)[ -]?(?::|for)[ -]?(\d+(?:\.\d+)?)(?::00)?", re.IGNORECASE)
_ROUNDED = re.compile(r"-?\d([.,]\d{1,5})?E\+\d\d")


class Written(NamedTuple):
    """A number as a cell spells it: its value under each decimal mark (NaN where it has none)."""

    point: float
    comma: float
    unit: str | None = None
    currency: str | None = None

    @property
    def mark(self) -> DecimalMark | None:
        """The decimal mark, if only one makes sense of the cell."""
        if math.isnan(self.point) == math.isnan(self.comma):
            return None
        return "comma" if math.isnan(self.point) else "point"


def parse_number(text: str) -> Written | None:
    """Read a tidy cell such as `$1,234.50`, `(12,5)`, `1.3150%` or `10.3B`; None if it is no number."""
    match = _NUMBER.fullmatch(text)
    sign = match and _SIGNS.get(f"{match['before']}{match['between'] or ''}{match['after']}".replace(" ", ""))
    if not match or not sign:
        return None
    point, comma = (sign * _value(match["digits"], match["exponent"], mark) for mark in _DIGITS)
    if match["exponent"] and match["exponent"][0] == "e" and not math.isnan(point):
        comma = point
    if not (math.isfinite(point) or math.isfinite(comma)):
        return None
    currency = match["money"] or match["money_after"] or ""
    return Written(
        point, comma, UNIT_WORDS.get((match["unit"] or "").lower()), currency_code(currency) or None
    )


def parse_ratio(text: str) -> float:
    """New shares per old one, from `3:2` or `1-for-20`; or NaN. A spreadsheet saves 3:1 as the time 03:01:00.

    `2/1` is not read, since vendors write it either way round.
    """
    match = _RATIO.fullmatch(text)
    return float(match[1]) / float(match[2]) if match and float(match[2]) else math.nan


def _value(digits: str, exponent: str | None, mark: str) -> float:
    match = _DIGITS[mark].fullmatch(digits)
    if not match or (exponent and match[2]):
        return math.nan
    return float(f"{match[1].translate(_UNGROUPED) or 0}.{match['part'] or 0}{exponent or ''}")


@dataclass(frozen=True)
class Numbers:
    """The numbers of some columns, row by row, as written: `12%` is 12 with the unit `percent`.

    `values` is NaN where a cell is missing or unreadable. The other fields hold indices into it.
    `rounded` are cells like `1.03E+10`, which a spreadsheet cut to the width of its column.
    """

    values: NDArray[np.float64]
    unreadable: NDArray[np.intp]
    units: Mapping[str, NDArray[np.intp]]
    currencies: Mapping[str, NDArray[np.intp]]
    dashes: NDArray[np.intp]
    rounded: NDArray[np.intp]


def read_numbers(
    table: Table, groups: Sequence[Sequence[int]], start: int, decimal: DecimalMark | None = None
) -> list[Numbers]:
    """The numbers of each group of columns from row `start` on, under one decimal mark for them all."""
    scans = [_Scan(table, columns, start) for columns in groups]
    mark = _decimal_mark(table, scans, start, decimal)
    return [scan.numbers(mark) for scan in scans]


class _Sighting(NamedTuple):
    row: int
    text: str


class _Scan:
    """DuckDB converts the bare numbers, and each distinct spelling among the others is read here."""

    def __init__(self, table: Table, columns: Sequence[int], start: int) -> None:
        self.table, self.columns, self.start = table, columns, start
        self.cells = table.cells_sql(columns, start)
        plain = f"try_cast(CASE WHEN {_PLAIN} THEN cell END AS DOUBLE)"
        self.values = table.vector(f"SELECT coalesce({plain}, 'nan') FROM ({self.cells})")
        self.others = np.flatnonzero(np.isnan(self.values))
        self.codes: NDArray[np.unsignedinteger] = np.zeros(0, np.uint8)
        self.texts: list[str] = []
        self.has_marked = False
        if len(self.others):
            table.database.execute(
                f"CREATE OR REPLACE TABLE rest AS SELECT cell, try_cast({_MARKED} AS DOUBLE) AS number "
                f"FROM ({self.cells}) WHERE {plain} IS NULL"
            )
            marked = table.vector("SELECT coalesce(number, 'nan') FROM rest")
            self.values[self.others] = marked
            self.has_marked = not np.isnan(marked).all()
            self.others = self.others[np.isnan(marked)]
            self.codes, texts = table.encoded("SELECT cell FROM rest WHERE number IS NULL")
            self.texts = [tidy(text) for text in texts]
        self.written = [parse_number(text) for text in self.texts]

    def chosen(self, which: Sequence[bool]) -> NDArray[np.intp]:
        return self.others[np.array(which, dtype=bool)[self.codes]] if any(which) else self.others[:0]

    def first(self, which: Sequence[bool]) -> _Sighting | None:
        if not any(which):
            return None
        index = int(np.argmax(np.array(which)[self.codes]))
        return _Sighting(self.start + self.others[index] // len(self.columns), self.texts[self.codes[index]])

    def first_proof(self, mark: DecimalMark) -> _Sighting | None:
        return self.first([number is not None and number.mark == mark for number in self.written])

    def first_bare_proof(self, mark: DecimalMark) -> _Sighting | None:
        proofs = self.table.vector(f"SELECT {_PROVES[mark]} FROM ({self.cells})")
        if not proofs.any():
            return None
        row, column = divmod(int(np.argmax(proofs)), len(self.columns))
        return _Sighting(self.start + row, self.table.cell(self.start + row, self.columns[column]))

    def numbers(self, mark: DecimalMark) -> Numbers:
        written, texts = self.written, self.texts
        if written:
            values = [math.nan if number is None else getattr(number, mark) for number in written]
            self.values[self.others] = np.array(values)[self.codes]
        units = {number.unit for number in written if number and number.unit}
        currencies = {number.currency for number in written if number and number.currency}
        return Numbers(
            self.values,
            self.chosen([n is None and not is_missing(text) for n, text in zip(written, texts, strict=True)]),
            {unit: self.chosen([n is not None and n.unit == unit for n in written]) for unit in units},
            {
                code: self.chosen([n is not None and n.currency == code for n in written])
                for code in currencies
            },
            self.chosen([text == "-" for text in texts]),
            self.chosen([bool(_ROUNDED.fullmatch(text)) for text in texts]),
        )


def _decimal_mark(table: Table, scans: list[_Scan], start: int, given: DecimalMark | None) -> DecimalMark:
    comma = _earliest(
        [scan.first_proof("comma") for scan in scans]
        + [scan.first_bare_proof("comma") for scan in scans if scan.has_marked]
    )
    point = _earliest([scan.first_proof("point") for scan in scans])
    unclear = _earliest(
        [
            scan.first([n is not None and not n.mark and n.point != n.comma for n in scan.written])
            for scan in scans
        ]
    )
    if not point and (comma or unclear or given == "comma"):
        point = _earliest([scan.first_bare_proof("point") for scan in scans])
    if given and (against := comma if given == "point" else point):
        raise table.place.error(
            f"{quoted(against.text)} does not fit --decimal {given}. Correct the cell or the option.",
            against.row,
        )
    if comma and point:
        raise table.place.error(
            f"{quoted(comma.text)} has a decimal comma, but {quoted(point.text)} at "
            f"{table.place.line(point.row)} has a decimal point. Use one mark throughout.",
            comma.row,
        )
    if given or comma or point or not unclear:
        return given or ("comma" if comma else "point")
    return _mark_from_context(table, scans, start, unclear)


def _mark_from_context(table: Table, scans: list[_Scan], start: int, unclear: _Sighting) -> DecimalMark:
    """Other columns may show the mark, and so does a comma as separator when no number holds one."""
    marks = {number.mark for row in table.head[start:] for number in map(parse_number, row) if number} - {
        None
    }
    if len(marks) == 1 and (mark := marks.pop()):
        return mark
    if table.separator == "," and not marks and not any("," in text for scan in scans for text in scan.texts):
        return "point"
    number = parse_number(unclear.text)
    assert number is not None
    raise table.place.error(
        f"{quoted(unclear.text)} may be {number.point:g} or {number.comma:g}, and no other number shows "
        "the decimal mark. Give --decimal point or --decimal comma.",
        unclear.row,
    )


def _earliest(sightings: list[_Sighting | None]) -> _Sighting | None:
    return min(filter(None, sightings), default=None)
