"""The global maximum of each window's likelihood: scan a lattice in ln σ, then refine every peak.

Where equity is a sliver of debt, the likelihood can be almost flat or have two peaks. A climb from a guess
would then stop at a wrong σ.
"""

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from lastpassage.model.likelihood import Days, profile, window_reduce
from lastpassage.model.roots import find_root
from lastpassage.model.rows import Floats, Indices

_SPACING = 0.25
_BLOCK = 4
LATTICE = -14.25 + _SPACING * np.arange(17 * _BLOCK)
"""The values of ln σ that are scanned: σ from 6.5e-7 to 12."""

_NODES = chebyshev.chebpts2(13)
_TO_POWERS = np.linalg.inv(polynomial.polyvander(_NODES, _NODES.size - 1))
_SCAN_TOLERANCE = 3e-2
_REFINE_TOLERANCE = 1e-4


def maximise(days: Days, start: Indices, stop: Indices, dt: float) -> Floats:
    """Five lines with a column per window, which is NaN unless it has a maximum inside the bounds.

    The lines are ln σ, the likelihood's value and its second derivative in ln σ, and ln(V/B) on the
    first and the last day. Windows are sorted by `start`.
    """
    found = np.full((5, start.size), np.nan)
    scanned = _scan(days, start, stop, dt)
    padded = np.pad(scanned, ((1, 1), (0, 0)), constant_values=-np.inf)
    peaks = (scanned > padded[:-2]) & (scanned >= padded[2:]) & ~np.isnan(scanned).any(axis=0)
    window, node = np.nonzero(peaks.T)
    if window.size:
        refined = _refine(days, start[window], stop[window], LATTICE[node], dt)
        ranked = np.lexsort((-refined[1], window))
        best = ranked[np.diff(window[ranked], prepend=-1) > 0]
        inside = (node[best] > 0) & (node[best] < LATTICE.size - 1) & (refined[2, best] < 0)
        found[:, window[best[inside]]] = refined[:, best[inside]]
    return found


def _scan(days: Days, start: Indices, stop: Indices, dt: float) -> Floats:
    """The likelihood on the lattice, with −∞ where the maximum cannot be."""
    values = np.full((LATTICE.size, start.size), -np.inf)
    best = values[0].copy()
    lowest = _lowest_log_sigma(days, start, stop, dt)
    searching = np.ones(start.size, dtype=bool)
    offsets = _SPACING * np.arange(_BLOCK, dtype=np.float64)
    for node in range(0, LATTICE.size, _BLOCK):
        rows = np.flatnonzero(searching & (lowest < LATTICE[node] + _BLOCK * _SPACING))
        if rows.size:
            centre = np.full(rows.size, LATTICE[node])
            block = profile(days, start[rows], stop[rows], centre, offsets, dt, _SCAN_TOLERANCE)
            values[node : node + _BLOCK, rows] = block.value
            best[rows] = np.maximum(best[rows], block.value.max(axis=0))
            searching[rows] = block.bound[-1] > best[rows]
    return values


def _lowest_log_sigma(days: Days, start: Indices, stop: Indices, dt: float) -> Floats:
    """A ln σ below which the likelihood only falls.

    While d > 6 on every day, assets are equity plus debt whatever σ is, and the likelihood has a
    single peak, at the volatility of that sum.
    """
    returns = np.diff(days.riskless_log_ratio, prepend=0.0) + days.debt_return
    count = stop - start - 1
    mean, mean_square = (window_reduce(np.add, x, start + 1, stop) / count for x in (returns, returns**2))
    riskless_peak = np.sqrt(np.maximum(mean_square - mean**2, 0) / dt)
    riskless_limit = window_reduce(np.minimum, days.riskless_log_ratio, start, stop) / 6
    lowest: Floats = np.minimum(np.log(np.minimum(riskless_peak, np.minimum(riskless_limit, 1))), LATTICE[-1])
    return lowest


def _refine(days: Days, start: Indices, stop: Indices, centre: Floats, dt: float) -> Floats:
    """The peak within a lattice step of `centre`, from interpolants that are good to about 1e-9."""
    sampled = profile(days, start, stop, centre, _SPACING * _NODES, dt, _REFINE_TOLERANCE)
    value, first, last = (_interpolant(values) for values in (sampled.value, sampled.first, sampled.last))
    slope, curvature = (np.asarray(polynomial.polyder(value, order), dtype=np.float64) for order in (1, 2))
    top = np.argmax(sampled.value, axis=0)
    x = find_root(
        lambda x, *slope: -_evaluate(np.array(slope), x),
        *slope,
        low=_NODES[np.maximum(top - 1, 0)],
        high=_NODES[np.minimum(top + 1, _NODES.size - 1)],
        start=_NODES[top],
        slope=-_evaluate(curvature, _NODES[top]),
    )
    at_peak = (_evaluate(powers, x) for powers in (value, curvature / _SPACING**2, first, last))
    return np.stack([centre + _SPACING * x, *at_peak])


def _interpolant(values: Floats) -> Floats:
    """Coefficients of the powers of x. A matrix product would round differently for each batch size."""
    middle = values[_NODES.size // 2]
    powers = np.zeros_like(values)
    for weights, change in zip(_TO_POWERS.T, values - middle, strict=True):
        powers += weights[:, None] * change
    powers[0] += middle
    return powers


def _evaluate(powers: Floats, x: Floats) -> Floats:
    return np.asarray(polynomial.polyval(x, powers, tensor=False), dtype=np.float64)
