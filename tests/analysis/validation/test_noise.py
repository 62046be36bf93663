import numpy as np
import pytest
from scipy.stats import bootstrap

from lastpassage.analysis.validation.noise import Sample


@pytest.mark.parametrize(
    ("name", "plain"),
    [
        ("mean", np.mean),
        ("median", np.median),
        ("root_mean_square", lambda x, axis: np.sqrt(np.mean(x**2, axis))),
    ],
)
def test_a_paired_interval_is_scipys(name, plain):
    rng = np.random.default_rng(2)
    one = rng.gamma(2, size=60)
    other = one + rng.normal(0.1, 0.4, 60)
    sample = Sample(np.arange(60))
    found = sample.difference(getattr(sample, name)(one), getattr(sample, name)(other))

    def difference(x, y, axis=-1):
        return plain(x, axis=axis) - plain(y, axis=axis)

    low, high = bootstrap(
        (one, other), difference, paired=True, confidence_level=0.9, method="percentile", rng=rng
    ).confidence_interval
    assert found.value == pytest.approx(difference(one, other))
    assert (found.low, found.high) == pytest.approx((low, high), abs=0.05 * (high - low))


def test_repeating_a_companys_rows_adds_no_confidence():
    values, companies = np.random.default_rng(0).normal(0.2, 1, 15), np.arange(15)
    once, often = Sample(companies), Sample(np.repeat(companies, 50))
    found, repeated = once.estimate(once.mean(values)), often.estimate(often.mean(np.repeat(values, 50)))
    assert (repeated.low, repeated.high) == pytest.approx((found.low, found.high))
    assert found.verdict == "noise"
