"""Appends input rows as new versions, leaving out those that change nothing."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import duckdb
import pandas as pd

from lastpassage.inputs import DATE_KEY, KEYS, VALUES, Batch, Kind
from lastpassage.warehouse.schema.columns import COLUMNS
from lastpassage.warehouse.schema.tables import INPUT_TABLES

# These describe a row's numbers, and so are replaced together with them.
_LABELS = ("split_basis", "caveat")


@dataclass(frozen=True)
class LoadSummary:
    origin: str
    read: int
    added_by_kind: Mapping[Kind, int]

    @property
    def added(self) -> int:
        return sum(self.added_by_kind.values())


@contextmanager
def registered(connection: duckdb.DuckDBPyConnection, name: str, frame: pd.DataFrame) -> Iterator[None]:
    """Make a frame visible to SQL for the length of the block."""
    connection.register(name, frame)
    try:
        yield
    finally:
        # In a failed transaction this fails too, and would hide the error that matters.
        with suppress(duckdb.Error):
            connection.unregister(name)


def append_changes(connection: duckdb.DuckDBPyConnection, batch: Batch, load_id: int) -> LoadSummary:
    query = "SELECT load_id FROM loads WHERE source = ? AND priority = ?"
    earlier = [row[0] for row in connection.execute(query, [batch.source, batch.priority]).fetchall()]
    added = {
        kind: _append(connection, kind, frame, load_id, batch if earlier else None)
        for kind, frame in batch.tables.items()
        if len(frame)
    }
    return LoadSummary(batch.origin, batch.rows, added)


def _append(
    connection: duckdb.DuckDBPyConnection, kind: Kind, frame: pd.DataFrame, load_id: int, merge: Batch | None
) -> int:
    unknown = set(frame.columns) - {*KEYS[kind], *VALUES[kind]}
    if unknown:
        raise ValueError(f"{kind} has no column {sorted(unknown)}")
    rows = f"SELECT {', '.join(_typed(name, frame) for name in (*KEYS[kind], *VALUES[kind]))} FROM incoming"
    parameters: list[object] = []
    if merge is not None:
        rows, parameters = _changes(kind, rows), [merge.priority, merge.source]
    statement = f"INSERT INTO {INPUT_TABLES[kind].name} BY NAME SELECT {load_id} AS load_id, * FROM ({rows})"
    with registered(connection, "incoming", frame):
        [(count,)] = connection.execute(statement, parameters).fetchall()
    return int(count)


def _typed(name: str, frame: pd.DataFrame) -> str:
    given = name in frame and frame[name].notna().any()
    value = f"CAST({name if given else 'NULL'} AS {COLUMNS[name].type})"
    if name == "tenor":
        value = f"coalesce({value}, 5)"
    elif name == "caveat":
        value = f"nullif({value}, '')"
    return f"{value} AS {name}"


def _changes(kind: Kind, rows: str) -> str:
    """The rows that differ from this source's last word, with their blanks filled from it.

    Where another source has since taken its place in the order, every row is new again.
    """
    keys, numbers = KEYS[kind], [name for name in VALUES[kind] if name not in _LABELS]
    labels = [name for name in VALUES[kind] if name in _LABELS]
    whole = " AND ".join(f"(new.{name} IS NOT NULL OR old.{name} IS NULL)" for name in numbers)
    differs = [f"(new.{name} IS NOT NULL AND new.{name} IS DISTINCT FROM old.{name})" for name in numbers]
    differs += [f"({whole} AND new.{name} IS DISTINCT FROM old.{name})" for name in labels]
    merged = {name: f"coalesce(new.{name}, old.{name})" for name in numbers}
    if "pd_5y" in merged:
        # A given PD wins over the spread, so the old PD would silently cancel a corrected spread.
        merged["pd_5y"] = (
            f"CASE WHEN new.spread_bp <> old.spread_bp THEN new.pd_5y ELSE {merged['pd_5y']} END"
        )
    if "caveat" in labels:
        words = "list_distinct(split(concat_ws(',', old.caveat, new.caveat), ','))"
        both = f"array_to_string(list_sort({words}), ',')"
        merged["caveat"] = f"CASE WHEN {whole} OR old.caveat IS NULL THEN new.caveat ELSE {both} END"
    if "split_basis" in labels:
        in_shares = " OR ".join(f"new.{name} IS NOT NULL" for name in ("close", "shares") if name in numbers)
        merged["split_basis"] = (
            f"CASE WHEN {whole} OR {in_shares} THEN new.split_basis ELSE old.split_basis END"
        )
    same_key = " AND ".join(f"new.{key} IS NOT DISTINCT FROM old.{key}" for key in keys)
    same_company = "AND ticker IN (SELECT DISTINCT ticker FROM new)" if "ticker" in keys else ""
    day = DATE_KEY.get(kind)
    same_dates = f"AND {day} BETWEEN (SELECT min({day}) FROM new) AND (SELECT max({day}) FROM new)"
    return f"""
        WITH new AS NOT MATERIALIZED ({rows}), old AS (
            SELECT * FROM {INPUT_TABLES[kind].name} JOIN (SELECT load_id, source, priority FROM loads)
                USING (load_id)
            WHERE priority = ? {same_dates if day else ""} {same_company}
            QUALIFY load_id = max(load_id) OVER (PARTITION BY {", ".join(keys)}) AND source = ?
        )
        SELECT {", ".join(f"new.{key}" for key in keys)},
            {", ".join(f"{value} AS {name}" for name, value in merged.items())}
        FROM new LEFT JOIN old ON {same_key}
        WHERE {" OR ".join(differs)}
        ORDER BY ALL
    """
