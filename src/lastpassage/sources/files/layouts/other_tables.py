"""Tells the tables that are not for the warehouse: lists of defaults, of holdings and of bonds."""

import re
from collections.abc import Sequence
from itertools import takewhile

from lastpassage.errors import InputError
from lastpassage.settings.files import ReadOptions
from lastpassage.sources.files.cells.dates import is_spelled_date
from lastpassage.sources.files.cells.numbers import parse_number
from lastpassage.sources.files.cells.table import Table
from lastpassage.sources.files.layouts.headers import (
    DATE_ROLES,
    SIDE_FIELDS,
    bracketed,
    find_layout,
    mapped_role,
    meanings,
    with_role,
)
from lastpassage.sources.files.layouts.vendors import BLOOMBERG, COMPANIES

_DEFAULT_DATES = {"defaultdate", "dateofdefault", "defaulted", "defaultedon", "crediteventdate"}
_EXPOSURES = {"exposure", "ead", "exposureatdefault", "notional"}
_PAR = {"par", "parvalue", "paramount", "face", "facevalue", "faceamount", "principal", "principalamount"}
_PAR |= {"parheld", "nominal", "nominalamount"}
# No share has these, though it may have a par value.
_BOND_TERMS = {
    *("coupon", "couponpct", "couponrate", "cpn", "maturity", "maturitydate"),
    *("ytm", "ytw", "yieldtomaturity", "yieldtoworst", "accruedinterest"),
    *("accrued", "finalmaturity", "oas", "zspread", "modduration", "modifiedduration", "effectiveduration"),
}
# A class of security, or a bond's name with its coupon and maturity.
_OF_A_BOND = re.compile(
    r"(corporate |corp |high yield )?(bonds?|debentures?)|fixed income"
    r"|.*[a-z] \d[\d./ ]*%? \d\d?/\d\d?/\d\d+.*",
    re.IGNORECASE,
)
# A share's face value is a few units.
_AMOUNT = re.compile(r"\D*(\d{4}|\d+[,.' ]\d{3}(?!\d))")

_DEFAULTS = "it lists defaults, which are not stored. Give it to `lastpassage validate --defaults`"
_HOLDINGS = "it lists holdings, which are not stored. Give it to `lastpassage holdings`"
_BONDS = (
    "it lists holdings of bonds, whose prices are not share prices and are not stored. "
    "Give it to `lastpassage holdings`"
)


class NoDataError(InputError):
    """The table holds no dated numbers, as a sheet of notes does not."""

    def __init__(self, message: str, origin: str = "", cause: str = "it holds no dated values") -> None:
        super().__init__(message)
        self.origin, self.cause = origin, cause


class OtherTableError(NoDataError):
    """The table is one that another command reads, and none for the warehouse."""


def is_data(row: Sequence[str]) -> bool:
    return any(map(is_spelled_date, row[:20])) and any(
        parse_number(cell) and not is_spelled_date(cell) for cell in row[:50]
    )


def check_purpose(table: Table, options: ReadOptions) -> None:
    for at, row in enumerate(takewhile(lambda row: not is_data(row), table.head)):
        if cause := _purpose(row, table.head[at + 1 :], options):
            raise OtherTableError(f"{table.place.origin}: {cause}.", table.place.origin, cause)


def _purpose(row: Sequence[str], below: Sequence[Sequence[str]], options: ReadOptions) -> str | None:
    mapped = (mapped_role(at, text, options.columns) or "" for at, text in enumerate(row))
    keys = {bracketed(text)[1].key for text in (*row, *mapped)}
    names_bonds = any(_OF_A_BOND.fullmatch(cell) for each in below[:5] for cell in each)
    if keys.isdisjoint(_DEFAULT_DATES | _EXPOSURES | _PAR | _BOND_TERMS) and not names_bonds:
        return None
    found = meanings(row, layout := find_layout(row), options)
    values = [each for each in found if each.is_value and each.role != "recovery" and not each.is_incidental]
    has_ticker = bool(with_role(found, ["ticker"]))
    if has_ticker and not (values and with_role(found, DATE_ROLES)) and keys & (_DEFAULT_DATES | _EXPOSURES):
        return _DEFAULTS if keys & _DEFAULT_DATES else _HOLDINGS
    figures = [each for each in values if each.role not in SIDE_FIELDS]
    # Bloomberg's names say what each security is.
    if options.field or layout is BLOOMBERG or any(each.role != "close" or each.rank < 0 for each in figures):
        return None
    if figures:
        held = [at for at, text in enumerate(row) if bracketed(text)[1].key in _EXPOSURES | _PAR]
        is_held = any(_AMOUNT.match(each[at]) or keys & _EXPOSURES for each in below for at in held)
        is_price = all(each.column.vague for each in figures)
        return _BONDS if keys & _BOND_TERMS or (is_price and (is_held or names_bonds)) else None
    is_rated = with_role(meanings(row, COMPANIES, options), ["rating"])
    return _HOLDINGS if keys & _PAR and (has_ticker or keys & _BOND_TERMS) and not is_rated else None
