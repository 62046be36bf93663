"""`portfolio_loss`: VaR, ES and contributions from weighted scenarios, each with its standard error.

The tests hold the stated errors against exact distributions, for awkward books at levels from 95% to 99.97%.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from lastpassage.errors import ModelError
from lastpassage.model import domain
from lastpassage.model.portfolio.book import Book, Codes, checked_book
from lastpassage.model.portfolio.recoveries import Recoveries
from lastpassage.model.portfolio.scenarios import PER_DRAW, PER_STRATUM, Block, Scenarios
from lastpassage.model.rows import Floats
from lastpassage.vocabulary import CONCENTRATION, RECOVERY_CORRELATION, SECTOR_SHARE

FEWEST_SCENARIOS, MOST_SCENARIOS = 4_096, 10_000_000
# Unless told otherwise, a small book gets more scenarios, since they cost it little.
_USUAL_CELLS, _USUAL_SCENARIOS = 150_000_000, (32_768, 1_048_576)
# Sums that differ by less than this share of the gross exposure differ by rounding alone.
_TIE = 1e-13

Progress = Callable[[int], object]


class Shares(NamedTuple):
    """Contributions to ES and their standard errors, one for each of `names`."""

    names: list[Any]
    contribution: Floats
    error: Floats


class Tail(NamedTuple):
    """Who loses what beyond VaR. `downturn_lgd` is NaN for a position that never defaulted there."""

    positions: Shares
    companies: Shares
    sectors: Shares
    downturn_lgd: Floats
    downturn_lgd_error: Floats


class PortfolioLoss:
    """A simulated loss distribution. A level is a fraction, such as 0.999. Errors are standard errors."""

    def __init__(self, book: Book, scenarios: Scenarios, progress: Progress) -> None:
        self.expected_loss = math.fsum(book.exposure * (book.pd * book.lgd))
        self.scenarios = scenarios.count
        self._book, self._scenarios, self._tails = book, scenarios, dict[float, Tail]()
        self._tie = _TIE * float(abs(book.exposure).sum())
        self._loss, self._weight = np.empty((2, scenarios.count))
        for span in scenarios.spans():
            block = scenarios.block(span)
            self._weight[span] = block.weight
            self._loss[span] = np.bincount(block.scenario, block.loss, len(block.weight))
            progress(len(block.weight))
        worst_first = np.argsort(-self._loss)
        self._ranked, self._reached = self._loss[worst_first], np.cumsum(self._weight[worst_first])

    def var(self, confidence: float) -> float:
        """The least loss that is exceeded with a probability of no more than 1 − `confidence`."""
        return self._exceeded(_beyond(confidence))

    def es(self, confidence: float) -> float:
        """The mean loss in the worst 1 − q of outcomes, for q = `confidence`: VaR + E[(L − VaR)⁺]/(1 − q)."""
        return self.var(confidence) + float(self._excess(confidence).sum())

    def es_error(self, confidence: float) -> float:
        return _error(self._excess(confidence))

    def var_error(self, confidence: float) -> float:
        """How far VaR moves with the error of its probability. So a jump that lies near is allowed for.

        Where losses come in lumps, this is no standard deviation of a normal error.
        """
        beyond, var = _beyond(confidence), self.var(confidence)
        up, down = (_error(self._weight * (self._loss > var + tie)) for tie in (self._tie, -self._tie))
        return max(
            max(self._exceeded(beyond - k * up) - var, var - self._exceeded(beyond + k * down)) / k
            for k in (2, 3)
        )

    def sf(self, loss: ArrayLike) -> Floats:
        """The probability of losing more than each `loss`."""
        worse = np.searchsorted(-self._ranked, -domain.known("loss", loss) - self._tie)
        return np.asarray(np.minimum(np.append(0, self._reached)[worse], 1))

    def contributions(self, confidence: float) -> Floats:
        """Each position's mean loss in the tail, in the order given. They add up to ES."""
        return self.tail(confidence).positions.contribution.copy()

    def tail(self, confidence: float, progress: Progress = int) -> Tail:
        """Contributions by position, company and sector, and downturn LGDs. It draws the scenarios again."""
        beyond = _beyond(confidence)
        if beyond not in self._tails:
            self._tails[beyond] = self._attributed(beyond, progress)
        return self._tails[beyond]

    def _exceeded(self, beyond: float) -> float:
        at = int(np.searchsorted(self._reached, beyond, side="right"))
        return float(self._ranked[min(at, len(self._ranked) - 1)])

    def _excess(self, confidence: float) -> Floats:
        return self._weight * np.maximum(self._loss - self.var(confidence), 0) / _beyond(confidence)

    def _in_tail(self, beyond: float) -> Floats:
        """Each scenario's probability within the tail. Those at VaR share what the tail still lacks."""
        gap = self._loss - self._exceeded(beyond)
        above, at = self._weight * (gap > self._tie), self._weight * (abs(gap) <= self._tie)
        return np.asarray(above + at * (beyond - above.sum()) / at.sum())

    def _attributed(self, beyond: float, progress: Progress) -> Tail:
        book, count = self._book, len(self._book)
        share = self._in_tail(beyond) / beyond
        near = (self._in_tail(1.2 * beyond) - self._in_tail(0.8 * beyond)) / (0.4 * beyond)
        members = sparse.hstack(
            [_members(codes) for codes in (book.place, book.company, book.sector)]
        ).tocsr()
        at_var, losses, lgds = np.zeros(count), _Ratio(members.shape[1]), _Ratio(count)
        for span in self._scenarios.spans():
            if share[span].any() or near[span].any():
                block = self._scenarios.block(span)
                weights = share[span][block.scenario]
                lost = _by_draw(block, weights * block.loss, count)
                losses.add(lost @ members, share[span].reshape(-1, PER_DRAW).sum(axis=1, keepdims=True))
                lgds.add(lost, _by_draw(block, weights, count) * book.exposure)
                at_var += np.bincount(block.position, near[span][block.scenario] * block.loss, count)
            progress(span.stop - span.start)
        # An error in VaR moves scenarios at its edge in or out, so their loss is the one to measure from.
        errors = losses.spread(about=at_var @ members)
        ends = [count, count + len(book.company_names)]
        names = (list(range(count)), book.company_names, book.sector_names)
        positions, companies, sectors = map(Shares, names, np.split(losses.top, ends), np.split(errors, ends))
        defaulted = np.where(lgds.bottom == 0, np.nan, lgds.bottom)
        lgd = np.clip(lgds.top / defaulted, 0, 1)
        lgd_error = lgds.spread(about=lgd) / abs(defaulted)
        return Tail(positions, companies, sectors, book.as_given(lgd), book.as_given(lgd_error))


class _Ratio:
    """Sums two quantities over draws, with what the error of their ratio needs."""

    def __init__(self, count: int) -> None:
        self.top, self.bottom, self._tops, self._both, self._bottoms = np.zeros((5, count))

    def add(self, top: Floats, bottom: Floats) -> None:
        self.top += top.sum(axis=0)
        self.bottom += bottom.sum(axis=0)
        top, bottom = top[::2] - top[1::2], bottom[::2] - bottom[1::2]
        self._tops += (top**2).sum(axis=0)
        self._both += (top * bottom).sum(axis=0)
        self._bottoms += (bottom**2).sum(axis=0)

    def spread(self, about: Floats) -> Floats:
        """The standard error of top − `about` × bottom."""
        return np.sqrt(np.maximum(self._tops - 2 * about * self._both + about**2 * self._bottoms, 0))


def _by_draw(block: Block, amounts: Floats, count: int) -> Floats:
    """The defaults' amounts, with a line per draw of the factors and a column per position."""
    cells = block.scenario // PER_DRAW * count + block.position
    return np.bincount(cells, amounts, len(block.weight) // PER_DRAW * count).reshape(-1, count).astype(float)


def _members(codes: Codes) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(codes)), (np.arange(len(codes)), codes)))


def _error(terms: Floats) -> float:
    """The standard error of a sum with a term per scenario, from the two draws of each stratum."""
    draws = terms.reshape(-1, 2, PER_DRAW).sum(axis=2)
    return float(np.linalg.norm(draws[:, 0] - draws[:, 1]))


def _beyond(confidence: float) -> float:
    return 1 - domain.scalar("confidence level", confidence)


def scenario_count(positions: int, asked: int | None = None) -> int:
    """How many scenarios are drawn: whole strata, and enough to measure an error."""
    if asked is None:
        asked = int(np.clip(_USUAL_CELLS // max(positions, 1), *_USUAL_SCENARIOS))
    if not 1 <= domain.whole_number("scenarios", asked) <= MOST_SCENARIOS:
        raise ModelError(f"scenarios is {asked:,}. Give from 1 to {MOST_SCENARIOS:,}.")
    return math.ceil(max(asked, FEWEST_SCENARIOS) / PER_STRATUM) * PER_STRATUM


def portfolio_loss(
    exposure: ArrayLike,
    pd: ArrayLike,
    lgd: ArrayLike,
    *,
    correlation: ArrayLike | None = None,
    company: ArrayLike | None = None,
    sector: ArrayLike | None = None,
    sector_share: float = SECTOR_SHARE,
    concentration: float | None = CONCENTRATION,
    recovery_correlation: float = RECOVERY_CORRELATION,
    scenarios: int | None = None,
    seed: int | None = 0,
    progress: Progress = int,
) -> PortfolioLoss:
    """The distribution of a portfolio's loss from defaults. Each array has one entry per position.

    Parameters
    ----------
    exposure
        Par, and negative for a short.
    pd
        The probability of default within the horizon, or before the position matures.
    lgd
        The mean loss given default.
    correlation
        Each company's asset correlation. Default: Basel's, taking its highest `pd` to be for one year.
    company
        Positions with the same label default together. Default: each is a company.
    sector
        Companies with the same label share a factor. None or NaN is no sector.
    sector_share
        The sector's share of the variance that the economy leaves.
    concentration
        That of each LGD's beta distribution. With None, each LGD is fixed at its mean.
    recovery_correlation
        The economy's share of the variance behind recoveries.
    scenarios
        At least this many are drawn. Default: from 32,768 for a large book to a million for a small one.
    seed
        The same seed gives the same figures. With None, each call differs.
    progress
        Called with each count of scenarios drawn.

    >>> loss = portfolio_loss(exposure=[100, 50], pd=[0.02, 0.0001], lgd=0.5, concentration=None)
    >>> round(loss.expected_loss, 4), loss.var(0.99), round(loss.es(0.99))
    (1.0025, 50.0, 50)
    """
    share, kappa = (
        domain.scalar("sector_share", sector_share),
        domain.scalar("recovery_correlation", recovery_correlation),
    )
    book = checked_book(exposure, pd, lgd, correlation, company, sector, share)
    strata = scenario_count(len(book), scenarios) // PER_STRATUM
    seed = domain.whole_number("seed", np.random.default_rng().integers(2**53) if seed is None else seed)
    recoveries = None
    if concentration is not None:
        recoveries = Recoveries(book, domain.scalar("concentration", concentration), kappa)
    return PortfolioLoss(book, Scenarios(book, recoveries, strata, seed), progress)
