"""The law of the depth D at default, given default by a horizon. It depends on a and the drift's law alone.

For one drift, with A = |a| + d and φ_t the normal density of variance t, the density of (ξ, D) at (t, d) is

    (1 − e^(−2md)) · e^(2m·min(a, 0)) · φ_t(A − mt) · c(t, d),

plus a term in closed form for λ = 0. Here c = E[e^(−τ)] for the time τ that a Brownian bridge from 0 to A
in time t takes to reach d. A bridge forgets its drift, so c is computed once for all of them.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.polynomial import chebyshev
from scipy.special import log_ndtr

from lastpassage.model import depth, last_passage, loss
from lastpassage.model.mixture.drift import FASTEST, DriftLaw, DriftRule
from lastpassage.model.panels import Piecewise, panel_rule
from lastpassage.model.roots import find_root
from lastpassage.model.rows import Floats

_PANELS, _NODES_PER_PANEL = 14, 8
DEPTH_NODES = _PANELS * _NODES_PER_PANEL

_TIME_NODES = 20
_BRIDGE_TERMS, _BRIDGE_NODES = 12, 48
_LAST_SCORE = 5.5
# From further above, the PD is 0 and the depth too small for the grid. From further below, no path returns.
_FARTHEST_SCORE, _FARTHEST_BELOW = 500.0, -2e4


@dataclass(frozen=True)
class DepthScale:
    """d = unit · (e^(span·y) − 1): as y goes from 0 to 1, every depth that the fastest drift can reach."""

    unit: float
    span: Floats

    @classmethod
    def of(cls, a: Floats | float, horizon: float) -> "DepthScale":
        unit = 0.01 * np.sqrt(horizon)
        deepest = np.hypot(np.maximum(FASTEST * horizon - np.maximum(a, 0), 0), 12 * np.sqrt(horizon))
        return cls(unit, np.log1p(deepest / unit))

    def depth(self, y: Floats) -> Floats:
        return self.unit * np.expm1(self.span * y)

    def place(self, d: Floats) -> Floats:
        return np.minimum(np.log1p(d / self.unit) / self.span, 1)

    def slope(self, d: Floats) -> Floats:
        """dd/dy."""
        return self.span * (d + self.unit)


@dataclass(frozen=True)
class DepthLaw:
    """D's law for each row, from its density in y at the nodes of `edges`. Arguments have a line per row."""

    scale: DepthScale
    edges: Floats
    density: Floats

    @cached_property
    def _rule(self) -> tuple[Floats, Floats]:
        y, weights = panel_rule(self.edges, _NODES_PER_PANEL)
        return self.scale.depth(y), weights

    @cached_property
    def _in_y(self) -> Piecewise:
        return Piecewise(self.edges, self.density)

    def pdf(self, d: Floats) -> Floats:
        y = self.scale.place(d)
        return np.where((y > 0) & (y < 1), np.maximum(self._in_y(y), 0) / self.scale.slope(d), 0)

    def sf(self, d: Floats) -> Floats:
        return np.where(d > 0, np.clip(self._in_y.integral_above(self.scale.place(d)), 0, 1), 1)

    def isf(self, p: Floats) -> Floats:
        """The d at which P(D > d) = p."""
        rows = np.arange(len(self.density), dtype=np.float64)[:, None]
        y = find_root(
            lambda y, p, row: p - self._in_y.integral_above(y, row.astype(np.intp)),
            *(p, rows),
            low=0.0,
            high=1.0,
            start=np.array(0.45),
            slope=4.0,
        )
        return self.scale.depth(y)

    def moments_of_fall(self, sigma: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance of 1 − e^(−σD)."""
        d, weights = self._rule
        fall, chances = -np.expm1(-sigma * d), weights * self.density
        mean = (chances * fall).sum(axis=1, keepdims=True)
        return mean, (chances * (fall - mean) ** 2).sum(axis=1, keepdims=True)

    def puts(self, strikes: Floats, best: Floats, sigma: Floats) -> Floats:
        """E[(strike − R)⁺] for the recovery R = best · e^(−σD), which is the loss below `strike`."""
        kept = Piecewise(self.edges, self.density * np.exp(-sigma * self._rule[0]))
        y = self.scale.place(loss.depth_at_recovery(np.maximum(strikes, 1e-300), best, sigma))
        return np.where(
            strikes > 0, strikes * self._in_y.integral_above(y) - best * kept.integral_above(y), 0
        )


def depth_edges(a: float = 0.0, horizon: float = 1.0, law: DriftLaw | None = None) -> Floats:
    """Even panels in y. A narrow law of the drift cuts D off sharply at mT − a, so it gets more there."""
    even = np.linspace(0, 1, _PANELS + 1)
    if law is None or law.focus is None:
        return even
    scores = np.arange(-6.0, 7.0, 2.0)
    cut = np.exp(law.focus + law.dispersion * scores) * horizon - max(a, 0) + scores * np.sqrt(horizon)
    return np.union1d(even, DepthScale.of(a, horizon).place(np.maximum(cut, 0)))


def density_on_grid(a: float, log_medians: Floats, horizon: float, law: DriftLaw) -> Floats:
    """The `density` of a `DepthLaw` by quadrature, with a line per median."""
    rule, log_density = _by_drift(a, horizon, law)
    log_mixed, _ = rule.given_default(log_medians[:, None, None], log_density)
    density = np.exp(log_mixed - log_mixed.max(axis=1, keepdims=True))
    _, weights = panel_rule(depth_edges(a, horizon, law), _NODES_PER_PANEL)
    normalised: Floats = density / (density * weights).sum(axis=1, keepdims=True)
    return normalised


@lru_cache(64)
def _by_drift(a: float, horizon: float, law: DriftLaw) -> tuple[DriftRule, Floats]:
    """A rule for each depth, and ln of the density in y of D on the event ξ ≤ T, shaped (depth, drift)."""
    scale = DepthScale.of(a, horizon)
    d = scale.depth(panel_rule(depth_edges(a, horizon, law), _NODES_PER_PANEL)[0])[:, None]
    a = np.clip(a, _FARTHEST_BELOW, FASTEST * horizon + _FARTHEST_SCORE * np.sqrt(horizon))
    rule = law.rule(max(a, 0) + d[:, 0], horizon)
    m = rule.m
    log_density = 2 * m * min(a, 0) + _log_fall_by(horizon, abs(a), d, m)
    if a < 0:
        log_density = np.logaddexp(log_density, np.log(-np.expm1(2 * m * a)) + _log_wait_by(horizon, d, m))
    return rule, log_density + np.log(-np.expm1(-2 * m * d) * scale.slope(d))


def _log_wait_by(horizon: float, d: Floats, m: Floats) -> Floats:
    """The term for λ = 0. Given D = d, τ is the time in which the drift k = √(m² + 2) covers d."""
    k, root = np.sqrt(m * m + 2), np.sqrt(horizon)
    in_time = np.logaddexp(log_ndtr(k * root - d / root), 2 * k * d + log_ndtr(-k * root - d / root))
    total: Floats = in_time - depth.slow_rate(m, np.array(1.0)) * d - np.log(m)
    return total


def _log_fall_by(horizon: float, a: float, d: Floats, m: Floats) -> Floats:
    """ln ∫ φ_t(a + d − mt) c(t, d) dt up to the horizon, in ln t over the times at which φ counts."""
    whole = a + d
    rare = last_passage.log_scale(np.asarray(horizon), whole, m)
    first = last_passage.time_at_score(-np.sqrt(_LAST_SCORE**2 - 2 * rare), whole, m)
    last = np.minimum(last_passage.time_at_score(_LAST_SCORE, whole, m), horizon)
    log_t, weights = panel_rule(np.log(np.stack([first, last], axis=-1)), _TIME_NODES)
    root = np.exp(log_t / 2)
    score = whole[..., None] / root - m[..., None] * root
    exponent = _log_bridge(root, horizon, a, d) - score**2 / 2 + log_t / 2
    peak = exponent.max(axis=-1)
    total: Floats = peak + np.log(
        (weights * np.exp(exponent - peak[..., None])).sum(axis=-1) / np.sqrt(2 * np.pi)
    )
    return total


def _log_bridge(root: Floats, horizon: float, a: float, d: Floats) -> Floats:
    """ln c at t = root². For each depth, −ln(c)/t is a polynomial in asinh √t."""
    top = np.arcsinh(np.sqrt(horizon))
    nodes = chebyshev.chebpts1(_BRIDGE_TERMS)
    t = np.sinh(top * (nodes + 1) / 2) ** 2
    rates = chebyshev.chebfit(nodes, (-np.log(_bridge(t, a, d)) / t).T, _BRIDGE_TERMS - 1)
    rate: Floats = chebyshev.chebval(2 * np.arcsinh(root) / top - 1, rates[..., None, None], tensor=False)
    return -rate * root**2


def _bridge(t: Floats, a: float, d: Floats) -> Floats:
    """c(t, d). X = τ/(t − τ) is inverse Gaussian: the time in which the drift a/√t covers d/√t."""
    distance, speed = d / np.sqrt(t), max(a, 1e-9) / np.sqrt(t)
    first = last_passage.time_at_score(-_LAST_SCORE, distance, speed)
    # Beyond X = 1e5, τ is t for all purposes.
    last = np.minimum(last_passage.time_at_score(_LAST_SCORE, distance, speed), np.maximum(1e5, 2 * first))
    log_x, weights = panel_rule(np.log(np.stack([first, last], axis=-1)), _BRIDGE_NODES)
    x, distance, speed, longest = np.exp(log_x), distance[..., None], speed[:, None], np.exp(-t)
    chances = weights * distance / np.sqrt(2 * np.pi * x) * np.exp(-((distance - speed * x) ** 2) / (2 * x))
    gain = np.exp(-t[:, None] * x / (1 + x)) - longest[:, None]
    mean: Floats = longest + (chances * gain).sum(axis=-1)
    return mean
