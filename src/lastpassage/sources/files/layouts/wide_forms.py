"""Plans the tables that have a column per company."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from lastpassage.settings.files import ReadOptions
from lastpassage.sources.files.cells.codes import BLOOMBERG_SECURITY, looks_like_ticker
from lastpassage.sources.files.cells.dates import is_date, is_spelled_date
from lastpassage.sources.files.cells.numbers import parse_number
from lastpassage.sources.files.cells.table import Table
from lastpassage.sources.files.cells.text import is_missing, quoted
from lastpassage.sources.files.cells.units import AMOUNT_POWERS, CURRENCY_WORDS, NATIVE_UNITS
from lastpassage.sources.files.layouts.headers import (
    DATE_ROLES,
    Header,
    Meaning,
    bracketed,
    column_for,
    header_key,
    meanings,
    with_role,
)
from lastpassage.sources.files.layouts.long_form import UNCLEAR_PRICE, with_dividend_caveat
from lastpassage.sources.files.layouts.plan import Plan, Series, series_blocks, titles
from lastpassage.sources.files.layouts.vendors import BY_TICKER, DATASTREAM, YFINANCE, Column, Layout
from lastpassage.vocabulary import Flag

_DATASTREAM_CODE = re.compile(r"([^()]+?)(?:\((\w+)(?:#[ST])?\))?(?:~(\S+))?", re.IGNORECASE)
_DATASTREAM_CURRENCIES = {"E": "EUR", "Y": "JPY", "SF": "CHF"}
_FIVE_YEAR_YIELDS = ("USGG5YR", "H15T5Y")
_BAR = {
    "open",
    "high",
    "low",
    "close",
    "volume",
    "vol",
    "bid",
    "ask",
    "mid",
    "value",
    "price",
    "last",
    "spread",
}


def yfinance_plan(table: Table, options: ReadOptions) -> Plan | None:
    """A saved frame has a row of fields and a row of tickers, in either order, and then `Date`."""
    head = table.head
    for at in range(len(head) - 2):
        date = next((index for index, cell in enumerate(head[at + 2]) if cell), 0)
        corner = (header_key(head[at][date]), header_key(head[at + 1][date]))
        bare = corner == ("", "") and [cell.lower() for cell in head[at + 2] if cell] == ["date"]
        if not (bare or set(corner) in ({"price", "ticker"}, {"attributes", "symbols"})):
            continue
        fields, names = _filled(head[at]), _filled(head[at + 1])
        if corner[0] in ("ticker", "symbols") or (
            bare and not {"close", "adjclose"} & set(map(header_key, fields))
        ):
            fields, names = names, fields
        found = [m for m in meanings(fields, YFINANCE, options) if m.is_value and m.index > date]
        series = [Series(m, date, names[m.index]) for m in with_dividend_caveat(found, fields, YFINANCE)]
        start = at + 2 + (not is_date(head[at + 2][date]))
        if series:
            return Plan(table, YFINANCE, fields, start, series_blocks(series), titles(table, at))
    return None


def datastream_plan(table: Table, options: ReadOptions) -> Plan | None:
    """Rows `Name`, `Code` and perhaps `CURRENCY`, where a code such as `U:F(MV)` holds the data type."""
    labelled = [(next((i for i, cell in enumerate(row) if cell), 0), row) for row in table.head]
    words = [row[index].lower() for index, row in labelled]
    if "code" not in words:
        return None
    at = words.index("code")
    date, codes = labelled[at]
    if "name" not in words[:at] and not any(re.fullmatch(r"\S+\(\w+\)", code) for code in codes):
        return None
    if any(header_key(code) in ("date", "periodend") for code in codes):
        return None
    start = next((row for row in range(at + 1, len(words)) if is_date(table.head[row][date])), at + 1)
    currencies = table.head[words.index("currency")] if "currency" in words[:start] else [""] * table.width
    series, failed = [], 0
    for index, code in enumerate(codes):
        if index <= date or not code:
            continue
        if is_missing(code) or not (match := _DATASTREAM_CODE.fullmatch(code)):
            failed += 1
        elif meaning := _datastream_meaning(index, code, match[2], options):
            currency = match[3] or currencies[index]
            series.append(Series(meaning, date, match[1], _DATASTREAM_CURRENCIES.get(currency, currency)))
    if not series:
        known = ", ".join(key.upper() for key in DATASTREAM.columns)
        raise table.place.error(
            f"no Datastream series has a known data type ({known}). Give --field and --unit.", at
        )
    warnings = [f"Datastream gave an error or an expression in place of {failed} series."] if failed else []
    return Plan(table, DATASTREAM, codes, start, series_blocks(series), titles(table, at), warnings)


def _datastream_meaning(index: int, code: str, data_type: str | None, options: ReadOptions) -> Meaning | None:
    """A code with no data type is a price, a spread or a yield, by the kind of security."""
    header = Header(data_type or code, "")
    mapped = {header_key(name): role for name, role in options.columns.items()}
    role = (
        mapped.get(header_key(code)) or mapped.get(str(index + 1)) or mapped.get(header_key(data_type or ""))
    )
    if role:
        return Meaning(index, header, Column(role)) if role in NATIVE_UNITS else None
    key = (data_type or "").lower()
    if key in DATASTREAM.columns:
        return Meaning(index, header, DATASTREAM.columns[key], list(DATASTREAM.columns).index(key))
    if options.field:
        return Meaning(index, header, Column(options.field, "ones" if options.field == "close" else None), 99)
    return (
        Meaning(index, header, DATASTREAM.columns["p"])
        if not data_type and code.startswith(("U:", "@"))
        else None
    )


def stacked_plan(
    table: Table, at: int, start: int, layout: Layout, found: list[Meaning], options: ReadOptions
) -> Plan | None:
    """Securities stand above a row of fields, as in Bloomberg's history sheets."""
    values = [meaning for meaning in found if meaning.is_value]
    above = table.head[:at]
    names = next((row for row in reversed(above) if any(map(_is_security, row))), None)
    if names is not None:
        names = [cell if _is_security(cell) else "" for cell in names]
    elif (
        above
        and len({meaning.header.key for meaning in values}) < len(values)
        and sum(map(bool, above[-1])) > 1
    ):
        names = above[-1]
    if names is None or not values or with_role(found, ["ticker"]):
        return None
    dates = [meaning.index for meaning in with_role(found, DATE_ROLES)]
    currency = next((row[1] for row in above if row[0].lower() == "currency" and len(row[1]) == 3), "")
    owners = _owners(names, {*dates, *(index for index, text in enumerate(table.head[at]) if not text)})
    filed = {owners[meaning.index]: meaning.index for meaning in with_role(found, ["filed"])}
    series = []
    for meaning in values:
        if not (name := owners[meaning.index]):
            raise table.place.error(
                f"no security is named above column {meaning.index + 1}. Add its name.", at
            )
        meaning = _priced(table, meaning, name, options) if meaning.column.vague else meaning
        series.append(
            Series(meaning, _date_beside(table, meaning.index, dates), name, currency, filed.get(name))
        )
    rics = layout.name.startswith("LSEG")
    return Plan(
        table, layout, table.head[at], start, series_blocks(series), titles(table, at), uses_rics=rics
    )


def _is_security(cell: str) -> bool:
    """A title such as `Acme Corp` or `Price Index` is none: Bloomberg's symbols are in capitals."""
    match = BLOOMBERG_SECURITY.fullmatch(cell)
    if not match:
        return False
    if match[2].lower() == "equity":
        return bool(re.fullmatch(r"\S+ \w\w|[A-Z0-9/]+", match[1]))
    return match[1].isupper() and any(map(str.isdigit, match[1]))


def _owners(names: Sequence[str], breaks: Collection[int]) -> list[str]:
    """A name covers the columns to its right, up to the next name or break."""
    owners, current = [], ""
    for index, name in enumerate(names):
        current = name or ("" if index in breaks else current)
        owners.append(current)
    return owners


def _priced(table: Table, meaning: Meaning, name: str, options: ReadOptions) -> Meaning:
    words = name.upper().split()
    if words[-1] == "EQUITY":
        return meaning
    if "CDS" in words and options.field in (None, "spread_bp"):
        return replace(meaning, column=_contract(name))
    if options.field:
        return meaning.as_field(options.field)
    if words[0] in _FIVE_YEAR_YIELDS:
        return meaning.as_field("rate_pct")
    raise table.place.error(f"{meaning.header.text} of {quoted(name)} {UNCLEAR_PRICE}")


def _contract(name: str) -> Column:
    """A security such as `F CDS USD SR 5Y D14 Corp` states its currency, seniority and tenor."""
    words = name.upper().split()
    terms = (
        float(word[:-1]) / (12 if word[-1] == "M" else 1) for word in words if re.fullmatch(r"\d+[YM]", word)
    )
    unusual = "SUB" in words or any(word.lower() in CURRENCY_WORDS and word != "USD" for word in words[1:])
    return Column("spread_bp", "bp", next(terms, None), caveat=Flag.SUSPECT_QUOTE if unusual else None)


def ticker_columns(header: Sequence[str], found: list[Meaning]) -> list[int]:
    """The columns that may be headed by tickers; none if the header reads as a list of fields."""
    taken = {meaning.index for meaning in with_role(found, (*DATE_ROLES, "ignore"))}
    columns = [index for index, text in enumerate(header) if text and index not in taken]
    names = [bracketed(header[index])[0] for index in columns]
    known = {meaning.index for meaning in found}
    fields = sum(index in known or name.lower() in _BAR for index, name in zip(columns, names, strict=True))
    tickers = sum(looks_like_ticker(name) and name.lower() not in _BAR for name in names)
    if any(map(is_spelled_date, names)) or (fields and (fields > 2 or tickers < 3 * fields)):
        return []
    return columns


def by_ticker_plan(
    table: Table, header: Sequence[str], at: int, start: int, found: list[Meaning], field: str
) -> Plan | None:
    """A column of dates, and then one field of many companies."""
    dates = [meaning.index for meaning in with_role(found, DATE_ROLES)]
    series = []
    for index in ticker_columns(header, found):
        name, parsed = bracketed(header[index])
        if not looks_like_ticker(name) and _holds_only_text(table, index, start):
            continue
        column = _contract(name) if field == "spread_bp" and " CDS " in name.upper() else column_for(field)
        if _is_security(name) and field != "close" and column.unit in AMOUNT_POWERS:
            # Bloomberg gives these in millions, but the sheet may have scaled them.
            column = Column(field)
        series.append(Series(Meaning(index, parsed, column), _date_beside(table, index, dates), name))
    return Plan(table, BY_TICKER, header, start, series_blocks(series), titles(table, at)) if series else None


def _holds_only_text(table: Table, index: int, start: int) -> bool:
    cells = [row[index] for row in table.head[start:] if not is_missing(row[index])]
    return bool(cells) and not any(map(parse_number, cells))


def _date_beside(table: Table, index: int, dates: Sequence[int]) -> int:
    if len(dates) > 1 and index < dates[0]:
        raise table.place.error(
            f"column {index + 1} has no dates to its left. Begin each block with its dates."
        )
    return max((date for date in dates if date < index), default=dates[0])


def _filled(row: Sequence[str]) -> list[str]:
    """A merged header cell has its text in its first column only."""
    return _owners(row, ())
