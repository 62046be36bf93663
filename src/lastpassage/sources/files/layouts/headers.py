"""A row of headers to a layout, and to the meaning of each column."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from lastpassage.settings.files import ReadOptions
from lastpassage.sources.files.cells.contract_terms import TENOR, tenor_years
from lastpassage.sources.files.cells.dates import is_date
from lastpassage.sources.files.cells.numbers import parse_number
from lastpassage.sources.files.cells.table import Table
from lastpassage.sources.files.cells.text import tidy
from lastpassage.sources.files.cells.units import CURRENCY_WORDS, NATIVE_UNITS, PARTS, UNIT_WORDS, UNSCALED
from lastpassage.sources.files.layouts.vendors import (
    COMPANIES,
    DATASTREAM,
    LABELS,
    LAYOUTS,
    NATIVE,
    Column,
    Layout,
)

DATE_ROLES = ("date", "period_end")
# These mean little without a price, a debt or a quote beside them.
SIDE_FIELDS = ("shares", "recovery", "split_ratio", "payout", "total_debt")

_WORD = re.compile(r"(?:us|u|c|a|hk|r)?\$|[^\W_]+|[%€£¥₹₩]")
_ANY_VENDOR = {
    key: column
    for layout in (*LAYOUTS, DATASTREAM)
    for key, column in layout.columns.items()
    if key not in NATIVE.columns
}
_FILLERS = {"in", "of", "en", "x", "s"}
_KNOWN = {key for layout in (NATIVE, COMPANIES, *LAYOUTS) for key in layout.columns} | LABELS.keys()


@dataclass(frozen=True)
class Header:
    """A header's text, its key, and the unit and currency that it states, as in `Market Cap (USD m)`."""

    text: str
    key: str
    unit: str | None = None
    currency: str | None = None


@dataclass(frozen=True)
class Meaning:
    """One column of a table. A lower `rank` is preferred among columns of one role."""

    index: int
    header: Header
    column: Column
    rank: int = 0

    @property
    def role(self) -> str:
        return self.column.role

    @property
    def is_value(self) -> bool:
        return self.role in NATIVE_UNITS and self.role != "assumed_spread_bp"

    @property
    def is_incidental(self) -> bool:
        """Tables of many kinds have such a header, so it is read only where it is plainly needed."""
        return self.role in ("payout", "total_debt") and self.rank >= 0

    def as_field(self, name: str) -> "Meaning":
        return replace(self, column=column_for(name))


def column_for(role: str) -> Column:
    return Column(role, NATIVE_UNITS.get(role))


def header_key(text: str) -> str:
    return _key(_words(text))


@lru_cache(maxsize=1 << 12)
def parse_header(text: str) -> Header:
    """Peel units off the end until a known header is left."""
    words = _words(text)
    for end in range(len(words), 0, -1):
        stated = stated_units(words[end:])
        if stated is not None and _key(words[:end]) in _KNOWN:
            return Header(text, _key(words[:end]), *stated)
    return Header(text, _key(words))


def is_known(text: str) -> bool:
    return parse_header(text).key in _KNOWN


def bracketed(text: str) -> tuple[str, Header]:
    """Any header's name without a unit in brackets, and the header with that unit."""
    match = re.fullmatch(r"(.+?) ?[(\[](.+)[)\]]", text)
    stated = stated_units(match[2]) if match else None
    if match and stated:
        return match[1], Header(text, header_key(match[1]), *stated)
    return text, Header(text, header_key(text))


def stated_units(text: str | Sequence[str]) -> tuple[str | None, str | None] | None:
    """The unit and currency in a text that holds nothing else."""
    words = [part for word in (_words(text) if isinstance(text, str) else text) for part in _unglued(word)]
    units = {UNIT_WORDS[word] for word in words if word in UNIT_WORDS}
    currencies = {CURRENCY_WORDS[word] for word in words if word in CURRENCY_WORDS}
    known = all(word in UNIT_WORDS or word in CURRENCY_WORDS or word in _FILLERS for word in words)
    if not known or len(units) > 1 or len(currencies) > 1 or (words and not units and not currencies):
        return None
    return next(iter(units), None), next(iter(currencies), None)


def _unglued(word: str) -> Sequence[str]:
    """`musd` and `eurm` are two words."""
    for unit, currency in ((word[:-3], word[-3:]), (word[3:], word[:3])):
        if unit in UNIT_WORDS and currency in CURRENCY_WORDS:
            return unit, currency
    return (word,)


def _words(text: str) -> list[str]:
    return _WORD.findall(re.sub(r"basis[ _]points?", "bp", text.replace("GBp", "GBX").lower()))


def _key(words: Sequence[str]) -> str:
    return "".join(words).replace("%", "pct")


def with_units_row(table: Table, at: int) -> tuple[list[str], int]:
    """The header in row `at`, and the first row of data.

    A row of units under the header joins it, so that `Exposure` over `USD m` is `Exposure (USD m)`.
    """
    header = table.head[at]
    below = table.head[at + 1] if at + 1 < len(table.head) else [""] * len(header)
    units = [bool(cell and stated_units(cell)) and not cell.isdigit() for cell in below]
    if not any(units) or any(is_date(cell) or (parse_number(cell) and cell != "000") for cell in below):
        return header, at + 1
    # B and M are also ratings and tickers. In a list without dates, only its ticker marks a row of data.
    roles = {
        LABELS[key].role: cell
        for key, cell in zip(map(header_key, header), below, strict=True)
        if key in LABELS
    }
    if not roles.keys() & DATE_ROLES and roles.get("ticker", "").lower() not in (
        "",
        "-",
        "text",
        "unit",
        "units",
    ):
        return header, at + 1
    return [
        f"{name} ({unit})" if name and is_unit else name
        for name, unit, is_unit in zip(header, below, units, strict=True)
    ], at + 2


def find_layout(row: Sequence[str]) -> Layout:
    keys = {parse_header(text).key for text in row}
    return next((layout for layout in LAYOUTS if layout.fits(keys)), NATIVE)


def meanings(row: Sequence[str], layout: Layout, options: ReadOptions) -> list[Meaning]:
    """Every column that the user's mapping or the layout knows. A mapping wins, even over a known header."""
    known = {**layout.columns, **{key: column for key, column in LABELS.items() if key not in layout.columns}}
    ranks = {key: rank for rank, key in enumerate(known)}
    # Alone among tickers, 3M is a company.
    is_curve = options.field == "spread_bp" and any(TENOR.fullmatch(t) and "Y" in t.upper() for t in row)
    found = []
    for index, text in enumerate(row):
        header = parse_header(text)
        role = mapped_role(index, text, options.columns)
        if role := role or ("spread_bp" if is_curve and TENOR.fullmatch(bracketed(text)[0]) else None):
            column = _mapped_column(role, header, known.get(header.key), layout, row)
            header = header if header.unit or header.currency else bracketed(text)[1]
            found.append(Meaning(index, header, column, -1))
        elif header.key in known:
            found.append(Meaning(index, header, known[header.key], ranks[header.key]))
    # If Close holds a yield, then Adj Close holds no price.
    renamed = [(known.get(m.header.key), m.role) for m in found if m.rank < 0 and m.is_value]
    gone = {usual.role for usual, role in renamed if usual and not usual.vague and usual.role != role}
    return [
        meaning for meaning in found if meaning.rank < 0 or not (meaning.is_value and meaning.role in gone)
    ]


def _mapped_column(
    role: str, header: Header, usual: Column | None, layout: Layout, row: Sequence[str]
) -> Column:
    """Naming a column says what it holds, and leaves it in its vendor's unit."""
    for column in (usual, _ANY_VENDOR.get(header.key)):
        if column and column.role == role and column.unit:
            return replace(column, vague=False)
    if role not in NATIVE_UNITS:
        return Column(role)
    tenor = tenor_years(header.text) if role == "spread_bp" else None
    return Column(role, _vendor_unit(PARTS.get(role, role), layout, row), tenor)


def _vendor_unit(role: str, layout: Layout, row: Sequence[str]) -> str | None:
    """None where the user must be asked."""
    is_amount = NATIVE_UNITS[role] == "ones" and role not in UNSCALED
    if layout is NATIVE:
        from_vendor = any(header_key(text) in ("permno", "permco", "gvkey", "datadate") for text in row)
        return None if is_amount and from_vendor else NATIVE_UNITS[role]
    columns = [column for column in layout.columns.values() if column.unit]
    units = {column.unit for column in columns if column.role == role}
    if is_amount and not units:
        units = {
            column.unit for column in columns if column.role in ("market_cap", "shares", *PARTS.values())
        }
    return None if len(units) > 1 else next(iter(units), NATIVE_UNITS[role])


def mapped_role(index: int, text: str, columns: Mapping[str, str]) -> str | None:
    for name, role in columns.items():
        if name.strip() == str(index + 1) or (text and not name.strip().isdigit() and _names(name, text)):
            return "date" if role == "rating_date" else role
    return None


def _names(name: str, text: str) -> bool:
    key = header_key(tidy(name))
    return bool(key) and key in (header_key(text), header_key(bracketed(text)[0]))


def unmatched_mappings(row: Sequence[str], options: ReadOptions) -> list[str]:
    return [
        name
        for name, role in options.columns.items()
        if not any(mapped_role(index, text, {name: role}) for index, text in enumerate(row))
    ]


def date_columns(found: Sequence[Meaning], roles: Sequence[str] = DATE_ROLES) -> list[int]:
    """The likeliest first: by the order of `roles`, and then by rank."""
    dates = sorted(with_role(found, roles), key=lambda meaning: (roles.index(meaning.role), meaning.rank))
    return [meaning.index for meaning in dates]


def with_role(found: Sequence[Meaning], roles: Collection[str]) -> list[Meaning]:
    return [meaning for meaning in found if meaning.role in roles]
