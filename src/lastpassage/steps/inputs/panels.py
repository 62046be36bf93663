"""Panel data: many dated series end to end, each a numbered member, so that one operation serves all.

NumPy's cost per call, not per element, is what a day's run would otherwise pay for each company.
"""

from collections.abc import Sequence

import numpy as np

from lastpassage.inputs.arrays import Array, Columns, joined

_MEMBER_DAYS = 2**23  # wider than the calendar, with `NO_DATE` and its opposite


def keys(member: Array, days: Array) -> Array:
    """Numbers that sort by member and then by date, and differ by days within one."""
    return np.asarray(member.astype(np.int64, copy=False) * _MEMBER_DAYS + days)


def stacked(tables: Sequence[Columns]) -> Columns:
    """One table, whose column `member` says which of `tables` a row is from."""
    return joined(tables) | {
        "member": np.repeat(np.arange(len(tables)), [len(each["date"]) for each in tables])
    }


def rows_of(members: Array, member: Array) -> tuple[Array, Array]:
    """The range `[first, stop)` of each member's rows, in a table whose sorted column is `members`."""
    return np.searchsorted(members, member), np.searchsorted(members, member, side="right")


def rows_until(table: Columns, member: Array, days: Array) -> tuple[Array, Array]:
    """The range `[first, stop)` of each member's rows that are dated on or before its day."""
    stop = np.searchsorted(keys(table["member"], table["date"]), keys(member, days), side="right")
    return np.searchsorted(table["member"], member), stop


def ranges(first: Array, stop: Array) -> tuple[Array, Array]:
    """Every position of the ranges `[first, stop)`, after the number of the range that it is in."""
    lengths = stop - first
    member = np.repeat(np.arange(len(first)), lengths)
    return member, np.arange(len(member)) + (stop - np.cumsum(lengths))[member]


def picked(values: Array, rows: Array, usable: Array, missing: float) -> Array:
    """`values[rows]` where `usable`, and `missing` elsewhere."""
    found = np.full(len(rows), missing)
    found[usable] = values[rows[usable]]
    return found
