import numpy as np
import pytest
import QuantLib as ql
from numpy.testing import assert_allclose

from lastpassage import ModelError
from lastpassage.model.cds_quotes import pd_to_spread, spread_to_pd
from support.plain_model import quad, reference_rows


def isda_pd(spread_bp, rate):
    """The five-year PD of QuantLib's ISDA model, for a contract that starts on a roll date."""
    today = ql.Date(20, 6, 2025)
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today
        schedule = ql.MakeSchedule(
            today,
            today + ql.Period(5, ql.Years),
            ql.Period(ql.Quarterly),
            calendar=ql.WeekendsOnly(),
            convention=ql.Following,
            terminalDateConvention=ql.Unadjusted,
            rule=ql.DateGeneration.CDS2015,
        )
        swap = ql.CreditDefaultSwap(
            ql.Protection.Buyer, 1e7, spread_bp / 1e4, schedule, ql.Following, ql.Actual360()
        )
        curve = ql.YieldTermStructureHandle(ql.FlatForward(today, rate, ql.Actual365Fixed()))
        hazard = swap.impliedHazardRate(0, curve, ql.Actual365Fixed(), 0.4, 1e-12, ql.CreditDefaultSwap.ISDA)
    return -np.expm1(-5 * hazard)


@pytest.mark.parametrize("row", reference_rows("paper_table.csv"), ids=lambda row: row["ticker"])
def test_agrees_with_the_isda_model(row):
    spread, rate = row["market_spread_bp"], row["rate"]
    assert_allclose(spread_to_pd(spread, rate), isda_pd(spread, rate), rtol=0.002)


@pytest.mark.parametrize("maturity", [0.1, 2.6, 5])
@pytest.mark.parametrize(
    ("hazard", "rate"), [(0.02, 0.04), (0.02, 0), (0.01, -0.01), (0.003, 0.0005), (2, 0.15)]
)
def test_the_swap_is_at_par_leg_by_leg(hazard, rate, maturity):
    def defaults(t):
        return hazard * np.exp(-(hazard + rate) * t)

    premium = 0
    for begin in np.arange(0, maturity, 0.25):
        end = min(begin + 0.25, maturity)
        premium += (end - begin) * defaults(end) / hazard
        premium += quad(lambda t, begin=begin: (t - begin) * defaults(t), begin, end)
    spread = 1e4 * 0.75 * quad(defaults, 0, maturity) / (premium * 365 / 360)
    pd = -np.expm1(-hazard * maturity)
    assert_allclose(spread_to_pd(spread, rate, 0.25, maturity), pd, rtol=1e-11)
    assert_allclose(pd_to_spread(pd, rate, 0.25, maturity), spread, rtol=1e-11)


def test_wide_spreads_and_any_recovery_solve_and_invert():
    spread, rate, recovery = np.ix_(np.geomspace(0.1, 10_000, 30), [-0.02, 0, 0.2], np.linspace(0.1, 0.8, 8))
    pd = spread_to_pd(spread, rate, recovery)
    assert ((pd > 0) & (pd < 1)).all()
    assert (np.diff(pd, axis=0) > 0).all()
    # At 10,000 bp and a recovery of 0.8, 1 − PD is 1e-11 and keeps only five digits.
    assert_allclose(pd_to_spread(pd, rate, recovery), np.broadcast_to(spread, pd.shape), rtol=1e-6)


def test_ends_and_missing_quotes():
    assert_allclose(spread_to_pd([0, np.nan, 1e9], 0.04), [0, np.nan, 1])
    assert_allclose(pd_to_spread([0, np.nan, 1], 0.04), [0, np.nan, np.inf])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: spread_to_pd([100, -5], 0.04), "spread_bp is -5 at position 1"),
        (lambda: spread_to_pd(100, 0.04, recovery=40), "recovery is 40"),
        (lambda: spread_to_pd([1, 2], [0.01, 0.02, 0.03]), "shapes do not match"),
        (lambda: pd_to_spread(4.04, 0.04), "pd is 4.04"),
    ],
)
def test_impossible_quotes_are_named(call, message):
    with pytest.raises(ModelError, match=message):
        call()
