"""Reads what each load stored, and how much of it has been withdrawn."""

from collections.abc import Callable, Sequence
from datetime import date
from typing import NamedTuple

import duckdb

from lastpassage.inputs import DATE_KEY, KEYS, Kind
from lastpassage.warehouse.schema.snapshots import Snapshot
from lastpassage.warehouse.schema.visibility import stored_inputs, withdrawn


class Part(NamedTuple):
    """A load's rows of one kind. `tickers` are today's, and `stored_tickers` those that they came with."""

    load_id: int
    kind: Kind
    rows: int
    withdrawn: int
    tickers: Sequence[str]
    stored_tickers: Sequence[str]
    first: date | None
    last: date | None

    def __str__(self) -> str:
        text = f"{self.rows:,} row{'s' * (self.rows != 1)} of {self.kind.replace('_', ' ')}"
        if self.tickers:
            count = len(self.tickers)
            text += f" for {', '.join(self.tickers)}" if count <= 4 else f" for {count:,} companies"
        if self.first:
            text += f", {self.first}" + (f" to {self.last}" if self.last != self.first else "")
        return text


def read_parts(
    connection: duckdb.DuckDBPyConnection, now: Snapshot, where: Callable[[Kind], str]
) -> list[Part]:
    """By load and kind, the rows that meet `where`. It sees them as `stored`, with today's `company`."""
    parts = []
    for kind in Kind:
        rows = stored_inputs(kind, now, "change_id IS NULL")
        if "ticker" in KEYS[kind]:
            rows = f"SELECT * REPLACE (stored_ticker AS ticker), ticker AS company FROM ({rows})"
        day = DATE_KEY.get(kind, "NULL::DATE")
        names = [
            f"list_sort(list(DISTINCT {name}))" if "ticker" in KEYS[kind] else "[]"
            for name in ("company", "ticker")
        ]
        query = f"""
            SELECT load_id, count(*), countif({withdrawn(kind, now)}), {", ".join(names)},
                min({day}), max({day})
            FROM ({rows}) AS stored WHERE {where(kind)} GROUP BY load_id
        """
        parts += [Part(load_id, kind, *rest) for load_id, *rest in connection.execute(query).fetchall()]
    return sorted(parts, key=lambda part: part.load_id)
