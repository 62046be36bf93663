"""Joint draws of the default time and the loss, and the paper's simulation recipe for the CDS check."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lastpassage.errors import ModelError
from lastpassage.model import depth
from lastpassage.model.cds_check import payment_dates
from lastpassage.model.distributions import Loss, PassageTime
from lastpassage.model.rows import Floats
from lastpassage.vocabulary import Coupling


class Defaults(NamedTuple):
    """Paired draws of ξ, in years, and of K^D."""

    default_time: Floats
    lgd: Floats


@dataclass(frozen=True)
class SimulatedCds:
    """Estimates of the fields of `CdsQuote`, each with its standard error."""

    spread_bp: float
    spread_bp_se: float
    rho: float
    rho_se: float
    pd: float
    pd_se: float
    lgd_given_default: float
    lgd_given_default_se: float
    trials: int


def draw_defaults(
    passage: PassageTime, lgd: Loss, coupling: Coupling, shape: tuple[int, ...], rng: np.random.Generator
) -> Defaults:
    """Steps (i) and (ii) of the paper's model check. λ is independent of τ and of the loss."""
    log_uniform = -rng.standard_exponential(shape)
    wait = np.asarray(-log_uniform / lgd.eta)
    if coupling is Coupling.EXACT:
        d = depth.draw_given_wait(rng, wait, lgd.m)
    else:
        d = depth.at_log_sf(log_uniform, lgd.m, lgd.eta)
    return Defaults(passage.rvs(shape, rng) + wait, 1 - lgd.best * np.exp(-lgd.sigma * d))


def value_cds(draws: Defaults, rate: float, maturity: float) -> SimulatedCds:
    """Steps (iii) to (v), and ρ. Standard errors are by the delta method."""
    trials, defaulted = draws.lgd.size, draws.default_time <= maturity
    if defaulted.sum() < 2:
        raise ModelError(
            f"{defaulted.sum()} of {trials} trials defaulted within {maturity:g} years, which is too few "
            "for an estimate. Raise trials, or use cds(), which needs no simulation."
        )
    dates = np.append(0.0, payment_dates(np.asarray(maturity)))
    paid = np.cumsum(np.diff(dates, prepend=0.0) * np.exp(-rate * dates))
    end = np.minimum(draws.default_time, maturity)
    last_paid = np.searchsorted(dates, end, side="right") - 1
    premium = paid[last_paid] + (end - dates[last_paid]) * np.exp(-rate * end)

    spread, spread_error = _ratio(1e4 * defaulted * np.exp(-rate * end) * draws.lgd, premium)
    lgd, lgd_error = _ratio(defaulted * draws.lgd, defaulted.astype(np.float64))
    rho = spread / (100 * lgd)

    def standard_error(influence: Floats) -> float:
        return float(np.hypot.reduce(influence - influence.mean()) / np.sqrt(trials * (trials - 1)))

    return SimulatedCds(
        spread_bp=spread,
        spread_bp_se=standard_error(spread_error),
        rho=rho,
        rho_se=standard_error((spread_error / 100 - rho * lgd_error) / lgd),
        pd=float(defaulted.mean()),
        pd_se=standard_error(defaulted.astype(np.float64)),
        lgd_given_default=lgd,
        lgd_given_default_se=standard_error(lgd_error),
        trials=trials,
    )


def _ratio(top: Floats, bottom: Floats) -> tuple[float, Floats]:
    """The ratio of two means, and each trial's influence on it."""
    ratio = float(top.mean() / bottom.mean())
    return ratio, (top - ratio * bottom) / bottom.mean()
