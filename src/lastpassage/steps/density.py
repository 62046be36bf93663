"""Step 4: the LGD distribution of every row, and the densities of each company's last."""

import numpy as np

from lastpassage.market import Columns
from lastpassage.model.curves import density_curves
from lastpassage.model.loss import lgd_summary
from lastpassage.steps.estimates import Estimates
from lastpassage.vocabulary import Curve

PARAMETERS = ("sigma", "drift", "asset_to_debt", "alpha", "long_term_share")
CURVES = tuple(Curve)


def compute_lgd_density(given: Estimates) -> Estimates:
    estimates, rows = given.copy(), given.ok
    loss = lgd_summary(
        **given.pick(rows, "sigma", "drift", "alpha", "long_term_share"), jump_rate=given.model.jump_rate
    )
    estimates.fill(
        rows, expected_lgd=loss.mean, lgd_std=loss.std, lgd_p05=loss.p05, lgd_p50=loss.p50, lgd_p95=loss.p95
    )
    estimates.densities = _densities(given)
    return estimates


def _densities(given: Estimates) -> Columns:
    rows = np.flatnonzero(given.ok & given.last)
    if not len(rows):
        return {}
    grids = density_curves(**given.pick(rows, *PARAMETERS), jump_rate=given.model.jump_rate)
    parts: list[Columns] = [
        {
            "row": np.broadcast_to(rows[:, None], grid.x.shape),
            "curve": np.full(grid.x.shape, CURVES.index(curve), dtype=np.int8),
            "x": grid.x,
            "density": grid.density,
            "cdf": grid.cdf,
            "atom": np.broadcast_to(grid.atom[:, None], grid.x.shape),
        }
        for curve, grid in grids.items()
    ]
    return {name: np.hstack([part[name] for part in parts]).ravel() for name in parts[0]}
