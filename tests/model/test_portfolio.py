"""`portfolio_loss`, against the reference cases, exact distributions and a plain simulation."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from lastpassage import ModelError, portfolio_loss
from support.exact_loss import HARD_BOOKS, ExactLoss
from support.places import REFERENCE

CASES = pd.read_csv(REFERENCE / "portfolio_cases.csv")
LEVELS = (0.95, 0.99, 0.999, 0.9997)


@pytest.mark.parametrize("case", list(CASES.itertuples(index=False)), ids=range(len(CASES)))
def test_the_reference_cases(case):
    book = pd.read_csv(REFERENCE / "portfolio_positions.csv")
    loss = portfolio_loss(
        **book,
        sector_share=case.sector_share,
        concentration=None if np.isnan(case.concentration) else case.concentration,
        recovery_correlation=case.recovery_correlation,
    )
    q = case.confidence
    assert loss.expected_loss == pytest.approx(case.expected_loss, abs=0.005)
    # The reference is good to 0.1%.
    assert loss.var(q) == pytest.approx(case.var, abs=3 * loss.var_error(q) + 1e-3 * case.var)
    assert loss.es(q) == pytest.approx(case.es, abs=3 * loss.es_error(q) + 1e-3 * case.es)
    assert loss.es_error(q) < 0.002 * case.es
    assert loss.contributions(q).sum() == pytest.approx(loss.es(q), rel=1e-9)


def test_the_book_of_the_benchmark():
    book = pd.read_csv(REFERENCE / "portfolio_1000.csv")
    loss = portfolio_loss(book.exposure, book.pd, book.lgd, correlation=book.rho, concentration=None)
    assert abs(loss.es(0.999) - 17_577.33) < 3 * loss.es_error(0.999) < 60
    assert abs(loss.var(0.999) - 14_409) < 3 * loss.var_error(0.999) < 150


@pytest.mark.parametrize("name", HARD_BOOKS)
def test_the_stated_errors_are_honest(name):
    book = dict(HARD_BOOKS[name])
    exact = ExactLoss(**book)
    exposure = book.pop("loss") * np.ones(np.shape(book.get("sector", 1)))
    runs = [
        portfolio_loss(exposure, lgd=1, concentration=None, scenarios=65_536, seed=seed, **book)
        for seed in range(40)
    ]
    for q in LEVELS:
        miss, error = np.array([(each.es(q) - exact.es(q), each.es_error(q)) for each in runs]).T
        assert (abs(miss) <= 3 * error + 1e-6).mean() >= 0.925
        if error.any():
            assert 0.6 < np.linalg.norm(miss) / np.linalg.norm(error) < 1.5
            assert abs(miss.mean()) < 4 * miss.std() / np.sqrt(len(runs))
        miss, error = np.array([(each.var(q) - exact.var(q), each.var_error(q)) for each in runs]).T
        assert (abs(miss) <= 3 * error + 1e-6).mean() >= 0.95


def plain_losses(exposure, pd, lgd, company, sector, size=600_000):
    """The formulas as they are written, with ρ = 0.3, s = 0.4, κ = 0.5 and ν = 3, and no weights."""
    rng, c = np.random.default_rng(1), stats.norm.ppf(pd)
    z, s, (epsilon, eta) = (
        rng.normal(size=(size, 1)),
        rng.normal(size=(size, 3)),
        rng.normal(size=(2, size, 4)),
    )
    x = np.sqrt(0.3) * z + np.sqrt(0.7 * 0.4) * s[:, sector] + np.sqrt(0.7 * 0.6) * epsilon[:, company]
    r, hazard = np.sqrt(0.5 * 0.3), stats.norm.pdf(c) / pd
    u = (np.sqrt(0.5) * (z + eta[:, company]) + r * hazard) / np.sqrt(1 - r**2 * hazard * (hazard + c))
    rows, columns = np.nonzero(x < c)
    losses = np.zeros(x.shape)
    losses[rows, columns] = stats.beta.ppf(
        stats.norm.sf(u[rows, columns]), 3 * lgd[columns], 3 - 3 * lgd[columns]
    )
    return losses * exposure, x < c


def test_contributions_and_downturn_lgds_agree_with_a_plain_simulation():
    book = {
        "exposure": np.array([40.0, 30, 50, -20, 25, 60]),
        "pd": np.array([0.02, 0.08, 0.05, 0.05, 0.1, 0.03]),
        "lgd": np.array([0.3, 0.6, 0.7, 0.4, 0.9, 0.5]),
        "company": np.array([0, 1, 0, 0, 2, 3]),
    }
    losses, defaulted = plain_losses(**book, sector=np.array([0, 0, 0, 0, 1, 2]))
    tail = losses.sum(axis=1) > np.quantile(losses.sum(axis=1), 0.98)
    model = {"correlation": 0.3, "sector_share": 0.4, "recovery_correlation": 0.5, "concentration": 3}
    loss = portfolio_loss(**book, sector=["a", "a", "a", "a", None, np.nan], **model)
    found = loss.tail(0.98)
    assert loss.contributions(0.98) == pytest.approx(losses[tail].mean(axis=0), abs=0.7)
    downturn = losses[tail].sum(axis=0) / (defaulted[tail].sum(axis=0) * book["exposure"])
    assert found.downturn_lgd == pytest.approx(downturn, abs=0.008)
    assert (found.downturn_lgd > book["lgd"]).all()
    assert (found.companies.names, found.sectors.names) == ([0, 1, 2, 3], ["a", None])
    assert found.companies.contribution == pytest.approx(
        np.bincount(book["company"], loss.contributions(0.98))
    )
    assert loss.sf([10, 50]) == pytest.approx((losses.sum(axis=1)[:, None] > [10, 50]).mean(axis=0), rel=0.03)


def test_the_errors_of_contributions_are_their_spread_over_seeds():
    book = pd.read_csv(REFERENCE / "portfolio_positions.csv")
    tails = [portfolio_loss(**book, scenarios=16_384, seed=seed).tail(0.999) for seed in range(40)]
    pairs = [[getattr(each, part)[1:] for each in tails] for part in ("positions", "sectors")]
    for values, errors in (np.swapaxes(each, 0, 1) for each in (*pairs, [each[-2:] for each in tails])):
        assert np.median(values.std(axis=0, ddof=1) / errors.mean(axis=0)) == pytest.approx(1, abs=0.2)


def test_falling_recoveries_leave_the_mean_loss_alone():
    # Defaults are rarer than one in two, so the median is 0 and ES there is twice the mean.
    loss = portfolio_loss([100, 300], [0.01, 0.002], [0.3, 0.8], correlation=0.4, recovery_correlation=0.9)
    assert loss.es(0.5) / 2 == pytest.approx(0.3 + 0.48, rel=0.01)


def test_certain_and_impossible_defaults_and_fixed_losses():
    loss = portfolio_loss([10, 20, 40], [1, 0, 1], [1, 0.5, 0])
    assert (loss.expected_loss, loss.var(0.99), loss.es(0.99), loss.es_error(0.99)) == (10, 10, 10, 0)
    assert loss.tail(0.99).downturn_lgd == pytest.approx([1, np.nan, 0], nan_ok=True)
    certain = portfolio_loss(1, 1, 0.6, concentration=5)
    assert certain.var(0.95) == pytest.approx(stats.beta.ppf(0.95, 3, 2), abs=0.002)


def test_a_short_offsets_a_long_only_in_its_own_company():
    assert portfolio_loss([5, -5], 0.1, 0.6, company=["a", "a"]).es(0.999) == pytest.approx(0, abs=1e-12)
    assert portfolio_loss([5, -5], 0.1, 0.6).es(0.999) > 4


def test_scenarios_at_var_fill_the_tail():
    loss = portfolio_loss([100, 100], 0.05, 1, correlation=0)
    both = 0.05**2 / 0.01
    assert loss.var(0.99) == 100
    assert loss.contributions(0.99) == pytest.approx([100 * both + 50 * (1 - both)] * 2, rel=0.01)


def test_the_correlation_is_basels_for_the_companys_highest_pd():
    book = {"exposure": [5, 7, 9], "pd": [0.001, 0.01, 0.01], "lgd": 0.6, "company": ["a", "a", "b"]}
    basel = 0.24 - 0.12 * (1 - np.exp(-0.5)) / (1 - np.exp(-50))
    assert portfolio_loss(**book).es(0.999) == pytest.approx(
        portfolio_loss(**book, correlation=basel).es(0.999), rel=1e-5
    )


def test_a_seed_fixes_the_figures():
    first, again, other = (
        portfolio_loss([3, 4], 0.1, 0.6, scenarios=5000, seed=seed).es(0.99) for seed in (1, 1, 2)
    )
    assert first == again != other


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"pd": [0.1, 5]}, "pd is 5 at position 1"),
        ({"pd": [0.1, np.nan]}, "pd is missing"),
        ({"lgd": 60}, "lgd is 60"),
        ({"exposure": [1, np.inf]}, "exposure is inf"),
        ({"exposure": [1, 2, 3]}, "shapes do not match"),
        ({"exposure": [], "pd": []}, "one entry per position"),
        ({"correlation": 1}, "correlation is 1"),
        ({"correlation": [0.1, 0.2], "company": ["a", "a"]}, "'a' has more than one correlation"),
        ({"sector": ["x", "y"], "company": ["a", "a"]}, "'a' has more than one sector"),
        ({"company": ["a", None]}, "company is missing at position 1"),
        ({"sector_share": -0.1}, "sector_share is -0.1"),
        ({"recovery_correlation": 2}, "recovery_correlation is 2"),
        ({"concentration": 0}, "concentration is 0"),
        ({"scenarios": 0}, "scenarios is 0"),
        ({"seed": -1}, "seed is -1"),
        ({"exposure": np.ones(100_001), "pd": 0.1}, "the most is 100,000"),
    ],
)
def test_an_impossible_book_is_refused(given, message):
    with pytest.raises(ModelError, match=message):
        portfolio_loss(**{"exposure": [1, 2], "pd": [0.1, 0.2], "lgd": 0.6} | given)


@pytest.mark.parametrize("level", [0, 1, 99.9, np.nan])
def test_an_impossible_level_is_refused(level):
    with pytest.raises(ModelError, match="confidence level is"):
        portfolio_loss(1, 0.1, 0.6, scenarios=1).var(level)


@pytest.mark.parametrize(
    "book",
    [
        {"exposure": [1] * 200 + [-1] * 200, "pd": 0.005, "lgd": 0.6, "sector": [0] * 200 + [1] * 200},
        {
            "exposure": [1000, -1000] + [5] * 10,
            "pd": [0.00005, 0.002] + [0.02] * 10,
            "lgd": [0.8, 0.3] + [0.6] * 10,
            "company": [0, *range(11)],
        },
    ],
    ids=["long one sector and short another", "a hedge that outlasts its bond"],
)
def test_a_hedged_books_error_is_its_spread_over_seeds(book):
    runs = [portfolio_loss(**book, concentration=None, scenarios=16_384, seed=seed) for seed in range(40)]
    es, error = np.array([(each.es(0.999), each.es_error(0.999)) for each in runs]).T
    assert es.std(ddof=1) / np.median(error) == pytest.approx(1, abs=0.35)
    assert (abs(es - es.mean()) < 3 * error).mean() >= 0.95
