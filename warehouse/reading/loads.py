"""Reads what each load stored, and how much of it has been withdrawn."""

from collections.abc import Callable, Mapping
from datetime import date
from typing import NamedTuple

from lastpassage.inputs import Kind
from lastpassage.output.wording import counted, some_of, span
from lastpassage.warehouse.sql import Connection
from lastpassage.warehouse.standing.changes import Snapshot
from lastpassage.warehouse.standing.rows import as_stored, stored_inputs, withdrawn


class Part(NamedTuple):
    """A load's rows of one kind. `symbols` has today's ticker for each symbol that they came with."""

    load_id: int
    kind: Kind
    rows: int
    withdrawn: int
    symbols: Mapping[str, str]
    first: date | None
    last: date | None

    @property
    def tickers(self) -> list[str]:
        return sorted(set(self.symbols.values()))

    def __str__(self) -> str:
        text = f"{counted(self.rows, 'row')} of {self.kind.words}"
        if self.tickers:
            text += f" for {some_of(self.tickers, 4)}"
        if self.first:
            text += f", {span(self.first, self.last)}"
        return text


def read_parts(connection: Connection, now: Snapshot, where: Callable[[Kind], str]) -> list[Part]:
    """By load and kind, the rows that meet `where`. It sees them as `stored`, with today's `company`."""
    parts = []
    for kind in Kind:
        rows = stored_inputs(kind, now, "change_id IS NULL")
        if kind.per_company:
            rows = as_stored(rows)
        day = kind.dated_by or "NULL::DATE"
        symbols = "map_from_entries(list(DISTINCT (ticker, company)))" if kind.per_company else "MAP {}"
        query = f"""
            SELECT load_id, count(*), countif({withdrawn(kind, now)}), {symbols}, min({day}), max({day})
            FROM ({rows}) AS stored WHERE {where(kind)} GROUP BY load_id
        """
        parts += [Part(load_id, kind, *rest) for load_id, *rest in connection.execute(query).fetchall()]
    return sorted(parts, key=lambda part: part.load_id)
