"""Step 5: price swaps by each method, and compare them with the market's quote and its whole curve."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from lastpassage.inputs.arrays import Array
from lastpassage.model.cds_check import model_cds
from lastpassage.model.credit_curve import CreditCurves, bootstrap_curves, curve_error, market_pd
from lastpassage.model.curves import HORIZON_YEARS, term_structure
from lastpassage.model.mixture import MixtureCds, mixture_cds
from lastpassage.steps.handover import (
    Calibrated,
    Checked,
    Firms,
    Losses,
    Quotes,
    mixture_parameters,
    paper_parameters,
    placed,
)
from lastpassage.vocabulary import QUOTED_YEARS, Flag, PdSource, Status
from lastpassage.warehouse.schema.results import Calibration, CdsCheck, TermStructures

_Priced = TypeVar("_Priced", MixtureCds, CreditCurves)

# Over three times the mixture's median error on real curves.
_MISFIT = 0.4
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
    has_result = rows | ~np.isnan(calibration.mixture_drift)
    has_curve = has_result & ~np.isnan(firms.quotes.other_spreads_bp).all(axis=1)
    detailed = has_result & firms.detailed
    # The curve's error and the term structures need the same prices, so they are found once for both.
    priced = has_curve | detailed
    parameters = mixture_parameters(firms, calibration, (priced, None))
    mixture = mixture_cds(**parameters, rate=calibration.rate[priced, None], maturity=HORIZON_YEARS)
    curves = _market_curves(firms.quotes, calibration, has_curve)
    error = curve_error(
        model_spread_bp=mixture.spread_bp[has_curve[priced]],
        quoted_spread_bp=_quoted(firms.quotes, calibration, HORIZON_YEARS)[has_curve],
    )
    check = CdsCheck(
        model_spread_bp=placed(rows, swap.spread_bp),
        model_rho=placed(rows, swap.rho),
        market_rho=placed(rows, market_rho),
        rho_gap=placed(rows, swap.rho / market_rho - 1),
        mixture_curve_error=placed(has_curve, error),
    )
    verdicts = verdicts.flagged(placed(has_curve, curves.invalid, False), Flag.INVALID_CURVE)
    verdicts = verdicts.flagged(check.mixture_curve_error > _MISFIT, Flag.CURVE_MISFIT)
    numbers = vars(calibration) | vars(losses.distribution) | vars(check)
    for name in _PROMISED:
        verdicts = verdicts.failed(
            ~np.isfinite(numbers[name]),
            Status.ERROR,
            f"`{name}` could not be computed for these inputs. Check them, and report this as a bug.",
        )
    curve_pd = _rows_of(curves, detailed[has_curve]).pd(HORIZON_YEARS)
    terms = _term_structures(
        firms,
        calibration,
        detailed,
        rows,
        _rows_of(mixture, detailed[priced]),
        placed(has_curve[detailed], curve_pd),
    )
    return Checked(check=check, term_structures=terms, verdicts=verdicts)


def _quoted(quotes: Quotes, calibration: Calibration, tenors: Sequence[float]) -> Array:
    """The market's spreads, with a column per tenor and NaN where it is not quoted."""
    columns = dict(zip(quotes.other_tenors, quotes.other_spreads_bp.T, strict=True))
    columns[QUOTED_YEARS] = calibration.market_spread_bp
    return np.column_stack([columns.get(tenor, np.full(len(quotes.rate), np.nan)) for tenor in tenors])


def _market_curves(quotes: Quotes, calibration: Calibration, rows: Array) -> CreditCurves:
    tenors = (*quotes.other_tenors, QUOTED_YEARS)
    spreads = _quoted(quotes, calibration, tenors)[rows]
    return bootstrap_curves(
        tenors=tenors, spread_bp=spreads, rate=quotes.rate[rows], recovery=quotes.recovery[rows]
    )


def _rows_of(priced: _Priced, rows: Array) -> _Priced:
    return replace(
        priced, **{name: values[rows] for name, values in vars(priced).items() if name != "tenors"}
    )


def _term_structures(
    firms: Firms, calibration: Calibration, rows: Array, ok: Array, mixture: MixtureCds, curve_pd: Array
) -> TermStructures:
    """`mixture` and `curve_pd` have a line for each of `rows`."""
    paper = term_structure(
        **paper_parameters(firms, calibration, rows & ok),
        rate=calibration.rate[rows & ok],
        coupling=firms.model.coupling,
    )
    five = [HORIZON_YEARS.index(QUOTED_YEARS)]
    # Runs of earlier formats let a curve override a given PD, and must replay as they were.
    pd_given = ~np.isnan(firms.quotes.pd[rows, None]) & (firms.format_version >= 3)
    market = market_pd(
        horizon=HORIZON_YEARS,
        pd_5y=calibration.market_pd[rows, None],
        curve_pd=curve_pd,
        curve_pd_5y=np.where(pd_given, curve_pd[:, five], np.nan),
        mixture_pd=mixture.pd,
        mixture_pd_5y=mixture.pd[:, five],
    )
    return TermStructures(
        row=np.repeat(np.flatnonzero(rows), len(HORIZON_YEARS)),
        horizon_years=np.tile(HORIZON_YEARS, rows.sum()),
        model_pd=placed(ok[rows], paper.pd).ravel(),
        lgd_given_default=placed(ok[rows], paper.lgd_given_default).ravel(),
        model_spread_bp=placed(ok[rows], paper.spread_bp).ravel(),
        mixture_pd=mixture.pd.ravel(),
        mixture_lgd=mixture.lgd_given_default.ravel(),
        mixture_spread_bp=mixture.spread_bp.ravel(),
        market_pd=market.pd.ravel(),
        market_spread_bp=_quoted(firms.quotes, calibration, HORIZON_YEARS)[rows].ravel(),
        market_pd_source=(market.source.reshape(-1, 1) == np.array(list(PdSource))).argmax(axis=1),
    )
