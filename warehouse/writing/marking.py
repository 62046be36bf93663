"""Keeps `outdated_results`: picks the results that new loads and corrections could touch, and marks them.

They wait in the temporary table `suspects`, and count as outdated unless they are cleared.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import duckdb
import numpy as np
import pandas as pd

from lastpassage.inputs import KEYS, SETTINGS_SOURCE, Kind
from lastpassage.market import Array
from lastpassage.vocabulary import DebtTiming, Status
from lastpassage.warehouse.reading.company_inputs import HAS_PRICE, days
from lastpassage.warehouse.schema.ddl import now as clock
from lastpassage.warehouse.schema.snapshots import Action, Snapshot
from lastpassage.warehouse.schema.tables import REFRESH_CHECKS
from lastpassage.warehouse.schema.visibility import among, literal, picked_by, stored_inputs, visible_inputs
from lastpassage.warehouse.writing.loading import registered
from lastpassage.warehouse.writing.staging import Staging

Connection = duckdb.DuckDBPyConnection

_ALWAYS = "DATE '0001-01-01'"
# The first as-of date whose result an input row could change: at the time, and with hindsight.
_FIRST_TOUCHED = {
    Kind.RATES: ("date", "date"),
    Kind.EQUITY: ("date", f"CASE WHEN shares IS NULL THEN date ELSE {_ALWAYS} END"),
    Kind.BALANCE_SHEETS: ("least(period_end, filed)", _ALWAYS),
    Kind.SHARE_COUNTS: ("least(date, filed)", _ALWAYS),
    Kind.SPLITS: (_ALWAYS, _ALWAYS),
    Kind.CDS: ("date", "date"),
    Kind.COMPANIES: (_ALWAYS, _ALWAYS),
    Kind.RATING_SPREADS: ("date", "date"),
}
# A name or a sector changes no number. A blank row from the settings takes a rating away.
_BEARS_ON_RESULTS = {
    Kind.COMPANIES: f"""(rating IS NOT NULL OR assumed_spread_bp IS NOT NULL
        OR load_id IN (SELECT load_id FROM loads WHERE source = '{SETTINGS_SOURCE}'))"""
}


@dataclass(frozen=True)
class Suspects:
    """The suspects of the runs that share settings and a format. `days` has each company's dates in order."""

    settings: str
    format_version: int
    days: dict[str, Array]
    may_lapse: bool
    _connection: Connection
    _now: Snapshot
    _own: str

    def clear_unchanged(self, fresh: pd.DataFrame) -> None:
        """`fresh` has the `fingerprint` that each `ticker` and `as_of` would get today."""
        with registered(self._connection, "fresh", fresh):
            self._connection.execute(f"""
                UPDATE suspects SET changed = false FROM fresh
                WHERE {self._own} AND suspects.ticker = fresh.ticker::VARCHAR
                    AND suspects.as_of = fresh.as_of::DATE AND suspects.fingerprint = fresh.fingerprint
            """)

    def find_lapsed(self, default_days: Mapping[str, int]) -> None:
        """Mark the results whose run would no longer choose their date, given each company's default day.

        Redoing such a result could not mend it: its date came from a close or a quote that is gone.
        """
        usual = pd.DataFrame(
            {"ticker": pd.Series(list(default_days), dtype=object), "day": default_days.values()}
        )
        closes = f"SELECT ticker, date FROM ({visible_inputs(Kind.EQUITY, self._now)}) WHERE {HAS_PRICE}"
        lapses = f"""
            CASE WHEN asked IN ('nothing', 'outdated') THEN {days("suspects.as_of")} > usual.day
                WHEN asked = 'day' THEN suspects.ticker NOT IN (SELECT ticker FROM closes)
                ELSE suspects.as_of > (SELECT coalesce(max(date), {_ALWAYS}) FROM closes) OR (
                    price_date IS NOT DISTINCT FROM suspects.as_of
                    AND (suspects.ticker, suspects.as_of) NOT IN (SELECT (ticker, date) FROM closes)
                )
            END
        """
        with registered(self._connection, "usual", usual):
            self._connection.execute(f"""
                WITH closes AS (
                    FROM ({closes}) WHERE date >= (SELECT min(as_of) FROM suspects WHERE may_lapse)
                    UNION ALL SELECT ticker, max(date) FROM ({closes}) GROUP BY ticker
                )
                UPDATE suspects SET lapsed = true WHERE rowid IN (
                    SELECT suspects.rowid FROM suspects JOIN usual USING (ticker)
                    LEFT JOIN debt_interpolations AS step ON step.run_id = suspects.run_id
                        AND step.ticker = stored_ticker AND step.as_of = suspects.as_of
                    WHERE {self._own} AND may_lapse AND {lapses}
                )
            """)


def rechecked(staging: Staging, now: Snapshot) -> Iterator[Suspects]:
    """Gives the suspects group by group, and stores what became of them when the last has been dealt with."""
    connection = staging.connection
    query = """
        SELECT max(last_load_id), max(last_change_id) FROM (
            SELECT last_load_id, last_change_id FROM refresh_checks WHERE ticker IS NULL
            UNION ALL SELECT min(last_load_id), min(coalesce(last_change_id, 0)) FROM runs
        )
    """
    [(load_id, change_id)] = connection.execute(query).fetchall()
    if load_id is None or (load_id, change_id) == (now.load_id, now.change_id):
        return
    connection.execute(f"CREATE TEMP TABLE suspects AS {_suspects(now, load_id, change_id)}")
    query = """
        SELECT settings, coalesce(format_version, 1), list(run_id), bool_or(may_lapse)
        FROM runs JOIN (SELECT DISTINCT run_id, may_lapse FROM suspects) USING (run_id) GROUP BY ALL
    """
    for settings, format_version, run_ids, may_lapse in connection.execute(query).fetchall():
        own = among("suspects.run_id", run_ids)
        query = (
            f"SELECT ticker, list({days('as_of')}) AS days FROM suspects WHERE {own} GROUP BY ALL ORDER BY 1"
        )
        found = connection.execute(query).fetchnumpy()
        dates = {
            ticker: np.unique(listed) for ticker, listed in zip(found["ticker"], found["days"], strict=True)
        }
        yield Suspects(settings, format_version, dates, may_lapse, connection, now, own)
    _store_marks(connection)
    staging.insert_row(
        REFRESH_CHECKS, last_load_id=now.load_id, last_change_id=now.change_id, checked_at=clock()
    )


def _suspects(now: Snapshot, load_id: int, change_id: int) -> str:
    """The results that a load or correction after those could touch. Only a correction can make one lapse."""
    withdrawals = now.toggled_since(change_id, Action.WITHDRAW)
    touched = [
        f"SELECT {literal(now.ticker_now(str(symbol), change.change_id))}, {_ALWAYS}, {_ALWAYS}, true"
        for change in now.toggled_since(change_id, Action.RENAME)
        for symbol in (change.ticker, change.new_ticker)
    ]
    for kind, (at_the_time, with_hindsight) in _FIRST_TOUCHED.items():
        for where, corrected in (
            (f"stored.load_id > {load_id}", False),
            (picked_by(kind, withdrawals), True),
        ):
            touched.append(f"""
                SELECT {"ticker" if "ticker" in KEYS[kind] else "NULL::VARCHAR"}, min({at_the_time}),
                    min({with_hindsight}), {corrected and kind in (Kind.EQUITY, Kind.CDS)}
                FROM ({stored_inputs(kind, now, where)}) WHERE {_BEARS_ON_RESULTS.get(kind, "true")}
                GROUP BY ALL""")
    # A day can also be left with no company's close, or get one again.
    beyond = "false"
    if withdrawals:
        last = f"SELECT max(date) FROM ({visible_inputs(Kind.EQUITY, now)}) WHERE {HAS_PRICE}"
        beyond = f"(lapsed OR as_of > ({last}))"
    asked = """CASE WHEN (request ->> 'outdated') = 'true' THEN 'outdated'
        WHEN (request ->> 'pending') = 'true' OR (request ->> 'start') IS NOT NULL THEN 'range'
        WHEN (request ->> 'as_of') IS NULL THEN 'nothing' ELSE 'day' END"""
    return f"""
        WITH touched(ticker, at_the_time, with_hindsight, dates_moved) AS ({" UNION ALL ".join(touched)}),
        firsts AS (
            SELECT ticker, min(at_the_time) AS at_the_time, min(with_hindsight) AS with_hindsight,
                min(at_the_time) FILTER (dates_moved) AS moved
            FROM touched GROUP BY ticker
        ), of_runs AS (
            SELECT run_id, debt_timing = '{DebtTiming.HINDSIGHT}' AS hindsight, {asked} AS asked FROM runs
            WHERE (last_load_id, coalesce(last_change_id, 0)) <> ({now.load_id}, {now.change_id})
        )
        SELECT run_id, scenario, ticker, stored_ticker, as_of, status, fingerprint, asked, true AS changed,
            false AS lapsed, (lapsed OR as_of >= moved OR {beyond}) IS TRUE AS may_lapse
        FROM result_index JOIN of_runs USING (run_id) LEFT JOIN firsts USING (ticker)
        WHERE {beyond} OR as_of >= least(
            CASE WHEN hindsight THEN with_hindsight ELSE at_the_time END,
            (SELECT min(at_the_time) FROM firsts WHERE ticker IS NULL)
        )
    """


def _store_marks(connection: Connection) -> None:
    """A result that redid others lapses with them. Of two that a rename gave one key, one lapses."""
    connection.execute(f"""
        DELETE FROM outdated_results AS mark USING suspects
        WHERE mark.run_id = suspects.run_id AND mark.ticker = stored_ticker AND mark.as_of = suspects.as_of;
        INSERT INTO outdated_results BY NAME
        SELECT run_id, stored_ticker AS ticker, as_of, gone AS lapsed FROM (
            SELECT *, row_number() OVER (
                PARTITION BY run_id, ticker, as_of ORDER BY changed, status <> '{Status.OK}', stored_ticker
            ) > 1 OR CASE WHEN asked = 'outdated' THEN coalesce(
                bool_and(lapsed) FILTER (asked <> 'outdated') OVER (PARTITION BY scenario, ticker, as_of),
                lapsed
            ) ELSE lapsed END AS gone
            FROM suspects
        ) WHERE changed OR gone ORDER BY run_id, ticker, as_of;
        DROP TABLE suspects
    """)
