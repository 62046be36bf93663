"""Spin-offs and large payouts. What was handed to shareholders is no fall in the company's value.

A result on or after such an event scales the equity before it. An earlier result does not know of it.
"""

from typing import NamedTuple

import numpy as np

from lastpassage.inputs.arrays import BIT, NO_DATE, Array, Columns, joined, take
from lastpassage.inputs.events import LARGE_PAYOUT, is_split, shows
from lastpassage.steps.inputs.panels import keys, picked, rows_until
from lastpassage.steps.inputs.reported_figures import ReportedSeries
from lastpassage.vocabulary import Flag

# A payout of the whole price is a slip, which the closes then fail to show.
_LEAST_LEFT = 0.01


def sorted_out(splits: Columns, events: Columns) -> tuple[Columns, Columns]:
    """The true splits, and the events. Before format 3, any ratio could be stored as a split."""
    plain = np.array([is_split(ratio) for ratio in splits["ratio"]], dtype=bool)
    odd = take(splits, ~plain)
    stored = keys(events["member"], events["date"])[~np.isnan(events["ratio"])]
    odd = take(odd, ~np.isin(keys(odd["member"], odd["date"]), stored))
    odd |= dict.fromkeys(("payout", "previous_close"), np.full(len(odd["date"]), np.nan))
    return take(splits, plain), by_date(joined([{name: events[name] for name in odd}, odd]))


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


def events_that_count(events: Columns, closes: Columns) -> list[Event]:
    """By company and date. `closes` are in today's shares, as a payout is unless it came with a close."""
    first, after = rows_until(closes, events["member"], events["date"] - 1)
    stop = np.searchsorted(closes["member"], events["member"], side="right")
    first_close = picked(closes["date"], after, after < stop, -NO_DATE)
    stored = picked(closes["close"], after - 1, after > first, np.nan)
    paid = events["payout"] / np.where(np.isnan(events["previous_close"]), stored, events["previous_close"])
    found = []
    for row, (ratio, payout) in enumerate(zip(events["ratio"], events["payout"], strict=True)):
        when = int(events["member"][row]), int(events["date"][row]), int(first_close[row])
        if not np.isnan(ratio):
            found.append(Event(*when, 1 / ratio, is_payout=False))
        if not np.isnan(payout) and not paid[row] <= LARGE_PAYOUT:
            found.append(Event(*when, np.maximum(1 - paid[row], _LEAST_LEFT), is_payout=True))
    return found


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
