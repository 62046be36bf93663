"""Step 2: fit the asset process to each window."""

import numpy as np

from lastpassage.model.asset_fit import fit_windows
from lastpassage.steps.handover import Firms, Windows, placed
from lastpassage.vocabulary import Status
from lastpassage.warehouse.schema.results import AssetFit

DT = 1 / 252
# The paper reports its log-likelihoods for money in millions.
_MONEY_UNIT = 1e6


def fit_asset_process(windows: Windows) -> Firms:
    rows = windows.verdicts.ok
    equity, debt = (values / _MONEY_UNIT for values in windows.series)
    fits = fit_windows(equity, debt, windows.start[rows], windows.stop[rows], dt=DT)
    fit = AssetFit(
        sigma=placed(rows, fits.sigma),
        mu=placed(rows, fits.mu),
        log_sigma_se=placed(rows, fits.log_sigma_se),
        log_likelihood=placed(rows, fits.log_likelihood),
        asset_to_debt=placed(rows, fits.asset_to_debt),
    )
    return Firms(
        model=windows.model,
        format_version=windows.format_version,
        fit=fit,
        n_obs=windows.debt.n_obs,
        long_term_share=windows.debt.long_term_share,
        secured_share=windows.debt.secured_share,
        subordinated_share=windows.debt.subordinated_share,
        quotes=windows.quotes,
        detailed=windows.rows.last,
        verdicts=windows.verdicts.failed(
            np.isnan(fit.sigma),
            Status.FIT_FAILED,
            "The likelihood has no maximum at a possible asset volatility. "
            "Check that the prices move, and that equity and debt are in the same unit.",
        ),
    )
