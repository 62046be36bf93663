"""The laws against simulated paths of the underlying Brownian motion, which share no formula with them."""

import numpy as np
import pytest
from scipy import stats

from lastpassage import LastPassageModel

STEP, YEARS, PATHS = 0.005, 14, 3000
FLOOR = 0.7


def touches(rng, heights):
    """Whether each step's Brownian bridge touches 0."""
    return heights[:, :-1] * heights[:, 1:] < STEP / 2 * rng.standard_exponential(heights[:, 1:].shape)


@pytest.fixture(scope="module", params=[1.6, 0.76], ids=["above", "below"])
def simulated(request):
    model = LastPassageModel(
        sigma=0.3, drift=-1.3, asset_to_debt=request.param, long_term_share=0.5, alpha=0.8, jump_rate=1.5
    )
    rng, count = np.random.default_rng(11), round(YEARS / STEP)
    moves = model.drift * STEP + np.sqrt(STEP) * rng.standard_normal((PATHS, count))
    heights = np.log(model.asset_to_debt / model.alpha) / model.sigma + np.pad(
        moves, ((0, 0), (1, 0))
    ).cumsum(axis=1)
    steps = np.arange(1, count + 1)

    last_step = (touches(rng, heights) * steps).max(axis=1)
    default_step = np.minimum(last_step + np.round(rng.exponential(1 / model.jump_rate / STEP, PATHS)), count)
    assets = model.alpha * np.exp(model.sigma * heights[np.arange(PATHS), default_step.astype(int)])
    floor_step = touches(rng, heights - np.log(FLOOR / model.alpha) / model.sigma).argmax(axis=1)
    above = heights[:, 1:] > 0
    return model, {
        "last_passage": last_step * STEP,
        "default_time": default_step * STEP,
        "lgd": 1 - assets * (1 - model.long_term_share / 2),
        "occupation": above.sum(axis=1) * STEP,
        "occupation_to_floor": (above & (steps <= floor_step[:, None])).sum(axis=1) * STEP,
    }


def test_paths_reproduce_each_law(simulated):
    model, samples = simulated
    laws = {
        "last_passage": model.last_passage_time,
        "default_time": model.default_time,
        "lgd": model.lgd,
        "occupation": model.occupation_time(),
        "occupation_to_floor": model.occupation_time(FLOOR),
    }
    for name, law in laws.items():
        sample = samples[name]
        assert abs(sample.mean() - law.mean()) < 4 * sample.std() / np.sqrt(PATHS), name
        # Times under ten steps are below the paths' resolution.
        for x in np.maximum(np.quantile(sample, [0.1, 0.3, 0.5, 0.7, 0.9]), 10 * STEP) + 1e-9:
            assert stats.binomtest(int((sample <= x).sum()), PATHS, law.cdf(x)).pvalue > 1e-3, (name, x)


def test_paths_reproduce_the_exact_coupling_and_not_the_papers(simulated):
    model, samples = simulated
    early = samples["lgd"][samples["default_time"] <= 1.5]
    error = early.std() / np.sqrt(early.size)
    exact, paper = (model.cds(0, coupling, maturity=1.5).lgd_given_default for coupling in ("exact", "paper"))
    assert abs(early.mean() - exact) < 3 * error < abs(early.mean() - paper)


def test_paths_reproduce_the_atom(simulated):
    model, samples = simulated
    never = int((samples["last_passage"] == 0).sum())
    assert stats.binomtest(never, PATHS, model.last_passage_time.atom).pvalue > 1e-3
