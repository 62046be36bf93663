"""Averages over the wait τ from last passage to default, given default by a horizon.

Given ξ ≤ T, τ has a density proportional to e^(−ηt) P(λ ≤ T − t). The rule here is Gauss–Legendre
in θ, with t = T sin²θ to remove the square-root behaviour at both ends, on panels that follow
each row's own decay and the step in P(λ ≤ T − t).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lastpassage.model.last_passage import decayed, log_scale, time_at_score
from lastpassage.model.panels import panel_rule
from lastpassage.model.rows import Floats

_NEGLIGIBLE = 23.0  # e^(−23) is 1e-10
_STEP_SCORE = 5.5
# This far into the tail the PD is 0 and τ is below 1e-7 of the horizon; further out the nodes would merge.
_FARTHEST_SCORE = 3e4


@dataclass(frozen=True)
class WaitRule:
    """Nodes `wait` for τ, one line per row. The other fields are what `average` needs."""

    wait: Floats
    left: Floats
    weight: Floats
    a: Floats
    m: Floats

    def average(self, values: Floats, rate: Floats | float = 0.0) -> Floats:
        """E[e^(−rξ) f(τ); ξ ≤ T] / E[e^(−rξ); ξ ≤ T], for `values` = f(wait)."""
        weight = self.weight * decayed(self.left, self.a, self.m, -rate)
        mean: Floats = (weight * values).sum(axis=1) / weight.sum(axis=1)
        return mean

    def discounts(self, rate: float) -> Floats:
        """Weights whose sum with f(wait) is E[e^(−rξ) f(τ) | ξ ≤ T]."""
        grown = self.weight * decayed(self.left, self.a, self.m, -rate) if rate else self._chances
        weights: Floats = grown * np.exp(-rate * (self.wait + self.left)) / self._chances.sum(axis=1)[:, None]
        return weights

    @cached_property
    def _chances(self) -> Floats:
        return self.weight * decayed(self.left, self.a, self.m, 0.0)


def wait_rule(horizon: Floats, a: Floats, m: Floats, eta: Floats, nodes_per_panel: int) -> WaitRule:
    """The rule for rows given as columns of shape (n, 1)."""
    a = np.minimum(a, m * horizon + _FARTHEST_SCORE * np.sqrt(horizon))
    angle, weights = panel_rule(_panel_edges(horizon, a, m, eta), nodes_per_panel)
    sine, cosine = np.sin(angle), np.cos(angle)
    wait, left = horizon * sine**2, horizon * cosine**2
    decay = np.exp(log_scale(left, a, m) - log_scale(horizon, a, m) - eta * wait)
    return WaitRule(wait, left, weights * sine * cosine * decay, a, m)


def _panel_edges(horizon: Floats, a: Floats, m: Floats, eta: Floats) -> Floats:
    def angle(wait: Floats) -> Floats:
        return np.arcsin(np.sqrt(np.clip(wait / horizon, 0, 1)))

    too_rare = -np.sqrt(2 * (_NEGLIGIBLE - log_scale(horizon, a, m)))
    earliest_passage = time_at_score(too_rare, np.maximum(a, 0), m)
    end = angle(np.minimum(horizon - earliest_passage, _NEGLIGIBLE / eta))
    edges = [np.zeros_like(end), 0.05 * end, 0.25 * end, end]
    for score, otherwise in ((_STEP_SCORE, 0.45), (0.0, 0.7)):
        edge = angle(horizon - time_at_score(score, a, m))
        edges.append(np.where((edge > 0) & (edge < end), edge, otherwise * end))
    return np.sort(np.hstack(edges))
