import numpy as np
import pytest
from numpy.testing import assert_allclose

from lastpassage import ModelError
from lastpassage.model.diffusion import Diffusion
from support.model_samples import BELOW, FORD

RATES = [0, 0.05, 3]
BROWNIAN = Diffusion(lambda x: -1.0, lambda x: 1.0)
STEP, PATHS = 0.002, 6000


def drift(x):
    return -1.2 - 0.6 * np.tanh(x)


def volatility(x):
    return 1 + 0.3 * np.sin(x)


@pytest.mark.parametrize("speed", [0.005, 0.6, 12])
def test_brownian_motion_gives_the_papers_drift_after_the_last_passage(speed):
    x = np.array([-5, 0.2, 0.999])
    found = Diffusion(lambda x: -speed, lambda x: 1.0).drift_after_last_passage(x, alpha=1)
    assert_allclose(found, -speed / np.tanh(-speed * (x - 1)), rtol=1e-8)


@pytest.mark.parametrize("floor", [0, 0.6, 0.75])
@pytest.mark.parametrize("model", [FORD, BELOW], ids=["above", "below"])
def test_brownian_motion_gives_the_closed_form_occupation_transform(model, floor):
    expected, sigma = model.occupation_time(floor).laplace(RATES), model.sigma
    logs = Diffusion(lambda x: model.drift * sigma, lambda x: sigma)
    found = logs.occupation_laplace(
        RATES, np.log(model.asset_to_debt), np.log(model.alpha), np.log(floor) if floor else None
    )
    assert_allclose(found, expected, rtol=1e-7)
    levels = Diffusion(lambda y: (model.drift * sigma + sigma**2 / 2) * y, lambda y: sigma * y, lower=0)
    assert_allclose(
        levels.occupation_laplace(RATES, model.asset_to_debt, model.alpha, floor), expected, rtol=1e-7
    )


def test_driftless_brownian_motion_killed_at_a_finite_end():
    killed, root = Diffusion(lambda x: 0.0, lambda x: 1.0, lower=-2), np.sqrt(2 * np.array(RATES))
    assert_allclose(
        killed.occupation_laplace(RATES, start=1, alpha=0), np.exp(-root) / (1 + 2 * root), rtol=1e-7
    )
    assert_allclose(killed.drift_after_last_passage(-0.5, alpha=0), -2, rtol=1e-8)


def test_a_process_between_two_finite_ends():
    """Here s' = 1/(1 − x)², so the drift after the last passage has a closed form."""
    bounded = Diffusion(lambda x: -x, lambda x: np.sqrt(x * (1 - x)), lower=0, upper=1)
    assert_allclose(bounded.drift_after_last_passage(0.2, alpha=0.5), -0.2 - 0.25 / (2 - 1.25), rtol=1e-8)


@pytest.fixture(scope="module")
def paths():
    """Simulated paths from 0.8 of a process with a varying drift and volatility, a line per step."""
    rng, x = np.random.default_rng(6), np.full((4001, PATHS), 0.8, dtype=np.float32)
    for step in range(4000):
        x[step + 1] = (
            x[step] + drift(x[step]) * STEP + volatility(x[step]) * np.sqrt(STEP) * rng.standard_normal(PATHS)
        )
    return x


def test_another_diffusion_has_the_simulated_occupation_transform(paths):
    above = (paths[1:] > 0).sum(axis=0) * STEP
    for q in (0.5, 3):
        sample = np.exp(-q * above)
        found = Diffusion(drift, volatility).occupation_laplace(q, start=0.8, alpha=0)
        assert abs(sample.mean() - found) < 4 * sample.std() / np.sqrt(PATHS)


def test_another_diffusion_has_the_simulated_drift_after_its_last_passage(paths):
    never_again = np.maximum.accumulate(paths[::-1])[::-1] < 0
    chosen = (never_again & (paths > -0.9) & (paths < -0.6))[:-1]
    moves = (paths[1:][chosen] - paths[:-1][chosen]) / STEP
    grid = np.linspace(-0.9, -0.6, 7)
    found = np.interp(
        paths[:-1][chosen], grid, Diffusion(drift, volatility).drift_after_last_passage(grid, alpha=0)
    )
    error = moves.std() / np.sqrt(moves.size)
    assert abs(moves.mean() - found.mean()) < 4 * error
    assert abs(moves.mean() - drift(-0.75)) > 10 * error


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Diffusion(lambda x: -x, lambda x: 1.0).occupation_laplace(1, 1, 0), "no last passage"),
        (lambda: Diffusion(lambda x: 1.0, lambda x: 1.0, lower=-1).occupation_laplace(1, 1, 0), "upper end"),
        (lambda: Diffusion(lambda x: -1.0, lambda x: 0.0).occupation_laplace(1, 1, 0), "volatility positive"),
        (lambda: BROWNIAN.occupation_laplace(1, start=1, alpha=0, floor=0.5), "floor is 0.5"),
        (lambda: BROWNIAN.occupation_laplace(-1, start=1, alpha=0), "zero or more"),
        (lambda: BROWNIAN.occupation_laplace(1, start=np.inf, alpha=0), "start is inf"),
        (lambda: BROWNIAN.drift_after_last_passage(0.5, alpha=0), "stays between"),
    ],
)
def test_a_process_or_a_point_outside_the_results_is_named(call, message):
    with pytest.raises(ModelError, match=message):
        call()
