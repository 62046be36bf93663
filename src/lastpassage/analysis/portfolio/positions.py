"""Reads a holdings file. A line that might be a position is read, named or refused, and never passed over."""

import math
import re
from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import NamedTuple

from lastpassage.analysis.portfolio.amounts import AMOUNTS, NUMERIC, Amounts
from lastpassage.analysis.portfolio.line_kinds import NAMES, kind_set_aside
from lastpassage.inputs.bond_names import issuer_in
from lastpassage.sources.files import FileSettings, ReadOptions, is_missing, quoted, read_dates
from lastpassage.sources.files.stated_claims import (
    CLAIM_HEADERS,
    MARKS,
    SENIORITY_CURE,
    StatedClaim,
    stated_claim,
)
from lastpassage.sources.files.user_tables import Subject, UserTable, is_blank, user_tables
from lastpassage.vocabulary import Seniority

SHORTEST_HORIZON, LONGEST_HORIZON = 0.001, 100

HOLDINGS = Subject(
    "holdings",
    {
        "ticker": "ticker symbol",
        # A fund's "Notional Value" is its market value, so it is deliberately no name for the exposure.
        "exposure": "exposure ead exposureatdefault notional",
        **CLAIM_HEADERS,
        "issuer": "issuer issuername obligor borrower",
        "name": "name company companyname securityname holdingname holding",
        "description": "title description securitydescription",
        "market_value": "marketvalue mktvalue mv valusd",
        "price": "price cleanprice",
        "side": "side longshort direction buysell protection buysellprotection payoffprofile",
        "maturity": "maturity maturitydate maturitydt",
        "pd": "pd pd1y 1ypd oneyearpd probabilityofdefault",
        "correlation": "correlation assetcorrelation rho",
        "sector": "sector",
        # A tranche's attachment point counts from the junior end, so it is deliberately no name for a slice.
        "slice_lo": "slicelo lo slicefrom",
        "slice_hi": "slicehi hi sliceto",
        "horizon_years": "horizonyears horizon horizoninyears horizonyrs horizony",
        "currency": "currency ccy curcd",
        "local_currency": "localcurrency marketcurrency",
    },
    required=("ticker", "exposure"),
    numeric=(*NUMERIC, "maturity"),
    several=(*MARKS, *NAMES, "market_value", "price", "maturity", "sector", "local_currency"),
    stand_ins={"ticker": (*NAMES, "cusip"), "exposure": AMOUNTS[1:]},
)
_TOTAL = re.compile(
    r"(grand |sub-? ?|portfolio )?(totals?|summe|gesamt)\b(?P<more>.*)|sum:?|(?P<of>.+ total|net assets):?",
    re.IGNORECASE,
)
_TENOR = re.compile(r"(\d+(?:\.\d+)?) ?(?:(?P<years>y|yrs?|years?)|m|mo|months?)", re.IGNORECASE)
_NO_MATURITY = re.compile(r"perp|evergreen|on demand|open\b", re.IGNORECASE)
_NO_SECTOR = re.compile(r"corp(orates?)?( bonds?)?|other|unknown|unclassified", re.IGNORECASE)
# An earlier maturity is a later one that has lost its century.
_FIRST_MATURITY_YEAR = 2000
_CURES = {
    "slice_lo": "Give a fraction of total debt, such as 0.25 or 25%.",
    "slice_hi": "Give a fraction of total debt, such as 0.25 or 25%.",
    "horizon_years": f"Give a number of years from {SHORTEST_HORIZON} to {LONGEST_HORIZON}.",
    "pd": "Give the chance of default within a year, from 0 to 1, such as 0.02 or 2%.",
    "correlation": "Give a fraction from 0 up to, but not including, 1.",
}


class Position(NamedTuple):
    """With a `seniority`, the company's own shares of debt take the place of the slice.

    `ticker` is empty until the issuer is matched. `pd` is the file's own, for one year.
    """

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
    name: str = ""
    issuer: str = ""
    cusip: str = ""
    sector: str = ""
    maturity: date | None = None
    pd: float | None = None
    correlation: float | None = None

    @property
    def company(self) -> str:
        """Positions with the same one default together. A CUSIP's first six characters are its issuer's."""
        return self.ticker or self.issuer or _cusip_in(self.cusip)[:6]


class SetAside(NamedTuple):
    """A line that is no company's debt. `amount` is None where the line has none."""

    line: int
    name: str
    kind: str
    amount: float | None


class Holdings(NamedTuple):
    positions: list[Position]
    set_aside: list[SetAside]
    remarks: list[str]


def read_holdings(path: Path, options: ReadOptions, settings: FileSettings, horizon: float) -> Holdings:
    """`horizon` is for the positions that state none."""
    found = Holdings([], [], [])
    for table in user_tables(path, HOLDINGS, options, settings, found.remarks):
        _Reader(table, horizon, found).read()
    return found


def by_company(positions: Iterable[Position]) -> dict[str, list[Position]]:
    found: dict[str, list[Position]] = {}
    for position in positions:
        found.setdefault(position.company, []).append(position)
    return found


def _cusip_in(code: str) -> str:
    """A North American ISIN holds a CUSIP."""
    return code[2:11] if re.fullmatch(r"(US|CA)\w{10}", code) else code


class _Reader:
    def __init__(self, table: UserTable, horizon: float, found: Holdings) -> None:
        self._table, self._place, self._found = table, table.place, found
        self._lines = dict(table.lines())
        self._amounts = Amounts(table)
        self._maturities = self._dates("maturity") if "maturity" in table.columns else []
        self._defaults = {"slice_lo": 0.0, "slice_hi": 1.0, "horizon_years": horizon}
        # Each line's amount as written, and its exposure, which is zero if it was set aside.
        self._added: list[tuple[float, float]] = []
        self._after_total = 0
        self._overruled: list[int] = []

    def _dates(self, field: str) -> list[date | None]:
        table = self._table
        if len(table.cells(table.table.head[table.header_row], field)) > 1:
            table.remark(
                f"the {field} is {quoted(table.header_of(field))}, the first of several.", table.header_row
            )
        found = read_dates(
            table.table, [[table.columns[field].position]], table.start, table.options.date_order
        )
        return list(found.columns[0].astype("datetime64[D]").tolist())

    def read(self) -> None:
        positions = self._found.positions
        for row, cells in self._lines.items():
            written = self._amounts.par(row, cells)
            if kind := kind_set_aside(self._table, cells):
                amount = None if math.isnan(written) else written
                self._found.set_aside.append(SetAside(row + 1, self._label(cells) or kind, kind, amount))
                self._added.append((amount or 0, 0))
            elif not self._is_total(row, cells, written):
                positions.append(self._position(row, cells))
                self._added.append((written, positions[-1].exposure))
        if not positions:
            raise self._place.error(
                "there is no position in a company's debt under the header. Add a line with a ticker "
                "and exposure."
            )
        self._amounts.check({each.line - 1: self._lines[each.line - 1] for each in positions})
        if self._overruled:
            self._table.remark(
                f"a slice is given, so the seniority is not read ({len(self._overruled):,} of the lines).",
                self._overruled[0],
            )

    def _first(self, cells: list[str], *fields: str) -> str:
        return next((text for field in fields for text in self._table.cells(cells, field)), "")

    def _label(self, cells: list[str]) -> str:
        return self._first(cells, *NAMES, "ticker", "cusip")

    def _is_total(self, row: int, cells: list[str], written: float) -> bool:
        texts, ticker = [cell for cell in cells if cell], self._table.cell(cells, "ticker")
        label = _TOTAL.fullmatch(ticker or texts[0])
        is_bare = not ticker and len(texts) == 1 and len(self._added) > 1
        is_plain = label and not label["of"] and (ticker or not (label["more"] or "").strip(": "))
        # Total System Services is a company.
        if not (is_plain or is_bare or (label and not self._first(cells, "cusip", "maturity"))):
            return False
        runs = (self._added, self._added[self._after_total :])
        sums = [math.fsum(line[which] for line in run) for run in runs for which in (0, 1)]
        has_none = label and self._amounts.field != "exposure" and math.isnan(written)
        if has_none or any(math.isclose(written, each, rel_tol=1e-3) for each in sums):
            self._after_total = len(self._added)
            self._table.remark("this is the total of the lines above, and was skipped.", row)
            return True
        if is_plain:
            raise self._place.error(
                f"the total is {quoted(self._table.cell(cells, self._amounts.field))}, but the "
                f"positions above add up to {sums[0]:,.15g}. Correct the file, or remove this line.",
                row,
            )
        return False

    def _position(self, row: int, cells: list[str]) -> Position:
        table, name = self._table, self._first(cells, "name", "description", "issuer")
        issuer, codes = issuer_in(self._first(cells, *NAMES)), table.cells(cells, "cusip")
        cusips = [_cusip_in(code.upper()) for code in codes]
        known_as = [*codes, *cusips, *(cusip[:6] for cusip in cusips), name, issuer]
        ticker = table.ticker(row, cells, [each for each in known_as if each])
        has_slice = not all(is_missing(table.cell(cells, end)) for end in ("slice_lo", "slice_hi"))
        if has_slice and not is_missing(table.cell(cells, "seniority")):
            self._overruled.append(row)
        claim = stated_claim(table, cells)
        exposure = self._amounts.exposure(row, cells, claim.is_bond or bool(cusips))
        lo, hi, horizon, pd, correlation = (self._number(row, cells, field) for field in _CURES)
        if not 0 <= lo < hi <= 1:
            raise self._place.error(
                f"the slice is {lo:g} to {hi:g}. Give fractions of total debt, "
                "most senior first, with 0 <= slice_lo < slice_hi <= 1.",
                row,
            )
        for field, value, is_wrong in (
            ("horizon_years", horizon, not SHORTEST_HORIZON <= horizon <= LONGEST_HORIZON),
            ("pd", pd, pd < 0 or pd > 1),
            ("correlation", correlation, correlation < 0 or correlation >= 1),
        ):
            if is_wrong:
                raise self._place.error(f"{field} is {value:g}. {_CURES[field]}", row)
        seniority, fault, is_bond = StatedClaim() if has_slice else claim
        # A book may have a desk's own words for a seniority, and must still be valued.
        note = (
            fault
            and f"The {fault}, which is no known class, so the loss is that of all the debt. {SENIORITY_CURE}"
        )
        sector, (maturity, years_left) = self._first(cells, "sector"), self._maturity(row, cells)
        return Position(
            row + 1,
            ticker,
            exposure,
            lo,
            hi,
            min(horizon, years_left),
            seniority,
            note,
            is_bond,
            name=name,
            issuer=issuer,
            cusip=codes[0].upper() if codes else "",
            sector="" if _NO_SECTOR.fullmatch(sector) else sector,
            maturity=maturity,
            pd=None if math.isnan(pd) else pd,
            correlation=None if math.isnan(correlation) else correlation,
        )

    def _maturity(self, row: int, cells: list[str]) -> tuple[date | None, float]:
        """A date, or else the years that are left."""
        text = self._table.cell(cells, "maturity")
        if is_blank(text) or _NO_MATURITY.match(text):
            return None, math.inf
        unit = "m" if self._table.columns["maturity"].unit == "months" else "y"
        if day := self._maturities[row - self._table.start]:
            if day.year >= _FIRST_MATURITY_YEAR:
                return day, math.inf
            if not re.search(r"\d{4}", text):
                return day.replace(year=day.year + 100), math.inf
        elif (years := _years(text.replace(",", ".") + unit) or _years(text)) and years <= LONGEST_HORIZON:
            return None, max(years, SHORTEST_HORIZON)
        raise self._place.error(
            f"maturity is {quoted(text)}. Give a date from {_FIRST_MATURITY_YEAR} on, such as 2031-03-15, "
            f"or the years that are left. {self._table.how_to_ignore('maturity')}",
            row,
        )

    def _number(self, row: int, cells: list[str], field: str) -> float:
        text = self._table.cell(cells, field)
        if is_blank(text):
            return self._defaults.get(field, math.nan)
        if field == "horizon_years" and (years := _years(text)) is not None:
            return years
        if self._table.table.separator == "," and re.fullmatch(r"0\d\d", text):
            raise self._place.error(
                f"{field} is {quoted(text)}, which looks like the rest of a number with commas in it. "
                "Put quotes around that number.",
                row,
            )
        value = self._amounts.value(row, field)
        if not abs(value) < 1e30:
            raise self._place.error(f"{field} is {quoted(text)}. {_CURES[field]}", row)
        return value


def _years(text: str) -> float | None:
    tenor = _TENOR.fullmatch(text)
    return float(tenor[1]) / (1 if tenor["years"] else 12) if tenor else None
