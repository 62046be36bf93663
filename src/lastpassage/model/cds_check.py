"""The model's own CDS spread and ρ (the paper's model check), without simulation noise.

With the maturity T, payment dates tᵢ, period lengths δᵢ and Q(t) = E[e^(−rξ); ξ ≤ t], the legs are

    protection   = ∫₀ᵀ η e^(−(η+r)t) · E[K^D | τ = t] · E[e^(−rλ); λ ≤ T − t] dt
    unit premium = Σ δᵢ [e^(−r tᵢ) P(ξ > tᵢ) + Q(tᵢ)] − T Q(T) − ∂Q(T)/∂r

The integral takes 50 nodes a row. The spread and the LGD are within 1e-6 of adaptive quadrature (relative).
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from lastpassage.model import default_time, depth, domain
from lastpassage.model.last_passage import distance
from lastpassage.model.loss import best_recovery
from lastpassage.model.rows import Floats, over_rows
from lastpassage.model.waiting import wait_rule
from lastpassage.vocabulary import Coupling

PREMIUM_PERIOD = 0.25
_NODES_PER_PANEL = 10


@dataclass(frozen=True)
class CdsValue:
    """The par spread, ρ = spread / (100 · lgd_given_default), P(ξ ≤ T) and E[K^D | ξ ≤ T]."""

    spread_bp: Floats
    rho: Floats
    pd: Floats
    lgd_given_default: Floats


def model_cds(
    *,
    sigma: ArrayLike,
    drift: ArrayLike,
    asset_to_debt: ArrayLike,
    alpha: ArrayLike,
    long_term_share: ArrayLike,
    rate: ArrayLike,
    maturity: ArrayLike = 5.0,
    coupling: Coupling | str = Coupling.EXACT,
    jump_rate: ArrayLike = 1.0,
) -> CdsValue:
    """Value a CDS on each row: quarterly premiums, accrual at default, discounting at `rate`.

    The spread is E[e^(−rξ) K^D; ξ ≤ T] over the value of a unit premium. `coupling` sets the joint
    law of τ and the loss: `exact` is the model's, and `paper` draws both from one uniform number.
    Then P(D > d) = e^(−ητ), which has the right marginals but makes the loss a function of the wait.

    >>> value = model_cds(
    ...     sigma=0.0933, drift=-0.6106, asset_to_debt=1.3728, alpha=0.9598, long_term_share=0.6496, rate=0.04
    ... )
    >>> print(value.spread_bp.round())
    133.0
    """
    given = domain.columns(
        sigma=sigma,
        drift=drift,
        asset_to_debt=asset_to_debt,
        alpha=alpha,
        long_term_share=long_term_share,
        rate=rate,
        maturity=maturity,
        jump_rate=jump_rate,
    )
    return CdsValue(*over_rows(partial(_value, domain.coupling_named(coupling)), given, 3072))


def _value(coupling: Coupling, *rows: Floats) -> list[Floats]:
    sigma, drift, ratio, alpha, share, r, maturity, eta = (column[:, None] for column in rows)
    a, m = distance(sigma, ratio, alpha), -drift
    rule = wait_rule(maturity, a, m, eta, _NODES_PER_PANEL)
    if coupling is Coupling.EXACT:
        kept = depth.tail_transform_given_wait(rule.wait, 0.0, sigma, m)
    else:
        kept = np.exp(-sigma * depth.at_log_sf(-eta * rule.wait, m, eta))
    best = best_recovery(alpha, share)[:, 0]
    pd, discounted_pd, premium = swap_legs(maturity, a, m, eta, r)
    spread_bp = 1e4 * discounted_pd / premium * (1 - best * rule.average(kept, r))
    lgd = 1 - best * rule.average(kept)
    return [spread_bp, spread_bp / (100 * lgd), pd, lgd]


def payment_dates(maturity: Floats) -> Floats:
    """Quarter ends up to each maturity, which closes a short last period and pads a short row."""
    count = int(np.ceil(np.max(maturity, initial=PREMIUM_PERIOD) / PREMIUM_PERIOD))
    dates: Floats = np.minimum(PREMIUM_PERIOD * np.arange(1, count + 1), maturity)
    return dates


def swap_legs(
    maturity: Floats, a: Floats, m: Floats, eta: Floats, r: Floats
) -> tuple[Floats, Floats, Floats]:
    """P(ξ ≤ T), Q(T) = E[e^(−rξ); ξ ≤ T] and the value of a unit premium.

    The premium accrued at default is worth Σ δᵢ Q(tᵢ) − T·Q(T) − ∂Q(T)/∂r. Arguments are columns, and `r`
    may have an axis before the rows.
    """
    dates = payment_dates(maturity)
    pd, discounted = default_time.cdf_and_discounted(dates, a, m, eta, r)
    periods = np.diff(dates, prepend=0.0)
    # A running sum, because unlike sum() it does not change when a row is padded.
    scheduled = np.cumsum(periods * (np.exp(-r * dates) * (1 - pd) + discounted), axis=-1)[..., -1]

    step = 0.005 / np.maximum(maturity, 1)
    _, bumped = default_time.cdf_and_discounted(maturity, a, m, eta, r + step * np.array([-2, -1, 1, 2]))
    by_rate = (bumped[..., 0] - bumped[..., 3] + 8 * (bumped[..., 2] - bumped[..., 1])) / (12 * step[:, 0])
    return (
        np.minimum(pd[:, -1], 1),
        discounted[..., -1],
        scheduled - maturity[:, 0] * discounted[..., -1] - by_rate,
    )
