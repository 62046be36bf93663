"""The views: current inputs, and results joined across their steps. They obey the corrections so far."""

from typing import NamedTuple

from lastpassage.inputs import KEYS, VALUES
from lastpassage.vocabulary import BASE_SCENARIO, Basis
from lastpassage.warehouse.schema.declarations import RESULT_KEY
from lastpassage.warehouse.schema.results import RESULT_COLUMNS, STEP_TABLES
from lastpassage.warehouse.schema.snapshots import Action, Change, Snapshot
from lastpassage.warehouse.schema.tables import CHANGES, INPUT_SUBJECTS, OUTDATED_RESULTS
from lastpassage.warehouse.schema.visibility import among, current_inputs, indexed_results, literal


class View(NamedTuple):
    name: str
    description: str
    columns: tuple[str, ...]
    query: str


RESULT_VIEW_COLUMNS = (*RESULT_COLUMNS, "outdated", "voided", "stored_ticker")
_INDEX_COLUMNS = (
    *("run_id", "scenario", "ticker", "as_of", "status", "message", "flags", "fingerprint"),
    *("lapsed", "voided", "stored_ticker"),
)
_KEY = ", ".join(RESULT_KEY)
_BASE = f"scenario = '{BASE_SCENARIO}'"


def _whole_results(rows: str, narrowed: str, company: str) -> str:
    """`rows` are of `result_index`, but have the stored `ticker`. `narrowed` follows each table's name."""
    tables = " ".join(
        f"LEFT JOIN (SELECT {table.name}.* FROM {table.name} {narrowed}) AS {table.name} USING ({_KEY})"
        for table in (*STEP_TABLES, OUTDATED_RESULTS)
    )
    made = {"ticker": company, "outdated": f"{OUTDATED_RESULTS.name}.lapsed IS NOT NULL"}
    columns = ", ".join(f"{made.get(name, name)} AS {name}" for name in RESULT_VIEW_COLUMNS)
    return f"SELECT {columns} FROM {rows} JOIN runs USING (run_id, scenario) {tables}"


def _as_stored(rows: str) -> str:
    return f"SELECT * REPLACE (stored_ticker AS ticker), ticker AS company FROM ({rows})"


def joined_results(chosen: str) -> str:
    """A query for a few whole result rows. `chosen` is a query for their run_id, ticker and as_of."""
    rows = f"FROM result_index SEMI JOIN ({chosen}) AS chosen USING ({_KEY}) WHERE NOT lapsed"
    # DuckDB skips blocks for an inner join, not for an outer.
    return f"""
        WITH picked AS MATERIALIZED ({_as_stored(rows)})
        {_whole_results("picked", f"JOIN picked USING ({_KEY})", "company")}
    """


def standing_rows(index: str) -> str:
    """Of rows of `result_index`, the newest that stands per scenario, company and date."""
    newest = "max(run_id) OVER (PARTITION BY scenario, ticker, as_of)"
    return f"FROM ({index}) WHERE NOT voided QUALIFY run_id = {newest}"


def _all_results(snapshot: Snapshot, newest_only: bool) -> str:
    """The companies that a rename touched go apart, so that a filter by ticker reaches the others' tables."""
    touched = [symbol for rename, ticker in snapshot.renames for symbol in (str(rename.ticker), ticker)]
    plain = f"FROM ({indexed_results(snapshot.named_as(Snapshot()))}) WHERE NOT {among('ticker', touched)}"
    renamed = f"FROM ({indexed_results(snapshot)}) WHERE {among('stored_ticker', touched)}"
    if newest_only:
        plain, renamed = standing_rows(plain), standing_rows(renamed)
    whole = _whole_results(f"({plain}) AS plain", "", "ticker")
    if not touched:
        return whole
    others = _whole_results(
        f"({_as_stored(renamed)}) AS renamed", f"WHERE {among('ticker', touched)}", "company"
    )
    return f"{whole} UNION ALL {others}"


def _newest_dates(rows: str) -> str:
    return f"""
        SELECT ticker, arg_max(run_id, (as_of - DATE '1970-01-01')::BIGINT * {2**31} + run_id) AS run_id,
            max(as_of) AS as_of
        FROM ({rows}) GROUP BY ticker HAVING ticker NOT IN (SELECT ticker FROM retired_companies)
    """


def result_views(snapshot: Snapshot) -> list[View]:
    fitted = f"""
        SELECT max(run_id) AS run_id, company AS ticker, as_of
        FROM ({_as_stored("FROM result_index")}) AS indexed LEFT JOIN calibrations USING ({_KEY})
        WHERE NOT voided AND {_BASE}
        GROUP BY company, as_of HAVING arg_max(basis IS NOT DISTINCT FROM '{Basis.FITTED}', run_id)
    """
    queries = {
        ("lgd_latest", "Each company's newest `base` row, unless it is retired."): joined_results(
            _newest_dates(f"FROM result_index WHERE NOT voided AND {_BASE}")
        ),
        (
            "lgd_latest_fitted",
            "Each company's newest `base` row with a fitted drift, which is how the paper chooses a window.",
        ): joined_results(_newest_dates(fitted)),
        ("lgd_history", "The newest row that is not voided, per scenario, company and date."): _all_results(
            snapshot, newest_only=True
        ),
        ("lgd_versions", "Every stored result, voided or not."): _all_results(snapshot, newest_only=False),
    }
    return [View(*named, RESULT_VIEW_COLUMNS, query) for named, query in queries.items()]


def input_views(snapshot: Snapshot) -> list[View]:
    return [
        View(
            kind.value,
            f"The current {subject}.",
            (*KEYS[kind], *VALUES[kind], "source", "priority", "load_id"),
            current_inputs(kind, snapshot),
        )
        for kind, subject in INPUT_SUBJECTS.items()
    ]


def correction_views(snapshot: Snapshot) -> list[View]:
    in_force = [change.change_id for action in Action for change in snapshot.in_force(action)]
    names = " ".join(f"WHEN {each.change_id} THEN {literal(name)}" for name, each in snapshot.retired.items())
    return [
        View(
            "changes_in_force",
            "The corrections that have not been undone.",
            CHANGES.columns,
            f"FROM changes WHERE action <> '{Action.UNDO}' AND {among('change_id', in_force)}",
        ),
        View(
            "retired_companies",
            "The companies that are no longer followed.",
            ("ticker", "change_id"),
            f"""SELECT CASE change_id WHEN 0 THEN '' {names} END AS ticker, change_id FROM changes
            WHERE {among("change_id", (each.change_id for each in snapshot.retired.values()))}""",
        ),
        View(
            "result_index",
            "`results` under today's tickers, with each row's scenario and whether it is voided.",
            _INDEX_COLUMNS,
            f"SELECT {', '.join(_INDEX_COLUMNS)} FROM ({indexed_results(snapshot)})",
        ),
    ]


def views(changes: tuple[Change, ...] = ()) -> list[View]:
    """Each one after those that it rests on."""
    snapshot = Snapshot(changes=changes)
    return [*correction_views(snapshot), *result_views(snapshot), *input_views(snapshot)]
