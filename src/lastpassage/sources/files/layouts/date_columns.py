"""Finds columns of dates by their cells, so that no series takes its neighbour's dates."""

import re
from collections.abc import Sequence

from lastpassage.settings.files import ReadOptions
from lastpassage.sources.files.cells.dates import is_date, is_spelled_date, sole_date
from lastpassage.sources.files.cells.numbers import parse_number
from lastpassage.sources.files.cells.table import Table
from lastpassage.sources.files.cells.text import quoted
from lastpassage.sources.files.layouts.headers import (
    DATE_ROLES,
    Header,
    Meaning,
    header_key,
    is_known,
    mapped_role,
)
from lastpassage.sources.files.layouts.plan import Plan
from lastpassage.sources.files.layouts.vendors import DATASTREAM, LABELS, Column

# What pandas and spreadsheets write for an empty header, and add to a repeated one.
_UNHEADED = re.compile(r"|unnamed: ?\d+|\.\.\.\d+", re.IGNORECASE)
_LAST_RANK = 10**6
_COPY_MARK = re.compile(r"([._ ]*\(?\d+\)?|[._][xy])$")


def holds_dates(table: Table, index: int, start: int, *, serials: bool = False) -> bool:
    """With `serials`, numbers count too if they run through recent days in order."""
    cells = table.sample(index, start)
    if not any(map(is_date, cells[:3])):
        return False
    if sum(map(is_spelled_date, cells)) > len(cells) / 2:
        return True
    days = [day for day in map(sole_date, cells) if day and 1980 <= day.year < 2050]
    return serials and len(set(days)) > len(cells) / 2 and sorted(days) in (days, days[::-1])


def is_date_header(text: str) -> bool:
    """Whether it says no more than `Date` does, as `Date.1`."""
    label = LABELS.get(header_key(_COPY_MARK.sub("", text)))
    return label is not None and label.role in DATE_ROLES


def with_names_moved(table: Table, header: Sequence[str], start: int, options: ReadOptions) -> list[str]:
    """Bloomberg puts a security's name above its dates, and nothing above its values. Here it heads them."""
    moved = ["" if _UNHEADED.fullmatch(text) else text for text in header]
    for index, text in enumerate(moved[:-1]):
        if not text or moved[index + 1] or is_known(text) or is_date_header(text):
            continue
        if mapped_role(-1, text, options.columns):
            continue
        if holds_dates(table, index, start, serials=True) and _holds_values(table, index + 1, start):
            moved[index : index + 2] = "", text
    return moved


def _holds_values(table: Table, index: int, start: int) -> bool:
    return any(map(parse_number, table.sample(index, start))) and not holds_dates(
        table, index, start, serials=True
    )


def unnamed_dates(table: Table, header: Sequence[str], start: int, found: Sequence[Meaning]) -> list[Meaning]:
    """The columns of dates whose header is empty, or a copy of a usual one."""
    dated = [meaning.index for meaning in found if meaning.role in DATE_ROLES]
    first = table.head[start] if start < len(table.head) else [""] * table.width
    # A saved index of rows is also numbers in order, but it stands beside a named column of dates.
    serials = not any(is_spelled_date(first[index]) for index in dated)
    taken = {meaning.index for meaning in found}
    more = [
        Meaning(index, Header(text, ""), Column("date"), _LAST_RANK)
        for index, text in enumerate(header)
        if index not in taken
        and (not text or is_date_header(text))
        and holds_dates(table, index, start, serials=serials or bool(text))
    ]
    if dated or not more:
        return more
    # Alone they count only at an edge: first in CSV, and last in Parquet, as pandas saves an index.
    at_edge = not any(header[: more[0].index]) or not any(header[more[0].index :])
    return more if any(header) and at_edge and any(is_date(first[m.index]) for m in more) else []


def own_dates(table: Table, dates: Sequence[int], values: Sequence[int]) -> dict[int, int]:
    """The column of dates for each column of values. `dates` begins with the likeliest.

    Dates that stand between values begin a new block. Those at the far end begin none.
    """
    between = [date for date in dates if min(values) < date < max(values)]
    leading = [date for date in dates if date < min(values)]
    if len(dates) > 1 and between and not leading:
        raise table.place.error(
            f"column {min(values) + 1} has no dates to its left. Begin each block with its dates."
        )
    first = (leading if between and leading else dates)[0]
    return {index: max((date for date in between if date < index), default=first) for index in values}


def unread_dates(plan: Plan, options: ReadOptions) -> list[int]:
    """The columns of dates that the plan leaves out. One that the next values may need is refused."""
    table, used = plan.table, plan.used_columns
    unread = [
        index
        for index, text in enumerate(plan.header)
        if index not in used
        and not mapped_role(index, text, options.columns)
        and holds_dates(table, index, plan.start)
    ]
    owners = {
        column: (block.names[series] if block.names else block.kind, block.dates[series])
        for block in plan.blocks
        if block.dates
        for source in block.values
        for series, column in enumerate(source.columns)
    }
    for index in unread if plan.layout is not DATASTREAM else ():
        before = max((column for column in owners if column < index), default=None)
        if index + 1 not in owners:
            continue
        owner, dates = owners[index + 1]
        shares_dates = before is not None and owner != owners[before][0] and dates == owners[before][1]
        if shares_dates or (
            before is None and dates > index and len({name for name, _ in owners.values()}) > 1
        ):
            raise table.place.error(
                f"column {index + 1} ({quoted(plan.header[index])}) holds dates, which may be those of the "
                f"column after it. Give --column {index + 1}=date or --column {index + 1}=ignore."
            )
    return unread
