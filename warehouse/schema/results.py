"""The tables of results."""

from lastpassage.warehouse.schema.declarations import Column, Table, count, date, number, text

SETTING_COLUMNS = ("debt_timing", "coupling", "jump_rate")

RESULT_MEANINGS = {
    "debt_timing": text("`point-in-time` uses only reports filed by the as-of date; `hindsight` uses all."),
    "coupling": text("Joint law of default time and loss in the CDS check: `exact` or `paper`."),
    "jump_rate": number("1/year", "Rate of the wait from the last passage to default. The paper's is 1."),
    "as_of": date("The day that the result is for."),
    "status": text("`ok`, or the reason why there is no LGD."),
    "message": text("What went wrong and what to do about it. NULL when nothing did."),
    "flags": text("Doubts that do not stop a result, separated by commas. Empty when there are none."),
    "fingerprint": Column("BIGINT", "", "Hash of the row's inputs, by which a refresh tells what changed."),
    "window_start": date("First close of the estimation window."),
    "price_date": date("Last close of the estimation window."),
    "n_obs": count("Closes in the window."),
    "debt_period_end": date("Period end of the newest report that the window's debt rests on."),
    "long_term_share": number("fraction", "The window's mean of long-term over total debt (w)."),
    "sigma": number("1/√year", "Asset volatility (σ)."),
    "mu": number("1/year", "Asset growth rate (μ)."),
    "log_sigma_se": number("", "Standard error of ln σ."),
    "log_likelihood": number("", "Duan's log-likelihood at its maximum, for money in millions."),
    "asset_to_debt": number("", "Assets over the default point, short-term plus half long-term debt (Y₀)."),
    "rate": number("fraction", "Five-year Treasury yield, used as a continuous rate (r)."),
    "rate_date": date("Date of the Treasury yield used."),
    "quote_date": date("Date of the CDS quote used."),
    "market_spread_bp": number("basis points", "The five-year CDS quote."),
    "market_pd": number("fraction", "Five-year default probability: quoted, or else implied by the spread."),
    "basis": text("`fitted` if the fitted drift is admissible, else `constrained`."),
    "drift_fitted": number("1/√year", "(μ − σ²/2 − r)/σ, from the asset fit."),
    "drift": number("1/√year", "The drift used (M): the likeliest admissible one. Always negative."),
    "drift_shift_se": number("standard errors", "How far `drift` lies from `drift_fitted`."),
    "alpha": number("", "The barrier on the asset-to-debt ratio (α). At most 1."),
    "model_pd": number("fraction", "The model's probability of default within five years, or the horizon."),
    "expected_lgd": number("fraction", "Mean loss given default on total debt."),
    "expected_lgd_low": number(
        "fraction", "Low end of the 90% interval for the mean, from doubt about drift."
    ),
    "expected_lgd_high": number("fraction", "High end of the 90% interval for the mean."),
    "lgd_std": number("fraction", "Standard deviation of the loss itself."),
    "lgd_p05": number("fraction", "5th percentile of the loss itself."),
    "lgd_p50": number("fraction", "Median of the loss itself."),
    "lgd_p95": number("fraction", "95th percentile of the loss itself."),
    "model_spread_bp": number("basis points", "The model's par CDS spread for five years, or the horizon."),
    "market_rho": number("bp per % of loss", "Market spread over the loss that the quote assumes (ρ)."),
    "model_rho": number("bp per % of loss", "Model spread over expected LGD given default in five years."),
    "rho_gap": number("fraction", "`model_rho` / `market_rho` − 1."),
    "curve": text("Which distribution the point belongs to."),
    "x": number("fraction or years", "Grid point: a loss for `lgd`, otherwise a time."),
    "density": number("per unit of x", "Probability density at `x`."),
    "cdf": number("fraction", "Probability of `x` or less."),
    "atom": number(
        "fraction", "Probability that `density` leaves out: a time of zero, or a loss within 1e-9 of 1."
    ),
    "horizon_years": number("years", "Horizon of the term-structure point."),
    "lgd_given_default": number("fraction", "Expected LGD, given default within the horizon."),
}

RESULT_KEY = ("run_id", "ticker", "as_of")


def _per_result(name: str, description: str, columns: str) -> Table:
    return Table(name, description, (*RESULT_KEY, *columns.split()))


RESULTS = _per_result(
    "results", "One row per run, company and date, also where it failed.", "status message flags fingerprint"
)

# A step has a row wherever any of its columns is known.
STEP_TABLES = (
    _per_result(
        "debt_interpolations",
        "Step 1: the window, with equity and interpolated debt on its last day.",
        """window_start price_date n_obs market_cap short_term_debt long_term_debt debt_period_end
        long_term_share""",
    ),
    _per_result(
        "asset_fits", "Step 2: the asset process.", "sigma mu log_sigma_se log_likelihood asset_to_debt"
    ),
    _per_result(
        "calibrations",
        "Step 3: the rate and quote used, and the drift and barrier that match them.",
        """rate rate_date drift_fitted quote_date market_spread_bp recovery market_pd basis drift
        drift_shift_se alpha model_pd expected_lgd_low expected_lgd_high""",
    ),
    _per_result(
        "lgd_distributions", "Step 4: the LGD distribution.", "expected_lgd lgd_std lgd_p05 lgd_p50 lgd_p95"
    ),
    _per_result(
        "cds_checks",
        "Step 5: the model against the CDS market.",
        "model_spread_bp market_rho model_rho rho_gap",
    ),
)
DENSITIES = _per_result(
    "densities",
    "Six distributions on grids, for each company's last date in a run.",
    "curve x density cdf atom",
)
TERM_STRUCTURES = _per_result(
    "term_structures",
    "PD, LGD and spread at 1, 2, 3, 5, 7 and 10 years, for each company's last date in a run.",
    "horizon_years model_pd lgd_given_default model_spread_bp",
)

# Tables with several rows per result.
GRID_TABLES = (DENSITIES, TERM_STRUCTURES)
RESULT_TABLES = (RESULTS, *STEP_TABLES, *GRID_TABLES)

_RESULT_COLUMNS = """
    run_id scenario ticker as_of status message flags basis window_start n_obs rate long_term_share sigma mu
    log_sigma_se log_likelihood asset_to_debt drift_fitted drift drift_shift_se alpha market_pd model_pd
    expected_lgd expected_lgd_low expected_lgd_high lgd_std lgd_p05 lgd_p50 lgd_p95 market_spread_bp
    model_spread_bp market_rho model_rho rho_gap
    price_date market_cap short_term_debt long_term_debt debt_period_end rate_date quote_date recovery
    debt_timing coupling jump_rate
"""
RESULT_COLUMNS = tuple(_RESULT_COLUMNS.split())
