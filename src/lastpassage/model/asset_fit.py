"""Asset volatility and drift from equity and debt, by Duan's maximum likelihood.

Equity is a one-year call on the assets: E = V Φ(d) − B Φ(d − σ), with d = ln(V/B)/σ + σ/2. So each σ implies
a V on every day. Let the n log returns of V have the mean x̄ and the variance s². Then the best μ is
x̄/Δt + σ²/2, and the log-likelihood there is

    ℓ(σ) = −(n/2) ln(2π σ² Δt) − n s²/(2 σ² Δt) − Σ ln V − Σ ln Φ(d)

The sums leave out the first day. `log_sigma_se` is 1/√(−∂²ℓ/∂(ln σ)²) at the maximum.
"""

import warnings
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from lastpassage.errors import ModelError
from lastpassage.model import domain
from lastpassage.model.likelihood import Days, cover, window_reduce
from lastpassage.model.likelihood_search import LATTICE, maximise
from lastpassage.model.rows import Floats, Indices, Mask, keep_freed_memory

MIN_CLOSES = 3
_DAYS_AT_ONCE = 32_768
_WINDOWS_AT_ONCE = 16_384
_NO_MAXIMUM = (
    f"equity does not move, or the likelihood has no maximum for sigma between {np.exp(LATTICE[1]):.0e} and "
    f"{np.exp(LATTICE[-2]):.0f}. Check for a dead price series, and that equity and debt are in the same unit"
)


class FitWarning(UserWarning):
    """Some windows of a rolling fit have no result."""


@dataclass(frozen=True)
class AssetFit:
    """Yearly σ and μ, the standard error of ln σ, the log-likelihood, and V/B on the last day."""

    sigma: float
    mu: float
    log_sigma_se: float
    log_likelihood: float
    asset_to_debt: float

    def drift(self, rate: float) -> float:
        """The paper's M = (μ − σ²/2 − r)/σ."""
        return (self.mu - self.sigma**2 / 2 - domain.scalar("rate", rate)) / self.sigma


@dataclass(frozen=True)
class AssetFits:
    """The fields of `AssetFit` with an entry per window. They are NaN where `converged` is False."""

    sigma: Floats
    mu: Floats
    log_sigma_se: Floats
    log_likelihood: Floats
    asset_to_debt: Floats
    converged: Mask

    def drift(self, rate: ArrayLike) -> Floats:
        """The paper's M = (μ − σ²/2 − r)/σ."""
        return (self.mu - self.sigma**2 / 2 - domain.column("rate", rate)) / self.sigma


def fit_assets(equity: ArrayLike, debt: ArrayLike, dt: float = 1 / 252) -> AssetFit:
    """Fit one window, treating equity as a one-year call on the assets struck at `debt`.

    `equity` is the market value at closes `dt` years apart, oldest first. `debt` is the default
    point in the same money unit: one number, or one per close. Only the log-likelihood depends on
    that unit.

    >>> equity = 500 * np.exp(np.cumsum(0.02 * np.random.default_rng(1).standard_normal(127)))
    >>> print(f"{fit_assets(equity, debt=1000).sigma:.2f}")
    0.09
    """
    equities, debts = _positive_series(equity, debt)
    if equities.size < MIN_CLOSES:
        raise ModelError(f"equity has {equities.size} closes. Give at least {MIN_CLOSES}; 127 is usual.")
    fits = fit_windows(equities, debts, [0], [equities.size], dt)
    if not fits.converged[0]:
        raise ModelError(f"The asset fit failed: {_NO_MAXIMUM}.")
    values = (fits.sigma, fits.mu, fits.log_sigma_se, fits.log_likelihood, fits.asset_to_debt)
    return AssetFit(*(float(value[0]) for value in values))


def fit_assets_rolling(
    equity: ArrayLike, debt: ArrayLike, window: int = 127, dt: float = 1 / 252
) -> AssetFits:
    """`fit_assets` on every run of `window` closes; entry i ends at close i + window − 1.

    A window that cannot be fitted is NaN, with `converged` False and one `FitWarning` for the call.
    """
    equities, debts = _positive_series(equity, debt)
    if not isinstance(window, Integral) or window < MIN_CLOSES:
        raise ModelError(f"window is {window!r}. Give a whole number of closes, at least {MIN_CLOSES}.")
    start = np.arange(max(equities.size - window + 1, 0))
    fits = fit_windows(equities, debts, start, start + window, dt)
    failed = np.flatnonzero(~fits.converged)
    if failed.size:
        message = f"{failed.size} of {start.size} windows are NaN, first entry {failed[0]}: {_NO_MAXIMUM}."
        warnings.warn(message, FitWarning, stacklevel=2)
    return fits


def fit_windows(
    equity: ArrayLike, debt: ArrayLike, start: ArrayLike, stop: ArrayLike, dt: float = 1 / 252
) -> AssetFits:
    """Fit each window [start[i], stop[i]) of flat arrays that may join unrelated series.

    Windows may overlap, differ in length and come in any order, and none affects another's result.
    One that is too short, holds a value that is not positive, or has no maximum is not `converged`.
    """
    equities, debts = _series(equity, debt)
    dt = domain.scalar("dt", dt)
    starts, stops = _windows(start, stop, equities.size)
    results = np.full((5, starts.size), np.nan)
    order = np.argsort(starts, kind="stable")
    order = order[(stops - starts)[order] >= MIN_CLOSES]
    keep_freed_memory()
    with np.errstate(all="ignore"):
        for rows in _batches(order, starts, stops):
            used, begin = cover(starts[rows], stops[rows])
            results[:, rows] = _fit(equities[used], debts[used], begin, begin + (stops - starts)[rows], dt)
    converged = np.isfinite(results).all(axis=0)
    sigma, mu, log_sigma_se, log_likelihood, asset_to_debt = np.where(converged, results, np.nan)
    return AssetFits(sigma, mu, log_sigma_se, log_likelihood, asset_to_debt, converged)


def _batches(order: Indices, start: Indices, stop: Indices) -> list[Indices]:
    """Split the windows in `order` into runs that cover a bounded number of days."""
    if not order.size:
        return []
    new_days = np.minimum(np.diff(np.maximum.accumulate(stop[order]), prepend=0), (stop - start)[order])
    load = np.cumsum(np.maximum(new_days / _DAYS_AT_ONCE, 1 / _WINDOWS_AT_ONCE))
    batch = np.ceil(load * np.ceil(load[-1]) / load[-1] - 1e-9)
    return np.split(order, np.flatnonzero(np.diff(batch)) + 1)


def _fit(equity: Floats, debt: Floats, start: Indices, stop: Indices, dt: float) -> Floats:
    days = Days.of(equity, debt)
    log_debt = np.log(debt)
    usable = np.isfinite(window_reduce(np.add, days.log_equity_ratio + log_debt, start, stop))
    moves = window_reduce(np.maximum, equity, start, stop) > window_reduce(np.minimum, equity, start, stop)
    rows = np.flatnonzero(usable & moves)
    found = np.full((5, start.size), np.nan)
    if rows.size:
        found[:, rows] = maximise(days, start[rows], stop[rows], dt)
    log_sigma, value, curvature, first, last = found
    sigma, count = np.exp(log_sigma), stop - start - 1
    mu = (last - first + np.log(debt[stop - 1] / debt[start])) / (count * dt) + sigma**2 / 2
    constant = count / 2 * np.log(2 * np.pi * dt) + window_reduce(np.add, log_debt, start + 1, stop)
    return np.stack([sigma, mu, 1 / np.sqrt(-curvature), value - constant, np.exp(last)])


def _series(equity: ArrayLike, debt: ArrayLike) -> tuple[Floats, Floats]:
    equities, debts = domain.numbers("equity", equity), domain.numbers("debt", debt)
    if equities.ndim != 1:
        raise ModelError(f"equity has shape {equities.shape}. Give one flat series of closes.")
    if debts.shape not in ((), equities.shape):
        raise ModelError(
            f"equity has {equities.size} closes but debt has shape {debts.shape}. "
            "Give one debt figure, or one per close."
        )
    return equities, np.broadcast_to(debts, equities.shape)


def _positive_series(equity: ArrayLike, debt: ArrayLike) -> tuple[Floats, Floats]:
    series = _series(equity, debt)
    for name, values in zip(("equity", "debt"), series, strict=True):
        wrong = np.flatnonzero(~(np.isfinite(values) & (values > 0)))
        if wrong.size:
            raise ModelError(
                f"{name} is {values[wrong[0]]:g} at position {wrong[0]}. "
                "Every value must be a positive number: correct it or leave that day out."
            )
    return series


def _windows(start: ArrayLike, stop: ArrayLike, size: int) -> tuple[Indices, Indices]:
    starts, stops = (array.ravel() for array in np.broadcast_arrays(start, stop))
    if starts.size and not (starts.dtype.kind in "iu" and stops.dtype.kind in "iu"):
        raise ModelError("start and stop are not whole numbers. Give positions in the series.")
    outside = np.flatnonzero((starts < 0) | (stops > size))
    if outside.size:
        raise ModelError(
            f"Window {outside[0]} is [{starts[outside[0]]}, {stops[outside[0]]}). "
            f"Keep it inside the {size} closes given."
        )
    return starts.astype(np.intp), stops.astype(np.intp)
