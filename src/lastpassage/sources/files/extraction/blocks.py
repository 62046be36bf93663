"""Follows a plan: the cells of each block become a frame of dated numbers in native units."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lastpassage.errors import InputError
from lastpassage.sources.files.cells.dates import read_dates
from lastpassage.sources.files.cells.numbers import Numbers, read_numbers
from lastpassage.sources.files.cells.text import is_missing, quoted
from lastpassage.sources.files.cells.units import DEBTS, MONEY
from lastpassage.sources.files.extraction.scaling import in_native_units
from lastpassage.sources.files.extraction.stray_lines import check_row_lengths, skip_undated
from lastpassage.sources.files.labels import categorical
from lastpassage.sources.files.layouts.plan import Block, Columns, Plan, Source
from lastpassage.sources.files.ledger import Ledger
from lastpassage.sources.files.outcome import ColumnUse

Mask = NDArray[np.bool_]


@dataclass
class Extract:
    """One block's rows. The frame has `row`, `date`, the fields, and the labels as categoricals.

    `insisted` are the fields whose unit the user gave.
    """

    block: Block
    frame: pd.DataFrame
    insisted: set[str] = field(default_factory=set)


class Extractor:
    def __init__(self, plan: Plan, ledger: Ledger) -> None:
        self.plan, self.table, self.ledger = plan, plan.table, ledger
        self.uses: list[ColumnUse] = []
        blocks, options = plan.blocks, ledger.options
        date_groups = list(
            dict.fromkeys(group for block in blocks for group in (block.dates, block.filed) if group)
        )
        dates = read_dates(self.table, date_groups, plan.start, options.date_order, plan.layout.date_order)
        self.date_order = dates.description
        self._dates = dict(zip(date_groups, dates.columns, strict=True))
        ledger.warnings += dates.warnings
        self._dated = np.zeros(self.table.height - plan.start, dtype=bool)
        for block in blocks:
            self._dated |= ~np.isnat(self._dates[block.dates]).reshape(-1, len(block.dates)).all(axis=1)
        self._remarks = [*plan.remarks, *skip_undated(plan, self._dated, ledger)]
        check_row_lengths(plan, self._dated, ledger)
        groups = [source.columns for block in blocks for source in block.values.values()]
        self._numbers = dict(
            zip(groups, read_numbers(self.table, groups, plan.start, options.decimal), strict=True)
        )

    def extracts(self) -> Iterator[Extract]:
        for block in self.plan.blocks:
            yield self._extract(block)

    def _extract(self, block: Block) -> Extract:
        count, start = len(block.dates), self.plan.start
        dates = self._dates[block.dates]
        live, on_data_line = ~np.isnat(dates), np.repeat(self._dated, count)
        columns: dict[str, object] = {
            "row": np.repeat(np.arange(start, self.table.height, dtype=np.int32), count),
            "date": dates,
        }
        insisted = set()
        for name, source in block.values.items():
            numbers = self._numbers[source.columns]
            self._check_cells(block, source, numbers, live, on_data_line)
            scaled = in_native_units(self.plan, source, numbers, live, self._remarks, self.ledger)
            columns[name] = scaled.values
            insisted |= {name} if scaled.insisted else set()
            self.uses.append(ColumnUse(source.header.text, name, scaled.unit))
            if name in MONEY and (numbers.currencies or source.header.currency):
                columns[f"currency of {name}"] = _cell_currencies(source, numbers)
        if block.filed:
            columns["filed"] = self._filed(block.filed, live)
        for role, group in block.labels.items():
            labels = self.table.labels(group, start)
            columns[role] = categorical(labels.codes, labels.texts)
        for role, texts in (("ticker", block.names), ("currency", block.currencies)):
            if any(texts):
                series = np.tile(np.arange(count, dtype=np.uint16), len(self._dated))
                columns[role] = categorical(series, list(texts))
        if block.tenors:
            columns["years"] = np.tile(np.array(block.tenors), len(self._dated))
        frame = pd.DataFrame(columns, copy=False)
        return Extract(block, frame if live.all() else frame[live], insisted)

    def _check_cells(
        self, block: Block, source: Source, numbers: Numbers, live: Mask, on_data_line: Mask
    ) -> None:
        name = source.column.role
        if len(bad := numbers.unreadable[live[numbers.unreadable]]):
            cure = "Correct the cell, or leave it empty."
            if self.table.encoding_guessed and not self._cell(source.columns, bad[0]).isascii():
                cure = "Correct the cell, or give the file's encoding with --encoding."
            elif "requesting" in self._cell(source.columns, bad[0]).lower():
                cure = "Let the formulas finish, and save the file again."
            raise self._cell_error(source.columns, bad[0], f"is not a number, and {name} needs one. {cure}")
        if len(bad := np.flatnonzero(on_data_line & ~live & ~np.isnan(numbers.values))):
            raise self._cell_error(
                block.dates, bad[0], "is not a date, and a value stands beside it. Write it as 2024-03-15."
            )
        if name in DEBTS and len(dashes := numbers.dashes[live[numbers.dashes]]):
            self._warn(source, dashes, f"a dash for {name} was read as missing. If it means none, write 0.")
        if name not in ("spread_bp", "pd_5y", "recovery") and len(
            cut := numbers.rounded[live[numbers.rounded]]
        ):
            cell = quoted(self._cell(source.columns, cut[0]))
            self._warn(source, cut, f"a spreadsheet may have rounded {cell}. Widen the column before saving.")

    def _filed(self, columns: Columns, live: Mask) -> NDArray[np.datetime64]:
        dates, labels = self._dates[columns], self.table.labels(columns, self.plan.start)
        bad = np.flatnonzero(
            live & np.isnat(dates) & ~labels.where([is_missing(text) for text in labels.texts])
        )
        if len(bad):
            raise self._cell_error(
                columns, bad[0], "is not a filing date. Write it as 2024-03-15, or leave it empty."
            )
        return dates

    def _row(self, columns: Columns, index: int) -> int:
        return self.plan.start + int(index) // len(columns)

    def _cell(self, columns: Columns, index: int) -> str:
        return self.table.cell(self._row(columns, index), columns[index % len(columns)])

    def _cell_error(self, columns: Columns, index: int, message: str) -> InputError:
        where = f" in column {columns[index % len(columns)] + 1}" if len(set(columns)) > 1 else ""
        return self.table.place.error(
            f"{quoted(self._cell(columns, index))}{where} {message}", self._row(columns, index)
        )

    def _warn(self, source: Source, cells: NDArray[np.intp], text: str) -> None:
        self.ledger.warn_at(self._row(source.columns, cells[0]), len(cells), text)


def _cell_currencies(source: Source, numbers: Numbers) -> pd.Categorical:
    codes = np.zeros(len(numbers.values), dtype=np.uint8)
    for code, cells in enumerate(numbers.currencies.values(), 1):
        codes[cells] = code
    return categorical(codes, [source.header.currency or "", *numbers.currencies])
