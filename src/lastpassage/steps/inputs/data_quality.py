"""The flags that a window earns. `Flag` states each threshold in words."""

from typing import NamedTuple

import numpy as np

from lastpassage.inputs.arrays import BIT, Array, Columns
from lastpassage.inputs.jumps import debt_jumps
from lastpassage.steps.inputs.reported_figures import SAME_REPORT_DAYS, ReportedSeries
from lastpassage.steps.inputs.rolling import window_bits, window_sums
from lastpassage.steps.inputs.split_basis import SPLITS_KNOWN, SPLITS_UNKNOWN
from lastpassage.vocabulary import Flag

# Just under the smallest common split, three for two.
_PRICE_JUMP = np.log(1.45)
_SHARE_JUMP = np.log(1.4)
_FLAT_CLOSES = 10
_GAP_DAYS = 7
_EQUITY_TO_DEBT = (0.002, 500)
_STALE_DEBT_DAYS = 200
_STALE_SHARES_DAYS = 400


class Spans(NamedTuple):
    """Per as-of date, its stretch's number in the panel, and its days `[start, stop)`."""

    member: Array
    as_of: Array
    start: Array
    stop: Array


def bits(condition: Array, flag: Flag) -> Array:
    return np.where(condition, BIT[flag], 0)


def about_equity(days: Columns, equity: Array, debt: Array, start: Array, stop: Array) -> Array:
    low, high = _EQUITY_TO_DEBT
    on_days = days["flags"] | bits(
        (debt > 0) & ((equity < low * debt) | (equity > high * debt)), Flag.IMPLAUSIBLE_LEVERAGE
    )
    found = window_bits(on_days, start, stop)
    if len(equity) < 2:
        return found
    # Entry i describes the move into day i, so a window's first entry lies outside it.
    moves = (
        bits(abs(np.diff(np.log(equity))) >= _PRICE_JUMP, Flag.PRICE_JUMP)
        | bits(np.diff(days["date"]) > _GAP_DAYS, Flag.GAP_IN_WINDOW)
        | bits(_changes(days["given"]) | _changes(days["source"]), Flag.MIXED_EQUITY)
    )
    found |= window_bits(np.append(0, moves), start + 1, stop)
    moved = np.append(True, _changes(np.where(days["given"], equity, days["close"])))
    ends = np.arange(1, len(moved) + 1)
    flat = window_sums(moved, np.maximum(ends - _FLAT_CLOSES + 1, 0), ends) == 0
    return np.asarray(found | window_bits(bits(flat, Flag.FLAT_PRICE), start + _FLAT_CLOSES - 1, stop))


def about_debt(short: ReportedSeries, long: ReportedSeries, days: Columns, windows: Spans) -> Array:
    member, as_of, start, stop = windows
    used = [
        (series, side) for series in (short, long) for side in series.neighbours(days["member"], days["date"])
    ]
    sources = np.array([series.source[side] for series, side in used])
    on_days = np.bitwise_or.reduce([series.flags[side] for series, side in used])
    on_days |= bits((sources != sources[0]).any(axis=0), Flag.MIXED_DEBT_SOURCES)
    # Each figure should rest on the same two reports as the other.
    dates = np.array([series.date[side] for series, side in used])
    on_days |= bits((abs(dates[:2] - dates[2:]) > SAME_REPORT_DAYS).any(axis=0), Flag.BLANK_DEBT)
    for series, side in used:
        total = sum(part.interpolated(series.member, series.date) for part in (short, long))
        on_days |= bits(debt_jumps(total, series.member)[side], Flag.DEBT_JUMP)
    stale = np.maximum(short.distance(member, as_of), long.distance(member, as_of)) > _STALE_DEBT_DAYS
    found = window_bits(on_days, start, stop) | bits(stale, Flag.STALE_DEBT)
    return np.where((short.reported & long.reported)[member], found, 0)


def about_shares(shares: ReportedSeries, days: Columns, windows: Spans) -> Array:
    member, as_of, start, stop = windows
    borrowed = np.isnan(days["own"])
    dates = days["date"][borrowed]
    before, after = shares.neighbours(days["member"][borrowed], dates)
    marks = shares.flags[before] | shares.flags[after] | days["split_marks"][borrowed]
    marks |= bits(abs(np.log(shares.value[after] / shares.value[before])) >= _SHARE_JUMP, Flag.SHARE_JUMP)
    # Only runs before format 3 have these marks. They flagged a split if some figures were converted, and
    # others were not.
    both = SPLITS_KNOWN | SPLITS_UNKNOWN
    split_since = np.minimum(dates, shares.date[before]) < days["last_split"][borrowed]
    marks |= bits((marks & both == both) & split_since, Flag.SPLIT_BASIS_UNKNOWN)
    on_days = np.zeros(len(borrowed), dtype=np.int64)
    on_days[borrowed] = marks & ~both
    stale = (window_sums(borrowed, start, stop) > 0) & (shares.distance(member, as_of) > _STALE_SHARES_DAYS)
    return np.asarray(window_bits(on_days, start, stop) | bits(stale, Flag.STALE_SHARES))


def _changes(values: Array) -> Array:
    return np.asarray(values[1:] != values[:-1])
