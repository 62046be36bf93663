"""Step 2: fit the asset process to each window."""

import numpy as np

from lastpassage.model.asset_fit import fit_windows
from lastpassage.steps.estimates import Estimates, Series
from lastpassage.vocabulary import Status

DT = 1 / 252
# The paper reports its log-likelihoods for money in millions.
_MONEY_UNIT = 1e6


def fit_asset_process(given: Estimates) -> Estimates:
    estimates, rows = given.copy(), given.ok
    equity, debt = (values / _MONEY_UNIT for values in given.series)
    fits = fit_windows(equity, debt, given["start"][rows], given["stop"][rows], dt=DT)
    estimates.fill(
        rows,
        sigma=fits.sigma,
        mu=fits.mu,
        log_sigma_se=fits.log_sigma_se,
        log_likelihood=fits.log_likelihood,
        asset_to_debt=fits.asset_to_debt,
    )
    estimates.fail(
        np.isnan(estimates["sigma"]),
        Status.FIT_FAILED,
        "The likelihood has no maximum at a possible asset volatility. "
        "Check that the prices move, and that equity and debt are in the same unit.",
    )
    estimates.series = Series(np.empty(0), np.empty(0))
    return estimates
