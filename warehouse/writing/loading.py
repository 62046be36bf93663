"""Appends input rows as new versions, leaving out those that change nothing."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from lastpassage.inputs import FILE_SOURCE, SETTINGS_SOURCE, Batch, Kind
from lastpassage.output.wording import counted, some_of
from lastpassage.vocabulary import BASE_SCENARIO
from lastpassage.warehouse.schema.columns import COLUMNS
from lastpassage.warehouse.schema.tables import INPUT_TABLES, LATE_LOADS
from lastpassage.warehouse.sql import Connection, column_of, literal, registered, scalar
from lastpassage.warehouse.standing.changes import Action, Change, Snapshot, read_snapshot
from lastpassage.warehouse.standing.merging import differs, given, merged, repeats, says_more
from lastpassage.warehouse.standing.rows import (
    best_versions,
    same_key,
    stored_inputs,
    withdrawn,
)
from lastpassage.warehouse.standing.symbols import COMPANY_KINDS, agreement_with_renamed, successors
from lastpassage.warehouse.writing.jumps import jump_warnings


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


def append_changes(connection: Connection, batch: Batch, load_id: int) -> LoadSummary:
    before = read_snapshot(connection, batch.scenario or BASE_SCENARIO)
    tables = {kind: frame for kind, frame in batch.tables.items() if len(frame)}
    followed = _renames_followed(connection, tables, before)
    became = {str(rename.ticker): ticker for rename, ticker in followed}
    warnings = _about_former_symbols(connection, batch, became)
    of_source = f"source = {literal(batch.source)} AND priority = {batch.priority}"
    is_first = not scalar(connection, f"SELECT count(*) FROM loads WHERE {of_source}")
    added = {}
    for kind, frame in tables.items():
        whole = rows = _under_todays_tickers(kind, _typed(kind, frame), became)
        with registered(connection, "incoming", frame):
            if not is_first:
                rows = _changes(kind, rows, batch, before)
            if before.in_force(Action.WITHDRAW):
                rows = _minding_withdrawals(connection, kind, rows, batch, before, warnings)
            # A row keeps the symbol that it came with, in case a rename is undone.
            columns = ", ".join("symbol AS ticker" if name == "ticker" else name for name in kind.columns)
            stored = f"SELECT {load_id} AS load_id, {columns}, carried FROM ({rows})"
            added[kind] = scalar(connection, f"INSERT INTO {INPUT_TABLES[kind].name} BY NAME {stored}")
            if added[kind] and before.load_id and batch.source == FILE_SOURCE:
                warnings += jump_warnings(connection, kind, whole, rows, load_id, before)
    if added.get(Kind.COMPANIES) and batch.source == FILE_SOURCE:
        warnings += _about_undated_ratings(connection, load_id)
    for rename, _ in followed if any(added.values()) else ():
        connection.execute(f"INSERT INTO {LATE_LOADS.name} VALUES ({load_id}, {rename.change_id})")
    return LoadSummary(batch.origin, batch.rows, added, tuple(warnings))


def _about_undated_ratings(connection: Connection, load_id: int) -> list[str]:
    query = f"""
        SELECT ticker FROM {INPUT_TABLES[Kind.COMPANIES].name} AS new
        WHERE load_id = {load_id} AND {given("new", "rating")} IS NOT NULL
            AND ticker IN (SELECT ticker FROM ratings) ORDER BY ticker
    """
    unused = some_of(column_of(connection, query))
    cure = "Give each its rating_date."
    return [f"A rating with no date holds only until the first dated one: {unused}. {cure}"] if unused else []


def _typed(kind: Kind, frame: pd.DataFrame) -> str:
    """A query for the frame, registered as `incoming`, with the columns of its table."""
    if unknown := set(frame.columns) - set(kind.columns):
        raise ValueError(f"{kind} has no column {sorted(unknown)}")
    given = [name for name in frame if frame[name].notna().any()]
    values = {
        name: f"CAST({name if name in given else 'NULL'} AS {COLUMNS[name].type})"
        for name in (*kind.columns, "carried")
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
    if day := kind.dated_by:
        near.append(f"{day} BETWEEN (SELECT min({day}) FROM new) AND (SELECT max({day}) FROM new)")
    if kind.per_company:
        near.append("ticker IN (SELECT DISTINCT ticker FROM new)")
    keys = ", ".join(f"new.{name}" for name in (*kind.key, "symbol"))
    columns, wanted = f"{keys}, {merged(kind)}", says_more(kind)
    if batch.source == SETTINGS_SOURCE:
        columns, wanted = "new.*", differs(kind)
    return f"""
        WITH new AS NOT MATERIALIZED ({rows}), old AS (
            FROM ({best_versions(kind, before, " AND ".join(near))}) WHERE source = {literal(batch.source)}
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
    what = f"{counted(count, 'withdrawn row')} of {kind.words}"
    if count and batch.by_hand:
        warnings.append(f"This brings back {what}. If that is a slip, withdraw this load too.")
    elif count:
        warnings.append(f"Left out {what}. To have them back, see `lastpassage changes` and undo that one.")
    return rows if batch.by_hand else f"SELECT new.* FROM ({rows}) AS new ANTI {against}"


def _renames_followed(
    connection: Connection, tables: Mapping[Kind, pd.DataFrame], before: Snapshot
) -> list[tuple[Change, str]]:
    """Rows under a symbol that a company has left are its own only if they mostly repeat its history."""
    votes: Counter[int] = Counter()
    for kind, frame in tables.items():
        # Two companies may well share a sector or a rating, so only dated rows count.
        if before.renames and kind.per_company and kind.dated_by:
            with registered(connection, "incoming", frame):
                votes.update(agreement_with_renamed(connection, kind, _typed(kind, frame), before))
    likeliest_last = sorted(before.renames, key=lambda pair: votes[pair[0].change_id])
    found = {rename.ticker: (rename, now) for rename, now in likeliest_last if votes[rename.change_id] > 0}
    return [(rename, now) for rename, now in found.values() if rename.ticker != now]


def _about_former_symbols(connection: Connection, batch: Batch, became: Mapping[str, str]) -> list[str]:
    repeated = [
        f"{old} was renamed {new}, and these rows repeat its history, so they count as {new}'s."
        for old, new in became.items()
    ]
    cure = "use {new} in the file, and load it again"
    if batch.tables.keys() & set(COMPANY_KINDS):
        cure = "run `lastpassage rename {old} {new}` again, and use {new} in the file"
    return repeated + [
        f"{old} was renamed {new}, so these rows start another company. If they are {new}'s, "
        f"{cure.format(old=old, new=new)}."
        for old, new in successors(connection).items()
        if old in batch.tickers and old not in became
    ]


def _under_todays_tickers(kind: Kind, rows: str, became: Mapping[str, str]) -> str:
    """`symbol` is the ticker that a row came with. Where a file has a row under both, today's wins."""
    if not (kind.per_company and became):
        return f"SELECT *, {'ticker' if kind.per_company else 'NULL'} AS symbol FROM ({rows})"
    cases = " ".join(f"WHEN {literal(old)} THEN {literal(new)}" for old, new in became.items())
    company = f"CASE ticker {cases} ELSE ticker END"
    return f"""
        FROM (SELECT * REPLACE ({company} AS ticker), ticker AS symbol FROM ({rows}))
        QUALIFY row_number() OVER (PARTITION BY {", ".join(kind.key)} ORDER BY ticker <> symbol) = 1
    """
