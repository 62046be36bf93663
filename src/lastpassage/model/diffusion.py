"""The paper's two results for any transient diffusion dX = μ(X) dt + σ(X) dW that ends at its low end."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from lastpassage.errors import ModelError
from lastpassage.model import domain
from lastpassage.model.rows import Floats

_SETTLED = 1e-9
# Closer than this to a finite end, the distance to it is mostly rounding error.
_RESOLVED = 1e-6
_MAX_ODE_STEPS = 100_000
_APPROACH_STEPS = 40


@dataclass(frozen=True)
class Diffusion:
    """A diffusion on (`lower`, `upper`), given by functions of one number.

    Its scale function s, with s' = exp(−∫ 2μ/σ²), must be finite at `lower` and infinite at `upper`.

    >>> brownian = Diffusion(drift=lambda x: -1.0, volatility=lambda x: 1.0)
    >>> print(brownian.drift_after_last_passage(-0.5, alpha=0).round(4), round(-1 / np.tanh(0.5), 4))
    -2.164 -2.164
    """

    drift: Callable[[float], float]
    volatility: Callable[[float], float]
    lower: float = -np.inf
    upper: float = np.inf

    def drift_after_last_passage(self, x: ArrayLike, alpha: float) -> Floats:
        """μ(x) − σ²(x) s'(x)/(s(α) − s(x)) for x < α. The volatility does not change."""
        alpha = self._barrier(alpha)
        points = domain.known("x", x)
        if not np.all((points > self.lower) & (points < alpha)):
            raise ModelError(
                f"After its last passage it stays between {self.lower:g} and {alpha:g}. Give x there."
            )
        drifts = []
        for point in points.ravel():
            span, log_slope = self._scale(alpha, point)
            drifts.append(self.drift(point) - self._variance(point) * np.exp(log_slope) / span)
        return np.reshape(drifts, points.shape)[()]

    def occupation_laplace(
        self, q: ArrayLike, start: float, alpha: float, floor: float | None = None
    ) -> Floats:
        """E[e^(−qT)] for the time T spent above `alpha` before hitting `floor`, by default `lower`.

        From above α it is the paper's G_q^A(x, α)/(G_q^A(α, α) + G(α, α)). From below, T is 0 unless
        the process reaches α first.
        """
        alpha, start = self._barrier(alpha), self._inside("start", start)
        floor = self.lower if floor is None else domain.scalar("the floor", floor)
        if not self.lower <= floor < alpha:
            raise ModelError(f"floor is {floor:g}. Give one from {self.lower:g} up to alpha ({alpha:g}).")
        green = self._scale_to_end(alpha, floor) if floor == self.lower else self._scale(alpha, floor)[0]
        missed = min(self._scale(alpha, max(start, floor))[0] / green, 1) if start < alpha else 0.0
        rates = domain.known("discount", q)
        values = [self._from_above(rate, max(start, alpha), alpha, green) for rate in rates.ravel()]
        transform: Floats = missed + (1 - missed) * np.reshape(values, rates.shape)[()]
        return transform

    def _from_above(self, q: float, start: float, alpha: float, green: float) -> float:
        """φ(start)/φ(α) / (1 + green · θ(α)), for the decreasing solution φ of Gφ = qφ and θ = −φ'/φ."""
        if q == 0:
            return 1.0

        def riccati(x: float, state: Floats) -> list[float]:
            theta = state[0]
            return [theta**2 - 2 * (self.drift(x) * theta + q) / self._variance(x), theta]

        # Downwards the equation forgets its first value, so move that out until it no longer matters.
        previous = np.inf
        for far in _approach(start, self.upper):
            theta = _integrate(riccati, far, start, [0.0, 0.0])[0]
            if abs(theta - previous) <= _SETTLED * theta:
                theta, log_ratio = _integrate(riccati, start, alpha, [theta, 0.0])
                return float(np.exp(log_ratio) / (1 + green * theta))
            previous = theta
        raise ModelError(
            f"The transform at q = {q:g} does not settle towards {self.upper:g}. "
            "If the volatility grows with x, restate the process for ln x."
        )

    def _scale(self, origin: float, x: float) -> tuple[float, float]:
        """|s(x) − s(origin)| and ln s'(x), in the scale with s'(origin) = 1."""

        def slopes(y: float, state: Floats) -> list[float]:
            return [np.exp(min(state[1], 200)), -2 * self.drift(y) / self._variance(y)]

        span, log_slope = _integrate(slopes, origin, x, [0.0, 0.0])
        return abs(span), log_slope

    def _scale_to_end(self, origin: float, end: float) -> float:
        """|s(end) − s(origin)| at an end of the interval, or infinity if it does not settle."""
        total, log_slope, last_piece, last_limit = 0.0, 0.0, 0.0, np.inf
        for near, far in pairwise([origin, *_approach(origin, end)]):
            span, change = self._scale(near, far)
            piece, log_slope = span * np.exp(log_slope), log_slope + change
            total += piece
            # Where s' is a power of the distance, the pieces form a geometric series.
            if piece < 0.999 * last_piece:
                limit = total + piece**2 / (last_piece - piece)
                if abs(limit - last_limit) <= _SETTLED * limit:
                    return float(limit)
                last_limit = limit
            if log_slope > 100:
                break
            if log_slope < -300:
                return float(total)
            last_piece = piece
        return np.inf

    def _barrier(self, alpha: float) -> float:
        """`alpha`, once the paper's assumption on the scale function has been checked from it."""
        alpha = self._inside("the barrier alpha", alpha)
        if np.isinf(self._scale_to_end(alpha, self.lower)):
            raise ModelError(
                f"The process does not tend to its lower end ({self.lower:g}), so it has no last passage. "
                "Give a drift that carries it down."
            )
        if np.isfinite(self._scale_to_end(alpha, self.upper)):
            raise ModelError(
                f"The process can escape to its upper end ({self.upper:g}), which these results exclude. "
                "Give a drift that brings it back."
            )
        return alpha

    def _inside(self, name: str, value: float) -> float:
        value = domain.scalar(name, value)
        if not self.lower < value < self.upper:
            raise ModelError(f"{name} is {value:g}. Give a point between {self.lower:g} and {self.upper:g}.")
        return value

    def _variance(self, x: float) -> float:
        drift, volatility = self.drift(x), self.volatility(x)
        if not (0 < volatility < np.inf and np.isfinite(drift)):
            raise ModelError(
                f"At {x:g} the drift is {drift:g} and the volatility {volatility:g}. Both must be finite and "
                "the volatility positive: set lower and upper to where that holds."
            )
        return volatility**2


def _approach(origin: float, end: float) -> Iterator[float]:
    """Points from `origin` towards `end`, each twice as far out or half as far from it."""
    for step in range(_APPROACH_STEPS):
        if np.isinf(end):
            yield origin + np.sign(end) * 2.0**step
        elif abs(left := (origin - end) / 2.0 ** (step + 1)) > _RESOLVED * abs(end):
            yield end + left


def _integrate(
    slopes: Callable[[float, Floats], list[float]], origin: float, end: float, state: Sequence[float]
) -> list[float]:
    from scipy.integrate import LSODA

    solver = LSODA(lambda x, y: np.array(slopes(x, y)), origin, np.array(state), end, rtol=1e-11, atol=1e-15)
    for _ in range(_MAX_ODE_STEPS):
        solver.step()
        if solver.status != "running":
            break
    if solver.status != "finished":
        raise ModelError(
            f"Integration from {origin:g} to {end:g} stalled at {solver.t:g}. "
            "Check that the drift and the volatility are smooth there."
        )
    return [float(value) for value in solver.y]
