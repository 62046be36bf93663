"""Calibrating the barrier with the most likely drift for which the model holds (M < 0, α ≤ 1)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lastpassage.model import default_time, domain
from lastpassage.model.last_passage import distance
from lastpassage.model.loss import best_recovery, expected_lgd
from lastpassage.model.rows import Floats, Mask, over_rows
from lastpassage.vocabulary import QUOTED_YEARS

Z_95 = 1.6448536269514722
"""The 95% quantile of the normal law, which gives a two-sided 90% interval."""

_PD_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Admissible:
    """One calibration per row. Where `reachable` is False, the numbers are NaN."""

    reachable: Mask
    constrained: Mask
    drift: Floats
    drift_shift_se: Floats
    alpha: Floats
    model_pd: Floats
    expected_lgd_low: Floats
    expected_lgd_high: Floats


def calibrate_admissible(
    *,
    sigma: ArrayLike,
    drift_fitted: ArrayLike,
    asset_to_debt: ArrayLike,
    long_term_share: ArrayLike,
    pd: ArrayLike,
    span_years: ArrayLike,
    jump_rate: ArrayLike = 1.0,
) -> Admissible:
    """Match each five-year `pd` with a barrier of at most 1, moving the drift only if it must.

    With m = −M, let m_min give the PD at α = 1. The row uses m = max(m̂, m_min) and is
    `constrained` when that is m_min. `drift_shift_se` is (m − m̂)√T for T = `span_years`, the
    length of the fit's window. The two expected LGDs are those at the ends of the 90% likelihood
    interval for the drift, each with its own barrier. Those ends are max(m_min, m̂ − R) and m̂ + R, with
    R = √((m − m̂)² + `Z_95`²/T). Expected LGD is continuous where a row becomes constrained. A row outside
    the model is not an error: it is not `reachable`.

    >>> row = calibrate_admissible(
    ...     sigma=0.3, drift_fitted=0.5, asset_to_debt=4, long_term_share=0.8, pd=0.1, span_years=0.5
    ... )
    >>> print(row.constrained, row.alpha)
    True 1.0
    """
    given = {
        "sigma": sigma,
        "drift_fitted": drift_fitted,
        "asset_to_debt": asset_to_debt,
        "long_term_share": long_term_share,
        "pd": pd,
        "span_years": span_years,
        "jump_rate": jump_rate,
    }
    arrays = [domain.numbers(name, value) for name, value in given.items()]
    with np.errstate(all="ignore"):
        constrained, *results = over_rows(
            _calibrate, [_solvable_pd(*arrays), *arrays[:4], *arrays[5:]], 32768
        )
    return Admissible(~np.isnan(constrained), constrained == 1, *results)


def _solvable_pd(
    sigma: Floats, drift: Floats, ratio: Floats, share: Floats, pd: Floats, span: Floats, eta: Floats
) -> Floats:
    """`pd`, or NaN in a row that lies outside the model."""
    positive = (sigma > 0) & (ratio > 0) & (span > 0) & (eta > 0) & (pd > 0)
    bounded = (share >= 0) & (share <= 1) & (pd < default_time.ceiling(QUOTED_YEARS, eta))
    within = domain.within_limits
    computable = within("sigma", sigma) & within("asset_to_debt", ratio) & within("jump_rate", eta)
    return np.where(positive & bounded & computable & np.isfinite(drift + span), pd, np.nan)


def _calibrate(
    pd: Floats, sigma: Floats, drift: Floats, ratio: Floats, share: Floats, span: Floats, eta: Floats
) -> list[Floats]:
    horizon, fitted = np.asarray(QUOTED_YEARS), -drift
    slowest = default_time.solve_speed(pd, horizon, np.log(ratio) / sigma, eta)
    chosen = np.maximum(fitted, slowest)
    radius = np.sqrt((chosen - fitted) ** 2 + Z_95**2 / span)
    speeds = np.stack([chosen, np.maximum(slowest, fitted - radius), fitted + radius])

    alphas = np.ones(speeds.shape)
    free = speeds > slowest
    row = np.nonzero(free)[1]
    a = default_time.solve_distance(pd[row], horizon, speeds[free], eta[row])
    alphas[free] = np.minimum(ratio[row] * np.exp(-sigma[row] * a), 1)

    _, low, high = expected_lgd(best_recovery(alphas, share), sigma, speeds, eta)
    model_pd = default_time.cdf(horizon, distance(sigma, ratio, alphas[0]), chosen, eta)
    solved = (np.abs(model_pd / pd - 1) < _PD_TOLERANCE) & np.isfinite(low + high)
    solved &= domain.within_limits("drift", chosen) & domain.within_limits("alpha", alphas[0])
    results = (fitted < slowest, -chosen, (chosen - fitted) * np.sqrt(span), alphas[0], model_pd, low, high)
    return [np.where(solved, result, np.nan) for result in results]
