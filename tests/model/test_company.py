from dataclasses import asdict, astuple, replace
from itertools import pairwise

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

from lastpassage import LastPassageModel, ModelError
from lastpassage.model.domain import LIMITS
from lastpassage.model.loss import slice_lgd
from support.model_samples import BELOW, FORD, NAMED, calibration_case
from support.plain_model import PlainCompany, reference_rows

CASES = {row["case"]: row for row in reference_rows("model_cases.csv")}
GIVEN = {"sigma": 0.3, "drift": -1.0, "asset_to_debt": 2.0, "long_term_share": 0.5, "pd": 0.1}


@pytest.mark.parametrize("case", CASES)
def test_matches_the_reference_cases(case):
    row = CASES[case]
    model = LastPassageModel.calibrate(**{name: row[name] for name in GIVEN})
    found = {
        "alpha": model.alpha,
        "expected_lgd": model.lgd.mean(),
        "lgd_p05": model.lgd.ppf(0.05),
        "lgd_p50": model.lgd.median(),
        "lgd_p95": model.lgd.ppf(0.95),
        "pd_3y": model.default_time.cdf(3),
        "pd_10y": model.default_time.cdf(10),
        "last_passage_pdf": model.last_passage_time.pdf(row["t"]),
        "occupation_pdf_floor_0": model.occupation_time().pdf(row["t"]),
        "occupation_pdf_floor_two_thirds": model.occupation_time(2 * model.alpha / 3).pdf(row["t"]),
    }
    for coupling in ("exact", "paper"):
        quote = model.cds(rate=row["rate"], coupling=coupling)
        found |= {f"spread_bp_{coupling}": quote.spread_bp, f"rho_{coupling}": quote.rho}
    if case == "steep_drift":
        row = row | {"pd_3y": steep_drift_pd_3y()}
    for name, value in found.items():
        if row[name] is not None:
            assert_allclose(value, row[name], rtol=1e-7, err_msg=name)


def steep_drift_pd_3y():
    """The one cell of the reference file that is wrong, recomputed at 30 digits from the file's α."""
    row = CASES["steep_drift"]
    with mpmath.workdps(30):
        m, a = -row["drift"], mpmath.log(row["asset_to_debt"] / row["alpha"]) / row["sigma"]

        def integrand(s):
            return m * mpmath.npdf(a, m * s, mpmath.sqrt(s)) * -mpmath.expm1(s - 3)

        return float(mpmath.quad(integrand, mpmath.linspace(1, 3, 41), method="gauss-legendre"))


def test_the_reference_file_is_off_in_one_cell():
    """It has 7.6518e-25 for 7.6410e-25. Once the file is corrected, drop this and the override."""
    assert_allclose(CASES["steep_drift"]["pd_3y"] / steep_drift_pd_3y(), 1.0014, atol=1e-4)


@pytest.mark.parametrize("seed", range(60))
def test_calibration_returns_its_pd(seed):
    given = calibration_case(seed)
    model = LastPassageModel.calibrate(**given)
    assert_allclose(model.default_time.cdf(5), given["pd"], rtol=1e-9)
    assert_allclose(PlainCompany(**asdict(model)).pd(5), given["pd"], rtol=1e-7)


@pytest.mark.parametrize("horizon", [0.25, 1, 30])
def test_calibrates_to_any_horizon(horizon):
    model = LastPassageModel.calibrate(**GIVEN, horizon=horizon)
    assert_allclose(PlainCompany(**asdict(model)).pd(horizon), GIVEN["pd"], rtol=1e-8)


@pytest.mark.parametrize("offset", [0, 1e-15, -1e-12, 1e-9, -1e-6, 1e-6, 1e-5, 1e-4])
def test_the_pd_is_smooth_where_its_closed_form_is_zero_over_zero(offset):
    model = replace(FORD, drift=-np.sqrt(2 + offset))
    assert_allclose(model.default_time.cdf(5), PlainCompany(**asdict(model)).pd(5), rtol=1e-10)


def test_a_jump_rate_is_a_change_of_clock():
    eta = BELOW.jump_rate
    unit = replace(BELOW, jump_rate=1, sigma=BELOW.sigma / np.sqrt(eta), drift=BELOW.drift / np.sqrt(eta))
    assert_allclose(BELOW.default_time.cdf([1, 5]), unit.default_time.cdf([eta, 5 * eta]), rtol=1e-12)
    assert_allclose(BELOW.lgd.ppf([0.1, 0.9]), unit.lgd.ppf([0.1, 0.9]), rtol=1e-10)


def test_the_two_lgds_are_the_papers():
    b = np.sqrt(1 + 2 / FORD.drift**2)
    on_default_point = 1 - FORD.alpha / (1 + FORD.sigma**2 / 2 - b * FORD.sigma * FORD.drift)
    assert_allclose(FORD.lgd_default_point.mean(), on_default_point, rtol=1e-13)
    assert_allclose(FORD.lgd.mean(), on_default_point + FORD.long_term_share / 2 * (1 - on_default_point))
    x = np.array([0.05, 0.2, 0.6])
    scaled = -FORD.drift * np.log(FORD.alpha / (1 - x)) / FORD.sigma
    density = 2 / -FORD.drift * np.sinh(scaled) * np.exp(-b * scaled) / (FORD.sigma * (1 - x))
    assert_allclose(FORD.lgd_default_point.pdf(x), density, rtol=1e-12)


def test_the_joint_transform_is_the_papers():
    gamma, below = np.array([[0], [0.3], [5]]), np.array([0, 0.5, 4])
    b, scaled = np.sqrt(1 + 2 * (1 + gamma) / FORD.drift**2), -FORD.drift * below
    expected = (np.cosh(scaled) + b * np.sinh(scaled)) * np.exp(-b * scaled) / (1 + gamma)
    assert_allclose(
        FORD.joint_transform(gamma, np.log(FORD.alpha) / FORD.sigma - below), expected, rtol=1e-12
    )
    assert FORD.joint_transform(1, [-np.inf, np.inf]).tolist() == [0, 0.5]


def test_joint_draws_have_the_joint_transform():
    """So far below the barrier that λ = 0, and the default time is τ."""
    model = replace(BELOW, asset_to_debt=1e-9)
    wait, lgd = model.sample_defaults(400_000, random_state=1)
    z = np.log((1 - lgd) / (1 - model.long_term_share / 2)) / model.sigma
    for gamma, level in [(0, -3), (0.5, -2), (2, -1.2)]:
        sample = np.exp(-gamma * wait) * (z <= level)
        assert abs(sample.mean() - model.joint_transform(gamma, level)) < 4 * sample.std() / np.sqrt(
            sample.size
        )


@pytest.mark.parametrize("name", NAMED)
def test_slices_that_cover_the_debt_average_to_the_company(name):
    model, edges = NAMED[name], [0, 0.05, 0.3, 0.31, 0.7, 1]
    slices = list(pairwise(edges))
    lgds = [model.slice_lgd(lo, hi) for lo, hi in slices]
    assert lgds == sorted(lgds)
    row = {name: value for name, value in asdict(model).items() if name != "asset_to_debt"}
    assert_allclose(
        slice_lgd(**row, lo=[*edges[:-1], 0.4], hi=[*edges[1:], 0.4]), [*lgds, np.nan], rtol=1e-12
    )
    assert_allclose(np.diff(edges) @ lgds, model.lgd.mean(), rtol=1e-12)
    quote = model.cds(rate=0.03, maturity=4)
    losses = [model.expected_loss(4, lo, hi) for lo, hi in slices]
    assert_allclose(np.diff(edges) @ losses, quote.pd * quote.lgd_given_default, rtol=1e-7)


@pytest.mark.parametrize("name", NAMED)
def test_slice_losses_agree_with_exact_simulation(name):
    model = NAMED[name]
    time, lgd = model.sample_defaults(400_000, random_state=2)
    for lo, hi in [(0, 1), (0, 0.5), (0.5, 0.51), (0.4, 1)]:
        loss = 1 - np.clip((1 - lgd - lo) / (hi - lo), 0, 1)
        for sample, value in [
            (loss, model.slice_lgd(lo, hi)),
            (loss * (time <= 4), model.expected_loss(4, lo, hi)),
        ]:
            assert abs(sample.mean() - value) < 4 * sample.std() / np.sqrt(sample.size)


@pytest.mark.parametrize(
    ("name", "lo", "hi"), [("above", 0, 0.2), ("below", 0.3, 0.4), ("steep", 0.6, 0.601)]
)
def test_expected_loss_agrees_with_adaptive_quadrature(name, lo, hi):
    plain = PlainCompany(**asdict(NAMED[name]))
    kinks = [np.log(plain.best / edge) / plain.sigma for edge in (lo, hi) if edge]

    def given_wait(t):
        return plain.loss_given_wait(
            t, "exact", lambda lgd: min(max((hi - 1 + lgd) / (hi - lo), 0), 1), kinks
        )

    assert_allclose(NAMED[name].expected_loss(6, lo, hi), plain.over_default(given_wait, 6), rtol=1e-6)
    discounted = NAMED[name].expected_loss(6, lo, hi, rate=0.07)
    assert_allclose(discounted, plain.over_default(given_wait, 6, 0.07), rtol=1e-6)


def test_over_a_long_horizon_expected_loss_is_the_slice_lgd():
    assert_allclose(FORD.expected_loss(1000, 0.2, 0.6), FORD.slice_lgd(0.2, 0.6), rtol=1e-9)


@pytest.mark.parametrize("seed", range(40))
def test_any_accepted_parameters_give_finite_numbers(seed):
    rng = np.random.default_rng(seed)
    names = ("sigma", "drift", "asset_to_debt", "alpha", "jump_rate", "maturity", "horizon")
    size = {
        name: rng.choice([*LIMITS[name], 1, np.exp(rng.uniform(*np.log(LIMITS[name])))]) for name in names
    }
    maturity, horizon = size.pop("maturity"), size.pop("horizon")
    model = LastPassageModel(**size | {"drift": -size["drift"]}, long_term_share=0.5)
    values = [
        *astuple(model.cds(rng.choice([-0.1, 0, 1]), maturity=maturity)),
        model.expected_loss(horizon, 0.2, 0.4),
    ]
    for law in (
        model.lgd,
        model.default_time,
        model.last_passage_time,
        model.occupation_time(model.alpha / 2),
    ):
        points = [-np.inf, 1e-320, 0.5, 1e300, np.inf]
        values += [
            law.mean(),
            law.std(),
            *law.pdf(points),
            *law.cdf(points),
            *law.ppf([1e-300, 0.5, 1 - 1e-16]),
        ]
    assert np.isfinite(values).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"drift": 0}, "drift is 0. The model needs a negative drift"),
        ({"drift": 0.4}, "negative drift"),
        ({"drift": -1e-200}, "too extreme"),
        ({"sigma": 0}, "sigma is 0"),
        ({"sigma": np.nan}, r"sigma is missing \(NaN\)"),
        ({"sigma": None}, "sigma is missing"),
        ({"sigma": "high"}, "sigma is not numeric"),
        ({"sigma": [0.1, 0.2]}, "Give one number"),
        ({"asset_to_debt": np.inf}, "asset_to_debt is inf"),
        ({"long_term_share": 65}, "a fraction from 0 to 1"),
        ({"pd": 0}, "no barrier can reach"),
        ({"pd": 0.9933}, "below 0.993262"),
        ({"pd": 0.5, "jump_rate": 0.1}, "below 0.393469"),
        ({"pd": 16.2}, "as a fraction"),
        ({"horizon": -1}, "horizon is -1"),
        ({"jump_rate": 0}, "jump_rate is 0"),
        ({"sigma": 5, "drift": -100}, r"needs a barrier of exp\(-"),
        ({"sigma": 1.5, "drift": -0.005, "pd": 0.99}, r"needs a barrier of exp\(8"),
    ],
)
def test_parameters_outside_the_model_are_named(change, message):
    with pytest.raises(ModelError, match=message):
        LastPassageModel.calibrate(**GIVEN | change)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: replace(FORD, alpha=0), "alpha is 0"),
        (lambda: FORD.occupation_time(floor=1), "Give a floor below it"),
        (lambda: FORD.occupation_time(floor=-1), "floor is -1"),
        (lambda: FORD.cds(rate=4.09), "as a fraction"),
        (lambda: FORD.cds(rate=np.nan), "rate is missing"),
        (lambda: FORD.cds(0.04, coupling="gaussian"), "Use exact or paper"),
        (lambda: FORD.cds(0.04, maturity=0), "maturity is 0"),
        (lambda: FORD.slice_lgd(0.5, 0.5), "lo < hi"),
        (lambda: FORD.expected_loss(5, 0, 40), "lo < hi"),
        (lambda: FORD.expected_loss(0), "horizon is 0"),
        (lambda: FORD.joint_transform(-1, 0), "zero or more"),
        (lambda: FORD.lgd.ppf(95), "q is 95"),
        (lambda: FORD.lgd.cdf([0.5, np.nan]), "x is missing"),
        (lambda: FORD.lgd.rvs(1e3), "size is 1000.0"),
        (lambda: FORD.simulate_cds(0.04, trials=-5), "trials is -5"),
        (lambda: FORD.simulate_cds(0.04, maturity=0.25, random_state=0), "Raise trials"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ModelError, match=message):
        call()
