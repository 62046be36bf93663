"""Step 3: choose the drift and the barrier that give the market's default probability."""

import numpy as np

from lastpassage.market import NO_DATE, calendar_date
from lastpassage.model.admissible import Z_95, calibrate_admissible
from lastpassage.model.cds_quotes import pd_to_spread, spread_to_pd
from lastpassage.steps.asset_fit import DT
from lastpassage.steps.estimates import Estimates
from lastpassage.vocabulary import Flag, Status

_MISMATCH = 0.12
_HORIZON = 5


def calibrate_barrier(given: Estimates) -> Estimates:
    estimates = given.copy()
    sigma = given["sigma"]
    estimates.columns["drift_fitted"] = (given["mu"] - sigma**2 / 2 - given["rate"]) / sigma
    _complete_quotes(estimates)
    _require_quotes(estimates)
    rows = estimates.ok
    found = calibrate_admissible(
        **estimates.pick(rows, "sigma", "drift_fitted", "asset_to_debt", "long_term_share"),
        pd=estimates["market_pd"][rows],
        span_years=(given["n_obs"][rows] - 1) * DT,
        jump_rate=given.model.jump_rate,
    )
    estimates.fill(
        rows,
        constrained=np.where(found.reachable, found.constrained, np.nan),
        drift=found.drift,
        drift_shift_se=found.drift_shift_se,
        alpha=found.alpha,
        model_pd=found.model_pd,
        expected_lgd_low=found.expected_lgd_low,
        expected_lgd_high=found.expected_lgd_high,
    )
    ceiling = -np.expm1(-_HORIZON * given.model.jump_rate)
    estimates.fail(
        np.isnan(estimates["constrained"]),
        Status.PD_UNREACHABLE,
        lambda row: (
            f"No barrier gives a five-year default probability of {estimates['market_pd'][row]:.6g}; "
            f"the model needs one above 0 and below {ceiling:.4f}. Check the CDS quote and its unit."
        ),
    )
    estimates.flag(estimates["drift_shift_se"] > Z_95, Flag.DRIFT_REJECTED)
    return estimates


def _complete_quotes(estimates: Estimates) -> None:
    """Derive whichever of spread and PD a quote lacks, and compare them where it has both."""
    has_rate = ~np.isnan(estimates["rate"])
    spread, given_pd = estimates["market_spread_bp"], estimates["market_pd"]

    rows = has_rate & (spread > 0)
    estimates.fill(rows, implied_pd=spread_to_pd(spread[rows], **estimates.pick(rows, "rate", "recovery")))
    implied = estimates["implied_pd"]
    estimates.flag(abs(given_pd - implied) > _MISMATCH * implied, Flag.QUOTE_MISMATCH)
    estimates.columns["market_pd"] = np.where(np.isnan(given_pd), implied, given_pd)

    rows = has_rate & np.isnan(spread) & (given_pd > 0) & (given_pd < 1)
    derived = pd_to_spread(given_pd[rows], **estimates.pick(rows, "rate", "recovery"))
    estimates.fill(rows, market_spread_bp=derived)
    estimates.flag(rows, Flag.IMPLIED_SPREAD)


def _require_quotes(estimates: Estimates) -> None:
    model = estimates.model

    def lacking(what: str, last: int, limit: int) -> str:
        if last == NO_DATE:
            return f"No five-year {what} is known on or before this date."
        return f"The last five-year {what} is from {calendar_date(last)}, more than {limit} days earlier."

    estimates.fail(
        estimates["rate_date"] == NO_DATE,
        Status.NO_RATE,
        lambda row: (
            lacking("Treasury yield", estimates["last_rate"][row], model.max_rate_age_days)
            + " Load FRED's DGS5 series, or a file with `date, rate_pct`."
        ),
    )
    estimates.fail(
        estimates["quote_date"] == NO_DATE,
        Status.NO_CDS,
        lambda row: (
            lacking("CDS quote", estimates["last_quote"][row], model.max_cds_age_days)
            + " Load a file with `ticker, date, spread_bp`."
        ),
    )
