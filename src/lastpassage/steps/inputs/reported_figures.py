"""Reported debt and share counts, each with the span of days on which it is the one to use."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lastpassage.inputs.arrays import BIT, NO_DATE, Array, Columns, joined, take
from lastpassage.settings import ModelSettings
from lastpassage.steps.inputs.panels import keys, ranges, rows_of
from lastpassage.steps.inputs.rolling import window_sums
from lastpassage.steps.inputs.split_basis import Units
from lastpassage.vocabulary import DebtTiming, Flag

_NEVER = -NO_DATE
# Sources date one quarter differently: Apple's ends on a Saturday, and Yahoo rounds it to the month's end.
SAME_REPORT_DAYS = 10
_ABOUT_SHARES = BIT[Flag.APPROXIMATE_SHARES] | BIT[Flag.UNRECONCILED_SHARES]
_ABOUT_DEBT = sum(
    BIT[flag]
    for flag in (
        Flag.OPERATING_LEASES,
        Flag.DERIVED_DEBT,
        Flag.UNRECONCILED_DEBT,
        Flag.BLANK_AS_ZERO,
        Flag.BLANK_DEBT,
    )
)


class ReportedSeries:
    """A panel of the figures in use, by date. A member with none has one blank and is not `reported`."""

    def __init__(self, member: Array, date: Array, value: Array, flags: Array, source: Array) -> None:
        self.member, self.date, self.value, self.flags, self.source = member, date, value, flags, source
        self._keys = keys(member, date)
        starts = np.flatnonzero(np.diff(member, prepend=-1))
        self._earliest, self._latest = date[starts], date[np.append(starts[1:], len(member)) - 1]
        self.reported = self._earliest != NO_DATE

    def interpolated(self, member: Array, days: Array) -> Array:
        """Linear in calendar days, and flat before the first figure and after the last."""
        return np.asarray(np.interp(self._within(member, days), self._keys, self.value))

    def neighbours(self, member: Array, days: Array) -> tuple[Array, Array]:
        """The two figures that each day's value rests on. They are one on its date, or outside them all."""
        within = self._within(member, days)
        after = np.searchsorted(self._keys, within)
        return after - (self._keys[after] != within), after

    def distance(self, member: Array, days: Array) -> Array:
        """Days to the nearest figure."""
        before, after = self.neighbours(member, days)
        return np.asarray(np.minimum(abs(days - self.date[before]), abs(self.date[after] - days)))

    def _within(self, member: Array, days: Array) -> Array:
        return keys(member, np.clip(days, self._earliest[member], self._latest[member]))


class Figures(NamedTuple):
    """By company and date. Each is in use on as-of dates from `known` up to but not including `until`."""

    company: Array
    date: Array
    value: Array
    flags: Array
    source: Array
    known: Array
    until: Array

    def in_use(self, company: Array, as_of: Array) -> ReportedSeries:
        """A panel with a member for each pair of a company and a date."""
        member, rows = ranges(*rows_of(self.company, company))
        used = (self.known[rows] <= as_of[member]) & (as_of[member] < self.until[rows])
        member, rows = member[used], rows[used]
        empty = np.flatnonzero(np.bincount(member, minlength=len(company)) == 0)
        places = np.searchsorted(member, empty)

        def filled(column: Array, blank: float) -> Array:
            return np.insert(column[rows], places, blank)

        return ReportedSeries(
            np.insert(member, places, empty),
            filled(self.date, NO_DATE),
            filled(self.value, np.nan),
            filled(self.flags, 0),
            filled(self.source, 0),
        )


def debt_figures(reports: Columns, field: str, model: ModelSettings) -> Figures:
    figures = _figures(reports, reports[field], reports["flags"] & ~_ABOUT_SHARES, model.filing_lag_days)
    return _ranked(figures, model.debt_timing)


def share_figures(
    reports: Columns,
    counts: Columns,
    equity: Columns,
    units: Callable[[Columns], Units],
    model: ModelSettings,
) -> Figures:
    """Counts from reports, from count series and from the price rows, all in today's shares."""
    blank = np.isnan(equity["shares"])
    # Only a count next to a blank is ever interpolated from. Leaving out the rest keeps daily counts cheap.
    edges = np.flatnonzero((blank[1:] != blank[:-1]) & (equity["member"][1:] == equity["member"][:-1]))
    daily = take(equity, np.unique(edges + blank[edges]))
    daily |= {"filed": daily["date"], "flags": daily["flags"] & ~BIT[Flag.ADJUSTED_CLOSE]}
    parts = [
        _figures(rows, rows["shares"], rows["flags"] & ~_ABOUT_DEBT, lag_days)
        for rows, lag_days in ((reports, model.filing_lag_days), (counts, 0), (daily, 0))
    ]
    figures = joined(parts)
    factor, marks = units(figures)
    figures |= {"value": figures["value"] * factor, "flags": figures["flags"] | marks}
    return _ranked(figures, model.debt_timing)


def _figures(rows: Columns, value: Array, flags: Array, lag_days: int) -> Columns:
    dated = rows["filed"] != NO_DATE
    known = np.where(dated, rows["filed"], rows["date"] + lag_days)
    figures = {
        name: rows[name] for name in ("member", "date", "source", "priority", "load_id", "split_basis")
    }
    figures |= {"value": value, "flags": flags, "dated": dated, "known": known}
    return take(figures | {"period": keys(rows["member"], rows["date"])}, ~np.isnan(value))


def _ranked(figures: Columns, timing: DebtTiming) -> Figures:
    """Give each figure the day on which a better one for the same period becomes known."""
    worst_first = (figures["load_id"], figures["known"], figures["dated"], _current(figures))
    figures = take(figures, np.lexsort((*worst_first, -figures["priority"], figures["period"])))
    period, priority = figures["period"], figures["priority"]
    known = figures["known"] if timing is DebtTiming.POINT_IN_TIME else np.full(len(period), NO_DATE)
    until = np.full(len(period), _NEVER)
    for row in np.flatnonzero(period[:-1] == period[1:])[::-1]:
        until[row] = min(until[row + 1], known[row + 1])
    first = np.searchsorted(period, period - SAME_REPORT_DAYS)
    stop = np.searchsorted(period, period + SAME_REPORT_DAYS, side="right")
    for row in np.flatnonzero(window_sums(priority[1:] != priority[:-1], first, stop - 1)):
        near = slice(first[row], stop[row])
        until[row] = known[near][priority[near] < priority[row]].min(initial=until[row])
    return Figures(
        figures["member"],
        figures["date"],
        figures["value"],
        figures["flags"],
        figures["source"],
        known,
        until,
    )


def _current(figures: Columns) -> Array:
    """False for a figure that a later load restated with no filing date.

    The later filing wins between dated figures. An undated one can only be placed by when it was loaded.
    """
    priorities, rank = np.unique(figures["priority"], return_inverse=True)
    _, rivals = np.unique(figures["period"] * len(priorities) + rank, return_inverse=True)
    undated, restated_in = ~figures["dated"], np.zeros(len(rivals), dtype=np.int64)
    np.maximum.at(restated_in, rivals[undated], figures["load_id"][undated])
    return np.asarray(figures["load_id"] >= restated_in[rivals])
