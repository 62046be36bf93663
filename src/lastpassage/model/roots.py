"""Solving many one-dimensional equations at once.

scipy.optimize.elementwise.find_root does the same job, but takes no starting point. Measured with SciPy 1.17
on 50,000 rows, it needed twice the evaluations in both calibrations, and 1.6 to 2.6 times the processor time
there and in the LGD's quantiles. Importing it also adds 0.3 s to every command and worker.
"""

from collections.abc import Callable

import numpy as np

from lastpassage.model.rows import Floats

_TOLERANCE = 1e-11
_PURE_SECANT_STEPS = 12
_MAX_STEPS = 200


def find_root(
    function: Callable[..., Floats],
    *parameters: Floats,
    low: Floats | float,
    high: Floats | float,
    start: Floats,
    slope: Floats | float,
) -> Floats:
    """Where the increasing `function(x, *parameters)` crosses zero between `low` and `high`.

    Secant steps begin at `start`, with `slope` as a rough derivative, and give way to bisection
    when they leave the bracket or are slow. Each equation stops by itself, so its root does not
    depend on the others. The function may be infinite; where it is NaN, so is the root.
    """
    shaped = np.broadcast_arrays(np.clip(start, low, high), low, high, slope, *parameters)
    x, below, above, gradient, *given = (array.ravel() for array in shaped)
    roots = np.full(x.size, np.nan)
    rows = np.arange(x.size)
    with np.errstate(all="ignore"):
        value = function(x, *given)
        for step in range(_MAX_STEPS):
            below, above = np.where(value < 0, x, below), np.where(value > 0, x, above)
            ahead = np.where(value == 0, x, x - value / gradient)
            trusted = (ahead >= below) & (ahead <= above) & np.isfinite(gradient)
            if step >= _PURE_SECANT_STEPS and step % 2:
                trusted[:] = False
            ahead = np.where(trusted | (value == 0), ahead, (below + above) / 2)
            roots[rows] = np.where(np.isnan(value), np.nan, ahead)
            going = (np.abs(ahead - x) > _TOLERANCE * (1 + np.abs(x))) & ~np.isnan(value)
            if not going.any():
                break
            if not going.all():
                keep = np.flatnonzero(going)
                rows = rows[keep]
                x, value, ahead, below, above, *given = (
                    array[keep] for array in (x, value, ahead, below, above, *given)
                )
            value_ahead = function(ahead, *given)
            gradient = (value_ahead - value) / (ahead - x)
            x, value = ahead, value_ahead
    return roots.reshape(shaped[0].shape)
