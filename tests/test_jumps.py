import numpy as np
import pytest

from lastpassage.inputs.jumps import debt_jumps, spread_spikes

NAN = float("nan")


@pytest.mark.parametrize(
    ("totals", "marked"),
    [
        ([], []),
        ([5], []),
        ([10, 29.9, 10], []),
        ([10, 30, 31, 10], [1, 3]),
        ([10, NAN, 40, NAN], [2]),
        ([0, 0, 5, 0], [2, 3]),
    ],
)
def test_debt_that_changes_threefold_marks_the_later_report(totals, marked):
    assert np.flatnonzero(debt_jumps(totals)).tolist() == marked


@pytest.mark.parametrize(
    ("spreads", "marked"),
    [
        ([], []),
        ([100, 900], []),
        ([100, 900, 110], [1]),
        ([100, NAN, 10, NAN, 110], [2]),
        ([100, 900, 850, 100], []),
        ([100, 400, 1600], []),
        ([100, 290, 100], []),
    ],
)
def test_a_spike_is_a_quote_that_goes_far_and_comes_straight_back(spreads, marked):
    assert np.flatnonzero(spread_spikes(spreads)).tolist() == marked


def test_companies_are_not_compared_with_each_other():
    values, series = [100, 900, 100, 100, 900, 100], list("AABBBB")
    assert np.flatnonzero(debt_jumps(values, series)).tolist() == [1, 4, 5]
    assert np.flatnonzero(spread_spikes(values, series)).tolist() == [4]
