"""Quantiles of a continuous time, from its distribution function."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from lastpassage.model.roots import find_root
from lastpassage.model.rows import Floats

_SHORTEST_TIME = 1e-100


def time_quantile(
    cdf: Callable[..., Floats], p: Floats, moments: tuple[Floats, Floats], *parameters: Floats
) -> Floats:
    """The t at which cdf(t, *parameters) = p, for 0 < p < 1, given the mean and the variance."""
    mean, variance = moments
    score = ndtri(p)
    # Start from the lognormal law with these moments; Cantelli's inequality bounds the root.
    log_std = np.sqrt(np.log1p(variance / mean**2))
    log_t = find_root(
        lambda log_t, score, *given: ndtri(cdf(np.exp(log_t), *given)) - score,
        *(score, *parameters),
        low=np.log(_SHORTEST_TIME),
        high=np.log(mean + np.sqrt(variance * p / (1 - p))),
        start=np.log(mean) + log_std * (score - log_std / 2),
        slope=1 / log_std,
    )
    return np.exp(log_t)
