"""Reported figures as knots for interpolation, each with the span of days on which it is the one to use."""

from typing import NamedTuple

import numpy as np

from lastpassage.market import BIT, NO_DATE, Array, Columns, CompanyInputs, take
from lastpassage.settings import ModelSettings
from lastpassage.vocabulary import DebtTiming, Flag

# Two marks beyond the flags: whether a figure says which splits it allows for.
BASIS_KNOWN = 1 << len(BIT)
BASIS_UNKNOWN = BASIS_KNOWN << 1

_NEVER = -NO_DATE
# Sources date one quarter differently: Apple's ends on a Saturday, and Yahoo rounds it to the month's end.
_SAME_REPORT_DAYS = 10
_ABOUT_SHARES = BIT[Flag.APPROXIMATE_SHARES]
_ABOUT_DEBT = BIT[Flag.OPERATING_LEASES] | BIT[Flag.DERIVED_DEBT]


class Knots(NamedTuple):
    """Figures in date order. Each is in use on as-of dates from `known` up to but not including `until`."""

    date: Array
    value: Array
    flags: Array
    source: Array
    known: Array
    until: Array

    def in_use(self, as_of: int) -> "Knots":
        rows = (self.known <= as_of) & (as_of < self.until)
        return Knots(*(column[rows] for column in self))

    def neighbours(self, days: Array) -> tuple[Array, Array]:
        """The two knots that each day's value rests on. They are one on a knot, or outside them all."""
        before = np.maximum(np.searchsorted(self.date, days, side="right") - 1, 0)
        after = np.minimum(np.searchsorted(self.date, days), len(self.date) - 1)
        return before, after

    def distance(self, days: Array) -> Array:
        """Days to the nearest knot."""
        before, after = self.neighbours(days)
        return np.asarray(np.minimum(abs(days - self.date[before]), abs(self.date[after] - days)))


def later_splits(splits: Columns, basis: Array) -> Array:
    """Today's shares per share of the `basis` day. An unknown basis is taken to be today's."""
    products = np.append(np.cumprod(splits["ratio"][::-1])[::-1], 1.0)
    return np.where(basis == NO_DATE, 1.0, products[np.searchsorted(splits["date"], basis, side="right")])


def basis_marks(basis: Array) -> Array:
    return np.where(basis == NO_DATE, BASIS_UNKNOWN, BASIS_KNOWN)


def debt_knots(inputs: CompanyInputs, field: str, model: ModelSettings) -> Knots:
    reports = inputs.balance_sheets
    figures = _figures(reports, reports[field], reports["flags"] & ~_ABOUT_SHARES, model.filing_lag_days)
    return _ranked(figures, model.debt_timing)


def share_knots(inputs: CompanyInputs, model: ModelSettings) -> Knots:
    """Counts from reports, from count series and from the price rows, all in today's shares."""
    equity = inputs.equity
    blank = np.isnan(equity["shares"])
    # Only a count next to a blank is ever interpolated from. Leaving out the rest keeps daily counts cheap.
    beside_blank = np.append(blank[1:], False) | np.append(False, blank[:-1])
    daily = take(equity, beside_blank[: len(blank)] & ~blank)
    daily |= {"filed": daily["date"], "flags": daily["flags"] & ~BIT[Flag.ADJUSTED_CLOSE]}
    parts = [
        _figures(
            rows,
            rows["shares"] * later_splits(inputs.splits, rows["split_basis"]),
            rows["flags"] & ~_ABOUT_DEBT | basis_marks(rows["split_basis"]),
            lag_days,
        )
        for rows, lag_days in (
            (inputs.balance_sheets, model.filing_lag_days),
            (inputs.share_counts, 0),
            (daily, 0),
        )
    ]
    return _ranked(
        {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}, model.debt_timing
    )


def _figures(rows: Columns, value: Array, flags: Array, lag_days: int) -> Columns:
    dated = rows["filed"] != NO_DATE
    known = np.where(dated, rows["filed"], rows["date"] + lag_days)
    figures = {name: rows[name] for name in ("date", "source", "priority", "load_id")}
    return take(figures | {"value": value, "flags": flags, "dated": dated, "known": known}, ~np.isnan(value))


def _ranked(figures: Columns, timing: DebtTiming) -> Knots:
    """Give each figure the day on which a better one for the same period becomes known."""
    order = np.lexsort(
        (
            figures["load_id"],
            figures["known"],
            figures["dated"],
            _current(figures),
            -figures["priority"],
            figures["date"],
        )
    )
    date, priority = figures["date"][order], figures["priority"][order]
    known = figures["known"][order] if timing is DebtTiming.POINT_IN_TIME else np.full(len(order), NO_DATE)
    until = np.full(len(order), _NEVER)
    for row in np.flatnonzero(date[:-1] == date[1:])[::-1]:
        until[row] = min(until[row + 1], known[row + 1])
    for row in np.flatnonzero(priority > priority.min(initial=_NEVER)):
        rivals = (priority < priority[row]) & (abs(date - date[row]) <= _SAME_REPORT_DAYS)
        until[row] = known[rivals].min(initial=until[row])
    return Knots(
        date, figures["value"][order], figures["flags"][order], figures["source"][order], known, until
    )


def _current(figures: Columns) -> Array:
    """False for a figure that a later load restated with no filing date.

    The later filing wins between dated figures. An undated one can only be placed by when it was loaded.
    """
    current = np.ones(len(figures["date"]), dtype=bool)
    if figures["dated"].any():
        for row in np.flatnonzero(~figures["dated"]):
            same = (figures["date"] == figures["date"][row]) & (
                figures["priority"] == figures["priority"][row]
            )
            current &= ~(same & (figures["load_id"] < figures["load_id"][row]))
    return current
