"""Step 5: price the five-year swap in the model, and compare it with the market."""

import numpy as np

from lastpassage.model.cds_check import model_cds
from lastpassage.model.curves import term_structure
from lastpassage.steps.handover.arrays import placed
from lastpassage.steps.handover.parameters import paper_parameters
from lastpassage.steps.handover.stages import Calibrated, Checked, Firms, Losses
from lastpassage.vocabulary import Status
from lastpassage.warehouse.schema.results import Calibration, CdsCheck, TermStructures

# An `ok` row has a number in each of these.
_PROMISED = (
    *("alpha", "model_pd", "expected_lgd", "expected_lgd_low", "expected_lgd_high", "lgd_std"),
    *("lgd_p05", "lgd_p50", "lgd_p95", "model_spread_bp", "model_rho", "rho_gap"),
)


def check_against_cds(firms: Firms, calibrated: Calibrated, losses: Losses) -> Checked:
    calibration, verdicts, rows = calibrated.calibration, losses.verdicts, losses.verdicts.ok
    swap = model_cds(
        **paper_parameters(firms, calibration, rows),
        rate=calibration.rate[rows],
        coupling=firms.model.coupling,
    )
    market_rho = calibration.market_spread_bp[rows] / (100 * (1 - calibration.recovery[rows]))
    check = CdsCheck(
        model_spread_bp=placed(rows, swap.spread_bp),
        model_rho=placed(rows, swap.rho),
        market_rho=placed(rows, market_rho),
        rho_gap=placed(rows, swap.rho / market_rho - 1),
    )
    numbers = vars(calibration) | vars(losses.distribution) | vars(check)
    for name in _PROMISED:
        verdicts = verdicts.failed(
            ~np.isfinite(numbers[name]),
            Status.ERROR,
            f"`{name}` could not be computed for these inputs. Check them, and report this as a bug.",
        )
    terms = _term_structures(firms, calibration, rows & firms.detailed)
    return Checked(check=check, term_structures=terms, verdicts=verdicts)


def _term_structures(firms: Firms, calibration: Calibration, rows: np.ndarray) -> TermStructures:
    terms = term_structure(
        **paper_parameters(firms, calibration, rows),
        rate=calibration.rate[rows],
        coupling=firms.model.coupling,
    )
    return TermStructures(
        row=np.repeat(np.flatnonzero(rows), len(terms.horizon_years)),
        horizon_years=np.tile(terms.horizon_years, rows.sum()),
        model_pd=terms.pd.ravel(),
        lgd_given_default=terms.lgd_given_default.ravel(),
        model_spread_bp=terms.spread_bp.ravel(),
    )
