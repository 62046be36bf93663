"""Lays many dated series end to end, each in a numbered lane, so that one array operation serves all.

NumPy's cost per call, not per element, is what a day's run would otherwise pay for each company.
"""

from collections.abc import Sequence

import numpy as np

from lastpassage.market import Array, Columns

_LANE_DAYS = 2**23  # wider than the calendar, with `NO_DATE` and its opposite


def keys(lane: Array, days: Array) -> Array:
    """Numbers that sort by lane and then by date, and differ by days within a lane."""
    return np.asarray(lane.astype(np.int64, copy=False) * _LANE_DAYS + days)


def joined(tables: Sequence[Columns]) -> Columns:
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


def stacked(tables: Sequence[Columns]) -> Columns:
    """One table, whose column `lane` says which of `tables` a row is from."""
    return joined(tables) | {
        "lane": np.repeat(np.arange(len(tables)), [len(each["date"]) for each in tables])
    }


def rows_of(lanes: Array, lane: Array) -> tuple[Array, Array]:
    """The range `[first, stop)` of each lane's rows, in a table whose sorted column is `lanes`."""
    return np.searchsorted(lanes, lane), np.searchsorted(lanes, lane, side="right")


def rows_until(table: Columns, lane: Array, days: Array) -> tuple[Array, Array]:
    """The range `[first, stop)` of each lane's rows that are dated on or before its day."""
    stop = np.searchsorted(keys(table["lane"], table["date"]), keys(lane, days), side="right")
    return np.searchsorted(table["lane"], lane), stop


def ranges(first: Array, stop: Array) -> tuple[Array, Array]:
    """Every position of the ranges `[first, stop)`, after the number of the range that it is in."""
    lengths = stop - first
    lane = np.repeat(np.arange(len(first)), lengths)
    return lane, np.arange(len(lane)) + (stop - np.cumsum(lengths))[lane]


def picked(values: Array, rows: Array, usable: Array, missing: float) -> Array:
    """`values[rows]` where `usable`, and `missing` elsewhere."""
    found = np.full(len(rows), missing)
    found[usable] = values[rows[usable]]
    return found
