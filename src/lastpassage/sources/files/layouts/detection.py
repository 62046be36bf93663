"""Finds the header of a table, and with it the table's shape and layout."""

import re
from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches

from lastpassage.errors import InputError
from lastpassage.settings.files import ReadOptions
from lastpassage.sources.files.cells.codes import looks_like_ticker
from lastpassage.sources.files.cells.dates import is_date, is_spelled_date
from lastpassage.sources.files.cells.numbers import parse_number
from lastpassage.sources.files.cells.table import MAX_COLUMNS, Table, table_of_rows
from lastpassage.sources.files.cells.text import is_missing, quoted
from lastpassage.sources.files.cells.units import NATIVE_UNITS
from lastpassage.sources.files.layouts.headers import (
    DATE_ROLES,
    Header,
    Meaning,
    find_layout,
    header_key,
    meanings,
    with_role,
    with_units_row,
)
from lastpassage.sources.files.layouts.long_form import long_plan
from lastpassage.sources.files.layouts.plan import Plan, titles
from lastpassage.sources.files.layouts.vendors import NATIVE, Column
from lastpassage.sources.files.layouts.wide_forms import (
    by_ticker_plan,
    datastream_plan,
    stacked_plan,
    ticker_columns,
    yfinance_plan,
)

_OTHER_FRED_SERIES = re.compile(r"DGS\w+|DFII\d+|GS\d+|DTB\w+|T\d+Y\w+|FEDFUNDS|DFF|SOFR", re.IGNORECASE)


class NoDataError(InputError):
    """The table holds no dated numbers, as a sheet of notes does not."""

    def __init__(self, message: str, origin: str = "", cause: str = "it holds no dated values") -> None:
        super().__init__(message)
        self.origin, self.cause = origin, cause


def find_plan(table: Table, options: ReadOptions) -> Plan:
    plan = (
        yfinance_plan(table, options)
        or datastream_plan(table, options)
        or _headed_plan(table, options)
        or _numbered_plan(table, options)
        or _turned_plan(table, options)
    )
    if plan is None:
        raise _unknown_layout(table, options)
    return plan


def _headed_plan(table: Table, options: ReadOptions) -> Plan | None:
    for at in range(len(table.head)):
        if _is_data(table.head[at]):
            if at + 1 < len(table.head) and all(map(_is_data, table.head[at : at + 5])):
                return None
            continue
        header, start = with_units_row(table, at)
        layout = find_layout(header)
        found = meanings(header, layout, options)
        found += _unnamed_dates(table, header, start, found)
        if not with_role(found, DATE_ROLES):
            continue
        _check_series(table, header, at, found)
        plan = stacked_plan(table, at, start, layout, found, options)
        if (
            not plan
            and options.field
            and layout is NATIVE
            and _may_be_wide(table, header, start, found, options)
        ):
            plan = by_ticker_plan(table, header, at, start, found, options.field)
        if plan := plan or long_plan(table, header, at, start, layout, found, options):
            return plan
    return None


def _may_be_wide(
    table: Table, header: Sequence[str], start: int, found: list[Meaning], options: ReadOptions
) -> bool:
    """Whether the headers may be tickers: neither the user nor a column says otherwise."""
    mapped = any(meaning.is_value and meaning.rank < 0 for meaning in found)
    one_company = (options.ticker or options.ticker_from) and len(ticker_columns(header, found)) == 1
    return not (mapped or one_company or _has_ticker_cells(table, start, found))


def _is_data(row: Sequence[str]) -> bool:
    return any(map(is_spelled_date, row[:20])) and any(
        parse_number(cell) and not is_spelled_date(cell) for cell in row[:50]
    )


def _has_ticker_cells(table: Table, start: int, found: list[Meaning]) -> bool:
    """A column headed `TIC` may be that company's prices."""
    cells = (row[meaning.index] for meaning in with_role(found, ["ticker"]) for row in table.head[start:])
    return any(not is_missing(cell) and not parse_number(cell) for cell in cells) or any(
        meaning.rank < 0 for meaning in with_role(found, ["ticker"])
    )


def _unnamed_dates(table: Table, header: Sequence[str], start: int, found: list[Meaning]) -> list[Meaning]:
    """pandas saves an index of dates with no header: first in CSV, and last in Parquet."""
    if with_role(found, DATE_ROLES) or not any(header) or start >= len(table.head):
        return []
    taken = {meaning.index for meaning in found}
    return [
        Meaning(index, Header("", ""), Column("date"))
        for index in ((table.width - 1,) if table.form == "Parquet" else (0,))
        if not header[index] and index not in taken and is_spelled_date(table.head[start][index])
    ]


def _check_series(table: Table, header: Sequence[str], at: int, found: list[Meaning]) -> None:
    others = [text for text in header if _OTHER_FRED_SERIES.fullmatch(text)]
    if others and not any(meaning.is_value for meaning in found):
        raise table.place.error(
            f"FRED's series {others[0]} is not the daily five-year Treasury yield. Download DGS5, "
            f"or insist on this one with --column {others[0]}=rate_pct.",
            at,
        )


def _numbered_plan(table: Table, options: ReadOptions) -> Plan | None:
    """A file with no header, whose columns the user has named by number."""
    header = [""] * table.width
    found = meanings(header, NATIVE, options)
    if not with_role(found, DATE_ROLES):
        return None
    return long_plan(table, [f"column {i + 1}" for i in range(table.width)], -1, 0, NATIVE, found, options)


def _turned_plan(table: Table, options: ReadOptions) -> Plan | None:
    """Dates run across the page, as in a financial statement."""
    for at, row in enumerate(table.head):
        dated = [index for index, cell in enumerate(row) if is_spelled_date(cell)]
        if not dated or dated[0] == 0 or _is_data(row) or table.height > MAX_COLUMNS:
            continue
        rows = [cells for _, cells in table.rows()]
        first = next(index for index in range(table.width) if any(cells[index] for cells in rows[at:]))
        if not any(cells[first] and parse_number(cells[dated[-1]]) for cells in rows[at + 1 :]):
            continue
        if not with_role(meanings([row[first]], NATIVE, options), (*DATE_ROLES, "filed")):
            rows[at][first] = "date"
        for title in rows[:at]:
            if header_key(title[first]) != "ticker" or not title[dated[-1]]:
                title[:] = [""] * table.width
        cells = table_of_rows(zip(*rows, strict=True), replace(table.place, line_word="column"), table.form)
        turned = replace(
            table,
            place=cells.place,
            database=cells.database,
            height=cells.height,
            width=cells.width,
            ends_mid_line=False,
        )
        if plan := _headed_plan(turned, options):
            return replace(plan, remarks=[(None, text) for _, text in titles(table, at + 1)])
    return None


def _unknown_layout(table: Table, options: ReadOptions) -> InputError:
    head = table.head
    first_data = next((index for index, row in enumerate(head) if _is_dated_numbers(row)), None)
    rows = [index for index, row in enumerate(head[:first_data]) if any(row)]
    known = {index: meanings(head[index], find_layout(head[index]), options) for index in rows}
    at = max(reversed(rows), key=lambda index: (len(known[index]), sum(map(bool, head[index]))), default=None)
    if at is None or (first_data is not None and sum(map(bool, head[at])) < 2):
        message = (
            "there is no header above the data. Add one, such as ticker,date,close, "
            "or name the columns by number: --column 1=ticker --column 2=date --column 3=close."
        )
        error = table.place.error(message, first_data)
        return NoDataError(str(error), table.place.origin) if first_data is None else error
    error = table.place.error(_advice(head[at], known[at]), at)
    numeric = sum(any(parse_number(cell) for cell in row) for row in head)
    is_notes = first_data is None and not (numeric and any(meaning.is_value for meaning in known[at]))
    return NoDataError(str(error), table.place.origin) if is_notes else error


def _is_dated_numbers(row: Sequence[str]) -> bool:
    numbers = sum(bool(parse_number(cell)) for cell in row[:50])
    return _is_data(row) or (numbers > 1 and any(map(is_date, row[:20])))


def _advice(header: Sequence[str], found: list[Meaning]) -> str:
    named = [quoted(text) for text in header if text]
    shown = ", ".join(named[:8]) + (", ..." if named[8:] else "")
    unknown = [text for index, text in enumerate(header) if text and index not in {m.index for m in found}]
    if not with_role(found, DATE_ROLES):
        return (
            f"no column of dates is among the headers {shown}. "
            'Head it date or period_end, or name it with --column "HEADER=date".'
        )
    for text in unknown:
        if near := get_close_matches(text.lower().replace(" ", "_"), NATIVE_UNITS, n=1, cutoff=0.75):
            return (
                f'{quoted(text)} is not a known header. If it is {near[0]}, give --column "{text}={near[0]}".'
            )
    columns = ticker_columns(header, found)
    if columns and any(looks_like_ticker(header[i].split()[0]) for i in columns):
        return (
            f"the headers {shown} do not say what the numbers are. "
            "Give --field, such as --field close or --field spread_bp."
        )
    return (
        f"no column of values is among the headers {shown}. Name one with --column "
        f'"{unknown[-1] if unknown else "HEADER"}=FIELD", where FIELD is one of {", ".join(NATIVE_UNITS)}.'
    )
