from dataclasses import replace

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from lastpassage import LastPassageModel
from support.model_samples import BELOW, FORD, NAMED, calibration_case

NODES, WEIGHTS = np.polynomial.legendre.leggauss(30)
LAWS = {
    "lgd": lambda model: model.lgd,
    "lgd_default_point": lambda model: model.lgd_default_point,
    "default_time": lambda model: model.default_time,
    "last_passage": lambda model: model.last_passage_time,
    "floor_zero": lambda model: model.occupation_time(),
    "floor_two_thirds": lambda model: model.occupation_time(2 * model.alpha / 3),
    "floor_near": lambda model: model.occupation_time(0.999 * model.alpha),
}
TIMES = list(LAWS)[2:]


def log_rule(edges):
    """Gauss–Legendre nodes and weights, a line per panel, evenly spaced in the logarithm."""
    half = np.diff(np.log(edges))[:, None] / 2
    x = edges[:-1, None] * np.exp(half * (NODES + 1))
    return x, half * WEIGHTS * x


@pytest.mark.parametrize("seed", range(40))
def test_densities_of_times_give_the_total_the_cdf_and_the_moments(seed):
    model, edges = LastPassageModel.calibrate(**calibration_case(seed)), np.geomspace(1e-28, 1e8, 151)
    t, weights = log_rule(edges)
    for name in TIMES:
        law = LAWS[name](model)
        mass = law.pdf(t) * weights
        assert_allclose(law.atom + mass.sum(), 1, atol=1e-8, err_msg=name)
        assert_allclose(law.cdf(edges[1:]), law.atom + mass.sum(axis=1).cumsum(), atol=1e-8, err_msg=name)
        assert_allclose(law.mean(), (mass * t).sum(), rtol=1e-7, err_msg=name)
        assert_allclose(law.var() + law.mean() ** 2, (mass * t * t).sum(), rtol=1e-7, err_msg=name)
        assert_allclose(law.laplace(0.7), law.atom + (mass * np.exp(-0.7 * t)).sum(), atol=1e-8, err_msg=name)


@pytest.mark.parametrize("seed", range(40))
def test_the_lgd_density_gives_the_total_and_the_moments(seed):
    given = calibration_case(seed)
    del given["pd"]
    law = LastPassageModel(**given, alpha=0.9).lgd
    best = 1 - law.support()[0]
    # Floats cannot tell apart losses within 1e-9 of 1, so that last sliver is taken from the cdf.
    fall, weights = log_rule(np.geomspace(1e-9, np.log(best / 1e-9), 60))
    recovery, sliver = best * np.exp(-fall), law.sf(1 - 1e-9)
    mass = law.pdf(1 - recovery) * recovery * weights
    assert_allclose(mass.sum() + sliver, 1, atol=1e-7)
    assert_allclose(1 - law.mean(), (mass * recovery).sum(), rtol=1e-6)
    assert_allclose(
        law.var(), (mass * (1 - recovery - law.mean()) ** 2).sum() + sliver * (1 - law.mean()) ** 2, rtol=1e-6
    )


@pytest.mark.parametrize("seed", range(40))
def test_ppf_inverts_cdf(seed):
    model = LastPassageModel.calibrate(**calibration_case(seed))
    levels = np.array([1e-6, 0.01, 0.3, 0.5, 0.95, 1 - 1e-6])
    for name in TIMES:
        law = LAWS[name](model)
        assert_allclose(law.cdf(law.ppf(levels)), np.maximum(levels, law.atom), rtol=1e-7, err_msg=name)
    for law in (model.lgd, model.lgd_default_point):
        # A loss near 1 has few digits left, so compare with the cdf on the neighbouring floats.
        x = law.ppf(levels)
        step = 4 * np.spacing(np.maximum(np.abs(x), 1))
        assert (law.cdf(x - step) <= levels * (1 + 1e-8)).all()
        assert (law.cdf(x + step) >= levels * (1 - 1e-8)).all()


@pytest.mark.parametrize("kind", LAWS)
@pytest.mark.parametrize("name", NAMED)
def test_draws_follow_the_distribution(name, kind):
    law = LAWS[kind](NAMED[name])
    draws = law.rvs(20_000, random_state=3)
    assert_array_equal(draws, law.rvs(20_000, random_state=3))
    assert stats.binomtest(int((draws == 0).sum()), draws.size, law.atom).pvalue > 1e-3
    if law.atom < 1:
        assert stats.kstest((law.cdf(draws[draws != 0]) - law.atom) / (1 - law.atom), "uniform").pvalue > 1e-3


@pytest.mark.parametrize("kind", LAWS)
def test_shapes_and_edges_follow_scipy(kind):
    law = LAWS[kind](FORD)
    low, high = law.support()
    for method in (law.pdf, law.cdf, law.sf, law.ppf):
        assert isinstance(method(0.5), float)
        assert method(np.full((2, 3), 0.5)).shape == (2, 3)
        assert method([]).shape == (0,)
    assert isinstance(law.rvs(), float)
    assert law.rvs((2, 3), np.random.default_rng(0)).shape == (2, 3)
    assert law.pdf([low - 1, low, high + 1]).tolist() == [0, 0, 0]
    assert law.cdf([-np.inf, low, high, np.inf]).tolist() == [0, 0, 1, 1]
    assert law.ppf([0, 1]).tolist() == [low, high]
    assert_allclose(law.cdf(law.interval(0.9)), [0.05, 0.95])


def test_a_start_below_the_barrier_has_atoms():
    passage = BELOW.last_passage_time
    never_returns = 1 - (BELOW.asset_to_debt / BELOW.alpha) ** (-2 * BELOW.drift / BELOW.sigma)
    assert_allclose([passage.atom, passage.cdf(0), BELOW.occupation_time().atom], never_returns)
    assert (passage.cdf(-1e-9), passage.ppf(never_returns / 2), passage.pdf(0)) == (0, 0, 0)
    assert BELOW.occupation_time().pdf(0) == np.inf
    assert_allclose(BELOW.default_time.pdf(0), BELOW.jump_rate * never_returns)
    under_the_floor = BELOW.occupation_time(floor=0.75)
    assert (under_the_floor.atom, under_the_floor.mean(), under_the_floor.ppf(0.99)) == (1, 0, 0)


@pytest.mark.parametrize("floor_share", [0, 2 / 3, 0.999])
@pytest.mark.parametrize("model", [FORD, replace(FORD, drift=-0.01), replace(FORD, asset_to_debt=FORD.alpha)])
def test_inverting_the_papers_transform_gives_the_occupation_density(model, floor_share):
    law, drift = model.occupation_time(floor_share * model.alpha), mpmath.mpf(model.drift)
    start, barrier, floor = (
        mpmath.log(y) / model.sigma for y in (model.asset_to_debt, model.alpha, floor_share * model.alpha)
    )

    def transform(q):
        root = mpmath.sqrt(drift**2 + 2 * q)
        k = (root + drift) * mpmath.exp(-(root - drift) * barrier)
        green = (mpmath.exp(-2 * drift * floor) - mpmath.exp(-2 * drift * barrier)) / (2 * drift)
        return mpmath.exp(-(root + drift) * start) / k / (mpmath.exp(-(root + drift) * barrier) / k + green)

    assert_allclose(law.laplace(0.3), float(transform(0.3)), rtol=1e-10)
    for t in (0.7, 6):
        assert_allclose(law.pdf(t), float(mpmath.invertlaplace(transform, t, method="talbot")), rtol=1e-9)
