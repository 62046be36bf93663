from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from scipy.optimize import brentq

from lastpassage import LastPassageModel
from lastpassage.analysis.diff.attribution import shapley_shares
from lastpassage.methods import method_named

PAPER = method_named("paper")
CAUSES = {name: cause.column for name, cause in PAPER.causes.items()}
NAMES = list(CAUSES.values())
FITTED = dict(zip(NAMES, (0.09, -0.9, 1.4, 0.65, 0.16, 1.0), strict=True))
CONSTRAINED = dict(zip(NAMES, (0.12, 0.4, 1.9, 0.8, 0.07, 1.0), strict=True))


def plain_lgd(sigma, drift_fitted, asset_to_debt, long_term_share, market_pd, jump_rate):
    """The admissibility rule, one company at a time."""
    given = {"sigma": sigma, "asset_to_debt": asset_to_debt, "long_term_share": long_term_share}
    at_one = LastPassageModel(**given, drift=-1, alpha=1, jump_rate=jump_rate)
    slowest = brentq(
        lambda m: replace(at_one, drift=-m).default_time.cdf(5) - market_pd, 1e-3, 20, xtol=1e-14
    )
    drift = min(drift_fitted, -slowest)
    return LastPassageModel.calibrate(**given, drift=drift, pd=market_pd, jump_rate=jump_rate).lgd.mean()


def columns(*rows):
    return {name: np.array([row[name] for row in rows]) for name in NAMES}


def test_a_share_is_the_average_effect_over_every_order():
    lgd = {}
    effects = dict.fromkeys(NAMES, 0.0)
    orders = list(permutations(NAMES[:5]))
    for order in orders:
        steps = [frozenset(order[:count]) for count in range(6)]
        for step in set(steps) - set(lgd):
            lgd[step] = plain_lgd(**FITTED | {name: CONSTRAINED[name] for name in step})
        for count, name in enumerate(order):
            effects[name] += (lgd[steps[count + 1]] - lgd[steps[count]]) / len(orders)
    shares = shapley_shares(columns(FITTED), columns(CONSTRAINED), PAPER)
    assert {CAUSES[cause]: share[0] for cause, share in shares.items()} == pytest.approx(effects, abs=1e-9)


def test_rows_with_different_causes_do_not_mix():
    afters = [FITTED | {"market_pd": 0.1}, FITTED, CONSTRAINED | {"jump_rate": 3.0}, FITTED | {"sigma": 0.1}]
    shares = np.array(list(shapley_shares(columns(*[FITTED] * 4), columns(*afters), PAPER).values())).T
    assert [np.flatnonzero(row).tolist() for row in shares] == [[4], [], [0, 1, 2, 3, 4, 5], [0]]
    changes = [plain_lgd(**after) - plain_lgd(**FITTED) for after in afters]
    assert shares.sum(axis=1) == pytest.approx(changes, abs=1e-9)
    backwards = np.array(list(shapley_shares(columns(*afters), columns(*[FITTED] * 4), PAPER).values())).T
    assert backwards == pytest.approx(-shares, abs=1e-15)


def test_no_share_is_made_up_where_a_mixture_has_no_barrier():
    # At this rate no barrier gives a five-year PD above 22%.
    shares = shapley_shares(
        columns(FITTED | {"market_pd": 0.5}), columns(FITTED | {"jump_rate": 0.05}), PAPER
    )
    assert np.isnan(list(shares.values())).all()
