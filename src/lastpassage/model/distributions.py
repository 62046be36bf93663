"""The model's laws as objects that behave like frozen scipy.stats distributions."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lastpassage.errors import ModelError
from lastpassage.model import default_time, depth, domain, last_passage, loss, occupation
from lastpassage.model.quantiles import time_quantile
from lastpassage.model.rows import Floats, Mask

Seed = int | np.random.Generator | None
Size = int | tuple[int, ...] | None

# Outside these times the formulas' squares overflow, and nothing is left to resolve.
FIRST_TIME, LAST_TIME = 1e-100, 1e100


def _filled(values: Floats, inside: Mask, formula: Callable[[Floats], Floats], outside: ArrayLike) -> Floats:
    """`formula` of the values that are `inside`. A scalar argument gives a scalar."""
    result = np.array(np.broadcast_to(outside, values.shape), dtype=np.float64)
    result[inside] = formula(values[inside])
    return result[()]


class Distribution(ABC):
    """A law with a density and perhaps an `atom` at the low end of its support.

    Methods take a number or an array and return the same shape. `pdf` is the density of the
    continuous part, so it integrates to 1 − atom; everything else includes the atom.
    """

    @property
    def atom(self) -> float:
        """The probability of exactly the lowest value."""
        return 0.0

    @abstractmethod
    def support(self) -> tuple[float, float]:
        """The lowest and the highest value."""

    @abstractmethod
    def mean(self) -> float: ...

    @abstractmethod
    def var(self) -> float: ...

    @abstractmethod
    def _pdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _cdf(self, x: Floats) -> Floats: ...

    @abstractmethod
    def _ppf(self, q: Floats) -> Floats: ...

    @abstractmethod
    def _draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats: ...

    def _pdf_at_low_end(self) -> float:
        return 0.0

    def pdf(self, x: ArrayLike) -> Floats:
        values, (low, high) = domain.known("x", x), self.support()
        edge = np.where(values == low, self._pdf_at_low_end(), 0)
        return _filled(values, (values > low) & (values < high), self._pdf, edge)

    def cdf(self, x: ArrayLike) -> Floats:
        values, (low, high) = domain.known("x", x), self.support()
        edge = np.where(values >= high, 1, np.where(values == low, self.atom, 0))
        return _filled(values, (values > low) & (values < high), self._cdf, edge)

    def sf(self, x: ArrayLike) -> Floats:
        """1 − cdf, so it does not resolve a tail below 1e-16."""
        return 1 - self.cdf(x)

    def ppf(self, q: ArrayLike) -> Floats:
        """The lowest x with cdf(x) ≥ q."""
        levels, (low, high) = domain.known("q", q), self.support()
        edge = np.where(levels <= self.atom, low, high)
        return _filled(levels, (levels > self.atom) & (levels < 1), self._ppf, edge)

    def rvs(self, size: Size = None, random_state: Seed = None) -> Floats:
        """Exact draws. The same integer `random_state` gives the same draws."""
        shape = domain.sample_shape(size)
        return self._draw(np.random.default_rng(random_state), shape or (1,)).reshape(shape)[()]

    def std(self) -> float:
        return float(np.sqrt(self.var()))

    def median(self) -> float:
        return float(self.ppf(0.5))

    def interval(self, confidence: float) -> tuple[float, float]:
        """The range that holds `confidence` of the probability, with equal tails."""
        tail = (1 - domain.scalar("confidence", confidence)) / 2
        return float(self.ppf(tail)), float(self.ppf(1 - tail))


@dataclass(frozen=True, eq=False)
class Loss(Distribution):
    """1 − best · e^(−σD): K^B for best = α, and K^D for best = (1 − w/2) α."""

    best: Floats
    sigma: Floats
    m: Floats
    eta: Floats

    def support(self) -> tuple[float, float]:
        return float(1 - self.best), 1.0

    def mean(self) -> float:
        return float(loss.expected_lgd(self.best, self.sigma, self.m, self.eta))

    def var(self) -> float:
        return self.std() * self.std()

    def std(self) -> float:
        return float(self.best * np.sqrt(depth.transform_variance(self.sigma, self.m, self.eta)))

    def _pdf(self, x: Floats) -> Floats:
        return loss.lgd_pdf(1 - x, self.best, self.sigma, self.m, self.eta)

    def _cdf(self, x: Floats) -> Floats:
        return np.abs(np.expm1(loss.lgd_log_sf(1 - x, self.best, self.sigma, self.m, self.eta)))

    def _ppf(self, q: Floats) -> Floats:
        return 1 - self.best * np.exp(-self.sigma * depth.at_log_sf(np.log1p(-q), self.m, self.eta))

    def _draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        slow = depth.slow_rate(self.m, self.eta)
        d = rng.standard_exponential(shape) / slow + rng.standard_exponential(shape) / (slow + 2 * self.m)
        return 1 - self.best * np.exp(-self.sigma * d)


@dataclass(frozen=True, eq=False)
class PassageTime(Distribution):
    """The last passage time or an occupation time: 0, or with probability `chance` a positive time."""

    a: Floats
    m: Floats
    g: Floats
    chance: Floats

    @property
    def atom(self) -> float:
        return float(1 - self.chance)

    def support(self) -> tuple[float, float]:
        return 0.0, np.inf

    def mean(self) -> float:
        return float(self.chance * occupation.moments(self.a, self.m, self.g)[0])

    def var(self) -> float:
        mean, variance = occupation.moments(self.a, self.m, self.g)
        return float(self.chance * (variance + self.atom * mean**2))

    def laplace(self, q: ArrayLike) -> Floats:
        """E[e^(−qT)] for q ≥ 0, the atom included."""
        return self.atom + self.chance * occupation.laplace(
            domain.known("discount", q), self.a, self.m, self.g
        )

    def _pdf_at_low_end(self) -> float:
        return np.inf if self.a == 0 and self.chance > 0 else 0.0

    def _pdf(self, x: Floats) -> Floats:
        return self.chance * occupation.pdf(np.clip(x, FIRST_TIME, LAST_TIME), self.a, self.m, self.g)

    def _cdf(self, x: Floats) -> Floats:
        continuous = occupation.cdf(np.clip(x, FIRST_TIME, LAST_TIME), self.a, self.m, self.g)
        return np.minimum(self.atom + self.chance * continuous, 1)

    def _ppf(self, q: Floats) -> Floats:
        shape = self.a, self.m, self.g
        level = np.minimum((q - self.atom) / self.chance, np.nextafter(1, 0))
        return time_quantile(occupation.cdf, level, occupation.moments(*shape), *shape)

    def _draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        return np.where(
            rng.random(shape) < self.chance, occupation.draw(rng, shape, self.a, self.m, self.g), 0
        )


def last_passage_law(a: Floats, m: Floats) -> PassageTime:
    """λ has the density m/√(2πt) · exp(−(a − mt)²/2t), and an atom at 0 from below the barrier."""
    # A path that returns from below rises to the barrier in the time that it would take to fall from |a|.
    return PassageTime(np.abs(a), m, 1 / m, np.exp(2 * m * np.minimum(a, 0)))


def occupation_law(a: Floats, m: Floats, sigma: Floats, alpha: float, floor: float) -> PassageTime:
    if floor >= alpha:
        raise ModelError(f"floor is {floor:g}, but the barrier alpha is {alpha:g}. Give a floor below it.")
    gap = occupation.floor_gap(sigma, np.asarray(alpha), np.asarray(floor))
    return PassageTime(
        np.maximum(a, 0), m, occupation.extra_fall(m, gap), occupation.chance_of_reaching(a, m, gap)
    )


@dataclass(frozen=True, eq=False)
class DefaultTime(Distribution):
    """ξ = λ + τ. It has no atom: even past its last passage, a company waits for τ."""

    a: Floats
    m: Floats
    eta: Floats

    def support(self) -> tuple[float, float]:
        return 0.0, np.inf

    def mean(self) -> float:
        return float(default_time.moments(self.a, self.m, self.eta)[0])

    def var(self) -> float:
        return float(default_time.moments(self.a, self.m, self.eta)[1])

    def laplace(self, q: ArrayLike) -> Floats:
        """E[e^(−qξ)] for q ≥ 0."""
        rates = domain.known("discount", q)
        return last_passage_law(self.a, self.m).laplace(rates) * self.eta / (self.eta + rates)

    def _pdf_at_low_end(self) -> float:
        return float(self.eta * last_passage.atom(self.a, self.m))

    def _pdf(self, x: Floats) -> Floats:
        return default_time.pdf(np.clip(x, FIRST_TIME, LAST_TIME), self.a, self.m, self.eta)

    def _cdf(self, x: Floats) -> Floats:
        return default_time.cdf(np.clip(x, FIRST_TIME, LAST_TIME), self.a, self.m, self.eta)

    def _ppf(self, q: Floats) -> Floats:
        shape = self.a, self.m, self.eta
        return time_quantile(default_time.cdf, q, default_time.moments(*shape), *shape)

    def _draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        return last_passage_law(self.a, self.m).rvs(shape, rng) + rng.standard_exponential(shape) / self.eta
