from dataclasses import asdict, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from lastpassage import LastPassageModel
from lastpassage.model.curves import density_curves, term_structure
from lastpassage.vocabulary import Curve
from support.model_samples import BELOW, FORD, calibration_case
from support.plain_model import PARAMETERS, PlainCompany, reference_rows

CASES = {
    row["case"]: LastPassageModel(**{name: row[name] for name in PARAMETERS})
    for row in reference_rows("model_cases.csv")
}


def columns(models):
    return {name: np.array([getattr(model, name) for model in models]) for name in (*PARAMETERS, "jump_rate")}


def test_grids_hold_the_mass_over_the_whole_range():
    models = [LastPassageModel.calibrate(**calibration_case(seed)) for seed in range(150)]
    models += [*CASES.values(), replace(FORD, asset_to_debt=FORD.alpha), replace(FORD, alpha=0.001)]
    curves = density_curves(**columns(models))
    assert set(curves) == set(Curve) - {Curve.MIXTURE_LGD, Curve.FORECAST_LGD}
    for curve, grid in curves.items():
        assert (np.diff(grid.x) > 0).all(), curve
        assert (np.isfinite(grid.density) & (grid.density >= 0)).all(), curve
        assert (np.diff(grid.cdf) >= 0).all(), curve
        assert_allclose(np.trapezoid(grid.density, grid.x) + grid.atom, 1, atol=0.01, err_msg=curve)


@pytest.mark.parametrize(
    ("model", "near"), [(FORD, 0.9588), (BELOW, 0.799), (replace(FORD, alpha=0.0005), 0.0004995)]
)
def test_each_curve_is_its_distribution(model, near):
    laws = {
        Curve.LGD: model.lgd,
        Curve.LAST_PASSAGE: model.last_passage_time,
        Curve.DEFAULT_TIME: model.default_time,
        Curve.OCCUPATION_FLOOR_ZERO: model.occupation_time(0),
        Curve.OCCUPATION_FLOOR_TWO_THIRDS: model.occupation_time(2 * model.alpha / 3),
        Curve.OCCUPATION_FLOOR_NEAR: model.occupation_time(near),
    }
    for curve, grid in density_curves(**asdict(model)).items():
        assert_allclose(grid.density[0, 1:], laws[curve].pdf(grid.x[0, 1:]), rtol=1e-7, err_msg=curve)
        assert_allclose(grid.cdf, laws[curve].cdf(grid.x), atol=1e-10, err_msg=curve)
        assert_allclose(grid.atom, laws[curve].atom, atol=1e-15, err_msg=curve)


def test_a_narrow_distribution_is_resolved():
    for curve, grid in density_curves(**asdict(CASES["LEN"])).items():
        assert np.diff(grid.cdf).max() < 0.04, curve


def test_a_loss_too_close_to_one_for_a_grid_is_an_atom():
    grid = density_curves(**asdict(CASES["steep_drift"]))[Curve.LGD]
    assert (grid.atom.item(), grid.density.max()) == (1, 0)


def test_the_term_structure_agrees_with_adaptive_quadrature():
    terms, plain = FORD.term_structure(0.04), PlainCompany(**asdict(FORD))
    assert terms.horizon_years.tolist() == [1, 2, 3, 5, 7, 10]
    assert_allclose(terms.pd, [plain.pd(years) for years in terms.horizon_years], rtol=1e-8)
    for at in (0, 5):
        expected = plain.cds(0.04, maturity=terms.horizon_years[at])
        assert_allclose([terms.spread_bp[at], terms.lgd_given_default[at]], expected, rtol=1e-6)


@pytest.mark.parametrize("coupling", ["exact", "paper"])
def test_the_term_structure_is_finite_where_the_pd_underflows(coupling):
    safe = LastPassageModel(sigma=0.02, drift=-12, asset_to_debt=3.5, long_term_share=0.5, alpha=1)
    terms = term_structure(**asdict(safe), rate=0.04, coupling=coupling)
    assert (terms.pd[0, 0], terms.spread_bp[0, 0]) == (0, 0)
    assert (np.diff([0.25, *terms.lgd_given_default[0], safe.lgd.mean()]) > 0).all()
