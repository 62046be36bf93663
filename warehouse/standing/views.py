"""The views: current inputs, and results joined across their steps. They obey the corrections so far."""

from dataclasses import replace
from typing import NamedTuple

from lastpassage.inputs import Kind
from lastpassage.vocabulary import BASE_SCENARIO, Basis, Flag, SpreadSource
from lastpassage.warehouse.schema.declarations import RESULT_KEY
from lastpassage.warehouse.schema.results import RESULT_VIEW_COLUMNS, STEP_TABLES
from lastpassage.warehouse.schema.tables import CHANGES
from lastpassage.warehouse.sql import among, literal
from lastpassage.warehouse.standing.changes import Action, Change, Snapshot
from lastpassage.warehouse.standing.rows import (
    as_stored,
    current_inputs,
    current_results,
    described_companies,
    indexed_results,
    last_results_of,
    standing_results,
)


class View(NamedTuple):
    name: str
    description: str
    columns: tuple[str, ...]
    query: str


# Runs before format 3 stored none, but their rows show it.
SPREAD_SOURCE = f"""CASE WHEN spread_source IS NOT NULL THEN spread_source
    WHEN contains(flags, '{Flag.PROXY_SPREAD}')
    THEN if(quote_date IS NULL, '{SpreadSource.ASSUMED}', '{SpreadSource.RATING}')
    WHEN quote_date IS NOT NULL THEN '{SpreadSource.QUOTE}' END"""
_INDEX_COLUMNS = (
    *("run_id", "scenario", "ticker", "as_of", "status", "message", "flags", "fingerprint"),
    *("lapsed", "voided", "stored_ticker", "outdated"),
)
_KEY = ", ".join(RESULT_KEY)


def _whole_results(rows: str, narrowed: str, company: str) -> str:
    """`rows` are of `result_index`, but have the stored `ticker`. `narrowed` follows each table's name."""
    tables = " ".join(
        f"LEFT JOIN (SELECT {table.name}.* FROM {table.name} {narrowed}) AS {table.name} USING ({_KEY})"
        for table in STEP_TABLES
    )
    derived = {"ticker": company, "spread_source": SPREAD_SOURCE}
    columns = ", ".join(
        f"{derived[name]} AS {name}" if name in derived else name for name in RESULT_VIEW_COLUMNS
    )
    return f"SELECT {columns} FROM {rows} JOIN runs USING (run_id, scenario) {tables}"


def joined_results(chosen: str) -> str:
    """A query for a few whole result rows. `chosen` is a query for their run_id, ticker and as_of."""
    rows = f"FROM result_index SEMI JOIN ({chosen}) AS chosen USING ({_KEY}) WHERE NOT lapsed"
    # DuckDB skips blocks for an inner join, not for an outer.
    return f"""
        WITH picked AS MATERIALIZED ({as_stored(rows)})
        {_whole_results("picked", f"JOIN picked USING ({_KEY})", "company")}
    """


def _all_results(snapshot: Snapshot, newest_only: bool) -> str:
    """The companies that a rename touched go apart, so that a filter by ticker reaches the others' tables."""
    touched = [symbol for move, ticker in snapshot.moves for symbol in (str(move.ticker), ticker)]
    as_named_then = indexed_results(replace(snapshot, named_by=Snapshot()))
    plain = f"FROM ({as_named_then}) WHERE NOT {among('ticker', touched)}"
    renamed = f"FROM ({indexed_results(snapshot)}) WHERE {among('stored_ticker', touched)}"
    if newest_only:
        plain, renamed = (current_results(None, index=f"({rows})") for rows in (plain, renamed))
    whole = _whole_results(f"({plain}) AS plain", "", "ticker")
    if not touched:
        return whole
    others = _whole_results(
        f"({as_stored(renamed)}) AS renamed", f"WHERE {among('ticker', touched)}", "company"
    )
    return f"{whole} UNION ALL {others}"


def _latest(rows: str) -> str:
    return joined_results(
        f"FROM ({last_results_of(rows)}) WHERE ticker NOT IN (SELECT ticker FROM retired_companies)"
    )


def result_views(snapshot: Snapshot) -> list[View]:
    official = standing_results(BASE_SCENARIO)
    fitted = f"""
        SELECT max(run_id) AS run_id, company AS ticker, as_of
        FROM ({as_stored(official)}) AS indexed LEFT JOIN calibrations USING ({_KEY})
        GROUP BY company, as_of HAVING arg_max(basis IS NOT DISTINCT FROM '{Basis.FITTED}', run_id)
    """
    queries = {
        ("lgd_latest", "Each company's newest `base` row, unless it is retired."): _latest(official),
        (
            "lgd_latest_fitted",
            "Each company's newest `base` row with a fitted drift, which is how the paper chooses a window.",
        ): _latest(fitted),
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
            f"The current {kind.subject}.",
            (*kind.columns, "source", "priority", "load_id"),
            described_companies(snapshot) if kind is Kind.COMPANIES else current_inputs(kind, snapshot),
        )
        for kind in Kind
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
            "`results` under today's tickers, with each row's scenario and marks.",
            _INDEX_COLUMNS,
            f"SELECT {', '.join(_INDEX_COLUMNS)} FROM ({indexed_results(snapshot)})",
        ),
    ]


def views(changes: tuple[Change, ...] = ()) -> list[View]:
    """Each one after those that it rests on."""
    snapshot = Snapshot(changes=changes)
    return [*correction_views(snapshot), *result_views(snapshot), *input_views(snapshot)]
