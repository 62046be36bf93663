"""Brings closes and share counts to today's shares.

A figure's `split_basis` says which splits it allows for. Where a file did not say, its figures may show it.
Where they do not either, it is taken to be in today's shares, and is marked as in doubt.

A split that was never loaded shows only as a jump in the price or the count. One smaller than three for two
can pass with no flag.
"""

from collections.abc import Iterator
from itertools import accumulate
from operator import mul
from typing import NamedTuple

import numpy as np

from lastpassage.inputs.arrays import BIT, NO_DATE, Array, Columns, take
from lastpassage.inputs.events import CLOSES_APART, TELLING_STEP, shows
from lastpassage.steps.inputs.panels import rows_of
from lastpassage.vocabulary import Flag

# Two marks beyond the flags: whether a figure says which splits it allows for.
SPLITS_KNOWN = 1 << len(BIT)
SPLITS_UNKNOWN = SPLITS_KNOWN << 1


class Units(NamedTuple):
    """Today's shares per share of each figure, and the marks that the figure gets for it."""

    factor: Array
    marks: Array


def later_ratios(splits: Columns, member: Array, days: Array) -> Array:
    """The product of each member's ratios after its day."""
    later = np.ones(len(member))
    for company in np.unique(splits["member"]):
        own, theirs = take(splits, splits["member"] == company), member == company
        products = np.append(np.cumprod(own["ratio"][::-1])[::-1], 1.0)
        later[theirs] = products[np.searchsorted(own["date"], days[theirs], side="right")]
    return later


def stated_units(splits: Columns, rows: Columns) -> Units:
    """By `split_basis` alone, which is all that runs before format 3 went by."""
    unknown = rows["split_basis"] == NO_DATE
    factor = np.where(unknown, 1.0, later_ratios(splits, rows["member"], rows["split_basis"]))
    return Units(factor, np.where(unknown, SPLITS_UNKNOWN, SPLITS_KNOWN))


def units_of_closes(splits: Columns, equity: Columns) -> tuple[Units, Array]:
    """Closes that step at a split are as traded. Also gives, for each split, whether they do."""
    factor, marks = stated_units(splits, equity).factor, np.zeros(len(equity["date"]), dtype=np.int64)
    unknown, as_traded = equity["split_basis"] == NO_DATE, np.zeros(len(splits["date"]), dtype=bool)
    # From the last split back, so that the close after each is already in today's shares.
    for split, earlier, across in reversed(list(_around(splits, equity))):
        ratio, verdict = splits["ratio"][split], None
        if across and unknown[across.start]:
            verdict = shows(_move(equity["close"][across] / factor[across]), 1 / ratio)
        if verdict is None:
            marks[earlier] |= unknown[earlier] * BIT[Flag.SPLIT_BASIS_UNKNOWN]
        elif verdict:
            factor[earlier] *= np.where(unknown[earlier], ratio, 1)
        stated = equity["split_basis"][earlier][-1:]
        as_traded[split] = verdict or ((stated != NO_DATE) & (stated < splits["date"][split])).any()
    return Units(factor, marks), as_traded


def lacking_in_counts(splits: Columns, equity: Columns) -> Array:
    """For rows with a close and a count: the splits that the close allows for, and the count does not."""
    factor = np.ones(len(equity["date"]))
    for split, earlier, across in _around(splits, equity):
        ratio = splits["ratio"][split]
        if across and shows(_move(equity["shares"][across]), ratio):
            factor[earlier] *= ratio if shows(_move(equity["close"][across]), 1 / ratio) is False else 1
    return factor


def _around(splits: Columns, equity: Columns) -> Iterator[tuple[int, slice, slice | None]]:
    """Each split, its company's rows before it, and the two rows on either side if they lie near."""
    for split, (first, stop) in enumerate(zip(*rows_of(equity["member"], splits["member"]), strict=True)):
        after = first + np.searchsorted(equity["date"][first:stop], splits["date"][split])
        is_near = first < after < stop and equity["date"][after] - equity["date"][after - 1] <= CLOSES_APART
        yield split, slice(first, after), slice(after - 1, after + 1) if is_near else None


def _move(pair: Array) -> float:
    return float(pair[1] / pair[0])


def units_of_counts(splits: Columns, counts: Columns) -> Units:
    """A count is in the units that bring it nearest to the next one, since filers restate earlier counts.

    `splits` has a column `as_traded`. With no later count to go by, a count is taken to be like the closes.
    """
    factor, marks = stated_units(splits, counts).factor, np.zeros(len(counts["date"]), dtype=np.int64)
    unknown = counts["split_basis"] == NO_DATE
    for company in np.intersect1d(splits["member"], counts["member"][unknown]):
        own, rows = take(splits, splits["member"] == company), np.flatnonzero(counts["member"] == company)
        # The next count that is beyond doubt, in today's shares.
        known = np.nan
        for row in rows[np.lexsort((counts["known"][rows], counts["date"][rows]))][::-1]:
            later = take(own, own["date"] > counts["date"][row])
            if unknown[row] and len(later["date"]):
                factor[row] = _nearest_units(counts["value"][row], known, later["ratio"])
            if np.isnan(factor[row]):
                factor[row] = later["ratio"][later["as_traded"]].prod()
                marks[row] = BIT[Flag.SPLIT_BASIS_UNKNOWN]
            else:
                known = counts["value"][row] * factor[row]
    return Units(factor, marks)


def _nearest_units(shares: float, known: float, ratios: Array) -> float:
    """NaN unless exactly one choice fits: that the count lacks none of the splits, the last, the last two…"""
    choices = accumulate(ratios[::-1].tolist(), mul, initial=1.0)
    fitting = [choice for choice in choices if abs(np.log(shares * choice / known)) < TELLING_STEP]
    return fitting[0] if len(fitting) == 1 else np.nan
