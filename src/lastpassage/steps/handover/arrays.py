"""Puts what a step found for some rows among all of a job's rows."""

import numpy as np

from lastpassage.market import Array


def placed(rows: Array, values: Array, blank: float = np.nan) -> Array:
    """`values` where the mask `rows` is true, and `blank` elsewhere."""
    column = np.full((len(rows), *values.shape[1:]), blank)
    column[rows] = values
    return column
