"""Decides about the lines that are not plain rows of data: they are skipped only when they cannot be data."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lastpassage.sources.files.cells import is_missing, quoted
from lastpassage.sources.files.dates import is_spelled_date
from lastpassage.sources.files.headers import header_key, parse_header
from lastpassage.sources.files.ledger import Ledger
from lastpassage.sources.files.numbers import parse_number
from lastpassage.sources.files.plan import Plan
from lastpassage.sources.files.separators import CANDIDATES

_SUMMARY = re.compile(
    r"(grand |sub-?)?totals?\b.*|(sum|summe|gesamt|average|avg|mean|median|min|max|count|ttm|rows|records):?"
    r"|(highest|lowest|row count|number of rows)\b.*",
    re.IGNORECASE,
)
_COMMENT = re.compile(r"#(?!n/?a\b)|//", re.IGNORECASE)
_SPREADSHEET_HEIGHTS = (65_536, 1_048_576)


def check_row_lengths(plan: Plan, dated: NDArray[np.bool_], ledger: Ledger) -> None:
    """A row with too many or too few cells may have its numbers under the wrong headers."""
    table = plan.table
    if table.height in _SPREADSHEET_HEIGHTS:
        ledger.warn(
            f"There are exactly {table.height:,} rows, a spreadsheet's limit, so the end may be cut off."
        )
    if table.separator is None or table.place.line_word != "line":
        return
    width = max(max(plan.used_columns), *(index for index, text in enumerate(plan.header) if text)) + 1
    beyond = " OR ".join(f"trim(c{index}) <> ''" for index in range(width, table.width))
    long = _among(table.rows_where(beyond or "false", plan.start), dated, plan)
    if len(long):
        raise table.place.error(
            f"the row has more cells than the header's {width}. A number or a name with "
            f"{table.separator!r} in it needs quotes around it.",
            long[0],
        )
    short = _among(table.rows_where(f"c{width - 1} IS NULL", plan.start), dated, plan)
    if len(short) == 1 and table.ends_mid_line and short[0] == table.height - 1 and dated.sum() > 1:
        raise table.place.error(
            "the file ends in the middle of this row, so it may be cut short. Export it again, "
            "or complete the row.",
            short[0],
        )
    if len(short):
        ledger.warn_at(
            short[0], len(short), "the row has fewer cells than the header. The last count as missing."
        )


def _among(rows: NDArray[np.int64], dated: NDArray[np.bool_], plan: Plan) -> NDArray[np.int64]:
    return rows[dated[rows - plan.start]]


def skip_undated(plan: Plan, dated: NDArray[np.bool_], ledger: Ledger) -> list[tuple[int | None, str]]:
    """Account for each line without a date, and return those that are remarks."""
    undated = np.flatnonzero(~dated) + plan.start
    if not len(undated):
        return []
    first, last = (np.flatnonzero(dated)[[0, -1]] + plan.start) if dated.any() else (plan.table.height, 0)
    judge = _Judge(plan)
    remarks: list[tuple[int | None, str]] = []
    for row, cells in plan.table.rows(undated):
        reason = judge.reason(row, cells, inside=first < row < last)
        ledger.count(reason, 1, row)
        if reason in ("text, not data", "a comment"):
            remarks.append((row, " ".join(filter(None, cells))))
    return remarks


class _Judge:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.headers = {tuple(map(header_key, row)) for row in plan.table.head[: plan.start]}
        self.dates = sorted({column for block in plan.blocks for column in block.dates})
        self.values = sorted(
            {c for block in plan.blocks for source in block.values.values() for c in source.columns}
        )

    def reason(self, row: int, cells: Sequence[str], *, inside: bool) -> str:
        texts = [cell for cell in cells if cell]
        if not texts:
            return "empty"
        if tuple(map(header_key, cells)) in self.headers:
            return "the header again"
        if all(map(is_missing, texts)):
            return "no value"
        if _COMMENT.match(texts[0]) and not is_missing(texts[0]):
            return "a comment"
        dates = [cells[column] for column in self.dates if not is_missing(cells[column])]
        if any(map(_SUMMARY.fullmatch, dates or ([] if inside and texts[0].isupper() else texts[:1]))) or (
            not inside and texts[0].lower().startswith("total")
        ):
            return "a total"
        self._check_is_text(row, cells, dates, inside)
        return "text, not data"

    def _check_is_text(self, row: int, cells: Sequence[str], dates: Sequence[str], inside: bool) -> None:
        place = self.plan.table.place
        if any(parse_number(cells[column]) for column in self.values):
            cause = f"{quoted(dates[0])} is not a date" if dates else "the date is missing"
            raise place.error(f"{cause}. Write it as 2024-03-15, or remove the row.", row)
        if any(
            _is_row_of_data(cell, separator)
            for cell in cells
            for separator in CANDIDATES
            if separator in cell
        ):
            raise place.error("this row has another separator than the others. Use one throughout.", row)
        if (
            inside
            and sum(parse_header(cell).key in ("date", "periodend", "ticker") for cell in cells)
            and sum(map(bool, cells)) > 1
        ):
            raise place.error(
                "a second table, with another header, begins here. Put it in a file of its own.", row
            )
        if (
            inside
            and "ticker" not in self.plan.blocks[0].labels
            and not self.plan.blocks[0].names
            and self._is_heading(cells)
        ):
            raise place.error(
                f"{quoted(next(filter(None, cells)))} may head the rows of another company. "
                "Add a ticker column, or remove the line.",
                row,
            )

    @staticmethod
    def _is_heading(cells: Sequence[str]) -> bool:
        texts = [cell for cell in cells if cell]
        return len(texts) == 1 and texts[0].isupper()


def _is_row_of_data(cell: str, separator: str) -> bool:
    parts = [part.strip() for part in cell.split(separator)]
    return any(map(is_spelled_date, parts)) and any(parse_number(p) and not is_spelled_date(p) for p in parts)
