"""The mixture's laws as objects that behave like frozen scipy.stats distributions."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lastpassage.model import default_time, last_passage, loss, occupation
from lastpassage.model.distributions import FIRST_TIME, LAST_TIME, Distribution
from lastpassage.model.mixture.depths import DepthLaw
from lastpassage.model.mixture.drift import DriftLaw, draw_drifts
from lastpassage.model.quantiles import time_quantile
from lastpassage.model.rows import Floats, over_rows

_UNIT_RATE = np.array(1.0)


def draw_passages(rng: np.random.Generator, a: float, m: Floats) -> Floats:
    """An exact draw of λ for each drift."""
    returns = rng.random(m.shape) < np.exp(2 * m * min(a, 0))
    return np.where(returns, occupation.draw(rng, m.shape, np.asarray(abs(a)), m, 1 / m), 0)


@dataclass(frozen=True, eq=False)
class MixtureDefaultTime(Distribution):
    """ξ, averaged over the drift. Slow drifts make its mean centuries, so prefer its quantiles."""

    a: float
    log_median: float
    law: DriftLaw

    def support(self) -> tuple[float, float]:
        return 0.0, np.inf

    def mean(self) -> float:
        return self._moments[0]

    def var(self) -> float:
        return self._moments[1]

    @cached_property
    def _moments(self) -> tuple[float, float]:
        rule = self.law.rule(self.a, 1.0)
        chances = np.exp(rule.log_weights(self.log_median))
        means, variances = default_time.moments(np.asarray(self.a), rule.m, _UNIT_RATE)
        mean = float(chances @ means)
        return mean, float(chances @ (variances + (means - mean) ** 2))

    def _average(self, formula: Callable[..., Floats], times: Floats) -> Floats:
        def at(t: Floats) -> list[Floats]:
            rule = self.law.rule(self.a, t)
            chances = np.exp(rule.log_weights(self.log_median))
            values = formula(t[:, None], np.asarray(self.a), rule.m, _UNIT_RATE)
            return [(chances * values).sum(axis=1)]

        return over_rows(at, [np.clip(times, FIRST_TIME, LAST_TIME)], 1024)[0]

    def _pdf_at_low_end(self) -> float:
        return float(self._average(lambda t, a, m, eta: last_passage.atom(a, m), np.array(1.0)))

    def _pdf(self, x: Floats) -> Floats:
        return self._average(default_time.pdf, x)

    def _cdf(self, x: Floats) -> Floats:
        return self._average(default_time.cdf, x)

    def _ppf(self, q: Floats) -> Floats:
        return time_quantile(self._cdf, q, (np.asarray(self.mean()), np.asarray(self.var())))

    def _draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        m = draw_drifts(rng, shape, self.log_median, self.law.dispersion)
        return draw_passages(rng, self.a, m) + rng.standard_exponential(shape)


@dataclass(frozen=True, eq=False)
class MixtureLoss(Distribution):
    """K^D = 1 − best · e^(−σD), given default by a horizon. Probabilities are good to 1e-4 or better.

    `rvs` inverts the distribution function, since a rare default would waste nearly every joint draw.
    """

    best: Floats
    sigma: Floats
    depths: DepthLaw

    def support(self) -> tuple[float, float]:
        return float(1 - self.best), 1.0

    def mean(self) -> float:
        return float(1 - self.best + self.best * self.depths.moments_of_fall(self.sigma)[0].item())

    def var(self) -> float:
        return float(self.best**2 * self.depths.moments_of_fall(self.sigma)[1].item())

    def _depth(self, x: Floats) -> Floats:
        return loss.depth_at_recovery(1 - x[None], self.best, self.sigma)

    def _pdf(self, x: Floats) -> Floats:
        density: Floats = self.depths.pdf(self._depth(x))[0] / (self.sigma * (1 - x))
        return density

    def _cdf(self, x: Floats) -> Floats:
        survival: Floats = self.depths.sf(self._depth(x))[0]
        return 1 - survival

    def _ppf(self, q: Floats) -> Floats:
        depths: Floats = self.depths.isf(1 - q)[0]
        return 1 - self.best * np.exp(-self.sigma * depths)

    def _draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        return self._ppf(rng.random(shape).ravel()).reshape(shape)
