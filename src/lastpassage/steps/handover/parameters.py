"""Each method's parameters for some rows, under the names that the model's functions take."""

from typing import TypedDict

from lastpassage.market import Array
from lastpassage.steps.handover.stages import Firms
from lastpassage.warehouse.schema.results import Calibration

# A mask. With `None` after it each parameter is a column, to broadcast against horizons or slices.
Rows = Array | tuple[Array, None]


class PaperParameters(TypedDict):
    sigma: Array
    drift: Array
    asset_to_debt: Array
    alpha: Array
    long_term_share: Array
    jump_rate: float


def paper_parameters(firms: Firms, calibration: Calibration, rows: Rows) -> PaperParameters:
    return PaperParameters(
        sigma=firms.fit.sigma[rows],
        drift=calibration.drift[rows],
        asset_to_debt=firms.fit.asset_to_debt[rows],
        alpha=calibration.alpha[rows],
        long_term_share=firms.long_term_share[rows],
        jump_rate=firms.model.jump_rate,
    )


class MixtureParameters(TypedDict):
    sigma: Array
    median_drift: Array
    asset_to_debt: Array
    long_term_share: Array
    dispersion: float


def mixture_parameters(firms: Firms, calibration: Calibration, rows: Rows) -> MixtureParameters:
    return MixtureParameters(
        sigma=firms.fit.sigma[rows],
        median_drift=calibration.mixture_drift[rows],
        asset_to_debt=firms.fit.asset_to_debt[rows],
        long_term_share=firms.long_term_share[rows],
        dispersion=firms.model.dispersion,
    )
