"""Plans the tables that have a column per company."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from lastpassage.settings.files import ReadOptions
from lastpassage.sources.files.cells.codes import BLOOMBERG_SECURITY, looks_like_ticker
from lastpassage.sources.files.cells.dates import is_date, is_spelled_date
from lastpassage.sources.files.cells.numbers import parse_number
from lastpassage.sources.files.cells.table import Table
from lastpassage.sources.files.cells.text import is_missing, quoted
from lastpassage.sources.files.cells.units import AMOUNT_POWERS, currency_code
from lastpassage.sources.files.layouts.date_columns import holds_dates, own_dates
from lastpassage.sources.files.layouts.headers import (
    DATE_ROLES,
    Header,
    Meaning,
    bracketed,
    column_for,
    date_columns,
    header_key,
    meanings,
    with_role,
)
from lastpassage.sources.files.layouts.long_form import UNCLEAR_PRICE, with_dividend_caveat
from lastpassage.sources.files.layouts.plan import KINDS, Plan, Series, series_blocks, titles
from lastpassage.sources.files.layouts.vendors import BY_TICKER, DATASTREAM, YFINANCE, Column, Layout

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
        width = 1 + max(index for row in head[at : at + 3] for index, cell in enumerate(row) if cell)
        fields, names = _filled(head[at][:width]), _filled(head[at + 1][:width])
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
    names = table.head[words.index("name")] if "name" in words[:at] else [""] * table.width
    # Requests that stand side by side each begin with their own dates.
    corners = (index for index, code in enumerate(codes) if index > date and code.lower() in ("", "code"))
    dates = [date, *(index for index in corners if holds_dates(table, index, start, serials=True))]
    own = own_dates(table, dates, range(date + 1, table.width + 1))
    series, failed = [], 0
    for index, code in enumerate(codes):
        if index <= date or index in dates or not code:
            continue
        if is_missing(code) or not (match := _DATASTREAM_CODE.fullmatch(code)):
            failed += 1
        elif meaning := _datastream_meaning(index, code, match[2], names[index], options):
            currency = match[3] or currencies[index]
            currency = _DATASTREAM_CURRENCIES.get(currency, currency)
            if meaning.role == "close" and currency_code(currency) == "GBP" and not match[3]:
                # The row says £ for a UK share, whose price is in pence.
                meaning = replace(meaning, column=replace(meaning.column, unit="pence"))
            series.append(Series(meaning, own[index], match[1], currency, description=names[index]))
    if not series:
        known = ", ".join(key.upper() for key in DATASTREAM.columns)
        cure = "Check the request." if options.field else "Give --field to say what they hold."
        raise table.place.error(f"no Datastream series has a known data type ({known}). {cure}", at)
    warnings = [f"Datastream gave an error or an expression in place of {failed} series."] if failed else []
    return Plan(table, DATASTREAM, codes, start, series_blocks(series), titles(table, at), warnings)


def _datastream_meaning(
    index: int, code: str, data_type: str | None, name: str, options: ReadOptions
) -> Meaning | None:
    """A code with no data type is a price, a spread or a yield, by the kind of security."""
    header, key = Header(data_type or code, ""), (data_type or "").lower()
    if not key:
        key = "sm" if name.upper().endswith("CDS PREM. MID") else "p" if code.startswith(("U:", "@")) else ""
    usual = DATASTREAM.columns.get(key)
    mapped = {header_key(name): role for name, role in options.columns.items()}
    role: str | None = (
        mapped.get(header_key(code)) or mapped.get(str(index + 1)) or mapped.get(header_key(data_type or ""))
    )
    rank = 0
    if not role and not (usual and data_type):
        role, rank = options.field, 99
    if usual and role in (None, usual.role):
        return Meaning(index, header, usual, list(DATASTREAM.columns).index(key))
    if role and role in KINDS:
        return Meaning(index, header, Column(role, "ones" if role == "close" else None), rank)
    return None


def stacked_plan(
    table: Table, at: int, start: int, layout: Layout, found: list[Meaning], options: ReadOptions
) -> Plan | None:
    """Securities stand above a row of fields, as in Bloomberg's history sheets."""
    values = [meaning for meaning in found if meaning.is_value and not meaning.is_incidental]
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
    taken = {meaning.index for meaning in found}
    # Whatever its header, a column of dates under a name begins that security's block.
    under_names = (
        i for i, name in enumerate(names) if name and i not in taken and holds_dates(table, i, start)
    )
    dates = [*date_columns(found), *under_names]
    own = own_dates(table, dates, [meaning.index for meaning in values])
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
        series.append(Series(meaning, own[meaning.index], name, currency, filed.get(name)))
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
    if "CDS" in words and not options.field:
        return meaning.as_field("spread_bp")
    if options.field:
        return meaning.as_field(options.field)
    if words[0] in _FIVE_YEAR_YIELDS:
        return meaning.as_field("rate_pct")
    raise table.place.error(f"{meaning.header.text} of {quoted(name)} {UNCLEAR_PRICE}")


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
    """One field of many companies, after one column of dates or each after its own."""
    columns = ticker_columns(header, found)
    dated = [i for i in columns if holds_dates(table, i, start, serials="date" in header[i].lower())]
    columns = [index for index in columns if index not in dated]
    if not columns:
        return None
    own = own_dates(table, [*date_columns(found), *dated], columns)
    _check_all_headed(table, header, start, [m.index for m in found], own)
    series = []
    for index in columns:
        name, parsed = bracketed(header[index])
        if not looks_like_ticker(name) and _holds_only_text(table, index, start):
            continue
        column = column_for(field)
        if _is_security(name) and field != "close" and column.unit in AMOUNT_POWERS:
            # Bloomberg gives these in millions, but the sheet may have scaled them.
            column = Column(field)
        series.append(Series(Meaning(index, parsed, column), own[index], name))
    return Plan(table, BY_TICKER, header, start, series_blocks(series), titles(table, at)) if series else None


def _check_all_headed(
    table: Table, header: Sequence[str], start: int, known: Collection[int], own: Mapping[int, int]
) -> None:
    """Where the dates have no header either, nothing shows which numbers a name belongs to."""
    for index, text in enumerate(header if not any(header[date] for date in own.values()) else ()):
        cells = [] if text or index in known else table.sample(index, start)
        # pandas numbers the rows from 0.
        if any(map(parse_number, cells)) and cells[0] != "0":
            raise table.place.error(
                f"column {index + 1} has numbers but no header. Head it with its company, "
                f"or give --column {index + 1}=ignore."
            )


def _holds_only_text(table: Table, index: int, start: int) -> bool:
    cells = table.sample(index, start)
    return bool(cells) and not any(map(parse_number, cells))


def _filled(row: Sequence[str]) -> list[str]:
    """A merged header cell has its text in its first column only."""
    return _owners(row, ())
