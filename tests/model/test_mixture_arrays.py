"""The mixture's array functions, which read tables, against the reference cases and `MixtureModel`."""

from dataclasses import astuple

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import cumulative_trapezoid

from lastpassage import MixtureModel, ModelError
from lastpassage.model.curves import HORIZON_YEARS
from lastpassage.model.mixture import (
    DISPERSION_RANGE,
    calibrate_mixture,
    mixture_cds,
    mixture_lgd_curve,
    mixture_slice_lgd,
)
from support.model_samples import quoted_rows
from support.places import REFERENCE

COMPANY = ("sigma", "asset_to_debt", "long_term_share")
PARAMETERS = (*COMPANY, "median_drift")


def pick(rows, *names, at=...):
    return {name: np.asarray(rows[name])[at] for name in names}


@pytest.fixture(scope="module")
def market():
    """Quotes from all over the range that the mixture is meant for, with what it makes of them."""
    rows = pd.DataFrame(quoted_rows(0, 1500))
    return rows.assign(**vars(calibrate_mixture(**rows)))


@pytest.fixture(scope="module")
def solved(market):
    return market.dropna().reset_index(drop=True)


def test_reference_cases():
    for dispersion, cases in pd.read_csv(REFERENCE / "mixture_cases.csv").groupby("dispersion"):
        given = pick(cases, *COMPANY) | {"dispersion": dispersion}
        found = calibrate_mixture(**given, spread_bp=cases.quote_bp, rate=cases.rate)
        given["median_drift"] = found.median_drift
        value = mixture_cds(**given, rate=cases.rate, maturity=cases.horizon)
        assert_allclose(found.median_drift, cases.median_drift, rtol=5e-5)
        assert_allclose([value.pd, value.spread_bp], [cases.pd, cases.spread_bp], rtol=5e-5)
        assert_allclose(value.lgd_given_default, cases.lgd, atol=2e-5)
        for horizon in (5, 2) if len(cases) == len(HORIZON_YEARS) else (5,):
            slices = mixture_slice_lgd(**given, lo=[[0], [0.3]], hi=[[0.3], [1]], horizon=horizon)
            expected, rows = cases[["lgd_slice_0_30", "lgd_slice_30_100"]], cases.horizon == horizon
            assert_allclose(slices.T[rows], expected[rows], atol=2e-5)
        five = cases.horizon == 5
        assert_allclose([found.pd[five], found.lgd[five]], [cases.pd[five], cases.lgd[five]], rtol=5e-5)


def test_the_quote_is_repriced(solved):
    value = mixture_cds(**pick(solved, *PARAMETERS, "rate"))
    assert_allclose(value.spread_bp, solved.spread_bp, rtol=1e-6)
    assert_allclose([value.pd, value.lgd_given_default], [solved.pd, solved.lgd], rtol=1e-10)
    assert (
        (solved.pd > 0) & (solved.pd < 1) & (solved.lgd > solved.long_term_share / 2) & (solved.lgd < 1)
    ).all()


def test_only_a_quote_beyond_the_slowest_or_the_fastest_drift_is_left_blank(market):
    blank = market[market.isna().any(axis=1)]
    assert blank[["median_drift", "pd", "lgd"]].isna().all(axis=None)
    assert ((blank.asset_to_debt < 1.1) | (blank.spread_bp > 5000)).all()
    assert len(blank) > 20
    for row in blank[:20].itertuples():
        company = {name: getattr(row, name) for name in COMPANY}
        least, most = (
            MixtureModel(**company, median_drift=m).cds(row.rate).spread_bp for m in (-1e-12, -1e12)
        )
        assert not least < row.spread_bp < most


def test_pd_rises_with_the_spread(solved):
    wider = calibrate_mixture(**pick(solved, *COMPANY, "rate"), spread_bp=1.01 * solved.spread_bp)
    # Far below the barrier, PD is at its ceiling of 99.33% and only the loss can rise.
    assert not (wider.pd <= solved.pd - 1e-6 * (solved.pd > 0.993)).any()
    assert np.isfinite(wider.pd).mean() > 0.99


def test_pd_rises_with_the_horizon_and_the_tables_agree_with_quadrature(solved):
    # Each maturity builds its own tables, so this takes a part of the rows. The corners are among them.
    rows = solved[:16]
    value = mixture_cds(**pick(rows, *PARAMETERS, "rate", at=np.s_[:, None]), maturity=HORIZON_YEARS)
    assert (np.diff(value.pd) > 0).all()
    for place, row in rows.iterrows():
        terms = MixtureModel(**row[list(PARAMETERS)]).term_structure(row.rate)
        assert_allclose([value.pd[place], value.spread_bp[place]], [terms.pd, terms.spread_bp], rtol=1e-4)
        assert_allclose(value.lgd_given_default[place], terms.lgd_given_default, atol=3e-5)


@pytest.mark.parametrize("dispersion", DISPERSION_RANGE)
def test_the_ends_of_the_dispersions_range_agree_with_quadrature(dispersion, solved):
    rows = solved[solved.spread_bp < 5000][8:14]
    found = calibrate_mixture(**pick(rows, *COMPANY, "spread_bp", "rate"), dispersion=dispersion)
    for (_, row), *expected in zip(rows.iterrows(), *astuple(found), strict=True):
        model = MixtureModel.calibrate(**row[[*COMPANY, "spread_bp", "rate"]], dispersion=dispersion)
        quote = model.cds(row.rate)
        assert_allclose([model.median_drift, quote.pd, quote.lgd_given_default], expected, rtol=1e-4)


@pytest.mark.parametrize("maturity", [0.05, 0.5, 30])
def test_other_maturities_agree_with_quadrature(maturity):
    company = {"sigma": 0.2, "asset_to_debt": 1.5, "long_term_share": 0.5, "median_drift": -0.4}
    quote = MixtureModel(**company).cds(0.05, maturity)
    expected = quote.pd, quote.lgd_given_default, quote.spread_bp
    assert_allclose(astuple(mixture_cds(**company, rate=0.05, maturity=maturity)), expected, rtol=1e-4)


def test_slices_add_up_to_the_lgd_and_junior_ones_lose_more(solved):
    cuts = np.sort(np.random.default_rng(1).random((len(solved), 2)))
    ends = np.column_stack([np.zeros(len(cuts)), cuts, np.ones(len(cuts))])
    losses = mixture_slice_lgd(
        **pick(solved, *PARAMETERS, at=np.s_[:, None]), lo=ends[:, :-1], hi=ends[:, 1:]
    )
    assert_allclose((losses * np.diff(ends)).sum(axis=1), solved.lgd, atol=1e-7)
    assert ((losses >= 0) & (losses <= 1)).all()
    assert (np.diff(losses) > -1e-9).all()
    for place, row in solved[:12].iterrows():
        exact = MixtureModel(**row[list(PARAMETERS)]).slice_lgd_given_default(5, *cuts[place])
        assert_allclose(losses[place, 1], exact, atol=2e-4)


def test_the_lgd_curve_is_the_distribution(solved):
    curve = mixture_lgd_curve(**pick(solved, *PARAMETERS))
    x, density, cdf, atom = astuple(curve.grid)
    assert (np.diff(x) > 0).all()
    assert (np.diff(cdf) > 0).all()
    assert_allclose(x[:, 0], solved.long_term_share / 2)
    assert_allclose(cdf[:, -1] + atom, np.where(atom > 0, 1, 0.9995), atol=1e-9)
    assert_allclose(x[atom > 0, -1], 0.999)
    assert_allclose(cumulative_trapezoid(density, x, initial=0), cdf, atol=0.01)
    for place, row in solved[:12].iterrows():
        law = MixtureModel(**row[list(PARAMETERS)]).lgd_given_default(5)
        percentiles = curve.p05[place], curve.p50[place], curve.p95[place]
        assert_allclose(percentiles, law.ppf([0.05, 0.5, 0.95]), atol=3e-5)
        assert_allclose(cdf[place], law.cdf(x[place]), atol=1e-4)


def curve_arrays(**given):
    grid, *percentiles = astuple(mixture_lgd_curve(**given))
    return [*grid, *percentiles]


FUNCTIONS = {
    "calibrate": (lambda **given: astuple(calibrate_mixture(**given)), (*COMPANY, "spread_bp", "rate")),
    "cds": (lambda **given: astuple(mixture_cds(**given)), (*PARAMETERS, "rate")),
    "slice": (lambda **given: [mixture_slice_lgd(**given, lo=0.1, hi=0.5)], PARAMETERS),
    "curve": (curve_arrays, PARAMETERS),
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_row_does_not_depend_on_the_others(name, solved):
    function, needs = FUNCTIONS[name]
    together = function(**pick(solved, *needs))
    for rows in ([0], [len(solved) - 1], [700, 3, 41], [], slice(None, None, -3)):
        for part, whole in zip(function(**pick(solved, *needs, at=rows)), together, strict=True):
            assert_allclose(part, whole[rows], rtol=1e-12, strict=True)


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, 1e200])
def test_a_value_that_is_missing_or_impossible_blanks_only_its_own_row(name, bad, solved):
    function, needs = FUNCTIONS[name]
    for spoiled in needs:
        given = pick(solved, *needs, at=[9, 10, 11])
        given[spoiled][1] = bad
        for result in function(**given):
            assert np.isnan(result[1]).all()
            assert np.isfinite(result[[0, 2]]).all()


def test_a_spread_of_zero_and_an_empty_slice_have_no_answer():
    company = {"sigma": 0.2, "asset_to_debt": 2, "long_term_share": 0.5}
    found = calibrate_mixture(**company, spread_bp=[0, -5, 100], rate=0.04)
    losses = mixture_slice_lgd(**company, median_drift=-0.3, lo=[0.3, -0.1, 0], hi=[0.3, 0.5, 1])
    assert_array_equal(np.isnan([found.pd, losses]), [[True, True, False]] * 2)


def test_a_dispersion_that_the_tables_do_not_cover_is_refused():
    with pytest.raises(ModelError, match=r"dispersion is 0\.1\. Give one from 0\.25 to 3"):
        calibrate_mixture(
            sigma=0.2, asset_to_debt=2, long_term_share=0.5, spread_bp=90, rate=0, dispersion=0.1
        )
