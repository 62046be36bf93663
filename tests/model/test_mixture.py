"""`MixtureModel` against the reference cases, simulation and the paper's model."""

from dataclasses import astuple, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from lastpassage import LastPassageModel, MixtureModel, ModelError
from lastpassage.model.cds_check import model_cds
from lastpassage.model.domain import LIMITS
from support.model_samples import MIXTURES, log_uniform
from support.plain_model import premium_paid, quad, reference_rows, simulate_mixture

CASES = reference_rows("mixture_cases.csv")
CARMAKER = MIXTURES["carmaker"]
DRAWS = 400_000


def assert_mean(draws, expected):
    assert abs(draws.mean() - expected) < 4 * draws.std() / np.sqrt(draws.size) + 1e-9


@pytest.mark.parametrize("case", dict.fromkeys(row["case"] for row in CASES))
def test_reference_cases(case):
    rows = [row for row in CASES if row["case"] == case]
    given = {
        name: rows[0][name] for name in ("sigma", "asset_to_debt", "long_term_share", "rate", "dispersion")
    }
    model = MixtureModel.calibrate(**given, spread_bp=rows[0]["quote_bp"])
    terms = model.term_structure(given["rate"])
    assert_allclose(model.median_drift, rows[0]["median_drift"], rtol=3e-5)
    for row, horizon, pd, lgd, spread_bp in zip(rows, *astuple(terms), strict=True):
        assert horizon == row["horizon"]
        assert_allclose([pd, model.default_time.cdf(horizon)], row["pd"], rtol=3e-5)
        assert_allclose(spread_bp, row["spread_bp"], rtol=3e-5)
        assert_allclose([lgd, model.lgd_given_default(horizon).mean()], row["lgd"], atol=3e-5)
        slices = [model.slice_lgd_given_default(horizon, *ends) for ends in ((0, 0.3), (0.3, 1))]
        assert_allclose(slices, [row["lgd_slice_0_30"], row["lgd_slice_30_100"]], atol=3e-5)


@pytest.mark.parametrize("name", MIXTURES)
def test_agrees_with_a_plain_simulation(name):
    model, rate, horizon = MIXTURES[name], 0.08, 4.6
    time, lgd = simulate_mixture(model, DRAWS, np.random.default_rng(1))
    early, discount = time <= horizon, np.exp(-rate * np.minimum(time, horizon))
    quote, law = model.cds(rate, horizon), model.lgd_given_default(horizon)
    assert_mean(early, quote.pd)
    assert_mean(lgd[early], quote.lgd_given_default)
    assert_mean(early * discount * lgd - quote.spread_bp / 1e4 * premium_paid(time, horizon, rate), 0)
    assert_mean((lgd[early] - law.mean()) ** 2, law.var())
    for q in (0.05, 0.5, 0.9):
        assert_mean(lgd[early] <= law.ppf(q), q)
        assert_mean(time <= model.default_time.ppf(q), q)
    lost = 1 - np.clip((1 - lgd - 0.2) / 0.15, 0, 1)
    assert_mean(lost[early], model.slice_lgd_given_default(horizon, 0.2, 0.35))
    assert_mean(early * discount * lost, model.expected_loss(horizon, 0.2, 0.35, rate=rate))


@pytest.mark.parametrize("name", MIXTURES)
def test_its_own_draws_follow_its_laws(name):
    model = MIXTURES[name]
    time, lgd = model.sample_defaults(6000, random_state=2)
    law = model.lgd_given_default(5)
    for draws, cdf in (
        (time, model.default_time.cdf),
        (model.default_time.rvs(2000, random_state=3), model.default_time.cdf),
        (lgd[time <= 5], law.cdf),
        (law.rvs(2000, random_state=4), law.cdf),
    ):
        # A loss within 1e-16 of the whole is a float of exactly 1, so such draws are spread over the rest.
        levels = np.where(
            draws == 1, np.random.default_rng(5).uniform(cdf(1 - 1e-16), 1, draws.size), cdf(draws)
        )
        assert stats.kstest(levels, "uniform").pvalue > 1e-3
    assert_array_equal(model.sample_defaults(6000, random_state=2).lgd, lgd)
    assert model.sample_defaults((2, 3)).lgd.shape == law.rvs((2, 3)).shape == (2, 3)
    assert np.shape(model.sample_defaults().default_time) == np.shape(law.rvs()) == ()


@pytest.mark.parametrize(("sigma", "ratio", "median"), [(0.01, 200, 20), (0.01, 0.3, 0.002), (0.02, 5, 300)])
def test_agrees_with_a_dense_even_grid_where_default_is_a_sharp_step(sigma, ratio, median):
    company = {"sigma": sigma, "asset_to_debt": ratio, "long_term_share": 0.3}
    edges = np.linspace(np.log(1e-3), np.log(1e3), 12_001)
    chances = np.diff([0, *stats.norm.cdf(edges, np.log(median), 1.25), 1])
    speeds = np.exp([edges[0], *(edges[1:] + edges[:-1]) / 2, edges[-1]])
    each = model_cds(**company, drift=-speeds, alpha=1, rate=0)
    quote = MixtureModel(**company, median_drift=-median).cds(0)
    assert_allclose(quote.pd, chances @ each.pd, rtol=2e-5)
    assert_allclose(
        quote.lgd_given_default, chances @ (each.pd * each.lgd_given_default) / quote.pd, atol=2e-5
    )


@pytest.mark.parametrize(
    ("sigma", "ratio", "drift"), [(0.0933, 1.37, -0.61), (0.35, 0.7, -0.9), (0.05, 3, -9)]
)
def test_without_dispersion_it_is_the_papers_model_at_a_barrier_of_one(sigma, ratio, drift):
    company = {"sigma": sigma, "asset_to_debt": ratio, "long_term_share": 0.6}
    paper = LastPassageModel(**company, drift=drift, alpha=1)
    model = MixtureModel(**company, median_drift=drift, dispersion=1e-4)
    times, losses = [0.5, 3, 5, 30], np.linspace(0.3, 0.95, 14)
    for method in ("cdf", "pdf"):
        assert_allclose(*(getattr(m.default_time, method)(times) for m in (model, paper)), 1e-4, 1e-9)
    assert_allclose(*([m.default_time.mean(), m.default_time.std()] for m in (model, paper)), rtol=1e-5)
    assert_allclose(model.cds(0.04).spread_bp * 365 / 360, paper.cds(0.04).spread_bp, rtol=3e-5)
    assert_allclose(*(m.expected_loss(3, 0.2, 0.5, rate=0.05) for m in (model, paper)), rtol=1e-4)
    # By 100 years all but 1e-9 of these companies have defaulted, so the condition no longer matters.
    assert_allclose(model.lgd_given_default(100).cdf(losses), paper.lgd.cdf(losses), atol=1e-4)
    calibrated = MixtureModel.calibrate(
        **company, spread_bp=model.cds(0.04).spread_bp, rate=0.04, dispersion=1e-4
    )
    assert_allclose(calibrated.median_drift, drift, rtol=1e-6)


@pytest.mark.parametrize("name", ["carmaker", "below"])
def test_densities_integrate_to_their_distribution_functions(name):
    model = MIXTURES[name]
    for law, end in ((model.default_time, 7.0), (model.lgd_given_default(2), 0.7)):
        assert_allclose(quad(law.pdf, law.support()[0], end), law.cdf(end), rtol=1e-5)
        assert_allclose(law.ppf(law.cdf(end)), end, rtol=1e-8)
    assert_allclose(model.default_time.pdf(0), model.default_time.pdf(1e-12), atol=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_any_accepted_parameters_give_finite_numbers(seed):
    rng = np.random.default_rng(seed)
    names = ("sigma", "asset_to_debt", "median_drift", "dispersion", "maturity")
    size = {name: rng.choice([*LIMITS[name], 1, log_uniform(rng, *LIMITS[name])]) for name in names}
    years = size.pop("maturity")
    model = MixtureModel(**size | {"median_drift": -size["median_drift"]}, long_term_share=0.5)
    quote, law = model.cds(0.04, years), model.lgd_given_default(years)
    assert np.isfinite([*astuple(quote), *model.default_time.ppf([0.01, 0.99]), *law.rvs(3, seed)]).all()
    assert_allclose([law.mean(), model.slice_lgd_given_default(years)], quote.lgd_given_default, atol=5e-4)


def calibrate(**changes):
    given = {"sigma": 0.2, "asset_to_debt": 2, "long_term_share": 0.5, "spread_bp": 100, "rate": 0.04}
    return MixtureModel.calibrate(**given | changes)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: calibrate(spread_bp=12_000), r"spread_bp is 12000, which no median .* and 9\d\d\d"),
        (lambda: calibrate(spread_bp=0), "spread_bp is 0, which no median"),
        (lambda: calibrate(spread_bp=5, asset_to_debt=0.3, sigma=0.05), "spread_bp is 5, which no median"),
        (lambda: calibrate(dispersion=0), "dispersion is 0"),
        (lambda: calibrate(rate=4), "rate is 4"),
        (lambda: replace(CARMAKER, median_drift=0.3), "median_drift is 0.3. .* negative"),
        (lambda: CARMAKER.lgd_given_default(0), "horizon is 0"),
        (lambda: CARMAKER.lgd_given_default(500), "up to 100 years"),
        (lambda: CARMAKER.expected_loss(5, 0.6, 0.4), r"slice is \[0.6, 0.4\]"),
    ],
)
def test_what_it_cannot_compute_is_named(call, message):
    with pytest.raises(ModelError, match=message):
        call()
