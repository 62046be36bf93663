"""Densities on grids that follow each distribution, and the term structure, for many companies."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lastpassage.model import default_time, depth, domain, last_passage, loss, occupation
from lastpassage.model.cds_check import model_cds
from lastpassage.model.quantiles import time_quantile
from lastpassage.model.rows import Floats, over_rows
from lastpassage.vocabulary import Coupling, Curve

GRID_POINTS = 128
HORIZON_YEARS = (1.0, 2.0, 3.0, 5.0, 7.0, 10.0)
PAPER_CURVES = (
    Curve.LGD,
    Curve.LAST_PASSAGE,
    Curve.DEFAULT_TIME,
    Curve.OCCUPATION_FLOOR_ZERO,
    Curve.OCCUPATION_FLOOR_TWO_THIRDS,
    Curve.OCCUPATION_FLOOR_NEAR,
)
CURVE_TAIL = 5e-4

_NEAR = 0.001
_LEAST_RECOVERY = 1e-9
_UNIT_GRID = np.linspace(0, 1, GRID_POINTS)


@dataclass(frozen=True)
class CurveGrid:
    """A distribution per company, on `GRID_POINTS` increasing points. `cdf` is exact at each point.

    For a time, `atom` is the probability of exactly 0, and `cdf` includes it. LGD has no true atom:
    there it is the probability beyond the last point, where the grid has to stop short of a total loss.
    """

    x: Floats
    density: Floats
    cdf: Floats
    atom: Floats


@dataclass(frozen=True)
class TermStructure:
    """P(ξ ≤ T), E[K^D | ξ ≤ T] and the model spread: a line per company, a column per horizon."""

    horizon_years: Floats
    pd: Floats
    lgd_given_default: Floats
    spread_bp: Floats


def density_curves(
    *,
    sigma: ArrayLike,
    drift: ArrayLike,
    asset_to_debt: ArrayLike,
    alpha: ArrayLike,
    long_term_share: ArrayLike,
    jump_rate: ArrayLike = 1.0,
) -> dict[Curve, CurveGrid]:
    """Each of `PAPER_CURVES` for each company.

    A time's grid is geometric and leaves out 0.05% of the continuous part at each end. The LGD grid
    runs from the least possible loss to the 99.95% quantile.
    """
    given = domain.columns(
        sigma=sigma,
        drift=drift,
        asset_to_debt=asset_to_debt,
        alpha=alpha,
        long_term_share=long_term_share,
        jump_rate=jump_rate,
    )
    arrays = over_rows(_curves, np.atleast_1d(*given), 512)
    return {curve: CurveGrid(*arrays[4 * place : 4 * place + 4]) for place, curve in enumerate(PAPER_CURVES)}


def near_floor(alpha: Floats) -> Floats:
    """The paper's α − 0.001, or 0.999 α for a barrier so low that the former is not positive."""
    below = np.minimum(alpha - _NEAR, np.nextafter(alpha, 0))
    return np.where(alpha > _NEAR, below, alpha * (1 - _NEAR))


def _curves(*rows: Floats) -> list[Floats]:
    sigma, drift, ratio, alpha, share, eta = (column[:, None] for column in rows)
    a, m = last_passage.distance(sigma, ratio, alpha), -drift

    def above_barrier(floor: Floats) -> tuple[Floats, ...]:
        gap = occupation.floor_gap(sigma, alpha, floor)
        return np.maximum(a, 0), m, occupation.extra_fall(m, gap), occupation.chance_of_reaching(a, m, gap)

    falls = {
        Curve.LAST_PASSAGE: (np.abs(a), m, 1 / m, 1 - last_passage.atom(a, m)),
        Curve.OCCUPATION_FLOOR_ZERO: above_barrier(np.zeros_like(alpha)),
        Curve.OCCUPATION_FLOOR_TWO_THIRDS: above_barrier(2 * alpha / 3),
        Curve.OCCUPATION_FLOOR_NEAR: above_barrier(near_floor(alpha)),
    }
    # The four have one form, so one search finds all their grids.
    together = _fall_time(*map(np.vstack, zip(*falls.values(), strict=True)))
    default_grid = _time_grid(default_time.cdf, default_time.moments(a, m, eta), a, m, eta)
    curves = {
        Curve.LGD: _lgd(loss.best_recovery(alpha, share), sigma, m, eta),
        Curve.DEFAULT_TIME: [
            default_grid,
            default_time.pdf(default_grid, a, m, eta),
            default_time.cdf(default_grid, a, m, eta),
            np.zeros(len(a)),
        ],
    }
    for place, curve in enumerate(falls):
        curves[curve] = [array[place * len(a) : (place + 1) * len(a)] for array in together]
    return [array for curve in PAPER_CURVES for array in curves[curve]]


def _time_grid(cdf: Callable[..., Floats], moments: tuple[Floats, Floats], *parameters: Floats) -> Floats:
    ends = time_quantile(cdf, np.array([CURVE_TAIL, 1 - CURVE_TAIL]), moments, *parameters)
    return ends[:, :1] * (ends[:, 1:] / ends[:, :1]) ** _UNIT_GRID


def _fall_time(a: Floats, m: Floats, g: Floats, chance: Floats) -> list[Floats]:
    shape = a, m, g
    t = _time_grid(occupation.cdf, occupation.moments(*shape), *shape)
    cdf = 1 - chance + chance * occupation.cdf(t, *shape)
    return [t, chance * occupation.pdf(t, *shape), cdf, 1 - chance[:, 0]]


def _lgd(best: Floats, sigma: Floats, m: Floats, eta: Floats) -> list[Floats]:
    # Losses closer to 1 than _LEAST_RECOVERY would not be distinct floats.
    total = best < 2 * _LEAST_RECOVERY
    first = np.maximum(best, 2 * _LEAST_RECOVERY)
    last = best * np.exp(-sigma * depth.at_log_sf(np.full_like(m, np.log(CURVE_TAIL)), m, eta))
    cut = total | (last < _LEAST_RECOVERY)
    last = np.where(cut, _LEAST_RECOVERY, last)
    # Denser at the start, where a steep drift makes the density rise sharply.
    recovery = first * (last / first) ** (_UNIT_GRID**1.5)
    density = np.where(total, 0, loss.lgd_pdf(recovery, best, sigma, m, eta))
    cdf = np.where(total, 0, np.abs(np.expm1(loss.lgd_log_sf(recovery, best, sigma, m, eta))))
    return [1 - recovery, density, cdf, np.where(cut[:, 0], 1 - cdf[:, -1], 0)]


def term_structure(
    *,
    sigma: ArrayLike,
    drift: ArrayLike,
    asset_to_debt: ArrayLike,
    alpha: ArrayLike,
    long_term_share: ArrayLike,
    rate: ArrayLike,
    coupling: Coupling | str = Coupling.EXACT,
    jump_rate: ArrayLike = 1.0,
) -> TermStructure:
    """`model_cds` at each of `HORIZON_YEARS`. Where a PD underflows to 0, the LGD is still its limit."""
    given = {
        "sigma": sigma,
        "drift": drift,
        "asset_to_debt": asset_to_debt,
        "alpha": alpha,
        "long_term_share": long_term_share,
        "rate": rate,
        "jump_rate": jump_rate,
    }
    columns = [column[..., None] for column in np.atleast_1d(*domain.columns(**given))]
    years = np.array(HORIZON_YEARS)
    value = model_cds(**dict(zip(given, columns, strict=True)), maturity=years, coupling=coupling)
    return TermStructure(years, value.pd, value.lgd_given_default, value.spread_bp)
