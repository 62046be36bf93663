"""The numbers of a holdings file, in plain units. Exposure is par, in one currency, and negative if short."""

import math
import re

import numpy as np

from lastpassage.inputs.arrays import Array
from lastpassage.sources.files import Numbers, is_missing, quoted, read_numbers, stated_units
from lastpassage.sources.files.cells.units import (
    AMOUNT_POWERS,
    DOLLARS,
    RATIO_POWERS,
    SOME_DOLLAR,
    rescaled,
    scale_remark,
)
from lastpassage.sources.files.user_tables import UserTable, is_blank

# Where the exposure comes from, best first.
AMOUNTS = ("exposure", "par", "market_value")
_POWERS = {
    **dict.fromkeys(AMOUNTS, AMOUNT_POWERS),
    **dict.fromkeys(("slice_lo", "slice_hi", "pd", "correlation"), RATIO_POWERS),
    "price": {"percent": 0},
    "horizon_years": {"years": 0, "months": 0},
}
NUMERIC = tuple(_POWERS)
# A file's usual price, per 100 of par. Beyond this it is a share's price, or on another scale.
_USUAL_PRICES = (3, 250)
# A longer note is a disclaimer.
_LONGEST_UNIT_NOTE = 200
_OF_THE_BOOK = re.compile(
    r"\b(positions?|holdings|book|portfolio|amounts|figures|exposures?)\b", re.IGNORECASE
)
_OF_ONE_COLUMN = re.compile(r"\b(value|par|assets|aum|limits?)\b", re.IGNORECASE)
_PART_OF_TITLE = re.compile(r"[()\[\],;:.]|\s-\s|\bin\b", re.IGNORECASE)

_SHORT = re.compile(r"short|(bought|buy|long) protection|protection (bought|buyer)")
_LONG = re.compile(r"long|(sold|sell|short) protection|protection (sold|seller)")
_TRADES = {"buy": 1, "bought": 1, "b": 1, "sell": -1, "sold": -1, "s": -1}
CDS = re.compile(r"\bcds\b|credit default swap", re.IGNORECASE)


class Amounts:
    """A row is one of the table's. A cell with no number of its kind gives NaN."""

    def __init__(self, table: UserTable) -> None:
        self._table = table
        given = [field for field in AMOUNTS if field in table.columns]
        self._sources = given[:1] if "exposure" in given or "price" not in table.columns else given
        self.field = self._sources[0]
        self._check_sources(given)
        unused = {*AMOUNTS, *(() if "market_value" in self._sources else ("price",))} - {*self._sources}
        fields = [field for field in _POWERS if field in table.columns and field not in unused]
        groups = [[table.columns[field].position] for field in fields]
        self._found = dict(
            zip(fields, read_numbers(table.table, groups, table.start, table.options.decimal), strict=True)
        )
        self._values = {field: self._in_plain_units(field, each) for field, each in self._found.items()}
        self._derived: list[int] = []

    def _check_sources(self, given: list[str]) -> None:
        table = self._table
        if self._sources == ["market_value"] and "price" not in table.columns:
            raise table.place.error(
                "a loss is on par, and there is only a market value. Add the par or the price. Or, to take "
                f'the market value for par, give --column "{table.header_of("market_value")}=exposure".',
                table.header_row,
            )
        table.refuse_several(self.field)
        if self.field == "exposure" and "par" in given:
            table.remark(
                f"the exposure is {quoted(table.header_of('exposure'))}, and not the par.", table.header_row
            )

    def _in_plain_units(self, field: str, numbers: Numbers) -> Array:
        table, known = self._table, _POWERS[field]
        stated = table.columns[field].unit
        if field in AMOUNTS:
            stated = stated or self._unit_in_titles(field)
        if stated and stated not in known:
            raise table.place.error(f"{field} cannot be in {stated}. Correct the header.", table.header_row)
        values, powers = numbers.values.copy(), np.full(len(numbers.values), known[stated] if stated else 0)
        for unit, rows in numbers.units.items():
            if unit in known:
                powers[rows] = known[unit]
            else:
                values[rows] = np.nan
        return rescaled(values, powers) / (12 if stated == "months" else 1)

    def _unit_in_titles(self, field: str) -> str | None:
        units = set[str]()
        for row, cells in self._table.titles_and_notes:
            text = " ".join(cells)
            parts = [part for part in _PART_OF_TITLE.split(text) if part.strip()]
            is_of_book = _OF_THE_BOOK.search(text) or all(map(stated_units, parts))
            # As in "Net assets (USD m), 31250", where the unit is that number's.
            has_own_number = any(cell[0].isdigit() for cell in cells[1:])
            if scale_remark(text) and len(text) <= _LONGEST_UNIT_NOTE and (is_of_book or not has_own_number):
                stated = filter(None, map(stated_units, parts))
                units |= (found := {unit for unit, _ in stated if unit and unit in AMOUNT_POWERS})
                if len(units) > 1 or not (found and is_of_book) or _OF_ONE_COLUMN.search(text):
                    raise self._table.place.error(
                        f"{quoted(text)} may give the unit of the amounts. Say which it is with "
                        "--unit exposure=ones, thousands or millions.",
                        row,
                    )
                self._table.remark(f"the {field} is read in {min(units)}, as this line says.", row)
        return min(units, default=None)

    def value(self, row: int, field: str) -> float:
        return float(self._values[field][row - self._table.start]) if field in self._values else math.nan

    def par(self, row: int, cells: list[str]) -> float:
        """As written, or else from the market value and the price."""
        if self.field != "market_value" and not is_missing(self._table.cell(cells, self.field)):
            return self.value(row, self.field)
        price = self.value(row, "price")
        return 100 * self.value(row, "market_value") / price if price > 0 else math.nan

    def exposure(self, row: int, cells: list[str], is_bond: bool) -> float:
        par, text = self.par(row, cells), self._table.cell(cells, self.field)
        if not abs(par) < 1e30:
            field = (
                "price"
                if self.field == "market_value" and abs(self.value(row, self.field)) >= 0
                else self.field
            )
            text = self._table.cell(cells, field)
            raise self._table.place.error(
                f"{field} is {quoted(text) if text else 'missing'}. "
                f"Give {'a price per 100 of par' if field == 'price' else 'an amount of money'}, or "
                "remove the line.",
                row,
            )
        if self.field == "market_value" or is_missing(text):
            self._derived.append(row)
        return self._signed(par, row, cells, is_bond)

    def _signed(self, par: float, row: int, cells: list[str], is_bond: bool) -> float:
        if not (side := side_of(self._table, cells)):
            return par
        # On a CDS, "long" and "buy" may be of the risk or of the protection.
        is_unclear = "protection" not in side and any(map(CDS.search, cells))
        sign = -1 if _SHORT.fullmatch(side) else 1 if _LONG.fullmatch(side) else is_bond and _TRADES.get(side)
        if is_unclear or not sign:
            raise self._table.place.error(
                f"the side is {quoted(self._table.cell(cells, 'side'))}. Give "
                f"{'' if is_unclear else 'long, short, '}bought protection or sold protection. "
                f"{self._table.how_to_ignore('side')}",
                row,
            )
        if sign < 0:
            return -abs(par)
        if par < 0:
            raise self._table.place.error(
                f"the side is {quoted(side)}, but the amount is negative. Correct one.", row
            )
        return par

    def check(self, lines: dict[int, list[str]]) -> None:
        """Of the lines that are positions: that they can be added, and that a price is a bond's."""
        table, at = self._table, np.array(list(lines)) - self._table.start
        used = {self.field, *(("market_value",) if self._derived else ())}
        codes = {table.columns[field].currency for field in used}
        for field in used:
            marked = self._found[field].currencies
            codes |= {code for code in marked if np.isin(marked[code], at).any()}
        # Par is in the bond's own currency, whatever the fund reports in. A market value is in the fund's.
        is_stated = any(codes) or "currency" in table.columns
        is_local = self.field == "par" or (self.field == "exposure" and not is_stated)
        fields = ["local_currency"] if is_local and "local_currency" in table.columns else ["currency"]
        fields += ["currency"] if self._derived else []
        texts = {text for cells in lines.values() for field in fields for text in table.cells(cells, field)}
        codes |= {(stated_units(text) or (None, None))[1] or text.upper() for text in texts}
        known = sorted(code for code in codes - ({SOME_DOLLAR} if codes & DOLLARS else set()) if code)
        if len(known) > 1:
            raise table.place.error(
                f"the exposures are in {' and '.join(known)}, which cannot be added. Use one currency."
            )
        if self._derived:
            price = np.median([self.value(row, "price") for row in self._derived])
            if not _USUAL_PRICES[0] <= price <= _USUAL_PRICES[1]:
                raise table.place.error(
                    f"the usual price is {price:g}, which is no price per 100 of par. Add a column of par.",
                    self._derived[0],
                )
            table.remark(
                f"par is taken as 100 × market value / price ({len(self._derived):,} of the lines). Any "
                "accrued interest in the market value makes it a little too high.",
                self._derived[0],
            )


def side_of(table: UserTable, cells: list[str]) -> str:
    """In lower case. Under a header that names protection, "buy" is "buy protection"."""
    side = " ".join(re.findall(r"[^\s_-]+", table.cell(cells, "side").lower()))
    if is_blank(side):
        return ""
    header = table.header_of("side").lower()
    if "sell" not in header:
        side = {"l": "long", "s": "short"}.get(side, side)
    return f"{side} protection" if "protection" in header and "protection" not in side else side
