"""The one place where corrections take effect: which stored rows count, and for which company.

Every read of inputs starts from `visible_inputs`, and every read of results from `indexed_results`, which
is the view `result_index`. Corrections are few, so they are written into the queries, and each one rebuilds
the views. A join with `changes` keeps DuckDB from skipping blocks: among 500 companies, the history of one
then takes 1.4 s in place of 0.1 s.
"""

from collections.abc import Iterable
from datetime import date

from lastpassage.inputs import DATE_KEY, KEYS, VALUES, Kind
from lastpassage.warehouse.schema.snapshots import Action, Change, Snapshot
from lastpassage.warehouse.schema.tables import INPUT_TABLES

# Of a key's versions the first in this order wins. The last term parts two companies that a rename joined.
BEST_FIRST = "priority, load_id DESC, renamed_by DESC NULLS FIRST"


def literal(value: str | int | date) -> str:
    """The value as SQL. DuckDB's own quoting would import pandas, which takes longer than most queries."""
    if isinstance(value, date):
        return f"DATE '{value.isoformat()}'"
    if isinstance(value, int):
        return str(value)
    return "'" + value.replace("'", "''").replace("\0", "' || chr(0) || '") + "'"


def among(column: str, values: Iterable[str | int | date]) -> str:
    listed = ", ".join(map(literal, sorted(set(values))))
    return f"({column} IN ({listed}))" if listed else "false"


def same_key(kind: Kind, one: str, other: str) -> str:
    return " AND ".join(f"{one}.{key} IS NOT DISTINCT FROM {other}.{key}" for key in KEYS[kind])


def _renamed(snapshot: Snapshot, limit: str) -> str:
    """The columns `ticker`, `stored_ticker` and `renamed_by` of the row `stored`.

    The first rename of a symbol that came after a row takes it, so a symbol can be used again. `limit` says
    whether it came after, with the fields of a `Change` in braces.
    """
    cases = [
        (
            f"stored.ticker = {literal(str(rename.ticker))} AND {limit.format(**rename._asdict())}",
            rename,
            ticker,
        )
        for rename, ticker in snapshot.renames
    ]
    untouched = f"WHEN NOT {among('stored.ticker', (str(rename.ticker) for _, rename, _ in cases))}"
    tickers = " ".join(f"WHEN {when} THEN {literal(ticker)}" for when, _, ticker in cases)
    changes = " ".join(f"WHEN {when} THEN {rename.change_id}" for when, rename, _ in cases)
    return f"""
        CASE {untouched} THEN stored.ticker {tickers} ELSE stored.ticker END AS ticker,
        stored.ticker AS stored_ticker, CASE {untouched} THEN NULL::INTEGER {changes} END AS renamed_by
    """


def picked_by(kind: Kind, withdrawals: Iterable[Change]) -> str:
    """Whether one of them names the row `stored`. A limit that its kind has no column for excludes it."""
    day = f"stored.{DATE_KEY[kind]}" if kind in DATE_KEY else "NULL::DATE"
    ticker = "stored.ticker" if "ticker" in KEYS[kind] else "NULL::VARCHAR"
    picks = []
    for change in withdrawals:
        limits = [
            f"stored.load_id = {change.load_id}",
            change.tickers and among(ticker, change.tickers.split(",")),
            change.first_date and f"{day} >= {literal(change.first_date)}",
            change.last_date and f"{day} <= {literal(change.last_date)}",
        ]
        if change.kind in (None, kind):
            picks.append(f"({' AND '.join(str(limit) for limit in limits if limit)})")
    return f"(({' OR '.join(picks)}) IS TRUE)" if picks else "false"


def withdrawn(kind: Kind, snapshot: Snapshot) -> str:
    return picked_by(kind, snapshot.in_force(Action.WITHDRAW))


def stored_inputs(kind: Kind, snapshot: Snapshot, where: str, join: str = "") -> str:
    """The rows `stored` that meet `join` and `where`, withdrawn or not, under the snapshot's tickers."""
    columns = "stored.*, NULL::INTEGER AS renamed_by"
    if "ticker" in KEYS[kind]:
        columns = f"stored.* EXCLUDE (ticker), {_renamed(snapshot, 'stored.load_id <= {last_load_id}')}"
    return f"""
        SELECT {columns} FROM {INPUT_TABLES[kind].name} AS stored {join}
        WHERE stored.load_id <= {snapshot.load_id} AND {where}
    """


def visible_inputs(kind: Kind, snapshot: Snapshot) -> str:
    """Every version that counts at the snapshot. Where a correction has rebuilt one, the rebuilt one does."""
    rebuilt = f"""
        ANTI JOIN (FROM {INPUT_TABLES[kind].name} WHERE change_id <= {snapshot.change_id}) AS later
        ON later.load_id = stored.load_id AND {same_key(kind, "later", "stored")}
            AND later.change_id > coalesce(stored.change_id, 0)
    """
    where = f"coalesce(stored.change_id, 0) <= {snapshot.change_id} AND NOT {withdrawn(kind, snapshot)}"
    return stored_inputs(kind, snapshot, where, rebuilt if snapshot.changes else "")


def current_inputs(kind: Kind, snapshot: Snapshot, where: str = "true", join: str = "") -> str:
    """The winning version of each row, among the visible ones that meet `join` and `where`."""
    keys, about = ", ".join(KEYS[kind]), (*VALUES[kind], "source", "priority", "load_id")
    rivals = f"{keys}, source, priority" if kind is Kind.COMPANIES else keys
    winners = f"""
        SELECT {keys}, {", ".join(about)}
        FROM ({visible_inputs(kind, snapshot)}) AS visible JOIN loads USING (load_id) {join} WHERE {where}
        QUALIFY row_number() OVER (PARTITION BY {rivals} ORDER BY {BEST_FIRST}) = 1
    """
    if kind is not Kind.COMPANIES:
        return winners
    # Each field has its own winner, so that a file's sector shows beside the SEC's name.
    fields = ", ".join(f"arg_min({name}, priority::BIGINT * {2**31} - load_id) AS {name}" for name in about)
    return f"SELECT ticker, {fields} FROM ({winners}) GROUP BY ticker"


def indexed_results(snapshot: Snapshot) -> str:
    """Every row of `results`, under the snapshot's ticker, with whether it is `voided`."""
    return f"""
        SELECT run_id, scenario, as_of, status, message, flags, fingerprint, lapsed IS NOT NULL AS lapsed,
            {among("run_id", snapshot.void_runs)} OR lapsed IS NOT NULL AS voided,
            {_renamed(snapshot, "coalesce(last_change_id, 0) < {change_id}")}
        FROM results AS stored JOIN runs USING (run_id)
        LEFT JOIN (FROM outdated_results WHERE lapsed) AS marks USING (run_id, ticker, as_of)
    """
