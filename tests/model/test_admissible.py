from dataclasses import asdict, astuple

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

from lastpassage import LastPassageModel
from lastpassage.model.admissible import Z_95, calibrate_admissible
from lastpassage.model.loss import lgd_summary
from support.model_samples import market_rows
from support.plain_model import PlainCompany, reference_rows


def summary(rows, found):
    return lgd_summary(
        sigma=rows["sigma"], drift=found.drift, alpha=found.alpha, long_term_share=rows["long_term_share"]
    )


@pytest.mark.parametrize("row", reference_rows("paper_windows_expected.csv"), ids=lambda row: row["ticker"])
def test_matches_the_reference_rows(row):
    given = {name: row[name] for name in ("sigma", "drift_fitted", "asset_to_debt", "long_term_share")}
    found = calibrate_admissible(**given, pd=row["market_pd"], span_years=0.5)
    assert found.constrained == (row["basis"] == "constrained")
    for name in ("drift", "drift_shift_se", "alpha", "expected_lgd_low", "expected_lgd_high"):
        assert_allclose(getattr(found, name), row[name], rtol=1e-7, err_msg=name)
    lgd = summary(given, found)
    expected = [row[name] for name in ("expected_lgd", "lgd_p05", "lgd_p50", "lgd_p95")]
    assert_allclose([lgd.mean, lgd.p05, lgd.p50, lgd.p95], expected, rtol=1e-8)


def test_the_quantile_is_unrounded():
    assert_allclose(Z_95, stats.norm.ppf(0.95), rtol=1e-15)


def test_every_row_is_admissible_returns_its_pd_and_lies_in_its_interval():
    rows = market_rows(1, 5000)
    found = calibrate_admissible(**rows)
    mean, moved = summary(rows, found).mean, found.constrained
    assert found.reachable.all()
    assert 0.2 < moved.mean() < 0.8
    assert_allclose(found.model_pd, rows["pd"], rtol=1e-9)
    assert ((found.drift < 0) & (found.alpha > 0) & (found.alpha <= 1)).all()
    assert (found.alpha[moved] == 1).all()
    assert_array_equal(found.drift[~moved], rows["drift_fitted"][~moved])
    assert_array_equal(found.drift_shift_se > 0, moved)
    assert ((found.expected_lgd_low <= mean) & (mean <= found.expected_lgd_high)).all()


def test_expected_lgd_is_continuous_where_the_basis_switches():
    rows = market_rows(2, 1000)
    edge = calibrate_admissible(**rows | {"drift_fitted": 1.0}).drift
    inside, outside = (
        calibrate_admissible(**rows | {"drift_fitted": edge * k}) for k in (1 + 1e-10, 1 - 1e-10)
    )
    assert outside.constrained.all()
    assert not inside.constrained.any()
    assert_allclose(summary(rows, inside).mean, summary(rows, outside).mean, atol=1e-6)
    assert_allclose(inside.expected_lgd_low, outside.expected_lgd_low, atol=1e-6)
    assert_allclose(inside.expected_lgd_high, outside.expected_lgd_high, atol=1e-6)


@pytest.mark.parametrize(("ratio", "jump_rate"), [(3, 1), (0.8, 1), (3, 0.2), (1, 20)])
def test_a_constrained_row_agrees_with_a_plain_solution(ratio, jump_rate):
    given = {"sigma": 0.3, "asset_to_debt": ratio, "long_term_share": 0.6, "jump_rate": jump_rate}
    found = calibrate_admissible(**given, drift_fitted=0.8, pd=0.25, span_years=2)
    drift = optimize.brentq(lambda drift: PlainCompany(**given, drift=drift, alpha=1).pd(5) - 0.25, -9, -1e-4)
    assert_allclose([found.drift, found.drift_shift_se], [drift, (0.8 - drift) * np.sqrt(2)], rtol=1e-8)
    steepest = LastPassageModel.calibrate(
        **given, drift=0.8 - np.hypot(0.8 - drift, Z_95 / np.sqrt(2)), pd=0.25
    )
    assert_allclose(found.expected_lgd_high, steepest.lgd.mean(), rtol=1e-8)


@pytest.mark.parametrize(
    "change",
    [
        *({"pd": pd} for pd in (0, 0.9933, 1, 7, np.nan, 1e-300)),
        {"sigma": 0},
        {"sigma": np.inf},
        {"drift_fitted": np.nan},
        {"drift_fitted": -1e4},
        {"asset_to_debt": -1},
        {"long_term_share": 2},
        {"span_years": 0},
        {"jump_rate": 0.01},
    ],
    ids=str,
)
def test_a_row_that_cannot_be_solved_is_marked_and_leaves_the_others(change):
    good = {"sigma": 0.3, "drift_fitted": 1, "asset_to_debt": 2, "long_term_share": 0.5, "pd": 0.1}
    good |= {"span_years": 0.5, "jump_rate": 1}
    found = asdict(
        calibrate_admissible(**{name: [value, change.get(name, value)] for name, value in good.items()})
    )
    assert found.pop("reachable").tolist() == found.pop("constrained").tolist() == [True, False]
    assert [values[0] for values in found.values()] == list(astuple(calibrate_admissible(**good))[2:])
    assert np.isnan([values[1] for values in found.values()]).all()
