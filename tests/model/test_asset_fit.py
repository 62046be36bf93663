from concurrent.futures import ThreadPoolExecutor
from dataclasses import astuple

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from lastpassage import ModelError, fit_assets, fit_assets_rolling
from lastpassage.model.asset_fit import FitWarning, fit_windows
from support.plain_model import best_fit, log_likelihood, reference_rows, simulated_firm

EXPECTED = {row["case"]: row for row in reference_rows("asset_fit_expected.csv")}
INPUTS = reference_rows("asset_fit_inputs.csv")


def series(case):
    return np.array([(row["equity"], row["debt"]) for row in INPUTS if row["case"] == case]).T


def firm(seed, closes=127, sigma=0.3, asset_to_debt=1.5):
    return simulated_firm(np.random.default_rng(seed), closes, sigma, asset_to_debt, debt_growth=0.05)


@pytest.mark.parametrize("case", EXPECTED)
def test_matches_the_thirty_digit_reference(case):
    fit = fit_assets(*series(case), dt=1 / 250)
    for name in ("sigma", "mu", "log_sigma_se", "log_likelihood"):
        assert getattr(fit, name) == pytest.approx(EXPECTED[case][name], rel=1e-8), name


@pytest.mark.parametrize("case", EXPECTED)
def test_the_money_unit_changes_only_the_log_likelihood(case):
    equity, debt = series(case)
    plain, scaled = fit_assets(equity, debt), fit_assets(equity * 1e9, debt * 1e9)
    for name in ("sigma", "mu", "log_sigma_se", "asset_to_debt"):
        assert getattr(scaled, name) == pytest.approx(getattr(plain, name), rel=1e-9), name
    assert scaled.log_likelihood == pytest.approx(plain.log_likelihood - (len(equity) - 1) * np.log(1e9))


@pytest.mark.parametrize("seed", range(10))
def test_agrees_with_a_plain_search_from_safe_to_insolvent(seed):
    rng = np.random.default_rng(seed)
    sigma = np.exp(rng.uniform(-4, 0))
    equity, debt = firm(seed, rng.choice([20, 60, 127]), sigma, np.exp(sigma * (seed - 4)))
    fit, (best_sigma, best_value, _) = fit_assets(equity, debt), best_fit(equity, debt, spacing=0.3)
    assert fit.sigma == pytest.approx(best_sigma, rel=2e-5)
    assert fit.log_likelihood == pytest.approx(best_value, abs=1e-7)


@pytest.mark.parametrize("seed", [59, 1515, 1797, 2399])
def test_takes_the_higher_of_two_peaks(seed):
    """Equity that moves against debt gives two peaks. The lower σ wins for seed 59 only."""
    rng = np.random.default_rng(seed)
    equity = np.exp(rng.uniform(-12, 1) + np.cumsum(10 ** rng.uniform(-2.5, -0.5) * rng.standard_normal(127)))
    debt = np.exp(np.cumsum(10 ** rng.uniform(-7, -1) * rng.standard_normal(127)))
    equity *= debt ** rng.uniform(-30, 30)
    sigma, _, peaks = best_fit(equity, debt, spacing=0.2)
    assert peaks == 2
    assert fit_assets(equity, debt).sigma == pytest.approx(sigma, rel=1e-5)


def test_asset_to_debt_reprices_the_last_equity_value():
    from scipy.stats import norm

    equity, debt = firm(1, asset_to_debt=0.8)
    fit = fit_assets(equity, debt)
    d = np.log(fit.asset_to_debt) / fit.sigma + fit.sigma / 2
    call = fit.asset_to_debt * norm.cdf(d) - norm.cdf(d - fit.sigma)
    assert call == pytest.approx(equity[-1] / debt[-1], rel=1e-9)


def test_a_ten_year_window_recovers_the_true_sigma():
    equity, debt = firm(2, closes=2520, sigma=0.2, asset_to_debt=2)
    fit = fit_assets(equity, debt)
    assert abs(np.log(fit.sigma / 0.2)) < 3 * fit.log_sigma_se
    assert fit.log_likelihood == pytest.approx(log_likelihood(np.log(fit.sigma), equity, debt)[0], abs=1e-6)


def test_with_negligible_debt_the_fit_is_that_of_the_equity():
    equity, _ = firm(3)
    returns = np.diff(np.log(equity))
    fit = fit_assets(equity, 1e-9)
    assert fit.sigma == pytest.approx(returns.std() * np.sqrt(252), rel=1e-9)
    assert fit.drift(0.04) == pytest.approx((returns.mean() * 252 - 0.04) / fit.sigma, rel=1e-8)


def test_rolling_entries_are_the_single_fits():
    equity, debt = firm(4, closes=200, asset_to_debt=0.9)
    fits = fit_assets_rolling(equity, debt, window=127)
    assert fits.sigma.shape == (74,)
    for at in (0, 31, 73):
        one = fit_assets(equity[at : at + 127], debt[at : at + 127])
        assert astuple(one) == tuple(values[at] for values in astuple(fits)[:5])
        assert fits.drift(0.03)[at] == one.drift(0.03)


def market_of_windows():
    rng = np.random.default_rng(5)
    firms = [
        firm(seed, 300, 0.25, rng.choice([0.5, 1.1, 9])) * 10 ** rng.uniform(-9, 9, (1, 1))
        for seed in range(250)
    ]
    equity, debt = np.hstack(firms)
    start = 300 * rng.integers(250, size=900) + rng.integers(150, size=900)
    return equity, debt, start, start + rng.integers(20, 150, size=900)


def test_a_window_does_not_depend_on_the_others_to_the_last_bit():
    equity, debt, start, stop = market_of_windows()
    together = np.array(astuple(fit_windows(equity, debt, start, stop)))
    assert together[-1].all()
    for at in range(0, 900, 45):
        alone = fit_assets(equity[start[at] : stop[at]], debt[start[at] : stop[at]])
        assert_array_equal(together[:5, at], astuple(alone))


def test_threads_give_the_same_fits():
    given = market_of_windows()
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(lambda _: fit_windows(*given).sigma, range(2)))
    assert_array_equal(results, [fit_windows(*given).sigma] * 2)


def test_bad_windows_fail_alone():
    equity, debt = (np.tile(values, 6) for values in firm(6, closes=50))
    equity[50:100] = 700.0
    equity[120] = np.nan
    debt[199] = 0
    equity[200:250] *= 1e-12
    debt[200:250] = 1000
    fits = fit_windows(equity, debt, [0, 50, 100, 150, 200, 250, 10], [50, 100, 150, 200, 250, 300, 12])
    assert fits.converged.tolist() == [True, False, False, False, False, True, False]
    assert np.isnan(np.array(astuple(fits)[:5])[:, ~fits.converged]).all()
    assert_allclose(fits.sigma[[0, 5]], best_fit(equity[:50], debt[:50], spacing=0.3)[0], rtol=1e-6)


def test_a_rolling_fit_warns_of_failed_windows():
    equity, debt = firm(7, closes=60)
    equity[38:] = equity[38]
    with pytest.warns(FitWarning, match="3 of 41 windows are NaN, first entry 38"):
        fits = fit_assets_rolling(equity, debt, window=20)
    assert_array_equal(np.isnan(fits.sigma), ~fits.converged)


def test_no_windows_give_empty_results():
    assert fit_windows([], [], [], []).sigma.shape == (0,)
    assert fit_assets_rolling(*firm(8, closes=100)).sigma.shape == (0,)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit_assets([1, 2, np.nan, 3], 5), "equity is nan at position 2"),
        (lambda: fit_assets([1, 2, 3], [5, -1, 5]), "debt is -1 at position 1"),
        (lambda: fit_assets([1, 2, 3], [5, 5]), "3 closes but debt has shape"),
        (lambda: fit_assets([[1, 2, 3]], 5), "one flat series"),
        (lambda: fit_assets(["a", "b", "c"], 5), "equity is not numeric"),
        (lambda: fit_assets([1, 2], 5), "at least 3"),
        (lambda: fit_assets([1, 2, 3], 5, dt=0), "dt is 0"),
        (lambda: fit_assets([4] * 127, 5), "equity does not move"),
        (lambda: fit_assets(firm(9)[0], 1e14), "no maximum"),
        (lambda: fit_assets([1, 1e3] * 20, 5), "no maximum"),
        (lambda: fit_assets_rolling([1, 2, 3], 5, window=2.5), "window is 2.5"),
        (lambda: fit_windows([1, 2, 3], 5, [0], [4]), "inside the 3 closes"),
        (lambda: fit_windows([1, 2, 3], 5, [0.5], [3]), "not whole numbers"),
    ],
)
def test_bad_data_is_refused_with_the_cause(call, message):
    with pytest.raises(ModelError, match=message):
        call()
