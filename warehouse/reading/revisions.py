"""Finds the input rows that were revised, added or withdrawn between two results."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from lastpassage.inputs import Kind, Reach
from lastpassage.vocabulary import BASE_SCENARIO
from lastpassage.warehouse.reading.proxies import SpreadProxy, grades_needed
from lastpassage.warehouse.sql import Connection, Record, records, registered
from lastpassage.warehouse.standing.changes import Action, Snapshot
from lastpassage.warehouse.standing.rows import (
    current_inputs,
    picked_by,
    same_key,
    stored_inputs,
    visible_inputs,
)

REVISION_COLUMNS = (
    *("change", "kind", "ticker", "date", "filed", "tenor", "field", "old", "new"),
    *("old_source", "old_origin", "old_load_id", "new_source", "new_origin", "new_load_id"),
)
# The fewest rows first, since one restated report matters more than a year of adjusted closes.
_DATED = sorted(
    (kind for kind in Kind if kind.dated_by),
    key=lambda kind: (kind.reach is Reach.DAILY, kind is Kind.EQUITY),
)


class Interval(NamedTuple):
    """What two results saw, under today's tickers. With no lag, a report counts whenever it was filed."""

    early: Snapshot
    late: Snapshot
    filing_lag_days: int | None

    def touched(self, kind: Kind) -> str:
        """A query for the rows that were loaded, withdrawn or brought back in between."""
        toggled = picked_by(kind, self.late.toggled_since(self.early.change_id, Action.WITHDRAW))
        return stored_inputs(kind, self.late, f"(stored.load_id > {self.early.load_id} OR {toggled})")


def read_revisions(connection: Connection, interval: Interval, dates: pd.DataFrame) -> list[Record]:
    """One record per changed value. `dates` has a `ticker`, `early` and `late` as-of date per company.

    A report is also new if it became public between the two dates, and one filed again for the same period
    revises the earlier filing. Closes, quotes and rates after the early date are news and are left out.
    """
    with registered(connection, "compared", dates):
        found = {
            kind: records(connection, _withdrawn(kind, interval))
            + records(connection, _query(kind, interval))
            for kind in _DATED
        }
        companies = records(connection, _proxies(interval))
    # A grade's spread is told as an input of each company that has the grade.
    had = grades_needed(connection, interval.late)
    grades = {ticker: had.get(ticker, set()) for ticker in sorted(dates["ticker"])}
    found[Kind.RATING_SPREADS] = [
        row | {"ticker": ticker}
        for row in found[Kind.RATING_SPREADS]
        for ticker, own in grades.items()
        if row["rating"] in own
    ]
    found = {Kind.COMPANIES: companies} | found
    return [change for kind, rows in found.items() for row in rows for change in _changes(kind, row)]


def _proxies(interval: Interval) -> str:
    """Each company's rating and assumed spread on both sides. Its name and sector change no number."""

    def side(name: str, snapshot: Snapshot) -> str:
        rows = current_inputs(Kind.COMPANIES, snapshot, "ticker IN (SELECT ticker FROM compared)")
        columns = (
            f"{each} AS {name}_{each}" for each in (*SpreadProxy._fields, "source", "origin", "load_id")
        )
        return f"""(
            SELECT ticker, {", ".join(columns)} FROM ({rows})
            JOIN (SELECT load_id, origin FROM loads) USING (load_id)
        ) AS {name}"""

    # An experiment departs from the official inputs, whichever was run first.
    old, new = sorted((interval.early, interval.late), key=lambda seen: seen.scenario != BASE_SCENARIO)
    sides = f"{side('old', old)} FULL JOIN {side('new', new)}"
    return f"SELECT *, true AS same_row FROM {sides} USING (ticker) ORDER BY ticker"


def _query(kind: Kind, interval: Interval) -> str:
    """Each new row beside the one that it replaced: the same row if there was one, else the last filing."""
    keys, day = kind.key, kind.dated_by
    same_period = " AND ".join(f"old.{name} = new.{name}" for name in keys if name != "filed")
    same_row = same_key(kind, "old", "new")
    new_key = ", ".join(f"new.{name}" for name in keys)
    columns = [f"new.{name} AS {'date' if name == day else name}" for name in keys] + [
        f"{side}.{name} AS {side}_{name}"
        for side in ("old", "new")
        for name in (*kind.fields, "source", "origin", "load_id")
    ]
    return f"""
        SELECT {", ".join(columns)}, {same_row} AS same_row
        FROM ({_versions(kind, interval, interval.late)}) AS new
        LEFT JOIN ({_versions(kind, interval, interval.early)}) AS old
            ON {same_period} AND (new.touched OR old.known < new.known)
        WHERE (new.touched OR new.published)
            AND (old.load_id IS NOT NULL OR {kind.reach is not Reach.DAILY} OR new.{day} <= new.early)
        QUALIFY row_number() OVER (
            PARTITION BY {new_key} ORDER BY same_row DESC, old.priority, old.known DESC, old.load_id DESC
        ) = 1
        ORDER BY new.{day} DESC, {new_key}
    """


def _withdrawn(kind: Kind, interval: Interval) -> str:
    """The rows that are gone, with none in their place."""
    columns = [f"{name} AS {'date' if name == kind.dated_by else name}" for name in kind.key] + [
        f"{name} AS old_{name}, NULL AS new_{name}" for name in (*kind.fields, "source", "origin", "load_id")
    ]
    return f"""
        SELECT {", ".join(columns)}, true AS same_row
        FROM ({_versions(kind, interval, interval.early)}) AS old
        ANTI JOIN ({visible_inputs(kind, interval.late)}) AS new ON {same_key(kind, "old", "new")}
        WHERE {interval.late.change_id > interval.early.change_id} ORDER BY ALL
    """


def _versions(kind: Kind, interval: Interval, snapshot: Snapshot) -> str:
    """The rows in force at a snapshot, with the day that each became `known`."""
    day, where, spans = kind.dated_by, "true", "compared USING (ticker)"
    if not kind.per_company:
        spans = "(SELECT max(early) AS early, max(late) AS late FROM compared) ON true"
    else:
        where += " AND ticker IN (SELECT ticker FROM compared)"
    if kind.reach is Reach.DAILY:
        where += f" AND date IN (SELECT date FROM ({interval.touched(kind)}))"
    known, published = day, "false"
    if "filed" in kind.key:
        lag = interval.filing_lag_days
        known = f"coalesce(filed, {day} + {lag if lag and kind is Kind.BALANCE_SHEETS else 0})"
        published = "false" if lag is None else "known > early AND known <= late"
    return f"""
        SELECT *, {known} AS known, {published} AS published,
            EXISTS (FROM ({interval.touched(kind)}) AS other WHERE {same_key(kind, "other", "winner")})
                AS touched
        FROM ({current_inputs(kind, snapshot, where)}) AS winner
        JOIN (SELECT load_id, origin FROM loads) USING (load_id) JOIN {spans}
    """


def _changes(kind: Kind, row: Record) -> Iterator[Record]:
    for field in kind.fields:
        old, new = row.get(f"old_{field}"), row.get(f"new_{field}")
        # Another filing that leaves a figure out does not withdraw it.
        if old != new and (new is not None or row["same_row"]):
            change = "revised" if row["old_load_id"] else "added"
            change = change if row["new_load_id"] else "withdrawn"
            found = row | {"change": change, "kind": kind.value, "field": field, "old": old, "new": new}
            yield {name: found.get(name) for name in REVISION_COLUMNS}
