"""Companies and dates that share a job's arrays must not reach each other's rows."""

import numpy as np
import pytest

from lastpassage.inputs.arrays import BIT, NO_DATE, CompanyInputs
from lastpassage.settings import ModelSettings
from lastpassage.steps.debt_interpolation import interpolate_debt
from lastpassage.steps.handover import Job, Order
from lastpassage.steps.inputs import stretches


def untidy_company(rng, ticker):
    """Made-up inputs with blanks, restatements, rival sources, splits, events and empty tables."""

    def size(usual):
        return rng.choice([0, 1, usual], p=[0.1, 0.1, 0.8])

    def blanked(values, blank=np.nan):
        return np.where(rng.random(len(values)) < rng.choice([0, 0, 0.1, 0.9, 1]), blank, values)

    def table(dates, **ranges):
        count = len(dates)
        return {
            "date": np.sort(dates),
            "load_id": rng.integers(1, 4, count),
            "priority": rng.choice(rng.integers(0, 3, 2), count),
            "source": rng.choice(rng.integers(0, 2, 2), count),
            "flags": np.where(rng.random(count) < 0.02, rng.choice(list(BIT.values()), count), 0),
            "split_basis": blanked(rng.integers(0, 200, count), NO_DATE),
        } | {name: blanked(rng.uniform(*limits, count)) for name, limits in ranges.items()}

    def daily(usual, **ranges):
        return table(rng.choice(200, size(usual), replace=False), **ranges)

    def reports(**ranges):
        count = size(12)
        rows = table(rng.choice(np.arange(-300, 250, 45), count) + rng.choice([0, 0, 3], count), **ranges)
        return rows | {"filed": blanked(rows["date"] + rng.integers(0, 60, count), NO_DATE)}

    shares, debt = (1e6, 1.6e6), (1e7, 1e8)
    equity, splits = daily(180, market_cap=(5e7, 6e7), shares=shares), daily(2)
    return CompanyInputs(
        ticker,
        equity | {"close": rng.uniform(40, 50, len(equity["date"]))},
        reports(
            short_term_debt=debt,
            long_term_debt=debt,
            shares=shares,
            secured_debt=(0, 5e7),
            subordinated_debt=(0, 2e7),
        ),
        reports(shares=shares),
        splits | {"ratio": rng.choice([0.1, 2], len(splits["date"]))},
        daily(40, spread_bp=(50, 90), pd_5y=(0.01, 0.1), recovery=(0.2, 0.5)),
        daily(40, rate_pct=(1, 5)),
        events=daily(2, ratio=(0.8, 1.5), payout=(1, 15), previous_close=(40, 50)),
    )


def row_with_window(windows, row):
    columns = (
        vars(windows.debt)
        | vars(windows.quotes)
        | vars(windows.verdicts)
        | {"hash": windows.rows.fingerprint}
    )
    found = {name: each[row] if isinstance(each, np.ndarray) else each for name, each in columns.items()}
    window = slice(windows.start[row], windows.stop[row])
    return found | {name: values[window] for name, values in windows.series._asdict().items()}


@pytest.mark.parametrize("timing", ["point-in-time", "hindsight"])
@pytest.mark.parametrize("at_once", [150, 100_000])
def test_a_row_is_the_same_in_a_shared_job_as_alone(timing, at_once, monkeypatch):
    monkeypatch.setattr(stretches, "_AT_ONCE", at_once)
    rng, model = np.random.default_rng(at_once), ModelSettings(window=25, min_closes=20, debt_timing=timing)
    orders = [
        Order(untidy_company(rng, f"C{number}"), np.sort(rng.choice(np.arange(-10, 220), 6, replace=False)))
        for number in range(50)
    ]
    together = interpolate_debt(Job(orders, model))
    assert 0.1 < together.verdicts.ok.mean() < 0.9
    for row, (company, day) in enumerate(zip(together.rows.company, together.rows.as_of, strict=True)):
        alone = interpolate_debt(Job([Order(orders[company].inputs, np.array([day]))], model))
        np.testing.assert_equal(row_with_window(together, row), row_with_window(alone, 0))
