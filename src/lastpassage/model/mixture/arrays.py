"""The mixture for many rows at once, from tables that agree with `MixtureModel` to about 1e-4.

Each argument has one entry per row, or one for all; `dispersion` and `horizon` are one number. A row that
has no answer, or a missing or impossible value, gets NaN. No row's answer depends on the other rows.

In samples, PDs and spreads lie within 2e-4 of `MixtureModel`'s (relative), LGDs within 3e-5 and slices within
2e-4. The samples have the default `dispersion`, σ from 0.01 to 1.5, Y₀ from 0.3 to 200, and spreads from 1 to
9,000 bp. Each process builds its tables as rows need them, so the first call is the slow one.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from lastpassage.errors import ModelError
from lastpassage.model import domain, loss
from lastpassage.model.curves import CURVE_TAIL, GRID_POINTS, CurveGrid
from lastpassage.model.last_passage import distance
from lastpassage.model.mixture.drift import DEFAULT_DISPERSION, DISPERSION_RANGE
from lastpassage.model.mixture.legs import solve_median
from lastpassage.model.mixture.tables import tabled_depths, tabled_legs
from lastpassage.model.rows import Floats, over_rows
from lastpassage.vocabulary import QUOTED_YEARS

_ROWS_AT_ONCE = 8192
_BARRIER = np.array(1.0)
# The density grows without bound towards a total loss: nearer than this, it would dwarf the rest of a chart.
_LEAST_RECOVERY = np.array(1e-3)


@dataclass(frozen=True)
class MixtureCalibration:
    """The median drift −m₀, P(ξ ≤ 5) and E[K^D | ξ ≤ 5]."""

    median_drift: Floats
    pd: Floats
    lgd: Floats


@dataclass(frozen=True)
class MixtureCds:
    """P(ξ ≤ T), E[K^D | ξ ≤ T] and the par spread."""

    pd: Floats
    lgd_given_default: Floats
    spread_bp: Floats


@dataclass(frozen=True)
class MixtureLgdCurve:
    """The distribution of K^D given default by a horizon, and its 5%, 50% and 95% quantiles."""

    grid: CurveGrid
    p05: Floats
    p50: Floats
    p95: Floats


def calibrate_mixture(
    *,
    sigma: ArrayLike,
    asset_to_debt: ArrayLike,
    long_term_share: ArrayLike,
    spread_bp: ArrayLike,
    rate: ArrayLike,
    dispersion: float = DEFAULT_DISPERSION,
) -> MixtureCalibration:
    """The mixture whose five-year swap, paying the model's own loss, is at par at `spread_bp`.

    The spread rises with m₀, from that of the slowest drift to that of the fastest. A quote outside that
    range has no answer. The top is near 10,000 bp for most companies, and can be as low as about 6,000. The
    bottom matters only where assets are near or below the default point. It can then reach 270 bp.

    >>> found = calibrate_mixture(
    ...     sigma=0.0933, asset_to_debt=1.3728, long_term_share=0.6496, spread_bp=[201.4, 2e4], rate=0.0409
    ... )
    >>> print(found.pd.round(3), found.lgd.round(3))
    [0.22  nan] [0.435   nan]
    """
    *given, spreads = domain.answerable(
        sigma=sigma,
        asset_to_debt=asset_to_debt,
        long_term_share=long_term_share,
        rate=rate,
        spread_bp=spread_bp,
    )
    given.append(np.where(spreads > 0, spreads, np.nan))
    return MixtureCalibration(*over_rows(partial(_calibrate, _tabled(dispersion)), given, _ROWS_AT_ONCE))


def _calibrate(
    dispersion: float, sigma: Floats, ratio: Floats, share: Floats, rate: Floats, spread_bp: Floats
) -> list[Floats]:
    a, best = _company(sigma, ratio, share)
    legs = partial(tabled_legs, maturity=QUOTED_YEARS, dispersion=dispersion)
    log_median, found = solve_median(legs, a, sigma, rate, best, spread_bp, dispersion)
    return [-np.exp(log_median), found.pd, found.lgd(best)]


def mixture_cds(
    *,
    sigma: ArrayLike,
    asset_to_debt: ArrayLike,
    long_term_share: ArrayLike,
    median_drift: ArrayLike,
    rate: ArrayLike,
    maturity: ArrayLike = QUOTED_YEARS,
    dispersion: float = DEFAULT_DISPERSION,
) -> MixtureCds:
    """Value a swap on each row. The arguments broadcast: for a term structure, give the rows as columns.

    Each distinct maturity from 0.5 to 10 years has its own table, so for many odd ones `MixtureModel.cds` is
    quicker. Other maturities are valued row by row.
    """
    given = domain.answerable(
        sigma=sigma,
        asset_to_debt=asset_to_debt,
        long_term_share=long_term_share,
        median_drift=median_drift,
        rate=rate,
        maturity=maturity,
    )
    return MixtureCds(*over_rows(partial(_value, _tabled(dispersion)), given, 4 * _ROWS_AT_ONCE))


def _value(
    dispersion: float,
    sigma: Floats,
    ratio: Floats,
    share: Floats,
    drift: Floats,
    rate: Floats,
    maturity: Floats,
) -> list[Floats]:
    a, best = _company(sigma, ratio, share)
    values = np.empty((3, len(a)))
    for years in np.unique(maturity).tolist():
        rows = maturity == years
        legs = tabled_legs(a[rows], sigma[rows], rate[rows], np.log(-drift[rows]), years, dispersion)
        values[:, rows] = legs.pd, legs.lgd(best[rows]), np.exp(legs.log_spread_bp(best[rows]))
    return list(values)


def mixture_slice_lgd(
    *,
    sigma: ArrayLike,
    asset_to_debt: ArrayLike,
    long_term_share: ArrayLike,
    median_drift: ArrayLike,
    lo: ArrayLike,
    hi: ArrayLike,
    dispersion: float = DEFAULT_DISPERSION,
    horizon: float = QUOTED_YEARS,
) -> Floats:
    """E[the loss of the slice [lo, hi] of total debt | ξ ≤ horizon]. An empty slice has no answer.

    Slices that partition [0, 1], weighted by their widths, add up to `mixture_cds`'s LGD.
    """
    given = domain.answerable(
        sigma=sigma,
        asset_to_debt=asset_to_debt,
        long_term_share=long_term_share,
        median_drift=median_drift,
        lo=lo,
        hi=hi,
    )
    formula = partial(_slice, _tabled(dispersion), domain.scalar("maturity", horizon))
    return over_rows(formula, [*given[:-2], *domain.answerable_slices(*given[-2:])], _ROWS_AT_ONCE // 4)[0]


def _slice(dispersion: float, horizon: float, *rows: Floats) -> list[Floats]:
    sigma, ratio, share, drift, lo, hi = rows
    (a, best), log_median = _company(sigma, ratio, share), np.log(-drift)
    law = tabled_depths(a, log_median, horizon, dispersion)
    lgd = tabled_legs(a, sigma, np.zeros_like(a), log_median, horizon, dispersion).lgd(best)
    strikes = np.column_stack([lo, hi, np.ones_like(hi)])
    below_lo, below_hi, own_lgd = law.puts(strikes, best[:, None], sigma[:, None]).T
    own = np.clip((below_hi - below_lo) / (hi - lo), 0, 1)
    # The two tables differ by about 1e-6. Scaling what a slice loses, or else what it keeps, by their
    # ratio makes the slices add up, and leaves each between 0 and 1.
    with np.errstate(divide="ignore", invalid="ignore"):
        return [np.where(own_lgd >= lgd, own * lgd / own_lgd, 1 - (1 - own) * (1 - lgd) / (1 - own_lgd))]


def mixture_lgd_curve(
    *,
    sigma: ArrayLike,
    asset_to_debt: ArrayLike,
    long_term_share: ArrayLike,
    median_drift: ArrayLike,
    dispersion: float = DEFAULT_DISPERSION,
    horizon: float = QUOTED_YEARS,
) -> MixtureLgdCurve:
    """The LGD distribution given default by `horizon`.

    The grid runs from the least possible loss to the 99.95% quantile, or to a loss of 99.9% if that comes
    first. `atom` is then the probability of a greater loss.
    """
    given = domain.answerable(
        sigma=sigma, asset_to_debt=asset_to_debt, long_term_share=long_term_share, median_drift=median_drift
    )
    formula = partial(_curve, _tabled(dispersion), domain.scalar("maturity", horizon))
    arrays = over_rows(formula, np.atleast_1d(*given), 512)
    return MixtureLgdCurve(CurveGrid(*arrays[:4]), *arrays[4:])


def _curve(dispersion: float, horizon: float, *rows: Floats) -> list[Floats]:
    sigma, ratio, share, drift = (column[:, None] for column in rows)
    a, best = _company(sigma, ratio, share)
    law = tabled_depths(a[:, 0], np.log(-drift[:, 0]), horizon, dispersion)
    depths = law.isf(np.array([0.95, 0.5, 0.05, CURVE_TAIL]))
    last = np.minimum(depths[:, 3:], loss.depth_at_recovery(_LEAST_RECOVERY, best, sigma))
    # Even below the median and geometric above it, because fast drifts give D a long tail.
    unit = np.minimum(depths[:, 1:2], last) / 4
    d = unit * np.expm1(np.log1p(last / unit) * np.linspace(0, 1, GRID_POINTS))
    recovery, survival = best * np.exp(-sigma * d), law.sf(d)
    atom = np.where(last < depths[:, 3:], survival[:, -1:], 0)[:, 0]
    grid = 1 - recovery, law.pdf(d) / (sigma * recovery), 1 - survival, atom
    return [*grid, *(1 - best * np.exp(-sigma * depths[:, :3])).T]


def _company(sigma: Floats, ratio: Floats, share: Floats) -> tuple[Floats, Floats]:
    """a and the best recovery."""
    return distance(sigma, ratio, _BARRIER), loss.best_recovery(_BARRIER, share)


def _tabled(dispersion: float) -> float:
    dispersion, (least, most) = domain.scalar("dispersion", dispersion), DISPERSION_RANGE
    if not least <= dispersion <= most:
        raise ModelError(f"dispersion is {dispersion:g}. Give one from {least:g} to {most:g}.")
    return dispersion
