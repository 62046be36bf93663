"""Every result column, declared once. From here it reaches its table, the views, replay and the dictionary.

An array has one entry per result. A number that is not known is NaN, and a date is a day number.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, NamedTuple

from lastpassage.inputs.arrays import Array
from lastpassage.settings import ModelSettings
from lastpassage.settings.estimation import column_unit, each_setting
from lastpassage.vocabulary import Basis, Curve, PdSource, SpreadSource
from lastpassage.warehouse.schema.declarations import (
    RESULT_KEY,
    Column,
    Field,
    StepRecord,
    Table,
    count,
    date,
    number,
    text,
)

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class DebtInterpolation(StepRecord, table="debt_interpolations"):
    """Step 1: the window, with equity and interpolated debt on its last day."""

    window_start: Annotated[Array, date("First close of the estimation window.")]
    price_date: Annotated[Array, date("Last close of the estimation window.")]
    n_obs: Annotated[Array, count("Closes in the window.")]
    market_cap: Annotated[Array, Field()]
    short_term_debt: Annotated[Array, Field()]
    long_term_debt: Annotated[Array, Field()]
    debt_period_end: Annotated[
        Array, date("Period end of the newest report that the window's debt rests on.")
    ]
    long_term_share: Annotated[
        Array, number("fraction", "The window's mean of long-term over total debt (w).")
    ]
    secured_share: Annotated[
        Array, Field(number("fraction", "Secured over total debt. NULL if not known."), since=2)
    ]
    subordinated_share: Annotated[
        Array, Field(number("fraction", "Subordinated over total debt. NULL if not known."), since=2)
    ]
    equity_volatility: Annotated[
        Array, Field(number("1/√year", "Volatility of equity (v), where the spread rests on it."), since=3)
    ]


@dataclass(frozen=True, kw_only=True)
class AssetFit(StepRecord, table="asset_fits"):
    """Step 2: the asset process."""

    sigma: Annotated[Array, number("1/√year", "Asset volatility (σ).")]
    mu: Annotated[Array, number("1/year", "Asset growth rate (μ).")]
    log_sigma_se: Annotated[Array, number("", "Standard error of ln σ.")]
    log_likelihood: Annotated[
        Array, number("", "Duan's log-likelihood at its maximum, for money in millions.")
    ]
    asset_to_debt: Annotated[
        Array, number("", "Assets over the default point, short-term plus half long-term debt (Y₀).")
    ]


@dataclass(frozen=True, kw_only=True)
class Calibration(StepRecord, table="calibrations"):
    """Step 3: the rate and quote used, and each method's drift and barrier that match them."""

    rate: Annotated[Array, number("fraction", "Five-year Treasury yield, used as a continuous rate (r).")]
    rate_date: Annotated[Array, date("Date of the Treasury yield used.")]
    drift_fitted: Annotated[Array, number("1/√year", "(μ − σ²/2 − r)/σ, from the asset fit.")]
    quote_date: Annotated[Array, date("Date of the CDS quote used.")]
    market_spread_bp: Annotated[
        Array, number("basis points", "The CDS quote for five years, or the horizon.")
    ]
    recovery: Annotated[Array, Field()]
    market_pd: Annotated[
        Array,
        number(
            "fraction", "The market's PD within five years, or the horizon: quoted, or implied by spreads."
        ),
    ]
    basis: Annotated[
        Array, Field(text("`fitted` if the fitted drift is admissible, else `constrained`."), words=Basis)
    ]
    drift: Annotated[
        Array, number("1/√year", "The drift used (M): the likeliest admissible one. Always negative.")
    ]
    drift_shift_se: Annotated[Array, number("standard errors", "How far `drift` lies from `drift_fitted`.")]
    alpha: Annotated[Array, number("", "The barrier on the asset-to-debt ratio (α). At most 1.")]
    model_pd: Annotated[
        Array, number("fraction", "The model's probability of default within five years, or the horizon.")
    ]
    expected_lgd_low: Annotated[
        Array, number("fraction", "Low end of the 90% interval for the mean, from doubt about drift.")
    ]
    expected_lgd_high: Annotated[Array, number("fraction", "High end of the 90% interval for the mean.")]
    mixture_drift: Annotated[
        Array, Field(number("1/√year", "The mixture's median drift (−m₀). Always negative."), since=2)
    ]
    mixture_pd: Annotated[
        Array, Field(number("fraction", "The mixture's PD within five years, or the horizon."), since=2)
    ]
    mixture_lgd: Annotated[
        Array,
        Field(
            number("fraction", "The mixture's mean LGD, given default in five years or the horizon."), since=2
        ),
    ]
    spread_source: Annotated[
        Array,
        Field(
            text("Where the five-year spread comes from: `quote`, `assumed`, `rating` or `equity`."),
            words=SpreadSource,
            since=3,
        ),
    ]


def _of_forecast(description: str) -> Field:
    return Field(number("fraction", description), since=3)


@dataclass(frozen=True, kw_only=True)
class LgdDistribution(StepRecord, table="lgd_distributions"):
    """Step 4: the LGD distribution."""

    expected_lgd: Annotated[
        Array, number("fraction", "Mean loss given default on total debt, by the paper's method.")
    ]
    lgd_std: Annotated[Array, number("fraction", "Standard deviation of the loss itself.")]
    lgd_p05: Annotated[Array, number("fraction", "5th percentile of the loss itself.")]
    lgd_p50: Annotated[Array, number("fraction", "Median of the loss itself.")]
    lgd_p95: Annotated[Array, number("fraction", "95th percentile of the loss itself.")]
    mixture_lgd_p05: Annotated[
        Array,
        Field(number("fraction", "5th percentile of the mixture's loss, on a run's last date."), since=2),
    ]
    mixture_lgd_p50: Annotated[
        Array, Field(number("fraction", "Median of the mixture's loss, on a run's last date."), since=2)
    ]
    mixture_lgd_p95: Annotated[
        Array,
        Field(number("fraction", "95th percentile of the mixture's loss, on a run's last date."), since=2),
    ]
    secured_lgd: Annotated[Array, Field(number("fraction", "`expected_lgd` of secured debt."), since=2)]
    senior_unsecured_lgd: Annotated[
        Array, Field(number("fraction", "`expected_lgd` of senior unsecured debt."), since=2)
    ]
    subordinated_lgd: Annotated[
        Array, Field(number("fraction", "`expected_lgd` of subordinated debt."), since=2)
    ]
    mixture_secured_lgd: Annotated[
        Array, Field(number("fraction", "`mixture_lgd` of secured debt."), since=2)
    ]
    mixture_senior_unsecured_lgd: Annotated[
        Array, Field(number("fraction", "`mixture_lgd` of senior unsecured debt."), since=2)
    ]
    mixture_subordinated_lgd: Annotated[
        Array, Field(number("fraction", "`mixture_lgd` of subordinated debt."), since=2)
    ]
    forecast_lgd: Annotated[
        Array, _of_forecast("The forecast's mean LGD on all the debt. An older row has none: run it again.")
    ]
    forecast_lgd_p05: Annotated[Array, _of_forecast("5th percentile of the forecast's loss.")]
    forecast_lgd_p50: Annotated[Array, _of_forecast("Median of the forecast's loss, on a run's last date.")]
    forecast_lgd_p95: Annotated[Array, _of_forecast("95th percentile of the forecast's loss.")]
    forecast_loan_lgd: Annotated[Array, _of_forecast("`forecast_lgd` of a secured loan.")]
    forecast_secured_lgd: Annotated[Array, _of_forecast("`forecast_lgd` of a secured bond.")]
    forecast_senior_unsecured_lgd: Annotated[Array, _of_forecast("`forecast_lgd` of senior unsecured debt.")]
    forecast_subordinated_lgd: Annotated[Array, _of_forecast("`forecast_lgd` of subordinated debt.")]


@dataclass(frozen=True, kw_only=True)
class CdsCheck(StepRecord, table="cds_checks"):
    """Step 5: the model against the CDS market."""

    model_spread_bp: Annotated[
        Array, number("basis points", "The model's par CDS spread for five years, or the horizon.")
    ]
    market_rho: Annotated[
        Array, number("bp per % of loss", "Market spread over the loss that the quote assumes (ρ).")
    ]
    model_rho: Annotated[
        Array, number("bp per % of loss", "Model spread over expected LGD given default in five years.")
    ]
    rho_gap: Annotated[Array, number("fraction", "`model_rho` / `market_rho` − 1.")]
    mixture_curve_error: Annotated[
        Array,
        Field(
            number("fraction", "Root mean square miss of the quoted curve, over its five-year quote."),
            since=2,
        ),
    ]


@dataclass(frozen=True, kw_only=True)
class Densities(StepRecord, table="densities"):
    """Distributions on grids, for each company's last date in a run."""

    row: Array  # the position of the result that each point belongs to
    curve: Annotated[Array, Field(text("Which distribution the point belongs to."), words=Curve)]
    x: Annotated[
        Array,
        number("fraction or years", "Grid point: a loss for a curve that ends in `lgd`, otherwise a time."),
    ]
    density: Annotated[Array, number("per unit of x", "Probability density at `x`.")]
    cdf: Annotated[Array, number("fraction", "Probability of `x` or less.")]
    atom: Annotated[
        Array,
        number(
            "fraction",
            "Probability that `density` leaves out: a time of zero, or a loss above the grid's end.",
        ),
    ]


@dataclass(frozen=True, kw_only=True)
class TermStructures(StepRecord, table="term_structures"):
    """Each method and the market at 1, 2, 3, 5, 7 and 10 years, for each company's last date in a run."""

    row: Array  # the position of the result that each point belongs to
    horizon_years: Annotated[Array, number("years", "Horizon of the term-structure point.")]
    model_pd: Annotated[Array, Field()]
    lgd_given_default: Annotated[Array, number("fraction", "Expected LGD, given default within the horizon.")]
    model_spread_bp: Annotated[Array, Field()]
    mixture_pd: Annotated[Array, Field(since=2)]
    mixture_lgd: Annotated[Array, Field(since=2)]
    mixture_spread_bp: Annotated[
        Array, Field(number("basis points", "The mixture's par CDS spread for the horizon."), since=2)
    ]
    market_pd: Annotated[Array, Field(since=2)]
    market_spread_bp: Annotated[Array, Field(since=2)]
    market_pd_source: Annotated[
        Array, Field(text("Where the horizon's `market_pd` comes from."), words=PdSource, since=2)
    ]


STEP_RECORDS = (DebtInterpolation, AssetFit, Calibration, LgdDistribution, CdsCheck)
GRID_RECORDS = (Densities, TermStructures)

_ROW = {
    "as_of": date("The day that the result is for."),
    "status": text("`ok`, or the reason why there is no LGD."),
    "message": text("What went wrong and what to do about it. NULL when nothing did."),
    "flags": text("Doubts that do not stop a result, separated by commas. Empty when there are none."),
    "fingerprint": Column("BIGINT", "", "Hash of the row's inputs, by which a refresh tells what changed."),
}
RESULTS = Table(
    "results",
    "One row per run, company and date, also where it failed.",
    tuple(dict.fromkeys((*RESULT_KEY, *_ROW))),
)
# A step has a row wherever any of its columns is known. A grid has several rows per result.
STEP_TABLES = tuple(record.table for record in STEP_RECORDS)
DENSITIES = Densities.table
GRID_TABLES = (DENSITIES, TermStructures.table)
RESULT_TABLES = (RESULTS, *STEP_TABLES, *GRID_TABLES)

_SETTINGS = {
    name: Column("DOUBLE" if setting.annotation is float else "VARCHAR", unit, setting.description or "")
    for name, setting, _ in each_setting(ModelSettings())
    if (unit := column_unit(setting)) is not None
}
SETTING_COLUMNS = tuple(_SETTINGS)

_FIELDS = [pair for record in (*STEP_RECORDS, *GRID_RECORDS) for pair in record.stored.items()]
RESULT_MEANINGS = _SETTINGS | _ROW | {name: field.column for name, field in _FIELDS if field.column}

# The views keep these in their places, for programs that read by position. Any other column follows them.
_FIRST_IN_VIEWS = """
    run_id scenario ticker as_of status message flags basis window_start n_obs rate long_term_share sigma mu
    log_sigma_se log_likelihood asset_to_debt drift_fitted drift drift_shift_se alpha market_pd model_pd
    expected_lgd expected_lgd_low expected_lgd_high lgd_std lgd_p05 lgd_p50 lgd_p95 market_spread_bp
    model_spread_bp market_rho model_rho rho_gap
    price_date market_cap short_term_debt long_term_debt debt_period_end rate_date quote_date recovery
    debt_timing coupling jump_rate
    secured_share subordinated_share mixture_drift mixture_pd mixture_lgd mixture_lgd_p05 mixture_lgd_p50
    mixture_lgd_p95 secured_lgd senior_unsecured_lgd subordinated_lgd mixture_secured_lgd
    mixture_senior_unsecured_lgd mixture_subordinated_lgd mixture_curve_error dispersion outdated voided
    stored_ticker
"""
_DECLARED = (*(name for record in STEP_RECORDS for name in record.stored), *SETTING_COLUMNS)
RESULT_VIEW_COLUMNS = tuple(dict.fromkeys((*_FIRST_IN_VIEWS.split(), *_DECLARED)))


class ResultFrames(NamedTuple):
    """`results` has every column of every step, missing where the step did not run."""

    results: "pd.DataFrame"
    grids: Mapping[Table, "pd.DataFrame"]

    def rows_of(self, table: Table) -> "pd.DataFrame":
        """As that table stores them, less `run_id`."""
        if table in self.grids:
            return self.grids[table]
        reached = self.results[list(table.columns[len(RESULT_KEY) :])].notna().any(axis=1)
        return self.results.loc[reached, list(table.columns[1:])]
