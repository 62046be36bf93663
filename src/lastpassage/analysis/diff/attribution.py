"""Splits a change in a method's LGD among its causes, by Shapley values.

A cause's share is its effect averaged over every order in which the causes could have changed. The shares
add up to the change, and a cause that did not change gets none.
"""

from math import factorial

import numpy as np

from lastpassage.inputs.arrays import Array, Columns
from lastpassage.methods.description import LgdMethod

_CALIBRATIONS_AT_ONCE = 65_536


def shapley_shares(before: Columns, after: Columns, method: LgdMethod) -> Columns:
    """A share per cause and row. A row is NaN if some blend of its two sides lies outside the model."""
    old, new = (
        np.column_stack([side[cause.column] for cause in method.causes.values()]) for side in (before, after)
    )
    shares = np.zeros(old.shape)
    patterns, groups = np.unique(old != new, axis=0, return_inverse=True)
    for group, pattern in enumerate(patterns):
        moved, rows = np.flatnonzero(pattern), np.flatnonzero(groups.ravel() == group)
        if len(moved):
            for part in np.array_split(rows, 1 + len(rows) * 2 ** len(moved) // _CALIBRATIONS_AT_ONCE):
                shares[np.ix_(part, moved)] = _shares(old[part], new[part], moved, method)
    shares[np.isnan(shares).any(axis=1)] = np.nan
    return dict(zip(method.causes, shares.T, strict=True))


def _shares(old: Array, new: Array, moved: Array, method: LgdMethod) -> Array:
    count = len(moved)
    # Blend i takes the new value of the causes whose bits are set in i.
    switched = (np.arange(1 << count)[:, None] >> np.arange(count)) & 1
    taken = np.zeros((1 << count, 1, len(method.causes)), dtype=bool)
    taken[:, 0, moved] = switched
    blends = np.where(taken, new, old)
    lgd = method.implied_lgd(
        {cause.column: blends[..., at] for at, cause in enumerate(method.causes.values())}
    )
    weights = np.array([factorial(n) * factorial(count - n - 1) for n in range(count)]) / factorial(count)
    shares = []
    for bit in range(count):
        without = np.flatnonzero(switched[:, bit] == 0)
        shares.append(weights[switched[without].sum(axis=1)] @ (lgd[without + (1 << bit)] - lgd[without]))
    return np.column_stack(shares)
