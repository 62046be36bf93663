"""Finds the results that have lapsed: after a correction, no run that stands would choose their day.

A result has a cause while the close, quote or request that gave it its day stands. One that only redid
another has none of its own. A day stands while some result has a cause, or it is among `owed_results`.
Redoing a result could not mend a day that does not stand, so all of that day's results lapse.
"""

from lastpassage.inputs import HAS_PRICE, HAS_QUOTE, Kind
from lastpassage.vocabulary import BASE_SCENARIO, Status
from lastpassage.warehouse.sql import Connection, literal
from lastpassage.warehouse.standing.changes import Action, Snapshot
from lastpassage.warehouse.standing.rows import as_stored, picked_by, stored_inputs, visible_inputs, withdrawn
from lastpassage.warehouse.standing.symbols import COMPANY_KINDS, companies_with_inputs

# How each run chose its days. `named` is a day that it was told to estimate, with or without a close.
_REQUESTS = """
    SELECT run_id, last_load_id, coalesce(last_change_id, 0) AS last_change_id,
        (request ->> 'outdated') IS NOT DISTINCT FROM 'true' AS redoing,
        (request ->> 'pending') IS NOT DISTINCT FROM 'true' AS pending,
        CASE WHEN pending OR (request ->> 'start') IS NULL THEN (request ->> 'as_of')::DATE END AS named,
        NOT pending AND (request ->> 'start') IS NULL AS by_quote,
        (settings ->> 'max_cds_age_days')::INTEGER AS quote_days
    FROM runs
"""


def mark_lapsed(connection: Connection, now: Snapshot) -> None:
    """No result may be marked as lapsed beforehand. Of two that a rename gave one key, one lapses too."""
    connection.execute(f"""
        CREATE TEMP TABLE judged AS {_causes(now)};
        CREATE TEMP TABLE lapsing AS SELECT run_id, stored_ticker AS ticker, as_of FROM judged
        QUALIFY NOT voided AND NOT bool_or(has_cause OR owed) OVER (PARTITION BY scenario, ticker, as_of)
            OR 1 < row_number() OVER (
                PARTITION BY run_id, ticker, as_of ORDER BY outdated, status <> '{Status.OK}', stored_ticker
            );
        DELETE FROM outdated_results WHERE (run_id, ticker, as_of) IN (FROM lapsing);
        INSERT INTO outdated_results BY NAME SELECT *, true AS lapsed FROM lapsing ORDER BY ALL;
        -- Only the next correction can take a cause away, and it lists the owed days afresh.
        DELETE FROM owed_results
        WHERE (ticker, as_of) IN (SELECT ticker, as_of FROM judged WHERE owed AND has_cause);
        DROP TABLE judged; DROP TABLE lapsing
    """)


def _causes(now: Snapshot) -> str:
    closes = f"SELECT ticker, date FROM ({visible_inputs(Kind.EQUITY, now)}) WHERE {HAS_PRICE}"
    quotes = f"SELECT ticker, date FROM ({visible_inputs(Kind.CDS, now)}) WHERE {HAS_QUOTE}"
    anything = " UNION ALL ".join(_withdrawn(kind, now) for kind in COMPANY_KINDS)

    def lost(rows: str, where: str) -> str:
        """Whether the result's run saw one of those rows, and it has been withdrawn since."""
        seen = "lost.load_id <= run.last_load_id AND lost.change_id > run.last_change_id"
        return f"EXISTS (FROM {rows} AS lost WHERE {where} AND {seen})"

    # A run that knew a company by a symbol which an undo has since left with no input.
    undone = {each.undone_change_id: each.change_id for each in now.in_force(Action.UNDO)}
    under_undone_rename = " OR ".join(
        f"ticker = {literal(str(each.new_ticker))} AND run.last_change_id >= {each.change_id} "
        f"AND run.last_change_id < {undone[each.change_id]}"
        for each in now.changes
        if each.action == Action.RENAME and each.change_id in undone
    )
    abandoned = f"({under_undone_rename or 'false'}) AND ticker NOT IN ({companies_with_inputs(now)})"
    own = "lost.ticker = result.ticker"
    own_quote = f"{own} AND as_of - date BETWEEN 0 AND quote_days"
    owed = "SELECT ticker, as_of FROM owed_results"
    return f"""
        WITH lost_closes AS (
            FROM ({_withdrawn(Kind.EQUITY, now, HAS_PRICE)}) ANTI JOIN ({closes}) USING (ticker, date)
        ), lost_quotes AS (
            FROM ({_withdrawn(Kind.CDS, now, HAS_QUOTE)}) ANTI JOIN ({quotes}) USING (ticker, date)
        ), lost_companies AS (
            SELECT DISTINCT ticker, load_id, change_id FROM ({anything})
            ANTI JOIN ({companies_with_inputs(now)}) USING (ticker)
        ), trading_days AS (SELECT DISTINCT date FROM ({closes})),
        lost_days AS (
            SELECT DISTINCT date, load_id, change_id FROM lost_closes ANTI JOIN trading_days USING (date)
        )
        SELECT run_id, scenario, ticker, stored_ticker, as_of, status, outdated, voided,
            scenario = '{BASE_SCENARIO}' AND (ticker, as_of) IN ({owed}) AS owed,
            CASE WHEN voided OR redoing OR {lost("lost_companies", own)} OR {abandoned} THEN false
                WHEN as_of = named THEN true
                WHEN {lost("lost_closes", f"{own} AND date = as_of")} THEN false
                WHEN {lost("lost_days", "date = as_of")} THEN false
                WHEN by_quote THEN NOT {lost("lost_quotes", own_quote)}
                -- A refresh chooses trading days. On another day it can only have redone a result.
                WHEN pending AND as_of NOT IN (FROM trading_days)
                    THEN run_id = min(run_id) OVER (PARTITION BY scenario, ticker, as_of)
                ELSE true
            END AS has_cause
        FROM result_index AS result JOIN ({_REQUESTS}) AS run USING (run_id)
    """


def _withdrawn(kind: Kind, now: Snapshot, where: str = "true") -> str:
    """The `ticker`, `date` and `load_id` of each withdrawn row, with the `change_id` that last took it."""
    takers = " ".join(
        f"WHEN {picked_by(kind, [each])} THEN {each.change_id}"
        for each in now.in_force(Action.WITHDRAW)[::-1]
    )
    rows = as_stored(stored_inputs(kind, now, withdrawn(kind, now)))
    return f"""
        SELECT company AS ticker, {kind.dated_by} AS date, load_id,
            CASE WHEN false THEN 0 {takers} END AS change_id
        FROM ({rows}) AS stored WHERE {where}
    """
