"""Keeps `outdated_results`: picks the results that new loads and corrections could touch, and marks them.

They wait in the temporary table `suspects`, and count as outdated unless they are cleared.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from lastpassage.inputs import SETTINGS_SOURCE, Kind, Reach
from lastpassage.inputs.arrays import Array
from lastpassage.inputs.events import CLOSES_APART
from lastpassage.vocabulary import DebtTiming
from lastpassage.warehouse.schema.tables import INPUT_TABLES, current_format
from lastpassage.warehouse.sql import Connection, among, arrays, days, literal, registered
from lastpassage.warehouse.standing.changes import Action, Snapshot
from lastpassage.warehouse.standing.rows import picked_by, stored_inputs

_ALWAYS = "DATE '0001-01-01'"
_IN_SHARES = {
    Kind.EQUITY: "coalesce(close, shares)",
    Kind.BALANCE_SHEETS: "shares",
    Kind.SHARE_COUNTS: "shares",
}


class Check(NamedTuple):
    """How far the results have been compared with their inputs."""

    load_id: int
    change_id: int
    by_this_format: bool
    any_lapsed: bool


def last_check(connection: Connection) -> Check | None:
    """None while there is no result."""
    query = f"""
        SELECT max(last_load_id), max(last_change_id), bool_or(format_version = {current_format()}) IS TRUE,
            EXISTS (FROM outdated_results WHERE lapsed)
        FROM (
            SELECT last_load_id, last_change_id, format_version FROM refresh_checks WHERE ticker IS NULL
            UNION ALL
            SELECT min(last_load_id), min(coalesce(last_change_id, 0)), min(format_version) FROM runs
        )
    """
    [row] = connection.execute(query).fetchall()
    return None if row[0] is None else Check(*row)


@dataclass(frozen=True)
class Suspects:
    """Those of the runs that share a scenario, settings and format. `days` has each company's, in order."""

    scenario: str
    settings: str
    format_version: int
    days: dict[str, Array]
    _connection: Connection
    _own: str

    def clear_unchanged(self, fresh: pd.DataFrame) -> None:
        """`fresh` has the `fingerprint` that each `ticker` and `as_of` would get today."""
        with registered(self._connection, "fresh", fresh):
            self._connection.execute(f"""
                UPDATE suspects SET changed = false FROM fresh
                WHERE {self._own} AND suspects.ticker = fresh.ticker::VARCHAR
                    AND suspects.as_of = fresh.as_of::DATE AND suspects.fingerprint = fresh.fingerprint
            """)


def rechecked(connection: Connection, since: Check, now: Snapshot) -> Iterator[Suspects]:
    """Gives the suspects group by group, and at the end stores their marks. None is then marked as lapsed."""
    connection.execute(f"CREATE TEMP TABLE suspects AS {_suspects(since, now)}")
    query = """
        SELECT scenario, settings, coalesce(format_version, 1), list(run_id) FROM runs
        WHERE run_id IN (SELECT run_id FROM suspects) GROUP BY ALL
    """
    for scenario, settings, format_version, run_ids in connection.execute(query).fetchall():
        own = among("suspects.run_id", run_ids)
        query = f"SELECT ticker, list({days('as_of')}) FROM suspects WHERE {own} GROUP BY ALL ORDER BY 1"
        tickers, lists = arrays(connection, query).values()
        dates = dict(zip(tickers, map(np.unique, lists), strict=True))
        yield Suspects(scenario, settings, format_version, dates, connection, own)
    connection.execute("""
        DELETE FROM outdated_results AS mark USING suspects
        WHERE mark.run_id = suspects.run_id AND mark.ticker = stored_ticker AND mark.as_of = suspects.as_of;
        INSERT INTO outdated_results BY NAME
        SELECT run_id, stored_ticker AS ticker, as_of, false AS lapsed FROM suspects
        WHERE changed ORDER BY ALL;
        DROP TABLE suspects
    """)


def _suspects(since: Check, now: Snapshot) -> str:
    """The results that a later load or correction could touch, and those that have lapsed."""
    touched = [
        f"SELECT {literal(now.ticker_now(str(symbol), change.change_id))}, {_ALWAYS}, {_ALWAYS}"
        for change in now.toggled_since(since.change_id, Action.RENAME)
        for symbol in (change.ticker, change.new_ticker)
    ]
    withdrawals = now.toggled_since(since.change_id, Action.WITHDRAW)
    # A blank row from the settings takes a rating away.
    from_settings = f"load_id IN (SELECT load_id FROM loads WHERE source = '{SETTINGS_SOURCE}')"
    for kind in Kind:
        at_the_time, with_hindsight = _first_touched(kind)
        rows = stored_inputs(
            kind, now, f"(stored.load_id > {since.load_id} OR {picked_by(kind, withdrawals)})"
        )
        company = "ticker" if kind.per_company else "NULL::VARCHAR"
        touched.append(f"""
            SELECT {company}, min({at_the_time}), min({with_hindsight})
            FROM ({rows}) WHERE {kind.usable} OR {from_settings} GROUP BY ALL""")
        if "split_basis" in kind.fields:
            touched.append(f"SELECT ticker, {_ALWAYS}, {_ALWAYS} FROM ({_showing_a_split(kind, rows)})")
    return f"""
        WITH touched(ticker, at_the_time, with_hindsight) AS ({" UNION ALL ".join(touched)}), firsts AS (
            SELECT ticker, min(at_the_time) AS at_the_time, min(with_hindsight) AS with_hindsight
            FROM touched GROUP BY ticker
        ), of_runs AS (
            SELECT run_id, debt_timing = '{DebtTiming.HINDSIGHT}' AS hindsight,
                (last_load_id, coalesce(last_change_id, 0)) <> ({now.load_id}, {now.change_id}) AS earlier
            FROM runs
        )
        SELECT run_id, ticker, stored_ticker, as_of, fingerprint, true AS changed
        FROM result_index JOIN of_runs USING (run_id) LEFT JOIN firsts USING (ticker)
        WHERE lapsed OR earlier AND as_of >= least(
            CASE WHEN hindsight THEN with_hindsight ELSE at_the_time END,
            (SELECT min(at_the_time) FROM firsts WHERE ticker IS NULL)
        )
    """


def _showing_a_split(kind: Kind, rows: str) -> str:
    """The companies for which those rows can show whether earlier figures allow for a split."""
    is_close = f"abs(new.date - listed.date) <= {CLOSES_APART}"
    telling = f"(shares IS NOT NULL OR {is_close})" if kind is Kind.EQUITY else "shares IS NOT NULL"
    listed = "SELECT ticker, date FROM splits UNION ALL SELECT ticker, date FROM corporate_events"
    unknown = " UNION ALL ".join(
        f"SELECT 1 FROM {INPUT_TABLES[each].name} WHERE split_basis IS NULL AND {figure} IS NOT NULL"
        for each, figure in _IN_SHARES.items()
    )
    return f"""
        SELECT DISTINCT ticker FROM ({rows}) AS new JOIN ({listed}) AS listed USING (ticker)
        WHERE {telling} AND EXISTS ({unknown})
    """


def _first_touched(kind: Kind) -> tuple[str, str]:
    """The first as-of date whose result a row could change: at the time, and with hindsight."""
    if kind.reach is Reach.LASTING:
        return _ALWAYS, _ALWAYS
    day = kind.dated_by
    if kind.reach is Reach.REPORTED:
        return f"least({day}, filed)", _ALWAYS
    # Share counts are interpolated, whichever rows they come in.
    return day, f"CASE WHEN shares IS NULL THEN {day} ELSE {_ALWAYS} END" if "shares" in kind.fields else day
