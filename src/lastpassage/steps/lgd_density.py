"""Step 4: the LGD of every row, also by seniority, and the densities of each company's last."""

from collections.abc import Mapping

import numpy as np

from lastpassage.inputs.arrays import Array, Columns
from lastpassage.methods.claims import class_slices
from lastpassage.model.curves import CurveGrid, density_curves
from lastpassage.model.forecast import loss_curve, loss_quantile, mean_lgd, own_signal
from lastpassage.model.loss import lgd_summary, slice_lgd
from lastpassage.model.mixture import mixture_lgd_curve, mixture_slice_lgd
from lastpassage.steps.handover import Calibrated, Firms, Losses, mixture_parameters, paper_parameters, placed
from lastpassage.vocabulary import ALL_DEBT, Curve, Flag
from lastpassage.warehouse.schema.results import Calibration, Densities, LgdDistribution


def compute_lgd_density(firms: Firms, calibrated: Calibrated) -> Losses:
    calibration, rows = calibrated.calibration, calibrated.verdicts.ok
    loss = lgd_summary(
        sigma=firms.fit.sigma[rows],
        drift=calibration.drift[rows],
        alpha=calibration.alpha[rows],
        long_term_share=firms.long_term_share[rows],
        jump_rate=firms.model.jump_rate,
    )
    mixed = ~np.isnan(calibration.mixture_drift)
    detailed, mixed_detailed = rows & firms.detailed, mixed & firms.detailed
    grids = density_curves(**paper_parameters(firms, calibration, detailed))
    mixture = mixture_lgd_curve(**mixture_parameters(firms, calibration, mixed_detailed))
    by_seniority, mixture_by_seniority = _by_seniority(firms, calibration, rows, mixed)
    forecast, forecast_detailed = _forecast(firms, calibration, rows | mixed), (rows | mixed) & firms.detailed
    forecast_grid = loss_curve(forecast["forecast_lgd"][forecast_detailed], firms.model.concentration)
    distribution = LgdDistribution(
        expected_lgd=placed(rows, loss.mean),
        lgd_std=placed(rows, loss.std),
        lgd_p05=placed(rows, loss.p05),
        lgd_p50=placed(rows, loss.p50),
        lgd_p95=placed(rows, loss.p95),
        mixture_lgd_p05=placed(mixed_detailed, mixture.p05),
        mixture_lgd_p50=placed(mixed_detailed, mixture.p50),
        mixture_lgd_p95=placed(mixed_detailed, mixture.p95),
        secured_lgd=by_seniority[:, 0],
        senior_unsecured_lgd=by_seniority[:, 1],
        subordinated_lgd=by_seniority[:, 2],
        mixture_secured_lgd=mixture_by_seniority[:, 0],
        mixture_senior_unsecured_lgd=mixture_by_seniority[:, 1],
        mixture_subordinated_lgd=mixture_by_seniority[:, 2],
        **forecast,
    )
    densities = _densities(
        {curve: (detailed, grid) for curve, grid in grids.items()}
        | {
            Curve.MIXTURE_LGD: (mixed_detailed, mixture.grid),
            Curve.FORECAST_LGD: (forecast_detailed, forecast_grid),
        }
    )
    partial = (rows | mixed) & (np.isnan(firms.secured_share) != np.isnan(firms.subordinated_share))
    verdicts = calibrated.verdicts.flagged(partial, Flag.PARTIAL_SENIORITY)
    return Losses(distribution=distribution, densities=densities, verdicts=verdicts)


def _forecast(firms: Firms, calibration: Calibration, rows: Array) -> Columns:
    model, signal = firms.model, own_signal(calibration.mixture_lgd[rows])
    lgds = {
        debt: placed(rows, mean_lgd(signal, base, model.credibility)) for debt, base in model.base_recovery
    }
    whole = lgds.pop(ALL_DEBT)
    columns = {"forecast_lgd": whole} | {f"forecast_{debt}_lgd": lgd for debt, lgd in lgds.items()}
    for percentile, chosen in ((5, rows), (50, rows & firms.detailed), (95, rows)):
        found = loss_quantile(percentile / 100, whole[chosen], model.concentration)
        columns[f"forecast_lgd_p{percentile:02}"] = placed(chosen, found)
    return columns


def _by_seniority(firms: Firms, calibration: Calibration, rows: Array, mixed: Array) -> tuple[Array, Array]:
    """Each method's mean LGD, with a column per class of `SLICED`. NaN where a company has no such debt."""
    known = ~np.isnan(firms.secured_share) | ~np.isnan(firms.subordinated_share)
    lo, hi = class_slices(firms.secured_share, firms.subordinated_share)
    rows, mixed = rows & known, mixed & known
    paper = paper_parameters(firms, calibration, (rows, None))
    by_paper = slice_lgd(
        sigma=paper["sigma"],
        drift=paper["drift"],
        alpha=paper["alpha"],
        long_term_share=paper["long_term_share"],
        jump_rate=paper["jump_rate"],
        lo=lo[rows],
        hi=hi[rows],
    )
    by_mixture = mixture_slice_lgd(
        **mixture_parameters(firms, calibration, (mixed, None)), lo=lo[mixed], hi=hi[mixed]
    )
    return placed(rows, by_paper), placed(mixed, by_mixture)


def _densities(grids: Mapping[Curve, tuple[Array, CurveGrid]]) -> Densities:
    """The points of each curve, given with the mask of its rows, in the order of the rows."""
    parts = [
        np.broadcast_arrays(
            np.flatnonzero(rows)[:, None],
            tuple(Curve).index(curve),
            grid.x,
            grid.density,
            grid.cdf,
            grid.atom[:, None],
        )
        for curve, (rows, grid) in grids.items()
    ]
    columns = [np.concatenate(column, axis=None) for column in zip(*parts, strict=True)]
    order = np.argsort(columns[0], kind="stable")
    row, curve, x, density, cdf, atom = (column[order] for column in columns)
    return Densities(row=row, curve=curve, x=x, density=density, cdf=cdf, atom=atom)
