"""Settles a blank line of debt by the statement's own total, in a file or from a service."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

# Parts and totals are rounded apart.
ROUNDING = 0.005


def rest_of_debt(total: ArrayLike, part: ArrayLike) -> NDArray[np.float64]:
    """What a total leaves for a blank line beside a filled one. NaN if it cannot hold the filled one.

    >>> rest_of_debt([4200, 4200, 4200], [4199, 300, 5000]).tolist()
    [0.0, 3900.0, nan]
    """
    rest = np.subtract(total, part, dtype=float)
    return np.where(abs(rest) <= np.multiply(ROUNDING, total), 0.0, np.where(rest > 0, rest, np.nan))
