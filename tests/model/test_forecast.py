"""The forecast against SciPy's beta distribution, and its regression against a general optimiser."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from scipy.special import expit, logit

from lastpassage import ModelError, forecast_lgd
from lastpassage.model.equity_spread import equity_spread_bp
from lastpassage.model.forecast import fit_credibility, loss_curve, slice_lgd
from support.places import third_party

BASES = {None: 0.52, "loan": 0.70, "secured": 0.52, "senior unsecured": 0.36, "Subordinated": 0.31}


@pytest.mark.parametrize("seniority", BASES)
@pytest.mark.parametrize(("mixture_lgd", "own_odds"), [(0.2, 4), (0.8, 1 / 4), (0.999, 1 / 19), (0, 19)])
def test_it_is_the_beta_distribution_of_the_moved_base(seniority, mixture_lgd, own_odds):
    odds = BASES[seniority] / (1 - BASES[seniority]) * (2 * own_odds) ** 0.25
    law, loss = stats.beta(2 / (1 + odds), 2 * odds / (1 + odds)), forecast_lgd(mixture_lgd, seniority)
    x = np.array([0.01, 0.3, 0.95])
    for name in ("pdf", "cdf", "ppf"):
        assert getattr(loss, name)(x) == pytest.approx(getattr(law, name)(x), rel=1e-9)
    assert (loss.mean(), loss.std()) == pytest.approx((law.mean(), law.std()))
    assert stats.kstest(loss.rvs(2000, random_state=1), law.cdf).pvalue > 0.001


@pytest.mark.parametrize("given", [{}, {"mixture_lgd": math.nan}, {"mixture_lgd": 0.9, "credibility": 0}])
def test_without_the_companys_own_model_it_is_the_base(given):
    assert forecast_lgd(**given, seniority="senior_unsecured").mean() == pytest.approx(0.64)


def test_its_settings():
    assert forecast_lgd(base_recovery=0.2, concentration=9).var() == pytest.approx(0.8 * 0.2 / 10)
    assert forecast_lgd(seniority="loan", base_recovery={"loan": 0.9}).mean() == pytest.approx(0.1)
    assert forecast_lgd(seniority="secured", base_recovery={"loan": 0.9}).mean() == pytest.approx(0.48)


@pytest.mark.parametrize(
    "given",
    [
        {"mixture_lgd": 70},
        {"mixture_lgd": [0.5, 0.6]},
        {"seniority": "mezzanine"},
        {"base_recovery": 1},
        {"credibility": -0.1},
        {"concentration": 0},
    ],
)
def test_an_impossible_argument_is_named(given):
    with pytest.raises(ModelError, match=f"^{next(iter(given))} "):
        forecast_lgd(**given)


@pytest.mark.parametrize(("lo", "hi"), [(0, 1), (0, 0.3), (0.3, 0.9), (0.95, 1)])
def test_a_slice_by_quadrature(lo, hi):
    recovery = stats.beta(1.3, 1.7)
    paid = recovery.expect(lambda x: (x - lo) / (hi - lo), lb=lo, ub=hi) + recovery.sf(hi)
    assert slice_lgd(1.7 / 3, 3, lo, hi) == pytest.approx(1 - paid, abs=1e-8)


@pytest.mark.parametrize("concentration", [0.1, 2, 1000])
def test_a_grid_rises_and_is_finite_under_any_settings(concentration):
    grid = loss_curve(np.array([1e-4, 0.01, 0.5, 0.99, 0.9999]), concentration)
    assert (np.diff(grid.x) > 0).all()
    assert np.isfinite([grid.density, grid.cdf]).all()
    assert (grid.cdf[:, -1] + grid.atom > 0.999).all()


def test_the_regression_maximises_the_quasi_likelihood():
    rng = np.random.default_rng(3)
    signal, base = rng.normal(size=60), rng.choice([0.36, 0.7], 60)
    mean = expit(logit(base) + 0.3 + 0.6 * signal)
    recovery, weights = rng.beta(2 * mean, 2 * (1 - mean)), rng.integers(0, 3, (3, 60))

    def by_search(own):
        def loss(fit):
            mean = expit(logit(base) + fit[0] + fit[1] * signal)
            return -own @ (recovery * np.log(mean) + (1 - recovery) * np.log(1 - mean))

        return optimize.minimize(loss, [0, 0], method="Nelder-Mead", options={"xatol": 1e-8}).x[1]

    assert fit_credibility(signal, base, recovery, weights) == pytest.approx(
        [*map(by_search, weights)], abs=1e-5
    )


@pytest.mark.parametrize(("signal", "recovery"), [([1, 1, 1], [0.2, 0.5, 0.7]), ([-1, 1, 2], [0, 1, 1])])
def test_the_regression_gives_nothing_where_the_data_do_not_settle_it(signal, recovery):
    assert np.isnan(
        fit_credibility(np.array(signal, float), np.full(3, 0.4), np.array(recovery), np.ones((1, 3)))
    )


def test_the_base_range_holds_about_nine_in_ten_of_349_real_outcomes():
    outcomes = pd.read_csv(third_party("recoveries") / "outcomes.csv").fillna({"seniority": "all"})
    ends = np.array([forecast_lgd(seniority=each).interval(0.9) for each in outcomes["seniority"]])
    assert (1 - outcomes["recovery"]).between(*ends.T).sum() == 320


def test_the_spread_from_the_share_price_on_real_quotes():
    [file] = third_party("spreads").glob("*.csv")
    rows = pd.read_csv(file)
    misses = np.log(equity_spread_bp(**rows[["volatility", "market_cap", "total_debt"]]) / rows["spread_bp"])
    assert np.sqrt(np.mean(misses**2)) == pytest.approx(0.45, abs=0.04)
    assert np.mean(abs(misses) < np.log(2)) == pytest.approx(0.9, abs=0.03)
