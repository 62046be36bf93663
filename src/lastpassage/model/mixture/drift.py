"""Averages over the unknown drift, by Gauss–Legendre panels in ln m.

The chance of default by T is a step at m = a/T, only 1/√T wide, which no even grid resolves for a large a.
So some panels follow the step. The nodes do not follow the median, so one set of values serves every median.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from lastpassage.model.panels import panel_rule
from lastpassage.model.rows import Floats

DEFAULT_DISPERSION = 1.25
DISPERSION_RANGE = (0.25, 3.0)
"""What the array functions take. `MixtureModel` also takes a narrower law, whose nodes follow the median."""

SLOWEST, FASTEST = 1e-3, 1e3
LOG_CLIP = float(np.log(FASTEST))

_NODES_PER_PANEL = 5
_STEP_SCORES = np.array([-6.0, -3.0, 0.0, 3.0, 6.0])
_NARROW_SCORES = np.arange(-8.0, 9.0, 2.0)


@dataclass(frozen=True)
class DriftLaw:
    """The law of m, but for its median. A narrow law also names the ln m that its nodes gather at."""

    dispersion: float
    focus: float | None = None

    @classmethod
    def around(cls, log_median: float, dispersion: float) -> "DriftLaw":
        return cls(dispersion, log_median if dispersion < DISPERSION_RANGE[0] else None)

    def edges(self) -> Floats:
        width = min(1.4, 2.5 * max(self.dispersion, DISPERSION_RANGE[0]))
        even = np.linspace(-LOG_CLIP, LOG_CLIP, 1 + int(np.ceil(2 * LOG_CLIP / width)))
        return even if self.focus is None else np.append(even, self.focus + self.dispersion * _NARROW_SCORES)

    def rule(self, fall: Floats | float, horizon: Floats | float, detail: int = 1) -> "DriftRule":
        """The rule for the event of falling by `fall` within `horizon`. Its nodes add a last axis."""
        a, t = (array[..., None] for array in np.broadcast_arrays(np.maximum(fall, 0), horizon))
        step = a / t + _STEP_SCORES / np.sqrt(t)
        # Past the step, the chance goes on rising while more time is left for the wait.
        waits = np.minimum([3.0, 12.0], np.array([0.4, 0.8]) * t)
        moving = np.log(
            np.maximum(np.concatenate([step, step[..., -1:] / (1 - waits / t)], axis=-1), SLOWEST)
        )
        fixed = np.broadcast_to(even := self.edges(), (*a.shape[:-1], len(even)))
        edges = np.sort(np.clip(np.concatenate([fixed, moving], axis=-1), -LOG_CLIP, LOG_CLIP))
        log_m, width = panel_rule(edges, detail * _NODES_PER_PANEL)
        with np.errstate(divide="ignore"):
            log_width = np.log(width / (self.dispersion * np.sqrt(2 * np.pi)))
        return DriftRule(
            np.concatenate([edges[..., :1], log_m, edges[..., -1:]], -1), log_width, self.dispersion
        )


@dataclass(frozen=True)
class DriftRule:
    """Nodes in ln m. The first and the last are the clips, which carry all the probability beyond them."""

    log_m: Floats
    log_width: Floats
    dispersion: float

    @property
    def m(self) -> Floats:
        return np.exp(self.log_m)

    def log_weights(self, log_median: Floats | float) -> Floats:
        """ln of each node's probability."""
        score = (self.log_m - log_median) / self.dispersion
        inner = self.log_width - score[..., 1:-1] ** 2 / 2
        logs = np.concatenate([log_ndtr(score[..., :1]), inner, log_ndtr(-score[..., -1:])], axis=-1)
        normalised: Floats = logs - np.log(np.exp(logs).sum(axis=-1, keepdims=True))
        return normalised

    def given_default(self, log_median: Floats | float, log_pd: Floats) -> tuple[Floats, Floats]:
        """ln P(default), and each node's probability given default, from ln P(default) at each node."""
        joint = self.log_weights(log_median) + log_pd
        peak = joint.max(axis=-1, keepdims=True)
        weights = np.exp(joint - peak)
        total = weights.sum(axis=-1, keepdims=True)
        return (peak + np.log(total))[..., 0], weights / total


def draw_drifts(
    rng: np.random.Generator, shape: tuple[int, ...], log_median: float, dispersion: float
) -> Floats:
    """Exact draws of m."""
    return np.exp(np.clip(log_median + dispersion * rng.standard_normal(shape), -LOG_CLIP, LOG_CLIP))
