"""How a new version of a row takes its blanks from the one before, and how a correction changes that.

The expressions here see the two versions as `new` and `old`.
"""

from lastpassage.inputs import SETTINGS_SOURCE, Kind
from lastpassage.warehouse.schema.tables import INPUT_TABLES
from lastpassage.warehouse.sql import Connection, among
from lastpassage.warehouse.standing.changes import Action, Snapshot
from lastpassage.warehouse.standing.rows import (
    picked_by,
    same_key,
    stored_inputs,
    visible_inputs,
    withdrawn,
)

# These describe a row's figures, and so are replaced together with them.
_LABELS = ("split_basis", "caveat")


def figures(kind: Kind) -> list[str]:
    return [name for name in kind.fields if name not in _LABELS]


def _whole(kind: Kind) -> str:
    return " AND ".join(f"(new.{name} IS NOT NULL OR old.{name} IS NULL)" for name in figures(kind))


def says_more(kind: Kind) -> str:
    """Whether `new` changes anything."""
    said = {name: _whole(kind) if name in _LABELS else f"new.{name} IS NOT NULL" for name in kind.fields}
    return " OR ".join(f"({said[name]} AND new.{name} IS DISTINCT FROM old.{name})" for name in said)


def differs(kind: Kind) -> str:
    return " OR ".join(f"new.{name} IS DISTINCT FROM old.{name}" for name in kind.fields)


def merged(kind: Kind) -> str:
    """The columns of `new` with its blanks filled, and `carried`, which names those."""
    whole = _whole(kind)
    values = {name: f"coalesce(new.{name}, old.{name})" for name in kind.fields}
    if "pd_5y" in values:
        # A given PD wins over the spread, so the old PD would silently cancel a corrected spread.
        values["pd_5y"] = (
            f"CASE WHEN new.spread_bp <> old.spread_bp THEN new.pd_5y ELSE {values['pd_5y']} END"
        )
    if "caveat" in values:
        words = "list_distinct(split(concat_ws(',', old.caveat, new.caveat), ','))"
        both = f"array_to_string(list_sort({words}), ',')"
        values["caveat"] = f"CASE WHEN {whole} OR old.caveat IS NULL THEN new.caveat ELSE {both} END"
    if "split_basis" in values:
        in_shares = " OR ".join(f"new.{name} IS NOT NULL" for name in ("close", "shares") if name in values)
        values["split_basis"] = (
            f"CASE WHEN {whole} OR {in_shares} THEN new.split_basis ELSE old.split_basis END"
        )
    filled = (
        f"CASE WHEN new.{name} IS NULL AND {values[name]} IS NOT NULL THEN '{name}' END" for name in values
    )
    values["carried"] = f"nullif(concat_ws(',', {', '.join(filled)}), '')"
    return ", ".join(f"{value} AS {name}" for name, value in values.items())


def given(row: str, name: str) -> str:
    """A stored value, or NULL if its load left it blank."""
    return f"CASE WHEN list_contains(split({row}.carried, ','), '{name}') THEN NULL ELSE {row}.{name} END"


def repeats(kind: Kind) -> str:
    """Whether two rows have one key, and agree on the figures that both of their loads gave."""
    equal = ", ".join(f"{given('new', name)} = {given('old', name)}" for name in figures(kind))
    return f"{same_key(kind, 'new', 'old')} AND coalesce(least({equal}), false)"


def rebuild_versions(connection: Connection, kind: Kind, touched: str, now: Snapshot) -> None:
    """Once a correction has moved the rows `stored` that meet `touched`, merge their keys' versions afresh.

    Each version that comes out otherwise is appended under its own load, with the correction that rebuilt it.
    """
    keys = ", ".join(kind.key)
    chain = f"{keys}, source, priority"
    places = [*(f"new.{name}" for name in kind.key), "new.source", "new.priority", "new.load_id"]
    places += ["new.renamed_by", "new.turn"]
    standing = stored_inputs(kind, now, f"change_id IS NULL AND NOT {withdrawn(kind, now)}")
    stored_keys = ("old.stored_ticker AS ticker" if name == "ticker" else f"old.{name}" for name in kind.key)
    connection.execute(f"""
        INSERT INTO {INPUT_TABLES[kind].name} BY NAME
        WITH RECURSIVE said AS MATERIALIZED (
            SELECT {chain}, load_id, renamed_by,
                row_number() OVER (PARTITION BY {chain} ORDER BY load_id, renamed_by NULLS LAST) AS turn,
                {", ".join(f"{given('new', name)} AS {name}" for name in kind.fields)}
            FROM ({standing}) AS new JOIN loads USING (load_id)
            SEMI JOIN ({stored_inputs(kind, now, touched)}) AS old
                ON {same_key(kind, "new", "old")}
            WHERE source <> '{SETTINGS_SOURCE}'
        ), folded AS (
            SELECT *, NULL::VARCHAR AS carried FROM said WHERE turn = 1
            UNION ALL
            SELECT {", ".join(places)}, {merged(kind)} FROM said AS new JOIN folded AS old
                ON {same_key(kind, "new", "old")} AND new.source = old.source
                AND new.priority = old.priority AND new.turn = old.turn + 1
        )
        SELECT old.load_id, {now.change_id} AS change_id, {", ".join(stored_keys)},
            {", ".join(f"new.{name}" for name in (*kind.fields, "carried"))}
        FROM folded AS new JOIN ({visible_inputs(kind, now)}) AS old ON {same_key(kind, "new", "old")}
            AND new.load_id = old.load_id AND new.renamed_by IS NOT DISTINCT FROM old.renamed_by
        WHERE {differs(kind)}
    """)


def rebuild_after(connection: Connection, change_id: int, now: Snapshot) -> None:
    """Rebuild what the corrections after that one have withdrawn, brought back, joined or parted."""
    withdrawals = now.toggled_since(change_id, Action.WITHDRAW)
    renames = now.toggled_since(change_id, Action.RENAME)
    renamed = now.symbols_of(*(str(name) for each in renames for name in (each.ticker, each.new_ticker)))
    for kind in Kind:
        if withdrawals:
            rebuild_versions(connection, kind, picked_by(kind, withdrawals), now)
        elif renamed and kind.per_company:
            rebuild_versions(connection, kind, among("stored.ticker", renamed), now)
