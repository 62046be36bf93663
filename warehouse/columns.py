"""Every column, defined once. The DDL, the comments and the data dictionary come from here."""

from collections.abc import Mapping
from typing import NamedTuple


class Column(NamedTuple):
    type: str
    unit: str
    description: str

    @property
    def comment(self) -> str:
        return f"{self.description} [{self.unit}]" if self.unit else self.description


def _text(description: str) -> Column:
    return Column("VARCHAR", "", description)


def _date(description: str) -> Column:
    return Column("DATE", "", description)


def _time(description: str) -> Column:
    return Column("TIMESTAMP", "UTC", description)


def _count(description: str) -> Column:
    return Column("INTEGER", "", description)


def _number(unit: str, description: str) -> Column:
    return Column("DOUBLE", unit, description)


_RECORDS = {
    "format_version": _count("Version of the warehouse's schema."),
    "applied_at": _time("When the warehouse took this format."),
    "package_version": _text("Version of lastpassage that wrote the row."),
    "load_id": _count("The load that stored the row. Later loads have higher numbers."),
    "loaded_at": _time("When the load was stored."),
    "source": _text("`file`, `simulated`, or the name of a data service."),
    "origin": _text("The file or request that the rows came from."),
    "priority": _count("Where sources disagree, the lowest wins. The user's files have 0."),
    "rows_read": _count("Rows that the file or reply held."),
    "rows_added": _count("Rows that were new or changed."),
    "notes": _text("What the reader had to say about the rows, one remark per line."),
    "fetched_at": _time("When the source was asked."),
    "kind": _text("The input that was asked for."),
    "succeeded": Column("BOOLEAN", "", "Whether the source answered usably."),
    "run_id": _count("The run that computed the row. Later runs have higher numbers."),
    "scenario": _text("`base` for the official numbers, or the name of an experiment."),
    "started_at": _time("When the run began."),
    "finished_at": _time("When the run had stored its last result."),
    "last_load_id": _count("The newest load that was visible at the time."),
    "request": _text("The tickers and dates that were asked for, as JSON."),
    "settings": _text("All model settings, as JSON."),
    "debt_timing": _text("`point-in-time` uses only reports filed by the as-of date; `hindsight` uses all."),
    "coupling": _text("Joint law of default time and loss in the CDS check: `exact` or `paper`."),
    "jump_rate": _number("1/year", "Rate of the wait from the last passage to default. The paper's is 1."),
    "flow_run_id": _text("Id of the Prefect flow run."),
    "first_as_of": _date("Earliest as-of date of the run."),
    "last_as_of": _date("Latest as-of date of the run."),
    "n_tickers": _count("Companies in the run."),
    "n_results": _count("Result rows of the run."),
    "n_ok": _count("Result rows with status `ok`."),
    "checked_at": _time("When the company's base results were last compared with its inputs."),
}

_INPUTS = {
    "ticker": _text("The company, in upper case, with a hyphen before a share class."),
    "date": _date("The day that the value is for."),
    "period_end": _date("The day that the balance sheet describes."),
    "filed": _date("The day that the figure became public, if known."),
    "rate_pct": _number("percent", "Five-year Treasury yield."),
    "close": _number("money", "Closing price of one share."),
    "market_cap": _number("money", "Market value of equity."),
    "shares": _number("shares", "Shares outstanding."),
    "split_basis": _date("`close` and `shares` allow for every split up to this day. NULL if unknown."),
    "ratio": _number("", "New shares per old share, from `date` on."),
    "short_term_debt": _number(
        "money", "Debt due within a year. In a result: on the last day of the window."
    ),
    "long_term_debt": _number("money", "Debt due after a year. In a result: on the last day of the window."),
    "tenor": _number("years", "Length of the CDS contract. Only 5 is used."),
    "spread_bp": _number("basis points", "Par CDS spread."),
    "pd_5y": _number("fraction", "Five-year default probability, as quoted."),
    "recovery": _number("fraction", "Recovery that the CDS quote assumes; 0.4 unless it says otherwise."),
    "caveat": _text("Flags that results inherit from the row, separated by commas."),
}

_RESULTS = {
    "as_of": _date("The day that the result is for."),
    "status": _text("`ok`, or the reason why there is no LGD."),
    "message": _text("What went wrong and what to do about it. NULL when nothing did."),
    "flags": _text("Doubts that do not stop a result, separated by commas. Empty when there are none."),
    "fingerprint": Column("BIGINT", "", "Hash of the row's inputs, by which a refresh tells what changed."),
    "window_start": _date("First close of the estimation window."),
    "price_date": _date("Last close of the estimation window."),
    "n_obs": _count("Closes in the window."),
    "debt_period_end": _date("Period end of the newest report that the window's debt rests on."),
    "long_term_share": _number("fraction", "The window's mean of long-term over total debt (w)."),
    "sigma": _number("1/√year", "Asset volatility (σ)."),
    "mu": _number("1/year", "Asset growth rate (μ)."),
    "log_sigma_se": _number("", "Standard error of ln σ."),
    "log_likelihood": _number("", "Duan's log-likelihood at its maximum, for money in millions."),
    "asset_to_debt": _number("", "Assets over the default point, short-term plus half long-term debt (Y₀)."),
    "rate": _number("fraction", "Five-year Treasury yield, used as a continuous rate (r)."),
    "rate_date": _date("Date of the Treasury yield used."),
    "quote_date": _date("Date of the CDS quote used."),
    "market_spread_bp": _number("basis points", "The five-year CDS quote."),
    "market_pd": _number("fraction", "Five-year default probability: quoted, or else implied by the spread."),
    "basis": _text("`fitted` if the fitted drift is admissible, else `constrained`."),
    "drift_fitted": _number("1/√year", "(μ − σ²/2 − r)/σ, from the asset fit."),
    "drift": _number("1/√year", "The drift used (M): the likeliest admissible one. Always negative."),
    "drift_shift_se": _number("standard errors", "How far `drift` lies from `drift_fitted`."),
    "alpha": _number("", "The barrier on the asset-to-debt ratio (α). At most 1."),
    "model_pd": _number("fraction", "The model's probability of default within five years, or the horizon."),
    "expected_lgd": _number("fraction", "Mean loss given default on total debt."),
    "expected_lgd_low": _number(
        "fraction", "Low end of the 90% interval for the mean, from doubt about drift."
    ),
    "expected_lgd_high": _number("fraction", "High end of the 90% interval for the mean."),
    "lgd_std": _number("fraction", "Standard deviation of the loss itself."),
    "lgd_p05": _number("fraction", "5th percentile of the loss itself."),
    "lgd_p50": _number("fraction", "Median of the loss itself."),
    "lgd_p95": _number("fraction", "95th percentile of the loss itself."),
    "model_spread_bp": _number("basis points", "The model's par CDS spread for five years, or the horizon."),
    "market_rho": _number("bp per % of loss", "Market spread over the loss that the quote assumes (ρ)."),
    "model_rho": _number("bp per % of loss", "Model spread over expected LGD given default in five years."),
    "rho_gap": _number("fraction", "`model_rho` / `market_rho` − 1."),
    "curve": _text("Which distribution the point belongs to."),
    "x": _number("fraction or years", "Grid point: a loss for `lgd`, otherwise a time."),
    "density": _number("per unit of x", "Probability density at `x`."),
    "cdf": _number("fraction", "Probability of `x` or less."),
    "atom": _number(
        "fraction", "Probability that `density` leaves out: a time of zero, or a loss within 1e-9 of 1."
    ),
    "horizon_years": _number("years", "Horizon of the term-structure point."),
    "lgd_given_default": _number("fraction", "Expected LGD, given default within the horizon."),
}

COLUMNS: Mapping[str, Column] = _RECORDS | _INPUTS | _RESULTS
