"""Splits a change in either method's LGD among its causes, by Shapley values.

A cause's share is its effect averaged over every order in which the causes could have changed. The shares
add up to the change, and a cause that did not change gets none.
"""

from collections.abc import Callable, Mapping
from math import factorial
from typing import NamedTuple

import numpy as np

from lastpassage.market import Array, Columns, take
from lastpassage.model.admissible import calibrate_admissible
from lastpassage.model.cds_quotes import spread_to_pd
from lastpassage.model.loss import best_recovery, expected_lgd
from lastpassage.model.mixture import calibrate_mixture

# Each cause, and the stored column through which it acts. Expected LGD depends on nothing else.
CAUSES = {
    "sigma": "sigma",
    "drift": "drift_fitted",
    "leverage": "asset_to_debt",
    "debt_mix": "long_term_share",
    "cds_quote": "market_pd",
    "jump_rate": "jump_rate",
}
MIXTURE_CAUSES = {
    "sigma": "sigma",
    "leverage": "asset_to_debt",
    "debt_mix": "long_term_share",
    "cds_quote": "market_spread_bp",
    "rate": "rate",
    "dispersion": "dispersion",
}
_CALIBRATIONS_AT_ONCE = 65_536


def implied_lgd(rows: Columns) -> Array:
    """Expected LGD as the pipeline finds it from the columns of `CAUSES`; NaN where no barrier fits."""
    given = {name: rows[name] for name in CAUSES.values()}
    # The window's length sets only the interval around the mean.
    found = calibrate_admissible(pd=given.pop("market_pd"), **given, span_years=0.5)
    best = best_recovery(found.alpha, rows["long_term_share"])
    return expected_lgd(best, rows["sigma"], -found.drift, rows["jump_rate"])


def implied_mixture_lgd(rows: Columns) -> Array:
    """The mixture's LGD from the columns of `MIXTURE_CAUSES`; NaN where no median drift fits."""
    lgd = np.full(rows["sigma"].shape, np.nan)
    for dispersion in np.unique(rows["dispersion"]):
        chosen = rows["dispersion"] == dispersion
        lgd[chosen] = calibrate_mixture(
            **{name: rows[name][chosen] for name in ("sigma", "asset_to_debt", "long_term_share", "rate")},
            spread_bp=rows["market_spread_bp"][chosen],
            dispersion=dispersion,
        ).lgd
    return lgd


class Formula(NamedTuple):
    """A method's LGD, as a function of the columns through which its causes act."""

    causes: Mapping[str, str]
    lgd: Callable[[Columns], Array]


PAPER, MIXTURE = Formula(CAUSES, implied_lgd), Formula(MIXTURE_CAUSES, implied_mixture_lgd)


def shapley_shares(before: Columns, after: Columns, formula: Formula = PAPER) -> Columns:
    """A share per cause and row. A row is NaN if some blend of its two sides lies outside the model."""
    old, new = (np.column_stack([side[name] for name in formula.causes.values()]) for side in (before, after))
    shares = np.zeros(old.shape)
    patterns, groups = np.unique(old != new, axis=0, return_inverse=True)
    for group, pattern in enumerate(patterns):
        moved, rows = np.flatnonzero(pattern), np.flatnonzero(groups.ravel() == group)
        if len(moved):
            for part in np.array_split(rows, 1 + (len(rows) << len(moved)) // _CALIBRATIONS_AT_ONCE):
                shares[np.ix_(part, moved)] = _shares(old[part], new[part], moved, formula)
    shares[np.isnan(shares).any(axis=1)] = np.nan
    return dict(zip(formula.causes, shares.T, strict=True))


def _shares(old: Array, new: Array, moved: Array, formula: Formula) -> Array:
    count = len(moved)
    # Blend i takes the new value of the causes whose bits are set in i.
    switched = (np.arange(1 << count)[:, None] >> np.arange(count)) & 1
    taken = np.zeros((1 << count, 1, len(formula.causes)), dtype=bool)
    taken[:, 0, moved] = switched
    blends = np.where(taken, new, old)
    lgd = formula.lgd({name: blends[..., cause] for cause, name in enumerate(formula.causes.values())})
    weights = np.array([factorial(n) * factorial(count - n - 1) for n in range(count)]) / factorial(count)
    shares = []
    for bit in range(count):
        without = np.flatnonzero(switched[:, bit] == 0)
        shares.append(weights[switched[without].sum(axis=1)] @ (lgd[without + (1 << bit)] - lgd[without]))
    return np.column_stack(shares)


def rate_effect(before: Columns, after: Columns) -> Array:
    """The part of the drift's and the quote's shares that comes from the interest rate.

    The drift is net of the rate, and a spread's PD is discounted at it. This is the effect of changing the
    rate alone, averaged over the two sides.
    """
    effect = np.zeros(len(before["rate"]))
    rows = np.flatnonzero(before["rate"] != after["rate"])
    for side, other, sign in ((before, after, 1), (after, before, -1)):
        here = take(side, rows)
        effect[rows] += sign * (implied_lgd(_at_rate(here, other["rate"][rows])) - implied_lgd(here)) / 2
    return effect


def _at_rate(rows: Columns, rate: Array) -> Columns:
    def implied_pd(rate: Array) -> Array:
        return spread_to_pd(rows["market_spread_bp"], rate, rows["recovery"])

    derived = np.isclose(implied_pd(rows["rate"]), rows["market_pd"], rtol=1e-12, atol=0)
    derived &= ~rows["spread_is_implied"]
    return rows | {
        "drift_fitted": rows["drift_fitted"] - (rate - rows["rate"]) / rows["sigma"],
        "market_pd": np.where(derived, implied_pd(rate), rows["market_pd"]),
    }
