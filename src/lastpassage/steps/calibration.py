"""Step 3: match each method to the five-year quote: the paper's by its barrier, the mixture by its drift."""

import numpy as np

from lastpassage.inputs.arrays import NO_DATE, Array, calendar_date
from lastpassage.model import default_time
from lastpassage.model.admissible import Z_95, calibrate_admissible
from lastpassage.model.cds_quotes import pd_to_spread, spread_to_pd
from lastpassage.model.mixture import calibrate_mixture
from lastpassage.settings import ModelSettings
from lastpassage.steps.asset_fit import DT
from lastpassage.steps.handover import Calibrated, Firms, Quotes, Verdicts, placed
from lastpassage.vocabulary import QUOTED_YEARS, Basis, Flag, Status
from lastpassage.warehouse.schema.results import Calibration

_MISMATCH = 0.12


def calibrate_barrier(firms: Firms) -> Calibrated:
    fit, quotes, model = firms.fit, firms.quotes, firms.model
    spread_bp, market_pd, verdicts = _completed(quotes, _with_quotes(firms.verdicts, quotes, model))
    drift_fitted = (fit.mu - fit.sigma**2 / 2 - quotes.rate) / fit.sigma
    rows = verdicts.ok
    paper = calibrate_admissible(
        sigma=fit.sigma[rows],
        drift_fitted=drift_fitted[rows],
        asset_to_debt=fit.asset_to_debt[rows],
        long_term_share=firms.long_term_share[rows],
        pd=market_pd[rows],
        span_years=(firms.n_obs[rows] - 1) * DT,
        jump_rate=model.jump_rate,
    )
    mixture = calibrate_mixture(
        sigma=fit.sigma[rows],
        asset_to_debt=fit.asset_to_debt[rows],
        long_term_share=firms.long_term_share[rows],
        spread_bp=spread_bp[rows],
        rate=quotes.rate[rows],
        dispersion=model.dispersion,
    )
    basis = np.where(paper.constrained, list(Basis).index(Basis.CONSTRAINED), list(Basis).index(Basis.FITTED))
    rate_date, quote_date = quotes.dates_used
    found = Calibration(
        rate=quotes.rate,
        rate_date=rate_date,
        drift_fitted=drift_fitted,
        quote_date=quote_date,
        market_spread_bp=spread_bp,
        recovery=quotes.recovery,
        market_pd=market_pd,
        basis=placed(rows, np.where(paper.reachable, basis, -1), -1),
        drift=placed(rows, paper.drift),
        drift_shift_se=placed(rows, paper.drift_shift_se),
        alpha=placed(rows, paper.alpha),
        model_pd=placed(rows, paper.model_pd),
        expected_lgd_low=placed(rows, paper.expected_lgd_low),
        expected_lgd_high=placed(rows, paper.expected_lgd_high),
        mixture_drift=placed(rows, mixture.median_drift),
        mixture_pd=placed(rows, mixture.pd),
        mixture_lgd=placed(rows, mixture.lgd),
        spread_source=quotes.source,
    )
    verdicts = verdicts.flagged(rows & np.isnan(found.mixture_drift), Flag.NO_MIXTURE)
    ceiling = float(default_time.ceiling(QUOTED_YEARS, model.jump_rate))
    verdicts = verdicts.failed(
        found.basis < 0,
        Status.PD_UNREACHABLE,
        lambda row: (
            f"No barrier gives a five-year default probability of {market_pd[row]:.6g}; "
            f"the model needs one above 0 and below {ceiling:.4f}. Check the CDS quote and its unit."
        ),
    ).flagged(found.drift_shift_se > Z_95, Flag.DRIFT_REJECTED)
    return Calibrated(calibration=found, verdicts=verdicts)


def _completed(quotes: Quotes, verdicts: Verdicts) -> tuple[Array, Array, Verdicts]:
    """The spread and the PD. Whichever a quote lacks is derived, and where it has both they are compared."""
    spread, pd, rate, recovery = quotes.spread_bp, quotes.pd, quotes.rate, quotes.recovery
    rows = quotes.has_rate & (spread > 0)
    implied_pd = placed(rows, spread_to_pd(spread[rows], rate[rows], recovery[rows]))
    verdicts = verdicts.flagged(abs(pd - implied_pd) > _MISMATCH * implied_pd, Flag.QUOTE_MISMATCH)

    rows = quotes.has_rate & np.isnan(spread) & (pd > 0) & (pd < 1)
    implied_spread = placed(rows, pd_to_spread(pd[rows], rate[rows], recovery[rows]))
    return (
        np.where(rows, implied_spread, spread),
        np.where(np.isnan(pd), implied_pd, pd),
        verdicts.flagged(rows, Flag.IMPLIED_SPREAD),
    )


def _with_quotes(verdicts: Verdicts, quotes: Quotes, model: ModelSettings) -> Verdicts:
    def lacking(what: str, last: int, limit: int) -> str:
        if last == NO_DATE:
            return f"No five-year {what} is known on or before this date."
        return f"The last five-year {what} is from {calendar_date(last)}, more than {limit} days earlier."

    return verdicts.failed(
        ~quotes.has_rate,
        Status.NO_RATE,
        lambda row: (
            lacking("Treasury yield", quotes.rate_date[row], model.max_rate_age_days)
            + " Load FRED's DGS5 series, or a file with `date, rate_pct`."
        ),
    ).failed(
        ~quotes.has_quote,
        Status.NO_CDS,
        lambda row: (
            lacking("CDS quote", quotes.quote_date[row], model.max_cds_age_days)
            + " Load a file with `ticker, date, spread_bp`. "
            + str(quotes.cure[row])
        ),
    )
