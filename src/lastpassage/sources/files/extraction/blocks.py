"""Follows a plan: the cells of each block become a frame of numbers in native units."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache, partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lastpassage.inputs import Kind
from lastpassage.inputs.events import NOTABLE_PAYOUT
from lastpassage.sources.files.cells.dates import read_dates
from lastpassage.sources.files.cells.numbers import Numbers, parse_number, parse_ratio, read_numbers
from lastpassage.sources.files.cells.text import is_missing, quoted
from lastpassage.sources.files.cells.units import (
    DEBTS,
    MINOR_CURRENCIES,
    MONEY,
    PER_SHARE,
    currency_code,
    rescaled,
)
from lastpassage.sources.files.extraction.scaling import in_native_units
from lastpassage.sources.files.extraction.stray_lines import check_row_lengths, listed_rows, skip_undated
from lastpassage.sources.files.labels import categorical, looked_up
from lastpassage.sources.files.layouts.plan import Block, Columns, Plan, Source
from lastpassage.sources.files.ledger import Explain, Ledger
from lastpassage.sources.files.outcome import ColumnUse

Mask = NDArray[np.bool_]

_MOST_PAYOUTS_IN_A_ROW = 10


@dataclass
class Extract:
    """One block's rows. The frame has `row`, `date`, the fields, and the labels as categoricals.

    The tenor that a row states is `term`, and the one of its column `years`. `insisted` are the fields
    whose unit the user gave. `unreadable` names the fields with cells that could not be read: the frame's
    column `unread FIELD` then has the number of each such cell's column, and 0 for the others.
    """

    block: Block
    frame: pd.DataFrame
    insisted: set[str] = field(default_factory=set)
    unreadable: dict[str, Explain] = field(default_factory=dict)


class Extractor:
    def __init__(self, plan: Plan, ledger: Ledger) -> None:
        self.plan, self.table, self.ledger = plan, plan.table, ledger
        self.uses: list[ColumnUse] = []
        self._labels = cache(partial(self.table.labels, start=plan.start))
        blocks, options = plan.blocks, ledger.options
        date_groups = list(
            dict.fromkeys(group for block in blocks for group in (block.dates, block.filed) if group)
        )
        dates = read_dates(self.table, date_groups, plan.start, options.date_order, plan.layout.date_order)
        self.date_order = dates.description
        self._dates = dict(zip(date_groups, dates.columns, strict=True))
        ledger.warnings += dates.warnings
        self._remarks = list(plan.remarks)
        if any(block.dates for block in blocks):
            is_data = np.zeros(self.table.height - plan.start, dtype=bool)
            for block in blocks:
                is_data |= ~np.isnat(self._dates[block.dates]).reshape(-1, len(block.dates)).all(axis=1)
            self._remarks += skip_undated(plan, is_data, ledger)
        else:
            is_data = listed_rows(plan, ledger)
        self._is_data = check_row_lengths(plan, is_data, ledger)
        groups = list(dict.fromkeys(source.columns for source in plan.sources))
        self._numbers = dict(
            zip(groups, read_numbers(self.table, groups, plan.start, options.decimal), strict=True)
        )

    def extracts(self) -> Iterator[Extract]:
        closes: dict[tuple[str, ...], pd.Series] = {}
        # Payouts come last, since they are measured by the closes beside them.
        for block in sorted(self.plan.blocks, key=lambda block: block.kind is Kind.CORPORATE_EVENTS):
            extract = self._extract(block)
            if "close" in extract.frame:
                closes[block.names] = extract.frame["close"]
            if block.kind is Kind.CORPORATE_EVENTS and block.names in closes:
                extract.frame = notable_payouts(extract.frame, closes[block.names])
                extract.unreadable.clear()
            yield extract

    def _extract(self, block: Block) -> Extract:
        frame = self._frame(block)
        on_data_line = np.repeat(self._is_data, max(1, len(block.dates)))
        live = on_data_line & frame["date"].notna().to_numpy() if block.dates else on_data_line
        extract = Extract(block, frame)
        for source in block.values:
            numbers = self._numbers[source.columns]
            self._check_cells(block, source, numbers, live, on_data_line)
            self._add_field(extract, source, numbers, live)
        if block.filed:
            labels = self._labels(block.filed)
            blank = labels.where([is_missing(text) for text in labels.texts])
            self._mark(
                extract, "filed", block.filed, np.flatnonzero(frame["filed"].isna().to_numpy() & ~blank)
            )
        extract.frame = frame if live.all() else frame[live]
        return extract

    def _frame(self, block: Block) -> pd.DataFrame:
        """All but the numbers."""
        count, lines = max(1, len(block.dates)), len(self._is_data)
        columns: dict[str, object] = {
            "row": np.repeat(np.arange(self.plan.start, self.table.height, dtype=np.int32), count)
        }
        columns |= {
            role: self._dates[group]
            for role, group in (("date", block.dates), ("filed", block.filed))
            if group
        }
        for role, group in block.labels.items():
            labels = self._labels(group)
            columns["term" if role == "tenor" else role] = categorical(labels.codes, labels.texts)
        for role, texts in (
            ("ticker", block.names),
            ("currency", block.currencies),
            ("heading", block.descriptions),
        ):
            if any(texts):
                columns[role] = categorical(np.tile(np.arange(count, dtype=np.uint16), lines), list(texts))
        if block.tenors:
            columns["years"] = np.tile(np.array(block.tenors), lines)
        return pd.DataFrame(columns, copy=False)

    def _add_field(self, extract: Extract, source: Source, numbers: Numbers, live: Mask) -> None:
        frame, name = extract.frame, source.column.role
        if name == "split_ratio" and len(numbers.unreadable):
            numbers = self._with_ratios(source, numbers)
        scaled = in_native_units(self.plan, source, numbers, live, self._remarks, self.ledger)
        values, unit = scaled.values, scaled.unit
        if name in MONEY and (numbers.currencies or source.header.currency):
            frame[f"currency of {name}"] = _cell_currencies(source, numbers)
        if name in MONEY and not scaled.insisted and "pence" not in unit:
            minor = self._in_minor_currency(frame, name)
            if minor.any():
                values, unit = (
                    rescaled(values, -2 * minor.astype(np.int8)),
                    f"{unit}, or pence where so marked",
                )
        self._mark(extract, name, source.columns, np.append(numbers.unreadable, scaled.misfits))
        if name == "spread_bp" and "quote_type" in frame:
            # Points upfront may stand under a header that says basis points.
            frame["as_points"] = numbers.values * (100 if unit == "fraction" else 1)
        if name in frame:
            # Several parts of one debt.
            values = pd.Series(values).add(frame[name], fill_value=0).to_numpy()
        frame[name] = pd.Series(values, copy=False)
        extract.insisted |= {name} if scaled.insisted else set()
        if (use := ColumnUse(source.header.text, name, unit)) not in self.uses:
            self.uses.append(use)

    def _with_ratios(self, source: Source, numbers: Numbers) -> Numbers:
        labels = self._labels(source.columns)
        ratios = np.array([parse_ratio(text) for text in labels.texts])[labels.codes]
        unreadable = numbers.unreadable[np.isnan(ratios[numbers.unreadable])]
        return replace(numbers, values=np.fmax(numbers.values, ratios), unreadable=unreadable)

    def _in_minor_currency(self, frame: pd.DataFrame, name: str) -> Mask:
        """A row's currency is that of its price. Vendors give the larger sums beside it in pounds."""
        labels = [f"currency of {name}", *(["currency"] if name in PER_SHARE else [])]
        marks = [
            looked_up(frame[label], lambda text: currency_code(text) in MINOR_CURRENCIES)
            for label in labels
            if label in frame
        ]
        return np.logical_or.reduce(marks) if marks else np.zeros(0, dtype=bool)

    def _mark(self, extract: Extract, name: str, columns: Columns, cells: NDArray[np.intp]) -> None:
        """They are refused later, since a row that is passed over for another reason does no harm."""
        if len(cells):
            marks = np.array(extract.frame.get(f"unread {name}", np.zeros(len(extract.frame))), np.int16)
            marks[cells] = np.array(columns)[cells % len(columns)] + 1
            extract.frame[f"unread {name}"] = marks
            extract.unreadable[name] = partial(self._why_unreadable, name, len(columns) > 1)

    def _why_unreadable(self, name: str, among_several: bool, row: pd.Series) -> str:
        column = int(row[f"unread {name}"])
        cell = self.table.cell(int(row["row"]), column - 1)
        shown = quoted(cell) + (f" in column {column}" if among_several else "")
        if name == "filed":
            what = "date" if self.plan.blocks[0].kind is Kind.COMPANIES else "filing date"
            return f"{shown} is not a {what}. Write it as 2024-03-15, or leave it empty."
        if name == "split_ratio":
            return f"{shown} is not a ratio. Write new shares for old ones, as 3:2 or 1.5."
        if number := parse_number(cell):
            return f"{shown} is in {number.unit}, which does not fit {name}. Write a plain number."
        cure = "Correct the cell, or leave it empty."
        if self.table.encoding_guessed and not cell.isascii():
            cure = "Correct the cell, or give the file's encoding with --encoding."
        elif "requesting" in cell.lower():
            cure = "Let the formulas finish, and save the file again."
        return f"{shown} is not a number, and {name} needs one. {cure}"

    def _check_cells(
        self, block: Block, source: Source, numbers: Numbers, live: Mask, on_data_line: Mask
    ) -> None:
        name = source.column.role
        if len(bad := np.flatnonzero(on_data_line & ~live & ~np.isnan(numbers.values))):
            where = f" in column {block.dates[bad[0] % len(block.dates)] + 1}"
            self.ledger.refuse_lines(
                self._rows(block.dates, bad),
                "no date",
                f"{self._shown(block.dates, bad[0])}{where} is not a date, and a value stands beside it. "
                "Write it as 2024-03-15.",
            )
        dashes = numbers.dashes[live[numbers.dashes]]
        if name in DEBTS and len(dashes) and not (name == DEBTS[0] and self.ledger.options.blank_as_zero):
            self._warn(source, dashes, f"a dash for {name} was read as missing. If it means none, write 0.")
        if block.kind is not Kind.CDS and len(cut := numbers.rounded[live[numbers.rounded]]):
            cell = self._shown(source.columns, cut[0])
            self._warn(source, cut, f"a spreadsheet may have rounded {cell}. Widen the column before saving.")

    def _rows(self, columns: Columns, cells: NDArray[np.intp]) -> NDArray[np.intp]:
        return self.plan.start + cells // len(columns)

    def _shown(self, columns: Columns, cell: int) -> str:
        return quoted(self.table.cell(self.plan.start + cell // len(columns), columns[cell % len(columns)]))

    def _warn(self, source: Source, cells: NDArray[np.intp], text: str) -> None:
        self.ledger.warn_at(self._rows(source.columns, cells)[0], len(cells), text)


def notable_payouts(frame: pd.DataFrame, closes: pd.Series) -> pd.DataFrame:
    """Blanks the ordinary dividends, and gives the other payouts their `previous_close`."""
    rows = frame.assign(close=closes.abs().where(closes != 0))
    paid = (rows["payout"] > 0) & (rows.get("unread payout", 0) == 0)
    is_yearly_rate = paid.sum() > max(len(rows) / 2, _MOST_PAYOUTS_IN_A_ROW)
    if is_yearly_rate or not paid.any():
        return frame[:0]
    company = next((rows[name] for name in ("code", "ticker") if name in rows), 0)
    days = rows.assign(company=company).dropna(subset="close").sort_values("date", kind="stable")
    days = days.drop_duplicates(["company", "date"])
    previous = days.groupby("company", observed=True)["close"].shift().reindex(rows.index)
    notable = paid & ~(rows["payout"] <= NOTABLE_PAYOUT * np.fmin(rows["close"], previous))
    return frame.assign(payout=frame["payout"].where(notable), previous_close=previous)


def _cell_currencies(source: Source, numbers: Numbers) -> pd.Categorical:
    codes = np.zeros(len(numbers.values), dtype=np.uint8)
    for code, cells in enumerate(numbers.currencies.values(), 1):
        codes[cells] = code
    return categorical(codes, [source.header.currency or "", *numbers.currencies])
