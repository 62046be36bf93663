"""The queries for what stands: which stored rows count, and for which company.

Every read of inputs starts from `visible_inputs`, and every read of results from `standing_results` or the
views. Corrections are few, so they are written into the queries, and each one rebuilds the views. A join
with `changes` keeps DuckDB from skipping blocks: among 500 companies, the history of one then takes
1.4 s in place of 0.1 s.
"""

from collections.abc import Callable, Iterable
from functools import partial

from lastpassage.inputs import SETTINGS_SOURCE, Kind
from lastpassage.warehouse.schema.tables import INPUT_TABLES
from lastpassage.warehouse.sql import among, literal
from lastpassage.warehouse.standing.changes import Action, Change, Snapshot

# Of a key's versions the first in this order wins. The last term parts two companies that a rename joined.
_BEST_FIRST = "priority, scenario NULLS LAST, load_id DESC, renamed_by DESC NULLS FIRST"


def same_key(kind: Kind, one: str, other: str) -> str:
    return " AND ".join(f"{one}.{key} IS NOT DISTINCT FROM {other}.{key}" for key in kind.key)


def _renamed(snapshot: Snapshot, came_before: Callable[[Change], str]) -> str:
    """The columns `ticker`, `stored_ticker` and `renamed_by` of the row `stored`.

    A row goes with the first move of its symbol that it came before, so a symbol can be used again.
    """
    untouched = f"WHEN NOT {among('stored.ticker', (str(move.ticker) for move, _ in snapshot.moves))}"
    tickers, changes = f"{untouched} THEN stored.ticker", f"{untouched} THEN NULL::INTEGER"
    for move, ticker in snapshot.moves:
        taken = f" WHEN stored.ticker = {literal(str(move.ticker))} AND {came_before(move)}"
        tickers += f"{taken} THEN {literal(ticker)}"
        changes += f"{taken} THEN {move.change_id}"
    return f"""CASE {tickers} ELSE stored.ticker END AS ticker, stored.ticker AS stored_ticker,
        CASE {changes} END AS renamed_by"""


def _loaded_before(snapshot: Snapshot, move: Change) -> str:
    if move.undone_change_id:
        # What files gave the new symbol stays with it. What the settings said under the old one goes back.
        rename = (snapshot.named_by or snapshot).changes[move.undone_change_id - 1]
        since = f"load_id > {rename.last_load_id} AND load_id <= {move.last_load_id}"
        return f"stored.load_id IN (SELECT load_id FROM loads WHERE source = '{SETTINGS_SOURCE}' AND {since})"
    late = f"SELECT load_id FROM late_loads WHERE change_id = {move.change_id}"
    return f"(stored.load_id <= {move.last_load_id} OR stored.load_id IN ({late}))"


def _run_before(move: Change) -> str:
    return f"coalesce(last_change_id, 0) < {move.change_id}"


def as_stored(rows: str) -> str:
    """The same rows with the `ticker` that their table has, and today's as `company`."""
    return f"SELECT * REPLACE (stored_ticker AS ticker), ticker AS company FROM ({rows})"


def picked_by(kind: Kind, withdrawals: Iterable[Change]) -> str:
    """Whether one of them names the row `stored`. A limit that its kind has no column for excludes it."""
    day = f"stored.{kind.dated_by}" if kind.dated_by else "NULL::DATE"
    ticker = "stored.ticker" if kind.per_company else "NULL::VARCHAR"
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
    if kind.per_company:
        columns = f"stored.* EXCLUDE (ticker), {_renamed(snapshot, partial(_loaded_before, snapshot))}"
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
    if kind is Kind.COMPANIES:  # the only input that an experiment has its own of
        others = f"SELECT load_id FROM loads WHERE scenario <> {literal(snapshot.scenario)}"
        where += f" AND stored.load_id NOT IN ({others})"
    return stored_inputs(kind, snapshot, where, rebuilt if snapshot.changes else "")


def best_versions(kind: Kind, snapshot: Snapshot, where: str = "true", join: str = "") -> str:
    """Of the visible versions that meet `join` and `where`, each row's best, with the columns of its load."""
    # What is said of a company has a best version from each source.
    rivals = ", ".join((*kind.key, "source", "priority") if kind is Kind.COMPANIES else kind.key)
    return f"""
        FROM ({visible_inputs(kind, snapshot)}) AS visible JOIN loads USING (load_id) {join} WHERE {where}
        QUALIFY row_number() OVER (PARTITION BY {rivals} ORDER BY {_BEST_FIRST}) = 1
    """


def current_inputs(kind: Kind, snapshot: Snapshot, where: str = "true", join: str = "") -> str:
    """The rows of the kind's view, among the versions that meet `join` and `where`."""
    keys, about = ", ".join(kind.key), (*kind.fields, "source", "priority", "load_id")
    winners = f"SELECT {keys}, {', '.join(about)} {best_versions(kind, snapshot, where, join)}"
    if kind is not Kind.COMPANIES:
        return winners
    # Each field has its own winner, so that a file's sector shows beside the SEC's name.
    fields = ", ".join(f"arg_min({name}, (priority, -load_id)) AS {name}" for name in about)
    return f"SELECT ticker, {fields} FROM ({winners}) GROUP BY ticker"


def ratings_in_force(snapshot: Snapshot, where: str = "true") -> str:
    """Each rating holds from its `date` until the company's next. One with no date holds before them.

    A rating in the settings has no date, and is the company's only one.
    """
    said = best_versions(Kind.COMPANIES, snapshot, where)
    undated = f"""
        FROM (SELECT ticker, rating, source, priority, load_id {said}) WHERE rating IS NOT NULL
        QUALIFY row_number() OVER (PARTITION BY ticker ORDER BY priority, load_id DESC) = 1
    """
    return f"""
        SELECT ticker, date, rating, source, priority, load_id FROM (
            FROM ({current_inputs(Kind.RATINGS, snapshot, where)}) UNION ALL BY NAME FROM ({undated})
        )
        QUALIFY rank() OVER (PARTITION BY ticker ORDER BY source <> '{SETTINGS_SOURCE}') = 1
    """


def described_companies(snapshot: Snapshot, where: str = "true") -> str:
    """The view `companies`, which has each one's newest rating."""
    newest = "row_number() OVER (PARTITION BY ticker ORDER BY date DESC NULLS LAST) = 1"
    columns = {name: f"said.{name}" for name in Kind.COMPANIES.fields} | {"rating": "rated.rating"}
    columns |= {name: f"coalesce(said.{name}, rated.{name})" for name in ("source", "priority", "load_id")}
    return f"""
        SELECT ticker, {", ".join(f"{value} AS {name}" for name, value in columns.items())}
        FROM ({current_inputs(Kind.COMPANIES, snapshot, where)}) AS said
        FULL JOIN (FROM ({ratings_in_force(snapshot, where)}) QUALIFY {newest}) AS rated USING (ticker)
    """


def indexed_results(snapshot: Snapshot) -> str:
    """Every row of `results`, under the snapshot's ticker and with its marks: the view `result_index`."""
    return f"""
        SELECT run_id, scenario, as_of, status, message, flags, fingerprint,
            marks.lapsed IS NOT NULL AS outdated, marks.lapsed IS TRUE AS lapsed,
            {among("run_id", snapshot.void_runs)} OR marks.lapsed IS TRUE AS voided,
            {_renamed(snapshot, _run_before)}
        FROM results AS stored JOIN runs USING (run_id)
        LEFT JOIN outdated_results AS marks USING (run_id, ticker, as_of)
    """


def standing_results(scenario: str | None, where: str = "true", index: str = "result_index") -> str:
    """The rows that no correction has taken out, of one scenario or of all. A day may have several."""
    of_scenario = "true" if scenario is None else f"scenario = {literal(scenario)}"
    return f"FROM {index} WHERE NOT voided AND {of_scenario} AND {where}"


def current_results(scenario: str | None, where: str = "true", index: str = "result_index") -> str:
    """Of `standing_results`, each day's newest."""
    newest = "max(run_id) OVER (PARTITION BY scenario, ticker, as_of)"
    return f"{standing_results(scenario, where, index)} QUALIFY run_id = {newest}"


def results_of_run(run_id: int) -> str:
    """What a reader who names a run gets: its rows even if it is void, but none that has lapsed."""
    return f"FROM result_index WHERE run_id = {run_id} AND NOT lapsed"


def last_results_of(rows: str) -> str:
    """Of rows with a run_id, ticker and as_of, those of each company's last day and its newest run."""
    return f"""
        SELECT ticker, last.as_of, last.run_id
        FROM (SELECT ticker, max({{'as_of': as_of, 'run_id': run_id}}) AS last FROM ({rows}) GROUP BY ticker)
    """
