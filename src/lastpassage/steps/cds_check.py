"""Step 5: price the five-year swap in the model, and compare it with the market."""

import numpy as np

from lastpassage.market import Columns
from lastpassage.model.cds_check import model_cds
from lastpassage.model.curves import term_structure
from lastpassage.steps.density import PARAMETERS
from lastpassage.steps.estimates import Estimates
from lastpassage.vocabulary import Status

# An `ok` row has a number in each of these.
_PROMISED = (
    *("alpha", "model_pd", "expected_lgd", "expected_lgd_low", "expected_lgd_high", "lgd_std"),
    *("lgd_p05", "lgd_p50", "lgd_p95", "model_spread_bp", "model_rho", "rho_gap"),
)


def check_against_cds(given: Estimates) -> Estimates:
    estimates, rows, model = given.copy(), given.ok, given.model
    swap = model_cds(
        **given.pick(rows, *PARAMETERS, "rate"), coupling=model.coupling, jump_rate=model.jump_rate
    )
    market_rho = given["market_spread_bp"][rows] / (100 * (1 - given["recovery"][rows]))
    estimates.fill(
        rows,
        model_spread_bp=swap.spread_bp,
        model_rho=swap.rho,
        market_rho=market_rho,
        rho_gap=swap.rho / market_rho - 1,
    )
    estimates.term_structures = _term_structures(given)
    for name in _PROMISED:
        estimates.fail(
            ~np.isfinite(estimates[name]),
            Status.ERROR,
            f"`{name}` could not be computed for these inputs. Check them, and report this as a bug.",
        )
    return estimates


def _term_structures(given: Estimates) -> Columns:
    rows, model = np.flatnonzero(given.ok & given.last), given.model
    if not len(rows):
        return {}
    terms = term_structure(
        **given.pick(rows, *PARAMETERS, "rate"), coupling=model.coupling, jump_rate=model.jump_rate
    )
    return {
        "row": np.repeat(rows, len(terms.horizon_years)),
        "horizon_years": np.tile(terms.horizon_years, len(rows)),
        "model_pd": terms.pd.ravel(),
        "lgd_given_default": terms.lgd_given_default.ravel(),
        "model_spread_bp": terms.spread_bp.ravel(),
    }
