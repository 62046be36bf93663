"""Spin-offs and large payouts. What was handed to shareholders is no fall in the company's value.

A result on or after such an event scales the equity before it. An earlier result does not know of it.
"""

from typing import NamedTuple

import numpy as np

from lastpassage.inputs.arrays import BIT, NO_DATE, Array, Columns, joined, take
from lastpassage.inputs.events import LARGE_PAYOUT, is_split, shows
from lastpassage.steps.inputs.panels import keys, picked, rows_until
from lastpassage.steps.inputs.reported_figures import ReportedSeries
from lastpassage.steps.inputs.split_basis import later_ratios
from lastpassage.vocabulary import Flag

# A payout of the whole price is a slip, which the closes then fail to show.
_LEAST_LEFT = 0.01
_OF_A_RATIO = ("member", "date", "ratio", "priority", "load_id")


def sorted_out(splits: Columns, events: Columns) -> tuple[Columns, Columns]:
    """The true splits, and the events. Before format 3, any ratio could be stored as a split.

    A day has one ratio, whichever kind it is stored as: that of the best source, and of its last load.
    """
    listed = joined([{name: rows[name] for name in _OF_A_RATIO} for rows in (splits, events)])
    listed = take(listed, ~np.isnan(listed["ratio"]))
    day = keys(listed["member"], listed["date"])
    order = np.lexsort((-listed["load_id"], listed["priority"], day))
    listed = take(listed, order[np.unique(day[order], return_index=True)[1]])
    plain = np.array([is_split(ratio) for ratio in listed["ratio"]], dtype=bool)
    odd = take(listed, ~plain)
    odd |= dict.fromkeys(("payout", "previous_close"), np.full(len(odd["date"]), np.nan))
    # A service may list what was spun off as a dividend too.
    repeated = np.isin(
        keys(events["member"], events["date"]), keys(odd["member"], odd["date"])[odd["ratio"] > 1]
    )
    payouts = take({name: events[name] for name in odd}, ~np.isnan(events["payout"]) & ~repeated)
    payouts["ratio"] = np.full(len(payouts["date"]), np.nan)
    return take(listed, plain), by_date(joined([odd, payouts]))


def by_date(rows: Columns) -> Columns:
    return take(rows, np.argsort(keys(rows["member"], rows["date"]), kind="stable"))


class Event(NamedTuple):
    """`first_close` is the first day that shows it. A share's price falls to `left` of what it was.

    `left` is NaN for a payout whose size is not known, since no close is.
    """

    company: int
    date: int
    first_close: int
    left: float
    is_payout: bool


def events_that_count(events: Columns, closes: Columns, splits: Columns) -> list[Event]:
    """By company and date. `closes` are in today's shares."""
    first, after = rows_until(closes, events["member"], events["date"] - 1)
    stop = np.searchsorted(closes["member"], events["member"], side="right")
    first_close = picked(closes["date"], after, after < stop, -NO_DATE)
    before = picked(closes["close"], after - 1, after > first, np.nan)
    paid = _paid(events, splits, before, picked(closes["close"], after, after < stop, np.nan))
    is_payout = np.isnan(events["ratio"])
    left = np.where(is_payout, np.maximum(1 - paid, _LEAST_LEFT), 1 / events["ratio"])
    columns = (events["member"], events["date"], first_close, left, is_payout)
    return [Event(*(each[row].item() for each in columns)) for row in np.flatnonzero(~(paid <= LARGE_PAYOUT))]


def _paid(events: Columns, splits: Columns, before: Array, after: Array) -> Array:
    """Each payout over the close before it. Near a split, the closes show which shares it was paid on."""
    later, with_own_day = (later_ratios(splits, events["member"], events["date"] - back) for back in (0, 1))
    own, same_day = events["previous_close"], with_own_day / later
    closes = np.where(
        np.isnan(own), [before, before * later, before * with_own_day], [own, own / same_day, own * same_day]
    )
    choices = events["payout"] / closes
    misses = np.nan_to_num(abs(1 - choices - after / before))
    return np.asarray(choices[misses.argmin(axis=0), np.arange(len(own))])


def counts_across(events: list[Event], counts: ReportedSeries, days: Columns) -> tuple[Array, Array]:
    """Each day's share count, and its flags. A count is not interpolated across a spin-off.

    Until a count from the other side is known, a ratio below 1 is taken for a reverse split, and one above
    1 for a plain spin-off.
    """
    shares, flags = counts.interpolated(days["member"], days["date"]), np.zeros_like(days["flags"])
    for event in (each for each in events if not each.is_payout):
        own = np.flatnonzero(days["company"] == event.company)
        member, date = days["member"][own], days["date"][own]
        before, _ = counts.neighbours(member, np.full(len(own), event.date - 1))
        _, after = counts.neighbours(member, np.full(len(own), event.date))
        has_old, has_new = counts.date[before] < event.date, counts.date[after] >= event.date
        step = min(1 / event.left, 1)
        old = np.where(has_old, counts.value[before], counts.value[after] / step)
        new = np.where(has_new, counts.value[after], counts.value[before] * step)
        is_later = date >= event.date
        between = np.where(
            is_later, ~has_new | (date < counts.date[after]), ~has_old | (date > counts.date[before])
        )
        shares[own[between]] = np.where(is_later, new, old)[between]
        # A guess at the old count does no harm once the event is past, since the scaling undoes it.
        guessed = np.where(is_later, ~has_new, ~has_old & (days["as_of"][own] < event.first_close))
        flags[own[guessed & np.isnan(days["own"][own])]] |= BIT[Flag.SHARES_UNKNOWN]
    return shares, flags


def scaled_equity(events: list[Event], days: Columns, shares: Array) -> tuple[Array, Array]:
    """Each day's equity, and the flags of the move into it."""
    equity = np.where(np.isnan(days["own"]), days["close"] * shares, days["own"])
    counted = np.where(np.isnan(days["close"]), shares, equity / days["close"])
    flags = np.zeros_like(days["flags"])
    for event in events:
        earlier = (days["company"] == event.company) & (days["date"] < event.first_close)
        # In each stretch that reaches across the event, the first day after it.
        crossings = earlier[:-1] & ~earlier[1:] & (np.diff(days["member"]) == 0)
        for day in np.flatnonzero(crossings & (days["as_of"][1:] >= event.first_close)) + 1:
            move, step = equity[day] / equity[day - 1], event.left
            if np.isnan(step):
                flags[day] |= BIT[Flag.CORPORATE_EVENT] if move < 1 - LARGE_PAYOUT else 0
                continue
            if not event.is_payout:
                step *= np.nan_to_num(counted[day] / counted[day - 1], nan=min(1 / event.left, 1))
            verdict = shows(move, step)
            is_adjusted = event.is_payout and days["flags"][day - 1] & BIT[Flag.ADJUSTED_CLOSE]
            if verdict or (verdict is None and not is_adjusted):
                equity[np.searchsorted(days["member"], days["member"][day]) : day] *= step
            flags[day] |= BIT[Flag.CORPORATE_EVENT]
    return equity, flags
