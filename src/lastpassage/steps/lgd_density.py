"""Step 4: the LGD distribution of every row, and the densities of each company's last."""

from collections.abc import Mapping

import numpy as np

from lastpassage.market import Array
from lastpassage.model.curves import CurveGrid, density_curves
from lastpassage.model.loss import lgd_summary
from lastpassage.steps.handover.arrays import placed
from lastpassage.steps.handover.parameters import paper_parameters
from lastpassage.steps.handover.stages import Calibrated, Firms, Losses
from lastpassage.vocabulary import Curve
from lastpassage.warehouse.schema.results import Densities, LgdDistribution


def compute_lgd_density(firms: Firms, calibrated: Calibrated) -> Losses:
    calibration, rows = calibrated.calibration, calibrated.verdicts.ok
    loss = lgd_summary(
        sigma=firms.fit.sigma[rows],
        drift=calibration.drift[rows],
        alpha=calibration.alpha[rows],
        long_term_share=firms.long_term_share[rows],
        jump_rate=firms.model.jump_rate,
    )
    distribution = LgdDistribution(
        expected_lgd=placed(rows, loss.mean),
        lgd_std=placed(rows, loss.std),
        lgd_p05=placed(rows, loss.p05),
        lgd_p50=placed(rows, loss.p50),
        lgd_p95=placed(rows, loss.p95),
    )
    detailed = rows & firms.detailed
    grids = density_curves(**paper_parameters(firms, calibration, detailed))
    densities = _densities({curve: (detailed, grid) for curve, grid in grids.items()})
    return Losses(distribution=distribution, densities=densities, verdicts=calibrated.verdicts)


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
