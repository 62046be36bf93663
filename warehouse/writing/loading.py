"""Appends input rows as new versions, leaving out those that change nothing."""

from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

import duckdb
import pandas as pd

from lastpassage.inputs import DATE_KEY, FILE_SOURCE, KEYS, SETTINGS_SOURCE, VALUES, Batch, Kind
from lastpassage.warehouse.reading.stored_neighbours import jump_warnings
from lastpassage.warehouse.schema.columns import COLUMNS
from lastpassage.warehouse.schema.snapshots import Action, Snapshot, read_snapshot
from lastpassage.warehouse.schema.tables import INPUT_TABLES
from lastpassage.warehouse.schema.visibility import (
    BEST_FIRST,
    among,
    literal,
    same_key,
    stored_inputs,
    visible_inputs,
    withdrawn,
)
from lastpassage.warehouse.writing.merging import differs, merged, repeats, says_more

Connection = duckdb.DuckDBPyConnection


@dataclass(frozen=True)
class LoadSummary:
    """`warnings` are about the rows in the light of what was stored before. The user should see them."""

    origin: str
    read: int
    added_by_kind: Mapping[Kind, int]
    warnings: tuple[str, ...] = ()

    @property
    def added(self) -> int:
        return sum(self.added_by_kind.values())


@contextmanager
def registered(connection: Connection, name: str, frame: pd.DataFrame) -> Iterator[None]:
    """Make a frame visible to SQL for the length of the block."""
    connection.register(name, frame)
    try:
        yield
    finally:
        # In a failed transaction this fails too, and would hide the error that matters.
        with suppress(duckdb.Error):
            connection.unregister(name)


def append_changes(connection: Connection, batch: Batch, load_id: int) -> LoadSummary:
    before = read_snapshot(connection)
    batch = replace(batch, tables={kind: frame for kind, frame in batch.tables.items() if len(frame)})
    batch, warnings = _under_todays_tickers(connection, batch, before)
    query = "SELECT count(*) FROM loads WHERE source = ? AND priority = ?"
    [(earlier,)] = connection.execute(query, [batch.source, batch.priority]).fetchall()
    added = {}
    for kind, frame in batch.tables.items():
        given = rows = _typed(kind, frame)
        with registered(connection, "incoming", frame):
            if earlier:
                rows = _changes(kind, rows, batch, before)
            if before.in_force(Action.WITHDRAW):
                rows = _minding_withdrawals(connection, kind, rows, batch, before, warnings)
            insert = (
                f"INSERT INTO {INPUT_TABLES[kind].name} BY NAME SELECT {load_id} AS load_id, * FROM ({rows})"
            )
            [(added[kind],)] = connection.execute(insert).fetchall()
            if added[kind] and before.load_id and batch.source == FILE_SOURCE:
                warnings += jump_warnings(connection, kind, given, load_id, before)
    return LoadSummary(batch.origin, batch.rows, added, tuple(warnings))


def _typed(kind: Kind, frame: pd.DataFrame) -> str:
    """A query for the frame, registered as `incoming`, with the columns of its table."""
    names = (*KEYS[kind], *VALUES[kind])
    if unknown := set(frame.columns) - set(names):
        raise ValueError(f"{kind} has no column {sorted(unknown)}")
    given = [name for name in frame if frame[name].notna().any()]
    values = {
        name: f"CAST({name if name in given else 'NULL'} AS {COLUMNS[name].type})"
        for name in (*names, "carried")
    }
    if "tenor" in values:
        values["tenor"] = f"coalesce({values['tenor']}, 5)"
    if "caveat" in values:
        values["caveat"] = f"nullif({values['caveat']}, '')"
    return f"SELECT {', '.join(f'{value} AS {name}' for name, value in values.items())} FROM incoming"


def _changes(kind: Kind, rows: str, batch: Batch, before: Snapshot) -> str:
    """The rows that differ from this source's last word, with their blanks filled from it.

    Where another source has since taken its place in the order, every row is new again.
    """
    near = [f"priority = {batch.priority}"]
    if day := DATE_KEY.get(kind):
        near.append(f"{day} BETWEEN (SELECT min({day}) FROM new) AND (SELECT max({day}) FROM new)")
    if "ticker" in KEYS[kind]:
        near.append("ticker IN (SELECT DISTINCT ticker FROM new)")
    columns, wanted = f"{', '.join(f'new.{key}' for key in KEYS[kind])}, {merged(kind)}", says_more(kind)
    if batch.source == SETTINGS_SOURCE:
        columns, wanted = "new.*", differs(kind)
    return f"""
        WITH new AS NOT MATERIALIZED ({rows}), old AS (
            SELECT * FROM ({visible_inputs(kind, before)})
            JOIN (SELECT load_id, source, priority FROM loads) USING (load_id) WHERE {" AND ".join(near)}
            QUALIFY row_number() OVER (PARTITION BY {", ".join(KEYS[kind])} ORDER BY {BEST_FIRST}) = 1
                AND source = {literal(batch.source)}
        )
        SELECT {columns} FROM new LEFT JOIN old ON {same_key(kind, "new", "old")} WHERE {wanted} ORDER BY ALL
    """


def _minding_withdrawals(
    connection: Connection, kind: Kind, rows: str, batch: Batch, before: Snapshot, warnings: list[str]
) -> str:
    """Leave out the rows in which the source repeats what was withdrawn, unless they come by hand."""
    taken_back = f"""
        SELECT * FROM ({stored_inputs(kind, before, f"change_id IS NULL AND {withdrawn(kind, before)}")})
        WHERE load_id IN (SELECT load_id FROM loads WHERE source = {literal(batch.source)})
    """
    if not connection.execute(f"{taken_back} LIMIT 1").fetchall():
        return rows
    against = f"JOIN ({taken_back}) AS old ON {repeats(kind)}"
    [(count,)] = connection.execute(f"SELECT count(*) FROM ({rows}) AS new SEMI {against}").fetchall()
    what = f"{count:,} withdrawn row{'s' * (count != 1)} of {kind.replace('_', ' ')}"
    if count and batch.by_hand:
        warnings.append(f"This brings back {what}. If that is a slip, withdraw this load too.")
    elif count:
        warnings.append(f"Left out {what}. To have them back, see `lastpassage changes` and undo that one.")
    return rows if batch.by_hand else f"SELECT new.* FROM ({rows}) AS new ANTI {against}"


def _under_todays_tickers(connection: Connection, batch: Batch, before: Snapshot) -> tuple[Batch, list[str]]:
    """Rows under a symbol that a company has left are its own only if they repeat its history."""
    named = {kind: frame for kind, frame in batch.tables.items() if "ticker" in KEYS[kind]}
    if not before.renames or not named:
        return batch, []
    present = {ticker for frame in named.values() for ticker in frame["ticker"].unique()}
    became = {str(rename.ticker): ticker for rename, ticker in before.renames}
    left = {old: new for old, new in became.items() if old in present and old != new}
    if not left:
        return batch, []
    symbols = among("ticker", left)
    votes: Counter[str] = Counter()
    taken: set[str] = set()
    for kind, frame in named.items():
        stored = stored_inputs(kind, before, among("stored.ticker", left))
        query = f"""
            SELECT ticker, sum(CASE WHEN agrees THEN 1 ELSE -1 END) FROM (
                SELECT new.ticker, bool_or({repeats(kind)}) AS agrees FROM ({_typed(kind, frame)}) AS new
                JOIN (SELECT * REPLACE (stored_ticker AS ticker) FROM ({stored}) WHERE renamed_by > 0) AS old
                    ON {same_key(kind, "new", "old")}
                GROUP BY {", ".join(f"new.{key}" for key in KEYS[kind])}
            ) GROUP BY ticker
        """
        if kind in DATE_KEY:  # two companies may well share a sector or a rating
            with registered(connection, "incoming", frame):
                votes.update(dict(connection.execute(query).fetchall()))
        query = f"SELECT DISTINCT ticker FROM ({visible_inputs(kind, before)}) WHERE {symbols}"
        taken.update(ticker for (ticker,) in connection.execute(query).fetchall())
    same = {old: new for old, new in left.items() if votes[old] > 0}
    warnings = [
        f"{old} was renamed {new}, and these rows repeat its history, so they are stored as {new}."
        if old in same
        else f"{old} was renamed {new}, so these rows start another company. If they are {new}'s, "
        f"run `lastpassage rename {old} {new}` again, and use {new} in the file."
        for old, new in left.items()
        if old in same or old not in taken
    ]
    tables = {
        kind: _relabelled(kind, frame, same) if same and "ticker" in frame else frame
        for kind, frame in batch.tables.items()
    }
    return replace(batch, tables=tables), warnings


def _relabelled(kind: Kind, frame: pd.DataFrame, names: Mapping[str, str]) -> pd.DataFrame:
    """Where a file has one row under both symbols, that under today's wins."""
    frame = frame.iloc[frame["ticker"].isin(list(names)).to_numpy().argsort(kind="stable")]
    frame = frame.assign(ticker=frame["ticker"].astype(object).replace(dict(names)))
    return frame.drop_duplicates([key for key in KEYS[kind] if key in frame])
