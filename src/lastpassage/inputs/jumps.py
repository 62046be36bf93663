"""Moves that are more often a slip than news. Ingest warns of them, and the steps flag the results.

Each rule takes values in order of date and marks some of them. NaN is passed over, so the neighbours of a
value are the nearest known ones. To check many companies at once, sort by company first and give `series`,
a label for each value's company.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

# Large companies' debt changes this much in 0.6% of real quarters.
DEBT_JUMP_FACTOR = 3
SPREAD_SPIKE_FACTOR = 3
# Points upfront are 30 to 90 times less than their spread in basis points, and a percentage 100 times.
SPREAD_COLLAPSE_FACTOR = 20


def debt_jumps(total_debt: ArrayLike, series: ArrayLike | None = None) -> NDArray[np.bool_]:
    """The reports whose total debt is three times that of the report before, or a third of it, or beyond.

    A change from or to no debt at all counts.

    >>> debt_jumps([10, 11, 40, float("nan"), 12]).tolist()
    [False, False, True, False, True]
    """
    size, known, moves = _moves(total_debt, series, DEBT_JUMP_FACTOR)
    return _mask(size, known[moves != 0])


def spread_spikes(spreads: ArrayLike, series: ArrayLike | None = None) -> NDArray[np.bool_]:
    """The quotes that lie threefold or more above both their neighbours, or as far below both.

    A series' first and last quotes are never marked, since a spread can truly jump and stay.

    >>> spread_spikes([100, 1000, 105, 110, 400]).tolist()
    [False, True, False, False, False]
    """
    size, known, moves = _moves(spreads, series, SPREAD_SPIKE_FACTOR)
    return _mask(size, known[:-1][moves[:-1] * moves[1:] < 0])


def _moves(
    values: ArrayLike, series: ArrayLike | None, factor: float
) -> tuple[int, NDArray[np.intp], NDArray[np.int8]]:
    """The count of values, where the known ones are, and for each of those 1, -1 or 0: up, down or near."""
    every = np.asarray(values, dtype=float)
    known = np.flatnonzero(~np.isnan(every))
    before, after = every[known[:-1]], every[known[1:]]
    moves = np.zeros(len(known), np.int8)
    moves[1:] = (after >= factor * before).astype(np.int8) - (before >= factor * after)
    if series is not None:
        labels = np.asarray(series)[known]
        moves[1:][labels[1:] != labels[:-1]] = 0
    return len(every), known, moves


def _mask(size: int, marked: NDArray[np.intp]) -> NDArray[np.bool_]:
    mask = np.zeros(size, dtype=bool)
    mask[marked] = True
    return mask
