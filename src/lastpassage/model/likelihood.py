"""Duan's profile likelihood for many windows, at volatilities that the windows share.

Overlapping windows share the costly part, which is implying each day's asset value. Each window's
sums are still taken over its own days alone (not as differences of running sums), so its
likelihood is the same to the last bit whatever else is in the call.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtr

from lastpassage.model.rows import Floats, Indices

# Beyond this d, Φ(d) is 1 in floating point and assets are equity plus debt.
_RISKLESS_D = 8.5
_MAX_STEPS = 40
_VALUES_AT_ONCE = 65_536


@dataclass(frozen=True)
class Days:
    """Per day: ln(E/B), ln(1 + E/B), and the change in ln B since the day before."""

    log_equity_ratio: Floats
    riskless_log_ratio: Floats
    debt_return: Floats

    @classmethod
    def of(cls, equity: Floats, debt: Floats) -> Self:
        ratio = equity / debt
        return cls(np.log(ratio), np.log1p(ratio), np.log(debt / np.roll(debt, 1)))


@dataclass(frozen=True)
class Profile:
    """Arrays with a line per volatility and a column per window.

    `value` is the log-likelihood without the terms that do not depend on σ. `bound` is `value`
    without its sum of squares; it falls as σ grows, so no larger σ can do better than it.
    `first` and `last` are ln(V/B) on the window's first and last day.
    """

    value: Floats
    bound: Floats
    first: Floats
    last: Floats


def window_reduce(reduce: np.ufunc, values: Floats, start: Indices, stop: Indices) -> Floats:
    """Reduce values[..., start:stop] for each window. The last axis must reach past every stop."""
    # One flat call, because reduceat keeps the GIL when it is given a few long lines.
    lines = np.arange(0, values.size, values.shape[-1])
    edges = lines[:, None] + np.column_stack([start, stop]).ravel()
    reduced: Floats = reduce.reduceat(values.ravel(), edges.ravel())[::2]
    return reduced.reshape(*values.shape[:-1], start.size)


def cover(start: Indices, stop: Indices) -> tuple[Indices, Indices]:
    """The days that windows sorted by `start` use, and one spare; and where each window starts in them."""
    reach = np.maximum.accumulate(stop)
    skipped = np.cumsum(np.maximum(start - np.concatenate([[0], reach[:-1]]), 0))
    ends = reach - skipped
    days = np.arange(ends[-1]) + np.repeat(skipped, np.diff(ends, prepend=0))
    return np.append(days, days[-1]), start - skipped


def profile(
    days: Days, start: Indices, stop: Indices, centre: Floats, offsets: Floats, dt: float, tolerance: float
) -> Profile:
    """Evaluate each window at ln σ = its `centre` + each of `offsets`. Windows are sorted by `start`."""
    # Give each centre its own copy of the calendar, so that one pass covers them all.
    centres, group = np.unique(centre, return_inverse=True)
    order = np.argsort(group, kind="stable")
    size = days.debt_return.size
    used, sorted_begin = cover((start + group * size)[order], (stop + group * size)[order])
    day_group, day = np.divmod(used, size)
    begin, end = sorted_begin, sorted_begin + (stop - start)[order]

    sigma = np.exp(centres + offsets[:, None])[:, day_group]
    log_ratio, log_delta = implied_assets(
        days.log_equity_ratio[day], days.riskless_log_ratio[day], sigma, tolerance
    )
    returns = np.diff(log_ratio, prepend=0.0) + days.debt_return[day]
    count = end - begin - 1
    total = window_reduce(np.add, returns, begin + 1, end)
    squares = window_reduce(np.add, returns * returns, begin + 1, end) - total * total / count
    log_sigma = centre[order] + offsets[:, None]
    bound = -count * log_sigma - window_reduce(np.add, log_ratio + log_delta, begin + 1, end)
    value = bound - squares / (2 * dt * np.exp(2 * log_sigma))
    back = np.argsort(order)
    return Profile(value[:, back], bound[:, back], log_ratio[:, begin[back]], log_ratio[:, end[back] - 1])


def implied_assets(
    target: Floats, riskless: Floats, sigma: Floats, tolerance: float
) -> tuple[Floats, Floats]:
    """ln(V/B) and ln Φ(d) at which a one-year call on V struck at B has the log value `target`.

    The error in d is about the cube of `tolerance`.
    """
    log_ratio = np.broadcast_to(riskless, sigma.shape).flatten()
    log_delta = np.zeros(sigma.size)
    targets, sigmas = np.broadcast_to(target, sigma.shape).ravel(), sigma.ravel()
    risky = np.flatnonzero(log_ratio < sigmas * (_RISKLESS_D + sigmas / 2))
    for todo in np.array_split(risky, 1 + risky.size // _VALUES_AT_ONCE):
        y, s, goal = log_ratio[todo], sigmas[todo], targets[todo]
        for _ in range(_MAX_STEPS):
            y, log_delta[todo], moved = _halley_step(y, s, goal)
            log_ratio[todo] = y
            going = np.flatnonzero(np.abs(moved) > tolerance)
            if going.size < todo.size:
                todo, y, s, goal = todo[going], y[going], s[going], goal[going]
            if not todo.size:
                break
        log_ratio[todo] = np.nan
    return log_ratio.reshape(sigma.shape), log_delta.reshape(sigma.shape)


def _halley_step(y: Floats, sigma: Floats, target: Floats) -> tuple[Floats, Floats, Floats]:
    """The next y = ln(V/B), ln Φ(d) there, and the move in d. The call's log value is concave in y."""
    d = y / sigma + sigma / 2
    delta = ndtr(d)
    held = np.exp(y) * delta
    call = held - ndtr(d - sigma)
    equity_volatility = sigma * held / call
    mills = np.exp(-0.5 * d * d) / (np.sqrt(2 * np.pi) * delta)
    newton = (target - np.log(call)) / equity_volatility
    move = newton / np.maximum(1 + 0.5 * newton * (sigma + mills - equity_volatility), 0.5)
    return y + sigma * move, np.log(delta) + mills * move * (1 - 0.5 * move * (d + mills)), move
