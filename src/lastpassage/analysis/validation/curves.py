"""How near each method comes to the quoted CDS curve, knowing only its five-year quote."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lastpassage.analysis.quoted_curves import other_tenors
from lastpassage.analysis.validation.noise import Estimate, Sample
from lastpassage.market import Array, Columns, as_datetimes, day_number
from lastpassage.model.credit_curve import curve_error
from lastpassage.model.curves import HORIZON_YEARS, term_structure
from lastpassage.model.mixture import mixture_cds
from lastpassage.warehouse.reading.result_history import History, whole_rows
from lastpassage.warehouse.reading.stored_runs import Connection, Record
from lastpassage.warehouse.schema.snapshots import read_snapshot

# The paper's curve is found by quadrature, and a company's neighbouring days add almost nothing.
_MOST_CURVES = 5000
_FIVE = HORIZON_YEARS.index(5.0)


@dataclass(frozen=True)
class TenorFit:
    """Of the curves that quote a tenor: model over market, and the miss over the five-year quote."""

    tenor_years: float
    n: int
    median_ratio: float
    lower_quartile: float
    upper_quartile: float
    median_miss: float


@dataclass(frozen=True)
class CurveFit:
    n: int = 0
    median_error: float | None = None
    error_less_flat: Estimate | None = None
    tenors: list[TenorFit] = field(default_factory=list)


@dataclass(frozen=True)
class Curves:
    """`n` curves were tested, of `n_available`: each company's last in every `months_apart` months."""

    n: int
    n_companies: int
    n_available: int
    months_apart: int
    left_out: dict[str, int]
    paper: CurveFit = field(default_factory=CurveFit)
    mixture: CurveFit = field(default_factory=CurveFit)
    flat: CurveFit = field(default_factory=CurveFit)


def check_curves(connection: Connection, history: History) -> Curves:
    rows = history.rows
    paper, mixture = ~np.isnan(rows["paper"]), ~np.isnan(rows["mixture"])
    reasons = {
        "proxy_spread": rows["proxy"],
        "outdated": rows["outdated"],
        "one_method_only": paper != mixture,
        "no_curve": ~rows["has_curve"],
    }
    usable, left_out = paper | mixture, {}
    for reason, applies in reasons.items():
        left_out[reason], usable = int((usable & applies).sum()), usable & ~applies
    places, months_apart = _thinned(rows, np.flatnonzero(usable))
    company = rows["company"][places]
    fits = {}
    if results := whole_rows(connection, history, places):
        fits = curve_fits(_model_spreads(results), _quoted_spreads(connection, results), company)
    return Curves(len(places), len(np.unique(company)), int(usable.sum()), months_apart, left_out, **fits)


def curve_fits(spreads: Mapping[str, Array], quotes: Array, company: Array) -> dict[str, CurveFit]:
    """Each method's fit, and a flat hazard's. All have a line per curve and a column per `HORIZON_YEARS`."""
    five, sample = quotes[:, [_FIVE]], Sample(company)
    # A constant hazard has the same par spread at every maturity.
    spreads = {**spreads, "flat": np.broadcast_to(five, quotes.shape)}
    errors = {
        name: curve_error(model_spread_bp=each, quoted_spread_bp=quotes) for name, each in spreads.items()
    }

    def fit(name: str) -> CurveFit:
        tenors = []
        for column in np.flatnonzero(~np.isnan(quotes).all(axis=0)):
            quoted = ~np.isnan(quotes[:, column])
            model, market = spreads[name][quoted, column], quotes[quoted, column]
            middle, low, high = np.quantile(model / market, [0.5, 0.25, 0.75]).tolist()
            miss = float(np.median(abs(model - market) / five[quoted, 0]))
            tenors.append(TenorFit(HORIZON_YEARS[column], len(market), middle, low, high, miss))
        gap = None
        if name != "flat":
            gap = sample.difference(sample.median(errors[name]), sample.median(errors["flat"]))
        return CurveFit(len(quotes), float(np.median(errors[name])), gap, tenors)

    return {name: fit(name) for name in spreads}


def _thinned(rows: Columns, places: Array) -> tuple[Array, int]:
    """Each company's last curve of every month, or of a longer period where that would be too many."""
    company, month = rows["company"][places], as_datetimes(rows["day"][places]).astype("datetime64[M]")
    for months_apart in (1, 3, 6, 12, 24, 60):
        period = month.astype(np.int64) // months_apart
        is_last = (np.diff(company, append=-1) != 0) | (np.diff(period, append=0) != 0)
        if is_last.sum() <= _MOST_CURVES:
            break
    return places[is_last], months_apart


def _quoted_spreads(connection: Connection, results: Sequence[Record]) -> Array:
    """None of the results is outdated, so today's quotes are those that its run saw."""
    tickers, days = [row["ticker"] for row in results], [day_number(row["quote_date"]) for row in results]
    curves = other_tenors(connection, read_snapshot(connection), tickers, np.array(days))
    quotes = np.array([[curve.get(tenor, np.nan) for tenor in HORIZON_YEARS] for curve in curves])
    quotes[:, _FIVE] = [row["market_spread_bp"] for row in results]
    return quotes


def _model_spreads(results: Sequence[Record]) -> dict[str, Array]:
    paper, mixture = np.empty((2, len(results), len(HORIZON_YEARS)))
    settings = [(row["coupling"], row["dispersion"]) for row in results]
    for coupling, dispersion in set(settings):
        alike = [at for at, each in enumerate(settings) if each == (coupling, dispersion)]
        rows = [results[at] for at in alike]
        shared = _columns(rows, "sigma", "asset_to_debt", "long_term_share", "rate")
        own = _columns(rows, "drift", "alpha", "jump_rate")
        paper[alike] = term_structure(**shared, **own, coupling=coupling).spread_bp
        mixture[alike] = mixture_cds(
            **{name: column[:, None] for name, column in shared.items()},
            median_drift=[[row["mixture_drift"]] for row in rows],
            maturity=HORIZON_YEARS,
            dispersion=dispersion,
        ).spread_bp
    return {"paper": paper, "mixture": mixture}


def _columns(rows: Sequence[Record], *names: str) -> dict[str, Any]:
    return {name: np.array([row[name] for row in rows]) for name in names}
