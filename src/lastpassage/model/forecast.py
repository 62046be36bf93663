"""The forecast: what creditors of a class have recovered, moved by the company's own mixture. It is ours.

Recovery is beta distributed, with mean μ and concentration ν. With R = 1 − `mixture_lgd`, within 5% to 95%,

    logit μ = logit(base recovery) + c · (logit R − logit ⅓)

The default c is a judgement between two estimates. It is near zero for results from 6 to 24 months before
default. It is 0.4 to 0.7 in a public but undocumented table, which seems to be measured just before default.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.special import betainc, betaincinv, betaln, expit, logit, xlog1py, xlogy

from lastpassage.errors import ModelError
from lastpassage.model import domain
from lastpassage.model.curves import CURVE_TAIL, GRID_POINTS, CurveGrid
from lastpassage.model.distributions import Distribution
from lastpassage.model.rows import Floats
from lastpassage.vocabulary import ALL_DEBT, BASE_RECOVERY, CONCENTRATION, CREDIBILITY

Numbers: TypeAlias = Floats | float

# The mixture's usual recovery, for large sound companies and for those that later defaulted alike.
_USUAL_RECOVERY = 1 / 3
_RECOVERY_RANGE = (0.05, 0.95)
# The density can grow without bound at either end, so its grid stops this far short of them.
_EDGE = 1e-3
_NEWTON_STEPS = 25


def own_signal(mixture_lgd: Numbers) -> Floats:
    """logit R − logit ⅓, and 0 where the mixture is blank."""
    recovery = np.clip(np.subtract(1, mixture_lgd), *_RECOVERY_RANGE)
    return np.asarray(np.nan_to_num(logit(recovery) - logit(_USUAL_RECOVERY)))


def mean_lgd(signal: Numbers, base_recovery: Numbers, credibility: Numbers) -> Floats:
    """1 − μ."""
    return np.asarray(expit(-logit(base_recovery) - np.multiply(credibility, signal)))


def _shapes(lgd: Numbers, concentration: Numbers) -> tuple[Floats, Floats]:
    """The beta parameters of the loss, which are those of the recovery the other way round."""
    return np.multiply(concentration, lgd), np.multiply(concentration, np.subtract(1, lgd))


def loss_quantile(q: Numbers, lgd: Numbers, concentration: Numbers) -> Floats:
    return np.asarray(betaincinv(*_shapes(lgd, concentration), q), dtype=float)


def _density(x: Floats, a: Floats, b: Floats) -> Floats:
    return np.asarray(np.exp(xlogy(a - 1, x) + xlog1py(b - 1, -x) - betaln(a, b)))


def slice_lgd(lgd: Numbers, concentration: Numbers, lo: Numbers, hi: Numbers) -> Floats:
    """E[1 − clip((recovery − lo)/(hi − lo), 0, 1)], as a spread of two puts on the recovery."""
    b, a = _shapes(lgd, concentration)

    def put(strike: Numbers) -> Floats:
        return np.asarray(strike * betainc(a, b, strike) - a / (a + b) * betainc(a + 1, b, strike))

    return np.asarray(np.clip((put(hi) - put(lo)) / np.subtract(hi, lo), 0, 1))


def loss_curve(lgd: Floats, concentration: float) -> CurveGrid:
    """A line of points per mean. `atom` is the probability of a loss above 99.9%, if the grid stops there."""
    a, b = _shapes(lgd[:, None], concentration)
    first = np.clip(betaincinv(a, b, CURVE_TAIL), _EDGE, 1 - 2 * _EDGE)
    last = np.clip(betaincinv(a, b, 1 - CURVE_TAIL), 2 * _EDGE, 1 - _EDGE)
    # Denser towards the ends, where the density turns.
    x = first + (last - first) * np.sin(np.linspace(0, np.pi / 2, GRID_POINTS)) ** 2
    cdf = np.asarray(betainc(a, b, x), dtype=float)
    return CurveGrid(x, _density(x, a, b), cdf, np.where(last[:, 0] == 1 - _EDGE, 1 - cdf[:, -1], 0))


def fit_credibility(signal: Floats, base_recovery: Floats, recovery: Floats, weights: Floats) -> Floats:
    """The c of a quasi-binomial regression with an intercept, for each line of `weights`.

    The link is the logit, and the logit of `base_recovery` is an offset.
    It is NaN where the signals do not differ, or where no finite c fits best.
    """
    design = np.column_stack([np.ones_like(signal), signal])
    fitted, step = np.zeros((len(weights), 2)), np.zeros((len(weights), 2))
    for _ in range(_NEWTON_STEPS):
        mean = expit(logit(base_recovery) + fitted @ design.T)
        curvature = np.einsum("dn,ni,nj->dij", weights * mean * (1 - mean), design, design)
        slope = (weights * (recovery - mean)) @ design
        step = np.einsum("dij,dj->di", np.linalg.pinv(curvature, hermitian=True), slope)
        fitted += step / np.maximum(abs(step).max(axis=1, keepdims=True), 1)
    is_settled = (abs(step).max(axis=1) < 1e-8) & (np.linalg.matrix_rank(curvature, hermitian=True) == 2)
    return np.where(is_settled, fitted[:, 1], np.nan)


@dataclass(frozen=True)
class BetaLoss(Distribution):
    """A loss from 0 to 1 that is beta distributed, with the mean `lgd`."""

    lgd: float
    concentration: float

    def support(self) -> tuple[float, float]:
        return 0.0, 1.0

    def mean(self) -> float:
        return self.lgd

    def var(self) -> float:
        return self.lgd * (1 - self.lgd) / (1 + self.concentration)

    def _pdf(self, x: Floats) -> Floats:
        return _density(x, *_shapes(self.lgd, self.concentration))

    def _cdf(self, x: Floats) -> Floats:
        return np.asarray(betainc(*_shapes(self.lgd, self.concentration), x))

    def _ppf(self, q: Floats) -> Floats:
        return loss_quantile(q, self.lgd, self.concentration)

    def _draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        return np.asarray(rng.beta(*_shapes(self.lgd, self.concentration), shape))


def forecast_lgd(
    mixture_lgd: float | None = None,
    seniority: str | None = None,
    *,
    base_recovery: float | Mapping[str, float] | None = None,
    credibility: float = CREDIBILITY,
    concentration: float = CONCENTRATION,
) -> BetaLoss:
    """The loss that a creditor should expect, as a distribution.

    Parameters
    ----------
    mixture_lgd
        The company's, as a fraction. Without one, the forecast is its class's base.
    seniority
        `loan`, `secured`, `senior unsecured` or `subordinated`. Default: all the debt.
    base_recovery
        That class's mean recovery, or a mapping by class. Default: Moody's long-run means.
    credibility
        How far `mixture_lgd` moves the mean, from 0 to 1.
    concentration
        The sum of the beta distribution's parameters.

    >>> loss = forecast_lgd(mixture_lgd=0.70, seniority="senior unsecured")
    >>> print(round(loss.mean(), 3), loss.ppf(0.95).round(3))
    0.649 0.989
    """
    debt = _class_named(seniority)
    if base_recovery is None or isinstance(base_recovery, Mapping):
        given = {_class_named(name): value for name, value in (base_recovery or {}).items()}
        base_recovery = given.get(debt, BASE_RECOVERY[debt])
    own = domain.column("mixture_lgd", np.nan if mixture_lgd is None else mixture_lgd)
    if own.size != 1:
        raise ModelError(f"mixture_lgd has {own.size} values. Give one number.")
    base, weight = domain.scalar("base_recovery", base_recovery), domain.scalar("credibility", credibility)
    lgd = mean_lgd(own_signal(own), base, weight).item()
    return BetaLoss(lgd, domain.scalar("concentration", concentration))


def _class_named(seniority: str | None) -> str:
    name = "_".join(str(seniority or ALL_DEBT).lower().replace("-", " ").split())
    if name not in BASE_RECOVERY:
        raise ModelError(f"seniority is {seniority!r}. Give one of: {', '.join(BASE_RECOVERY)}.")
    return name
