"""Each defaulted position's LGD: beta distributed about its mean, and higher when the economy is bad.

With W = √κ Z + √(1 − κ) η, r = √(κρ) and λ = φ(c)/PD, the LGD is the quantile at Φ(−U), where

    U = (W + rλ) / √(1 − r²λ(λ + c))

is W standardised given default. So the mean loss stays that of the position.
"""

import numpy as np
from scipy.ndimage import map_coordinates
from scipy.special import ndtr, ndtri

from lastpassage.model.forecast import loss_quantile
from lastpassage.model.portfolio.book import Book, Codes
from lastpassage.model.rows import Floats

# A beta quantile costs microseconds and a book needs millions, so they are read from a table.
_MEANS = np.sin(np.linspace(0, np.pi / 2, 129)) ** 2
_REACH, _STEPS_PER_UNIT = 6, 25
_SCORES = np.linspace(-_REACH, _REACH, 2 * _REACH * _STEPS_PER_UNIT + 1)


class Recoveries:
    def __init__(self, book: Book, concentration: float, recovery_correlation: float) -> None:
        self._company, self._kappa = book.company, recovery_correlation
        pd = np.clip(book.pd, 1e-300, 1 - 1e-15)
        threshold, r = ndtri(pd), np.sqrt(recovery_correlation * book.correlation)
        hazard = np.exp(-(threshold**2) / 2) / np.sqrt(2 * np.pi) / pd
        self._shift, self._scale = r * hazard, np.sqrt(1 - r**2 * hazard * (hazard + threshold))
        # A blend of two lines of the table has the blend of their means, so the mean is kept.
        self._line = np.interp(book.lgd, _MEANS, np.arange(len(_MEANS)))
        needed = np.setdiff1d([np.floor(self._line), np.ceil(self._line)], [0, len(_MEANS) - 1]).astype(int)
        self._table = np.repeat(_MEANS[:, None], len(_SCORES), axis=1)
        self._table[needed] = loss_quantile(ndtr(-_SCORES), _MEANS[needed, None], concentration)

    def lgds(self, rng: np.random.Generator, scenario: Codes, position: Codes, economy: Floats) -> Floats:
        """For defaults in order of scenario and position. A company's positions share their η."""
        is_new = (np.diff(scenario, prepend=-1) != 0) | (np.diff(self._company[position], prepend=-1) != 0)
        luck = rng.standard_normal(np.count_nonzero(is_new))[np.cumsum(is_new) - 1]
        w = np.sqrt(self._kappa) * economy[scenario] + np.sqrt(1 - self._kappa) * luck
        score = (w + self._shift[position]) / self._scale[position]
        places = [self._line[position], (score + _REACH) * _STEPS_PER_UNIT]
        return np.asarray(map_coordinates(self._table, places, order=1, mode="nearest"))
