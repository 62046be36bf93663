"""Loss given default on total debt, K^D = 1 − (1 − w/2) α e^(−σD), and on slices of that debt."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lastpassage.model import depth, domain
from lastpassage.model.rows import Floats, over_rows


@dataclass(frozen=True)
class LgdSummary:
    """The mean, standard deviation and 5%, 50% and 95% quantiles of K^D, as fractions."""

    mean: Floats
    std: Floats
    p05: Floats
    p50: Floats
    p95: Floats


def lgd_summary(
    *,
    sigma: ArrayLike,
    drift: ArrayLike,
    alpha: ArrayLike,
    long_term_share: ArrayLike,
    jump_rate: ArrayLike = 1.0,
) -> LgdSummary:
    """Summarise the LGD distribution of each row: the paper's corollary on K^B, moved to total debt.

    >>> summary = lgd_summary(sigma=0.0933, drift=-0.6106, alpha=0.9598, long_term_share=0.6496)
    >>> print(summary.mean.round(3))
    0.436
    """
    given = domain.columns(
        sigma=sigma, drift=drift, alpha=alpha, long_term_share=long_term_share, jump_rate=jump_rate
    )
    return LgdSummary(*over_rows(_summarise, given, 32768))


def _summarise(sigma: Floats, drift: Floats, alpha: Floats, share: Floats, eta: Floats) -> list[Floats]:
    m, best = -drift, best_recovery(alpha, share)
    depths = depth.at_log_sf(np.log([[0.95], [0.5], [0.05]]), m, eta)
    std = best * np.sqrt(depth.transform_variance(sigma, m, eta))
    return [expected_lgd(best, sigma, m, eta), std, *(1 - best * np.exp(-sigma * depths))]


def best_recovery(alpha: Floats, long_term_share: Floats) -> Floats:
    """(1 − w/2) α: assets over total debt at the barrier, which no recovery exceeds."""
    return (1 - long_term_share / 2) * alpha


def expected_lgd(best: Floats, sigma: Floats, m: Floats, eta: Floats) -> Floats:
    return 1 - best * depth.transform(sigma, m, eta)


def depth_at_recovery(recovery: Floats, best: Floats, sigma: Floats) -> Floats:
    """The depth at which assets cover the positive fraction `recovery` of the debt; 0 above `best`."""
    d: Floats = np.maximum(np.log(best) - np.log(recovery), 0) / sigma
    return d


def lgd_pdf(recovery: Floats, best: Floats, sigma: Floats, m: Floats, eta: Floats) -> Floats:
    """The density of the loss at 1 − recovery, for a positive recovery."""
    return depth.pdf(depth_at_recovery(recovery, best, sigma), m, eta) / (sigma * recovery)


def lgd_log_sf(recovery: Floats, best: Floats, sigma: Floats, m: Floats, eta: Floats) -> Floats:
    """ln P(loss > 1 − recovery), for a positive recovery."""
    return depth.log_sf(depth_at_recovery(recovery, best, sigma), m, eta)


def slice_loss(
    lo: Floats | float,
    hi: Floats | float,
    best: Floats,
    sigma: Floats,
    tail: Callable[[Floats, Floats], Floats],
) -> Floats:
    """E[1 − clip((R − lo)/(hi − lo), 0, 1)] for the recovery R = best · e^(−σD).

    `tail(d, s)` gives E[e^(−sD); D > d] under the law in question. The loss is a spread of two
    puts on R, which keeps the small loss of a senior slice precise.
    """

    def put(strike: Floats | float) -> Floats:
        d = depth_at_recovery(np.where(np.greater(strike, 0), strike, best), best, sigma)
        return strike * tail(d, np.zeros_like(sigma)) - best * tail(d, sigma)

    ahead = np.where(np.greater(lo, 0), put(lo), 0) if np.any(lo) else 0
    return np.clip((put(hi) - ahead) / (hi - lo), 0, 1)


def slice_lgd(
    *,
    sigma: ArrayLike,
    drift: ArrayLike,
    alpha: ArrayLike,
    long_term_share: ArrayLike,
    lo: ArrayLike,
    hi: ArrayLike,
    jump_rate: ArrayLike = 1.0,
) -> Floats:
    """The expected loss of the slice [lo, hi] of total debt for each row; NaN for a row with no answer.

    Slices that partition [0, 1], weighted by their widths, add up to the expected LGD if α ≤ 1.
    """
    given = domain.answerable(
        sigma=sigma,
        drift=drift,
        alpha=alpha,
        long_term_share=long_term_share,
        jump_rate=jump_rate,
        lo=lo,
        hi=hi,
    )
    return over_rows(_slice, [*given[:-2], *domain.answerable_slices(*given[-2:])], 32768)[0]


def _slice(*rows: Floats) -> list[Floats]:
    sigma, drift, alpha, share, eta, lo, hi = rows
    best = best_recovery(alpha, share)
    return [slice_loss(lo, hi, best, sigma, lambda d, s: depth.tail_transform(d, s, -drift, eta))]
