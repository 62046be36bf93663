"""Finds the header of a table, and with it the table's shape and layout."""

import re
from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches
from typing import get_args

from lastpassage.errors import InputError
from lastpassage.inputs import Kind
from lastpassage.output.wording import some_of
from lastpassage.settings.files import ReadOptions, ValueField
from lastpassage.sources.files.cells.codes import looks_like_ticker
from lastpassage.sources.files.cells.dates import is_date, is_spelled_date
from lastpassage.sources.files.cells.numbers import parse_number
from lastpassage.sources.files.cells.table import MAX_COLUMNS, Table, table_of_rows
from lastpassage.sources.files.cells.text import is_missing, quoted
from lastpassage.sources.files.cells.units import COMPANY_TEXTS
from lastpassage.sources.files.layouts.date_columns import holds_dates, unnamed_dates, with_names_moved
from lastpassage.sources.files.layouts.headers import (
    DATE_ROLES,
    Meaning,
    find_layout,
    header_key,
    meanings,
    with_role,
    with_units_row,
)
from lastpassage.sources.files.layouts.long_form import best_columns, long_plan
from lastpassage.sources.files.layouts.other_tables import NoDataError, check_purpose, is_data
from lastpassage.sources.files.layouts.plan import Block, Plan, Source, titles
from lastpassage.sources.files.layouts.vendors import COMPANIES, NATIVE, Layout
from lastpassage.sources.files.layouts.wide_forms import (
    by_ticker_plan,
    datastream_plan,
    stacked_plan,
    ticker_columns,
    yfinance_plan,
)

_FIELDS = get_args(ValueField)
_OTHER_FRED_SERIES = re.compile(
    r"DGS\w+|DFII\d+|GS\d+|DTB\w+|T\d+Y\w+|FEDFUNDS|DFF|SOFR|RIF[LS]\w+\.\w+", re.IGNORECASE
)


def find_plan(table: Table, options: ReadOptions) -> Plan:
    check_purpose(table, options)
    plan = (
        yfinance_plan(table, options)
        or datastream_plan(table, options)
        or _headed_plan(table, options)
        or _numbered_plan(table, options)
        or _turned_plan(table, options)
        or company_plan(table, options)
    )
    if plan is None:
        raise _unknown_layout(table, options)
    return plan


def _headed_plan(table: Table, options: ReadOptions) -> Plan | None:
    for at in range(len(table.head)):
        if is_data(table.head[at]):
            if at + 1 < len(table.head) and all(map(is_data, table.head[at : at + 5])):
                return None
            continue
        header, start = with_units_row(table, at)
        header, layout, found = _understood(table, header, start, options)
        _check_series(table, header, at, found)
        if not with_role(found, DATE_ROLES):
            continue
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


def _has_ticker_cells(table: Table, start: int, found: list[Meaning]) -> bool:
    """A column headed `TIC` may be that company's prices."""
    cells = (row[meaning.index] for meaning in with_role(found, ["ticker"]) for row in table.head[start:])
    return any(not is_missing(cell) and not parse_number(cell) for cell in cells) or any(
        meaning.rank < 0 for meaning in with_role(found, ["ticker"])
    )


def _understood(
    table: Table, header: Sequence[str], start: int, options: ReadOptions
) -> tuple[list[str], Layout, list[Meaning]]:
    """A row taken for the header: what heads each column, the layout, and the columns that are known."""
    header = with_names_moved(table, header, start, options)
    layout = find_layout(header)
    found = meanings(header, layout, options)
    return header, layout, found + unnamed_dates(table, header, start, found)


def _check_series(table: Table, header: Sequence[str], at: int, found: list[Meaning]) -> None:
    others = [text for text in header if _OTHER_FRED_SERIES.fullmatch(text)]
    is_dated = with_role(found, DATE_ROLES) or "Time Period" in header
    if others and is_dated and not any(meaning.is_value for meaning in found):
        raise table.place.error(
            f"the series {others[0]} is not the daily five-year Treasury yield. Download DGS5 from FRED.",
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
        if not dated or dated[0] == 0 or is_data(row) or table.height > MAX_COLUMNS:
            continue
        rows = [cells for _, cells in table.rows()]
        first, *others = (index for index in range(table.width) if any(cells[index] for cells in rows[at:]))
        if not others:
            continue
        if not any(cells[first] and parse_number(cells[dated[-1]]) for cells in rows[at + 1 :]):
            continue
        if not with_role(meanings([row[first]], NATIVE, options), (*DATE_ROLES, "filed")):
            rows[at][first] = "date"
        for title in rows[:at]:
            if header_key(title[first]) != "ticker" or not title[dated[-1]]:
                title[:] = [""] * table.width
        columns = list(zip(*rows, strict=True))[: others[-1] + 1]
        cells = table_of_rows(columns, replace(table.place, line_word="column"), table.form)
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
    header, _, found = _understood(table, head[at], at + 1, options)
    error = table.place.error(_advice(header, found, options), at)
    numeric = sum(any(parse_number(cell) for cell in row) for row in head)
    is_notes = first_data is None and not (numeric and any(meaning.is_value for meaning in known[at]))
    return NoDataError(str(error), table.place.origin) if is_notes else error


def _is_dated_numbers(row: Sequence[str]) -> bool:
    numbers = sum(bool(parse_number(cell)) for cell in row[:50])
    return is_data(row) or (numbers > 1 and any(map(is_date, row[:20])))


def _advice(header: Sequence[str], found: list[Meaning], options: ReadOptions) -> str:
    shown = some_of(quoted(text) for text in header if text)
    unknown = [text for index, text in enumerate(header) if text and index not in {m.index for m in found}]
    if not with_role(found, DATE_ROLES):
        return (
            f"no column of dates is among the headers {shown}. "
            'Head it date or period_end, or name it with --column "HEADER=date".'
        )
    for text in unknown:
        if near := get_close_matches(text.lower().replace(" ", "_"), _FIELDS, n=1, cutoff=0.75):
            return (
                f'{quoted(text)} is not a known header. If it is {near[0]}, give --column "{text}={near[0]}".'
            )
    columns = ticker_columns(header, found)
    if columns and not options.field and any(looks_like_ticker(header[i].split()[0]) for i in columns):
        return (
            f"the headers {shown} do not say what the numbers are. "
            "Give --field, such as --field close or --field spread_bp."
        )
    return (
        f"no column of values is among the headers {shown}. Name one with --column "
        f'"{unknown[-1] if unknown else "HEADER"}=FIELD", where FIELD is one of {", ".join(_FIELDS)}.'
    )


def company_plan(table: Table, options: ReadOptions) -> Plan | None:
    """None also for a table that may be prices, debts or quotes beside the companies' names."""
    for at in range(len(table.head)):
        header, start = with_units_row(table, at)
        found = meanings(header, COMPANIES, options)
        if not (with_role(found, ["ticker"]) and with_role(found, [*COMPANY_TEXTS, "assumed_spread_bp"])):
            continue
        others = set(range(table.width)) - {meaning.index for meaning in found}
        dated = with_role(found, DATE_ROLES) or any(holds_dates(table, index, start) for index in others)
        numeric = any(parse_number(cell) for index in others for cell in table.sample(index, start)[:1])
        dates = (
            sorted(with_role(found, DATE_ROLES), key=lambda each: each.rank)
            if with_role(found, ["rating"])
            else []
        )
        is_history = any(each.rank < 0 or each.header.key.startswith("rating") for each in dates)
        is_history |= bool(dates) and any("agency" in header_key(text) for text in header)
        figures = (m for m in meanings(header, find_layout(header), options) if not m.is_incidental)
        if (dated and numeric and not is_history) or any(meaning.is_value for meaning in figures):
            return None
        chosen = best_columns(table, at, with_role(found, ["ticker", *COMPANY_TEXTS, "assumed_spread_bp"]))
        block = Block(
            Kind.COMPANIES,
            dates=(),
            values=[Source((m.index,), m.header, m.column) for m in with_role(chosen, ["assumed_spread_bp"])],
            # The day from which a rating is known, which a row may leave blank.
            filed=tuple(each.index for each in dates[:1]),
            labels={m.role: (m.index,) for m in with_role(chosen, ["ticker", *COMPANY_TEXTS])},
        )
        return Plan(table, COMPANIES, header, start, [block], titles(table, at))
    return None
