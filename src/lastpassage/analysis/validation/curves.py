"""How near each method comes to the quoted CDS curve, knowing only its five-year quote."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from lastpassage.analysis.market_curves import read_quoted
from lastpassage.analysis.validation.noise import FLAT, Estimate, Sample
from lastpassage.inputs.arrays import Array, Columns, as_datetimes
from lastpassage.methods import METHODS
from lastpassage.model.credit_curve import curve_error
from lastpassage.model.curves import HORIZON_YEARS
from lastpassage.vocabulary import QUOTED_YEARS
from lastpassage.warehouse.reading.results import History, whole_rows
from lastpassage.warehouse.sql import Connection, Record
from lastpassage.warehouse.standing.changes import read_snapshot

# The paper's curve is found by quadrature, and a company's neighbouring days add almost nothing.
_MOST_CURVES = 5000
_FIVE = HORIZON_YEARS.index(QUOTED_YEARS)
CURVED = [method for method in METHODS if method.terms]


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
    by_name: dict[str, CurveFit]


def check_curves(connection: Connection, history: History) -> Curves:
    rows = history.rows
    has_lgd = ~np.isnan([rows[method.name] for method in CURVED])
    reasons = {
        "proxy_spread": rows["proxy"],
        "outdated": rows["outdated"],
        "one_method_only": ~has_lgd.all(axis=0),
        "no_curve": ~rows["has_curve"],
    }
    usable, left_out = has_lgd.any(axis=0), {}
    for reason, applies in reasons.items():
        left_out[reason], usable = int((usable & applies).sum()), usable & ~applies
    places, months_apart = _thinned(rows, np.flatnonzero(usable))
    company = rows["company"][places]
    fits = dict.fromkeys((*(method.name for method in CURVED), FLAT), CurveFit())
    if results := whole_rows(connection, [history.key(place) for place in places]):
        spreads = {str(method.name): method.spreads(results) for method in CURVED}
        fits = curve_fits(spreads, _quoted_spreads(connection, results), company)
    return Curves(len(places), len(np.unique(company)), int(usable.sum()), months_apart, left_out, fits)


def curve_fits(spreads: Mapping[str, Array], quotes: Array, company: Array) -> dict[str, CurveFit]:
    """Each method's fit, and a flat hazard's. All have a line per curve and a column per `HORIZON_YEARS`."""
    five, sample = quotes[:, [_FIVE]], Sample(company)
    # A constant hazard has the same par spread at every maturity.
    spreads = {**spreads, FLAT: np.broadcast_to(five, quotes.shape)}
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
        if name != FLAT:
            gap = sample.difference(sample.median(errors[name]), sample.median(errors[FLAT]))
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
    curves = read_quoted(connection, read_snapshot(connection), results, "ticker")
    quotes = np.array(
        [[curve.other_tenors.get(tenor, np.nan) for tenor in HORIZON_YEARS] for curve in curves]
    )
    quotes[:, _FIVE] = [row["market_spread_bp"] for row in results]
    return quotes
