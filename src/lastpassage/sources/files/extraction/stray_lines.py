"""Decides about the lines that are not plain rows of data: they are skipped only when they cannot be data."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lastpassage.inputs import Kind
from lastpassage.sources.files.cells.codes import BLOOMBERG_SECURITY, looks_like_ticker
from lastpassage.sources.files.cells.dates import is_spelled_date
from lastpassage.sources.files.cells.numbers import parse_number
from lastpassage.sources.files.cells.text import is_comment, is_missing, quoted
from lastpassage.sources.files.layouts.headers import header_key, parse_header
from lastpassage.sources.files.layouts.plan import Plan
from lastpassage.sources.files.ledger import Ledger
from lastpassage.sources.files.opening.separators import CANDIDATES

_SUMMARY = re.compile(
    r"(grand |sub-?)?totals?\b.*|(sum|summe|gesamt|average|avg|mean|median|min|max|count|ttm|rows|records):?"
    r"|(highest|lowest|row count|number of rows)\b.*",
    re.IGNORECASE,
)
_CHECKED_COLUMNS = 200
_SPREADSHEET_HEIGHTS = (65_536, 1_048_576)


def check_row_lengths(plan: Plan, dated: NDArray[np.bool_], ledger: Ledger) -> NDArray[np.bool_]:
    """The rows of `dated` that can be used. With too many or too few cells, numbers may have shifted."""
    table = plan.table
    if table.height in _SPREADSHEET_HEIGHTS:
        ledger.warn(
            f"There are exactly {table.height:,} rows, a spreadsheet's limit, so the end may be cut off."
        )
    if table.separator is None or table.place.line_word != "line":
        return dated
    usable = dated.copy()
    width = max(max(plan.used_columns), *(index for index, text in enumerate(plan.header) if text)) + 1
    long = _among(table.rows_where(_overlong_sql(plan, width), plan.start), dated, plan)
    if len(long):
        ledger.refuse_lines(
            long,
            "too many cells",
            f"the row has more cells than the header's {width}. A number or a name with "
            f"{table.separator!r} in it needs quotes around it.",
        )
        usable[long - plan.start] = False
    short = _among(table.rows_where(f"c{width - 1} IS NULL", plan.start), dated, plan)
    if len(short) == 1 and table.ends_mid_line and short[0] == table.height - 1 and dated.sum() > 1:
        ledger.refuse_lines(
            short,
            "cut short",
            "the file ends in the middle of this row, so it may be cut short. Export it again, "
            "or complete the row.",
        )
        usable[-1] = False
    elif len(short):
        ledger.warn_at(
            short[0], len(short), "the row has fewer cells than the header. The last count as missing."
        )
    return usable


def _overlong_sql(plan: Plan, width: int) -> str:
    """True for a row that an unquoted separator has split. A remark under an empty header is harmless."""
    table = plan.table
    if table.width == width:
        return "false"
    spare = range(width, min(table.width, width + _CHECKED_COLUMNS))
    header_row = max(plan.start - 1, 0)
    ends = (i for i in spare if header_row in table.rows_where(f"rowid = {header_row} AND c{i} IS NULL"))
    header_end = next(ends, table.width)
    signs = [f"regexp_matches(c{i}, '^\\s*\\d[\\d.]*\\s*$')" for i in spare]
    if header_end < table.width:
        signs_if_longer = [f"trim(c{i}) <> ''" for i in spare]
        if table.separator == ",":
            # `1,141.75` can push an empty last cell over the edge, which looks like a trailing comma.
            signs_if_longer += [
                f"regexp_full_match(c{i} || ',' || c{i + 1}, '\\D*\\d{{1,3}},\\d{{3}}(\\.\\d+)?')"
                for i in sorted(plan.used_columns)[:_CHECKED_COLUMNS]
            ]
        signs.append(f"c{header_end} IS NOT NULL AND ({' OR '.join(signs_if_longer)})")
    return " OR ".join(signs)


def _among(rows: NDArray[np.int64], dated: NDArray[np.bool_], plan: Plan) -> NDArray[np.int64]:
    return rows[dated[rows - plan.start]]


def skip_undated(plan: Plan, dated: NDArray[np.bool_], ledger: Ledger) -> list[tuple[int | None, str]]:
    """Account for each line without a date, and return those that are remarks."""
    undated = np.flatnonzero(~dated) + plan.start
    if not len(undated):
        return []
    first, last = (np.flatnonzero(dated)[[0, -1]] + plan.start) if dated.any() else (plan.table.height, 0)
    judge = _Judge(plan, first, last)
    remarks: list[tuple[int | None, str]] = []
    skipped: dict[str, list[int]] = {}
    for row, cells in plan.table.rows(undated):
        reason, problem = judge.reason(row, cells)
        skipped.setdefault(reason, []).append(row)
        if problem:
            ledger.fault(reason, row, problem, 1)
        elif reason in ("text, not data", "a comment"):
            remarks.append((row, " ".join(filter(None, cells))))
    for reason, rows in skipped.items():
        ledger.count(reason, rows)
    return remarks


def listed_rows(plan: Plan, ledger: Ledger) -> NDArray[np.bool_]:
    """The lines of data in a table that has no dates to tell them by. The others are accounted for."""
    is_data = np.zeros(plan.table.height - plan.start, dtype=bool)
    judge, [ticker] = _Judge(plan, plan.table.height, 0), plan.blocks[0].labels["ticker"]
    for row, cells in plan.table.rows(range(plan.start, plan.table.height)):
        reason, _ = judge.reason(row, cells)
        is_ticker = looks_like_ticker(cells[ticker]) and cells[ticker] != "TOTAL"
        is_listed = is_ticker or (sum(map(bool, cells)) > 1 and reason != "a total")
        is_data[row - plan.start] = is_listed and reason not in ("the header again", "a comment")
        if not is_data[row - plan.start]:
            ledger.count(reason, [row])
    return is_data


class _Judge:
    """Tells what an undated line is. `first` and `last` are the rows at which the data begins and ends."""

    def __init__(self, plan: Plan, first: int, last: int) -> None:
        self.plan, self.first, self.last = plan, first, last
        self.headers = {tuple(map(header_key, row)) for row in plan.table.head[: plan.start]}
        self.dates = sorted({column for block in plan.blocks for column in block.dates})
        self.values = sorted({column for source in plan.sources for column in source.columns})

    def reason(self, row: int, cells: Sequence[str]) -> tuple[str, str | None]:
        """Why the line is left out and, if it may be data, what is wrong with it."""
        texts = [cell for cell in cells if cell]
        if not texts:
            return "empty", None
        if tuple(map(header_key, cells)) in self.headers:
            return "the header again", None
        if all(map(is_missing, texts)):
            return "no value", None
        if is_comment(texts[0]):
            return "a comment", None
        dates = [cells[column] for column in self.dates if not is_missing(cells[column])]
        if self._is_summary(row, texts[0], dates):
            return "a total", None
        if problem := self._sign_of_data(cells, dates):
            return "no date", problem
        # What follows such a line would be misread, so leaving out the line is no cure.
        if problem := self._sign_of_new_table(row, texts):
            raise self.plan.table.place.error(problem, row)
        return "text, not data", None

    def _is_summary(self, row: int, opening: str, dates: Sequence[str]) -> bool:
        """SUM and MAX are also tickers, and a row of theirs that lacks its date is no total."""
        is_ticker = opening.isupper() and opening != "TOTAL" and row < self.last
        return any(map(_SUMMARY.fullmatch, dates)) or (not is_ticker and bool(_SUMMARY.fullmatch(opening)))

    def _sign_of_data(self, cells: Sequence[str], dates: Sequence[str]) -> str | None:
        if any(parse_number(cells[column]) for column in self.values):
            cause = f"{quoted(dates[0])} is not a date" if dates else "the date is missing"
            return f"{cause}. Write it as 2024-03-15, or remove the row."
        if any(_has_date_and_number(cell.split(mark)) for cell in cells for mark in CANDIDATES):
            return "this row has another separator than the others. Use one throughout."
        return None

    def _sign_of_new_table(self, row: int, texts: Sequence[str]) -> str | None:
        if row > self.last:
            return None
        is_header = any(parse_header(text).key in ("date", "periodend") for text in texts)
        if is_header and len(texts) > 1:
            return "a second table, with another header, begins here. Put it in a file of its own."
        if row < self.first:
            return None
        if _has_date_and_number(texts):
            return "this row has its cells in other columns than the rest. Put them under their headers."
        block = self.plan.blocks[0]
        names = [text for text in texts if looks_like_ticker(text) or BLOOMBERG_SECURITY.fullmatch(text)]
        by_company = block.kind is not Kind.RATES
        if by_company and "ticker" not in block.labels and (names or not block.names):
            heading = quoted((names or texts)[0])
            return f"{heading} may head another company's rows. Add a ticker column, or remove the line."
        return None


def _has_date_and_number(cells: Sequence[str]) -> bool:
    dated = [is_spelled_date(cell.strip()) for cell in cells]
    return any(dated) and any(parse_number(c.strip()) and not d for c, d in zip(cells, dated, strict=True))
