"""Tells a difference from noise, by a bootstrap that draws whole companies.

One company's days, or its several bonds, are far from independent: drawing rows would understate the noise.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from lastpassage.inputs.arrays import Array

# The name of each test's benchmark, beside those of the methods.
FLAT = "flat"
CONFIDENCE = 0.9
# With fewer, a bootstrap's interval is much too narrow.
FEWEST_COMPANIES = 10
_BATCHES, _DRAWS_AT_ONCE = 40, 100
_MOST_UNANSWERED = 0.01

# From how often each company is drawn, a line per draw, to a figure per draw.
Statistic = Callable[[Array], Array]


class Verdict(StrEnum):
    BELOW = "below"
    ABOVE = "above"
    NOISE = "noise"
    TOO_FEW = "too_few"


@dataclass(frozen=True)
class Estimate:
    """A figure, its 90% interval, and on which side of zero that lies."""

    value: float
    low: float | None
    high: float | None
    verdict: Verdict


class Sample:
    """Rows of some companies. Two statistics of one sample see the same draws, so a difference is paired."""

    def __init__(self, companies: Array) -> None:
        names, self._company = np.unique(companies, return_inverse=True)
        self.n_companies = len(names)

    def mean(self, values: Array) -> Statistic:
        sums, counts = np.bincount(self._company, values), np.bincount(self._company)
        return lambda drawn: drawn @ sums / (drawn @ counts)

    def root_mean_square(self, values: Array) -> Statistic:
        mean = self.mean(values**2)
        return lambda drawn: np.sqrt(mean(drawn))

    def median(self, values: Array) -> Statistic:
        order = np.argsort(values)
        ranked, company = values[order], self._company[order]

        def of(drawn: Array) -> Array:
            passed = np.cumsum(drawn[:, company], axis=1)
            half = passed[:, -1:] / 2
            return np.asarray(
                (ranked[(passed < half).sum(axis=1)] + ranked[(passed <= half).sum(axis=1)]) / 2
            )

        return of

    def weighted(self, of_rows: Callable[[Array], Array]) -> Statistic:
        """From a statistic that takes how often each row is drawn."""
        return lambda drawn: of_rows(drawn[:, self._company])

    def difference(self, one: Statistic, other: Statistic) -> Estimate:
        return self.estimate(lambda drawn: one(drawn) - other(drawn))

    def estimate(self, statistic: Statistic) -> Estimate:
        count = self.n_companies
        value = float(statistic(np.ones((1, count)))[0])
        if count < FEWEST_COMPANIES:
            return Estimate(value, None, None, Verdict.TOO_FEW)
        # Seeded, so that a validator who runs the test again gets the same figures.
        rng, chances = np.random.default_rng(0), np.full(count, 1 / count)
        draws = [statistic(rng.multinomial(count, chances, _DRAWS_AT_ONCE)) for _ in range(_BATCHES)]
        # A draw can leave a regression with no answer. Those are among the extreme ones.
        if np.isnan(draws).mean() > _MOST_UNANSWERED:
            return Estimate(value, None, None, Verdict.TOO_FEW)
        low, high = np.nanquantile(draws, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2]).tolist()
        return Estimate(value, low, high, side_of_noise(below=high < 0, above=low > 0))


def side_of_noise(*, below: bool, above: bool) -> Verdict:
    return Verdict.BELOW if below else Verdict.ABOVE if above else Verdict.NOISE
