import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from numpy.testing import assert_allclose, assert_array_equal

from lastpassage import CreditCurve, ModelError
from lastpassage.model.credit_curve import bootstrap_curves, curve_error, market_pd
from support.places import REFERENCE
from support.plain_model import quad

CASES = dict(iter(pd.read_csv(REFERENCE / "curve_cases.csv").groupby("case")))
NAN = np.nan


def bootstrap(case):
    shuffled = case.sample(frac=1, random_state=0)
    return CreditCurve.bootstrap(shuffled.tenor, shuffled.spread_bp, case.rate.iloc[0], case.recovery.iloc[0])


@pytest.mark.parametrize("name", CASES)
def test_reference_cases(name):
    case = CASES[name]
    curve = bootstrap(case)
    assert_allclose(curve.pd(case.tenor), case.pd, rtol=0, atol=1e-10)
    assert_allclose(curve.spread_bp(case.tenor), case.spread_bp, rtol=1e-10)


def isda_pds(case):
    """QuantLib's bootstrap under the ISDA model, for contracts that start on a roll date."""
    today = ql.Date(20, 6, 2025)
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today
        rates = ql.YieldTermStructureHandle(ql.FlatForward(today, case.rate.iloc[0], ql.Actual365Fixed()))
        helpers = [
            ql.SpreadCdsHelper(
                row.spread_bp / 1e4,
                ql.Period(round(12 * row.tenor), ql.Months),
                *(
                    0,
                    ql.NullCalendar(),
                    ql.Quarterly,
                    ql.Unadjusted,
                    ql.DateGeneration.CDS2015,
                    ql.Actual360(),
                ),
                *(
                    row.recovery,
                    rates,
                    True,
                    True,
                    ql.Date(),
                    ql.Actual360(True),
                    True,
                    ql.CreditDefaultSwap.ISDA,
                ),
            )
            for row in case.itertuples()
        ]
        curve = ql.PiecewiseFlatHazardRate(today, helpers, ql.Actual365Fixed())
        return [curve.defaultProbability(float(tenor), True) for tenor in case.tenor]


@pytest.mark.parametrize("name", CASES)
def test_agrees_with_the_isda_model(name):
    case = CASES[name]
    assert_allclose(bootstrap(case).pd(case.tenor), isda_pds(case), rtol=0.002)


@pytest.mark.parametrize("maturity", [0.1, 0.4, 1.3, 2.6, 12])
def test_odd_tenors_are_at_par_leg_by_leg(maturity):
    curve = CreditCurve.bootstrap([0.4, 2.6, 5], [900, 700, 800], rate=0.09, recovery=0.25)

    def defaults(t):
        hazard = curve.hazards[min(np.searchsorted(curve.tenors, t), 2)]
        return hazard * (1 - curve.pd(t)) * np.exp(-0.09 * t)

    premium = 0
    for begin in np.arange(0, maturity, 0.25):
        end = min(begin + 0.25, maturity)
        premium += (end - begin) * (1 - curve.pd(end)) * np.exp(-0.09 * end)
        premium += quad(lambda t, begin=begin: (t - begin) * defaults(t), begin, end, curve.tenors)
    spread = 1e4 * 0.75 * quad(defaults, 0, maturity, curve.tenors) / (premium * 365 / 360)
    assert_allclose(curve.spread_bp(maturity), spread, rtol=1e-9)
    assert_allclose(curve.spread_bp(curve.tenors), [900, 700, 800], rtol=1e-10)


def test_rows_with_different_tenors_share_a_call():
    quotes = pd.concat(CASES).pivot(index="case", columns="tenor", values="spread_bp").iloc[:, ::-1]
    terms = pd.concat(CASES, ignore_index=True).groupby("case").first()
    curves = bootstrap_curves(
        tenors=quotes.columns, spread_bp=quotes, rate=terms.rate, recovery=terms.recovery
    )
    horizons = [0.2, 1, 4, 5, 10, 15]
    for place, name in enumerate(quotes.index):
        assert_allclose(curves.pd(CASES[name].tenor)[place], CASES[name].pd, atol=1e-10)
        alone = bootstrap(CASES[name])
        assert_allclose(curves.pd(horizons)[place], alone.pd(horizons), rtol=1e-12)
        assert_allclose(curves.spread_bp(horizons)[place], alone.spread_bp(horizons), rtol=1e-12)
    assert_array_equal(curves.pd(np.c_[[1, 2, 3, 4]])[:, 0], np.diag(curves.pd([1, 2, 3, 4])))


def test_a_row_without_a_curve_costs_only_itself():
    quotes = {
        "fine": [50, 100, 120],
        "a negative hazard": [900, 100, 120],
        "more than any hazard gives": [50, 100, 9000],
        "no quote": [NAN, NAN, NAN],
        "no rate": [50, 100, 120],
        "an impossible quote is left out": [-5, 100, np.inf],
        "no hazard at all": [0, 100, NAN],
    }
    rate = [NAN if name == "no rate" else 0.04 for name in quotes]
    curves = bootstrap_curves(tenors=[1, 5, 10], spread_bp=list(quotes.values()), rate=rate)
    assert np.flatnonzero(curves.invalid).tolist() == [1, 2]
    assert_allclose(curves.spread_bp(5)[:, 0], [100, NAN, NAN, NAN, NAN, 100, 100])
    assert_array_equal(np.isnan(curves.pd(1)), np.isnan(curves.spread_bp(1)))
    assert bootstrap_curves(tenors=[1, 5], spread_bp=np.empty((0, 2)), rate=0.04).pd([1, 2, 3]).shape == (
        0,
        3,
    )


def test_curves_of_any_shape_are_repriced():
    rng = np.random.default_rng(0)
    tenors = np.array([0.5, 1, 2, 3, 5, 7, 10])
    quotes = np.geomspace(1, 9000, 2000)[:, None] * np.exp(np.cumsum(rng.normal(0, 0.1, (2000, 7)), axis=1))
    quotes[rng.random(quotes.shape) < 0.3] = NAN
    curves = bootstrap_curves(tenors=tenors, spread_bp=quotes, rate=rng.uniform(-0.01, 0.1, 2000))
    known = ~np.isnan(quotes) & ~curves.invalid[:, None]
    assert known.mean() > 0.5
    assert_allclose(curves.spread_bp(tenors)[known], quotes[known], rtol=1e-8)
    assert not (np.diff(curves.pd(tenors)) < 0).any()


@pytest.mark.parametrize(
    ("tenors", "spreads", "message"),
    [
        ([10, 1, 5], [300, 900, 100], "5-year spread of 100 bp needs a negative hazard"),
        ([1, 5], [60], "2 tenors, but 1 spreads"),
        ([5, 5], [60, 70], "each of them once"),
        ([], [], "Give a list of years"),
        ([0, 5], [60, 70], "tenor is 0"),
        ([1, 5], [60, NAN], "spread_bp is missing"),
        ([1, 5], [-60, 70], "spread_bp is -60"),
    ],
)
def test_impossible_quotes_are_named(tenors, spreads, message):
    with pytest.raises(ModelError, match=message):
        CreditCurve.bootstrap(tenors, spreads, rate=0.04)


def test_the_market_pd_takes_the_best_source():
    # Survival of 0.81 against the mixture's 0.9 makes the power 2.
    found = market_pd(
        horizon=2, pd_5y=0.19, curve_pd=[0.03, NAN, NAN], mixture_pd=[0.02, 0.02, NAN], mixture_pd_5y=0.1
    )
    assert found.source.tolist() == ["curve", "mixture_shape", "flat_hazard"]
    assert_allclose(found.pd, [0.03, 1 - 0.98**2, 1 - 0.81**0.4])
    assert_allclose(market_pd(horizon=5, pd_5y=0.19, mixture_pd=[0.1, NAN], mixture_pd_5y=0.1).pd, 0.19)


def test_curve_error_counts_only_quoted_tenors():
    quotes = [
        [40, 60, 80, 100, 120, 140],
        [40, NAN, NAN, 100, NAN, NAN],
        [NAN, NAN, NAN, 100, NAN, NAN],
        [40, 60, 80, NAN, 120, 140],
    ]
    errors = curve_error(model_spread_bp=[10, 60, 80, 100, 120, 180], quoted_spread_bp=quotes)
    assert_allclose(errors, [0.5 / np.sqrt(6), 0.3 / np.sqrt(2), NAN, NAN])
