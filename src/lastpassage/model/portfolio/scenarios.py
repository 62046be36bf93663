"""Draws weighted scenarios of default. Three devices put the work where the tail is.

1. The factors are stratified along the direction in which bad times cost most, with most strata
   there. A stratum has two independent draws, whose difference measures the error.
2. A draw of the factors has two sets of scenarios. In the second, the odds of default are tilted by the size
   of each company's loss. That finds a tail made of a few large names, or of names that share no factor.
3. Within a set, each company's luck is evenly spaced, so it defaults about as often as it should.

Each scenario has the weight that undoes these, so none of them biases a figure.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit, ndtr, ndtri, rel_entr

from lastpassage.model.portfolio.book import Book, Codes
from lastpassage.model.portfolio.recoveries import Recoveries
from lastpassage.model.rows import Floats

SET = 8
PER_DRAW = 2 * SET
PER_STRATUM = 2 * PER_DRAW

# Where the strata lie, as the share, mean and deviation of each of some normals. Bad times are negative.
# The last is for a hedged book, whose tail can be on either side.
_PLACES = ((0.25, 0.0, 1.0), (0.2, -2.0, 0.6), (0.45, -3.2, 0.6), (0.1, 2.2, 0.8))
# The search for the worst direction looks this many standard deviations out.
_STRESS, _SEARCH_STEPS = 3.0, 12
# The tilt fades out between these times. In worse ones, defaults are common without it.
_FADE = (-2.5, -1.5)
# How far the tilt goes, as a relative entropy: three standard deviations.
_ENTROPY = 4.5
# Luck is a 32-bit whole number, so that adding a step wraps around.
_WHOLE = 2**32
_STEPS = np.arange(0, _WHOLE, _WHOLE // SET, dtype=np.uint32)[:, None]
# Scenarios times positions at once. It bounds the memory, and keeps the work in the processor's cache.
_CELLS = 500_000


class Block(NamedTuple):
    """Whole strata of scenarios, each with its `weight`. The other arrays have an entry per default."""

    weight: Floats
    scenario: Codes
    position: Codes
    loss: Floats


class Scenarios:
    """The same seed gives the same blocks, so they are drawn again rather than kept."""

    def __init__(self, book: Book, recoveries: Recoveries | None, strata: int, seed: int) -> None:
        self._book, self._recoveries, self._seed = book, recoveries, seed
        self._threshold = ndtri(book.pd)
        self._on_economy = np.sqrt(book.correlation)
        self._on_sector = np.sqrt((1 - book.correlation) * book.sector_share)
        self._on_luck = np.sqrt(np.maximum((1 - book.correlation) * (1 - book.sector_share), 1e-24))
        self._key, sizes = _key_defaults(book)
        self._tilts = _tilts(book.pd[self._key], sizes)
        self._direction = self._worst_direction(sizes)
        self._edges = _edges(strata)
        self.count = strata * PER_STRATUM
        self._step = max(1, _CELLS // (PER_STRATUM * len(book)))

    def _distance(self, factors: Floats) -> Floats:
        """Φ⁻¹ of each position's PD, for each line of factors: the economy, and then the sectors."""
        shock = self._on_economy * factors[:, :1] + self._on_sector * factors[:, 1:][:, self._book.sector]
        return np.asarray((self._threshold - shock) / self._on_luck)

    def _worst_direction(self, sizes: Floats) -> Floats:
        """The unit vector along which a fall of `_STRESS` gives the highest mean loss plus two deviations.

        In a hedged book that is not where the loss first grows fastest, so the search has two starts.
        """
        book = self._book
        losses, squares = book.exposure * book.lgd, np.zeros(len(book))
        squares[self._key] = sizes**2

        def height_and_slope(direction: Floats) -> tuple[float, Floats]:
            [distance] = self._distance(-_STRESS * direction[None])
            pd = ndtr(distance)
            deviation = np.sqrt(squares @ (pd * (1 - pd)))
            slope = (
                (losses + squares * (1 - 2 * pd) / (deviation or 1))
                * np.exp(-(distance**2) / 2)
                / self._on_luck
            )
            by_factor = np.append(slope @ self._on_economy, np.bincount(book.sector, slope * self._on_sector))
            return losses @ pd + 2 * deviation, _unit(by_factor)

        tried, economy = [], np.eye(1, len(book.sector_names) + 1)[0]
        for direction in (economy, -economy):
            for _ in range(_SEARCH_STEPS):
                height, slope = height_and_slope(direction)
                tried.append((height, direction))
                direction = _unit(direction + 0.8 * slope)
        return np.asarray(max(tried, key=lambda each: each[0])[1])

    def spans(self) -> Iterator[slice]:
        """The scenarios of each block."""
        size = self._step * PER_STRATUM
        return (slice(first, min(first + size, self.count)) for first in range(0, self.count, size))

    def block(self, span: slice) -> Block:
        book, rng = self._book, np.random.default_rng([self._seed, span.start])
        times, factors, chance = self._factors(rng, span)
        pd = ndtr(self._distance(factors))

        strength = np.interp(times, _FADE, (0, 1))
        tilted, log_scale = self._tilted(pd, strength)
        limit = np.minimum(np.stack([pd, tilted], axis=1) * _WHOLE, _WHOLE - 1).astype(np.uint32)
        luck = rng.integers(_WHOLE, size=(len(pd), 2, len(self._tilts)), dtype=np.uint32)
        defaults = luck.take(book.company, axis=2)[:, :, None] + _STEPS < limit[:, :, None]
        scenario, position = np.divmod(np.flatnonzero(defaults), len(book))

        log_ratio = -np.repeat(log_scale, PER_DRAW)
        if strength.any():
            tilts = np.bincount(self._key, self._tilts, len(book))
            log_ratio += np.repeat(strength, PER_DRAW) * np.bincount(
                scenario, tilts[position], len(log_ratio)
            )
        # Half of the scenarios are tilted, so the weight is 1 / (½ + ½ ratio).
        weight = np.repeat(chance / PER_DRAW, PER_DRAW) * 2 * expit(-log_ratio)
        if self._recoveries:
            lgd = self._recoveries.lgds(rng, scenario, position, np.repeat(factors[:, 0], PER_DRAW))
        else:
            lgd = book.lgd[position]
        return Block(weight, scenario, position, book.exposure[position] * lgd)

    def _factors(self, rng: np.random.Generator, span: slice) -> tuple[Floats, Floats, Floats]:
        """For each draw: how good its times are, its factors, and the probability that it stands for."""
        edges = self._edges[span.start // PER_STRATUM : span.stop // PER_STRATUM + 1]
        low, width = np.repeat(edges[:-1], 2), np.repeat(np.diff(edges), 2)
        times = ndtri(np.clip(low + width * rng.random(len(low)), 1e-300, 1 - 1e-16))
        factors = rng.standard_normal((len(times), len(self._direction)))
        factors += np.outer(times - factors @ self._direction, self._direction)
        return times, factors, width / 2

    def _tilted(self, pd: Floats, strength: Floats) -> tuple[Floats, Floats]:
        """The PDs once each key default's odds are multiplied, and each draw's log normalising constant."""
        if not strength.any():
            return pd, np.zeros(len(pd))
        company, key = self._book.company, pd[:, self._key]
        gain = np.expm1(np.outer(strength, self._tilts))
        scale = 1 + key * gain
        tilted = (pd + np.minimum(pd, key[:, company]) * gain[:, company]) / scale[:, company]
        return tilted, np.log(scale).sum(axis=1)


def _unit(vector: Floats) -> Floats:
    vector = vector / (abs(vector).max() or 1)
    return np.asarray(vector / (np.linalg.norm(vector) or 1))


def _edges(strata: int) -> Floats:
    """The normal probabilities at which the strata meet."""
    grid = np.linspace(-8, 8, 1601)
    passed = sum(share * ndtr((grid - mean) / deviation) for share, mean, deviation in _PLACES)
    return np.concatenate([[0], ndtr(np.interp(np.arange(1, strata) / strata, passed, grid)), [1]])


def _key_defaults(book: Book) -> tuple[Codes, Floats]:
    """Each company's position whose default adds most to the variance of losses, and what is then lost.

    When a position defaults, so do those of its company with a higher PD.
    If no default loses money, the key one is the company's first.
    """
    losses = book.exposure * book.lgd
    running, first = np.cumsum(losses), np.flatnonzero(book.is_first)
    # Positions with the same PD default together.
    is_last = np.append(book.is_first[1:] | (np.diff(book.pd) != 0), True)
    ends = np.flatnonzero(is_last)
    lost = (
        running[ends[np.searchsorted(ends, np.arange(len(book)))]] - (running - losses)[first][book.company]
    )
    key = np.lexsort((-book.pd * np.maximum(lost, 0) ** 2, book.company))[first]
    return key, np.where(book.pd[key] > 0, lost[key], 0)


def _tilts(pd: Floats, size: Floats) -> Floats:
    """What to add to each company's log odds, in proportion to its loss.

    It stops short of `_ENTROPY` once a company reaches even odds, since more would only tilt the small ones.
    """
    pd = np.clip(pd, 1e-12, 1 - 1e-12)
    if not size.any():
        return size
    room = np.where(size > 0, np.maximum(-logit(pd), 1), np.maximum(logit(pd), 0) + 3)
    most = size / (abs(size) / room).max()

    def excess(share: float) -> float:
        tilted = expit(logit(pd) + share * most)
        return float((rel_entr(tilted, pd) + rel_entr(1 - tilted, 1 - pd)).sum() - _ENTROPY)

    return np.asarray(most * (brentq(excess, 0, 1, xtol=1e-4) if excess(1) > 0 else 1))
