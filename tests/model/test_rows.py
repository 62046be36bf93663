"""What every array function promises about rows."""

import subprocess
import sys
from dataclasses import astuple

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from lastpassage import ModelError
from lastpassage.model.admissible import calibrate_admissible
from lastpassage.model.cds_check import model_cds
from lastpassage.model.cds_quotes import spread_to_pd
from lastpassage.model.curves import density_curves, term_structure
from lastpassage.model.loss import lgd_summary, slice_lgd
from support.model_samples import market_rows
from support.plain_model import PARAMETERS

COUNT = 1100
FITTED = ("sigma", "drift_fitted", "asset_to_debt", "long_term_share", "pd", "span_years")
FUNCTIONS = {
    "calibrate_admissible": (lambda **given: astuple(calibrate_admissible(**given))[2:], FITTED),
    "lgd_summary": (
        lambda **given: astuple(lgd_summary(**given)),
        ("sigma", "drift", "alpha", "long_term_share"),
    ),
    "model_cds": (lambda **given: astuple(model_cds(**given)), (*PARAMETERS, "rate", "maturity")),
    "paper_cds": (lambda **given: astuple(model_cds(**given, coupling="paper")), (*PARAMETERS, "rate")),
    "term_structure": (lambda **given: astuple(term_structure(**given))[1:], (*PARAMETERS, "rate")),
    "density_curves": (
        lambda **given: [x for grid in density_curves(**given).values() for x in astuple(grid)],
        PARAMETERS,
    ),
    "slice_lgd": (
        lambda **given: [slice_lgd(**given, hi=0.7)],
        ("sigma", "drift", "alpha", "long_term_share", "lo"),
    ),
    "spread_to_pd": (lambda **given: [spread_to_pd(**given)], ("spread_bp", "rate", "maturity")),
}


@pytest.fixture(scope="module")
def table():
    rows, rng = market_rows(3, COUNT), np.random.default_rng(3)
    found = calibrate_admissible(**rows)
    quotes = {
        "rate": rng.uniform(-0.01, 0.1, COUNT),
        "maturity": rng.uniform(0.1, 10, COUNT),
        "lo": rng.choice([0, 0.1, 0.6], COUNT),
        "spread_bp": 2000 * rows["pd"],
    }
    return rows | quotes | {"drift": found.drift, "alpha": found.alpha}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_row_does_not_depend_on_the_others_to_the_last_bit(name, table):
    function, needs = FUNCTIONS[name]
    together = function(**{key: table[key] for key in needs})
    for rows in ([0], [COUNT - 1], [700, 3, 41], []):
        for part, whole in zip(function(**{key: table[key][rows] for key in needs}), together, strict=True):
            assert_array_equal(part, whole[rows], strict=True)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_missing_value_blanks_only_its_own_row(name, table):
    function, needs = FUNCTIONS[name]
    given = {key: table[key][:3].copy() for key in needs}
    given[needs[0]][1] = np.nan
    for result in function(**given):
        assert np.isnan(result[1]).all()
        assert np.isfinite(result[[0, 2]]).all()


def test_a_value_outside_the_model_is_named_with_its_position():
    with pytest.raises(ModelError, match=r"drift is 0\.2 at position 1"):
        lgd_summary(sigma=0.2, drift=[-1, 0.2], alpha=0.9, long_term_share=0.5)


def test_the_model_imports_nothing_slow():
    script = (
        "import sys, lastpassage.model.company, lastpassage.model.asset_fit, lastpassage.model.admissible, "
        "lastpassage.model.cds_quotes, lastpassage.model.diffusion, lastpassage.model.credit_curve, "
        "lastpassage.model.mixture.company; print(*sys.modules)"
    )
    loaded = set(
        subprocess.run(
            [sys.executable, "-c", script], capture_output=True, text=True, check=True
        ).stdout.split()
    )
    assert "scipy.special" in loaded
    assert not loaded & {"scipy.stats", "scipy.optimize", "scipy.integrate", "pandas"}
