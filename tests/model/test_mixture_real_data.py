"""The mixture on real CDS curves, which the repository cannot hold."""

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from lastpassage.model.credit_curve import curve_error
from lastpassage.model.curves import HORIZON_YEARS
from lastpassage.model.mixture import calibrate_mixture, mixture_cds
from support.places import third_party


def fit(companies, quotes):
    """The mixture from the five-year quote alone, and its curve error."""
    given = {
        name: companies[[name]].to_numpy() for name in ("sigma", "asset_to_debt", "long_term_share", "rate")
    }
    found = calibrate_mixture(**given, spread_bp=quotes[:, [HORIZON_YEARS.index(5)]])
    spreads = mixture_cds(**given, median_drift=found.median_drift, maturity=HORIZON_YEARS).spread_bp
    return found, curve_error(model_spread_bp=spreads, quoted_spread_bp=quotes)


def test_it_follows_the_curves_of_large_companies():
    companies = pd.read_csv(third_party("curves") / "real_curves.csv")
    _, errors = fit(companies, companies[[f"spread_{years:g}y_bp" for years in HORIZON_YEARS]].to_numpy())
    assert len(errors) == 66
    assert np.median(errors) <= 0.125


def test_companies_that_later_defaulted():
    folder = third_party("defaults")
    expected = pd.read_csv(folder / "expected.csv", index_col="ticker", parse_dates=["as_of"])
    sheets = pd.read_csv(folder / "inputs/balance_sheets.csv", parse_dates=["period_end", "filed"])
    equity = pd.read_csv(folder / "inputs/equity.csv", parse_dates=["date"])
    rates = pd.read_csv(folder / "inputs/rates.csv", index_col=0, parse_dates=True).DGS5
    quotes = pd.read_csv(folder / "inputs/cds.csv").pivot(index="ticker", columns="tenor", values="spread_bp")
    expected["rate"] = rates[expected.as_of].to_numpy() / 100
    expected["long_term_share"] = [
        long_term_share(sheets[sheets.ticker == ticker], equity.date[equity.ticker == ticker])
        for ticker in expected.index
    ]
    found, errors = fit(expected, quotes.loc[expected.index, list(HORIZON_YEARS)].to_numpy())
    assert_allclose(found.lgd[:, 0], expected.mixture_lgd, atol=2e-5)
    assert_allclose(np.c_[found.pd, found.median_drift], expected[["mixture_pd", "mixture_drift"]], rtol=1e-4)
    assert len(errors) == 17
    assert np.median(errors) <= 0.14


def long_term_share(sheets, days):
    """The window's mean share, from the reports known on its last day, interpolated between period ends."""
    known = sheets[sheets.filed.fillna(sheets.period_end + pd.Timedelta(days=45)) <= days.max()]
    short, long = (
        np.interp((days - days.max()).dt.days, (known.period_end - days.max()).dt.days, known[name])
        for name in ("short_term_debt", "long_term_debt")
    )
    return np.mean(long / (short + long))
