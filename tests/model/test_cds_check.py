from dataclasses import asdict, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from lastpassage import LastPassageModel
from support.model_samples import BELOW, FORD, NAMED, STEEP, calibration_case
from support.plain_model import PlainCompany, reference_rows


def assert_matches_plain(model, rate, coupling, maturity):
    quote = model.cds(rate, coupling, maturity)
    expected = PlainCompany(**asdict(model)).cds(rate, coupling, maturity)
    assert_allclose([quote.spread_bp, quote.lgd_given_default], expected, rtol=1e-6)


@pytest.mark.parametrize("seed", range(8, 16))
def test_agrees_with_adaptive_quadrature(seed):
    model, rng = LastPassageModel.calibrate(**calibration_case(seed)), np.random.default_rng(seed)
    rate, maturity = rng.choice([-0.01, 0, 0.06]), rng.choice([4.1, 5, 7])
    assert_matches_plain(model, rate, "exact" if seed < 12 else "paper", maturity)


@pytest.mark.parametrize(
    ("model", "rate", "maturity"),
    [
        (replace(FORD, jump_rate=0.01), -0.01, 2),
        (replace(FORD, drift=-0.1), -0.005, 2),
        (replace(FORD, asset_to_debt=FORD.alpha), 0.04, 0.1),
        (replace(BELOW, drift=-1e-7), 0, 1),
        (STEEP, 0.04, 6),
    ],
    ids=["rate is -jump_rate", "m squared is -2r", "at the barrier", "almost no drift", "steep"],
)
def test_agrees_with_adaptive_quadrature_at_the_awkward_points(model, rate, maturity):
    assert_matches_plain(model, rate, "exact", maturity)


@pytest.mark.parametrize("row", reference_rows("paper_table.csv"), ids=lambda row: row["ticker"])
def test_the_paper_coupling_gives_the_published_figures(row):
    given = {name: row[name] for name in ("drift", "asset_to_debt", "long_term_share")}
    model = LastPassageModel.calibrate(**given, sigma=np.exp(row["log_sigma"]), pd=row["market_pd"])
    quote = model.cds(row["rate"], "paper")
    assert_allclose([model.alpha, model.lgd.mean()], [row["alpha"], row["expected_lgd"]], atol=1e-4)
    assert_allclose(quote.spread_bp, row["model_spread_bp"], rtol=0.01)
    assert_allclose(quote.rho, row["model_rho"], rtol=0.005)


@pytest.mark.parametrize("maturity", [3.1, 5])
@pytest.mark.parametrize("coupling", ["exact", "paper"])
@pytest.mark.parametrize("name", NAMED)
def test_the_simulation_recipe_agrees_with_the_quadrature(name, coupling, maturity):
    simulated = NAMED[name].simulate_cds(0.04, coupling, maturity, trials=100_000, random_state=4)
    for field, value in asdict(NAMED[name].cds(0.04, coupling, maturity)).items():
        assert abs(getattr(simulated, field) - value) < 4 * getattr(simulated, f"{field}_se"), field


def test_standard_errors_match_the_scatter_between_seeds():
    runs = [BELOW.simulate_cds(0.04, trials=1000, random_state=seed) for seed in range(300)]
    for field in ("spread_bp", "rho", "pd", "lgd_given_default"):
        scatter = np.std([getattr(run, field) for run in runs])
        assert_allclose(
            np.mean([getattr(run, f"{field}_se") for run in runs]), scatter, rtol=0.12, err_msg=field
        )


def test_the_simulation_is_seeded_and_has_the_papers_trials():
    first, again, other = (FORD.simulate_cds(0.04, random_state=seed) for seed in (1, 1, 2))
    assert first == again != other
    assert first.trials == 10_000
