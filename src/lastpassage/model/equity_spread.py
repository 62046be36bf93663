"""A five-year CDS spread from the share price, for a company with no quote. It is our addition.

The coefficients were fitted to the quotes of 314 US companies on one day of 2018. Money is in US dollars.
The root mean square error of ln spread is 0.45 there, and 0.41 on two samples from other years. On 17
companies that later defaulted it is 0.59, and the spread is 22% too low.
"""

import numpy as np
from numpy.typing import ArrayLike

from lastpassage.model.rows import Floats, Mask

# Turns the mean absolute daily change of a normal series into its yearly standard deviation.
YEARLY = float(np.sqrt(252 * np.pi / 2))
# Below this, a market cap is more likely from a file in millions.
LEAST_MARKET_CAP = 1e6

_LEAST_FITTED_CAP, _HIGHEST_FITTED_VOLATILITY = 70e6, 0.81
_RANGE_BP = (10, 5000)


def equity_spread_bp(*, volatility: ArrayLike, market_cap: ArrayLike, total_debt: ArrayLike) -> Floats:
    """ln(spread) = 6.26 + 0.934 ln v + 0.976 D/(D + E) − 0.266 ln(E / $1bn), within 10 to 5,000 bp.

    E is the market cap and D the total debt. v is the mean absolute daily change of ln E, times `YEARLY`.

    >>> print(equity_spread_bp(volatility=0.3, market_cap=10e9, total_debt=5e9).round())
    128.0
    """
    leverage = np.divide(total_debt, np.add(total_debt, market_cap))
    spread = (
        np.exp(6.26 + 0.976 * leverage) * np.power(volatility, 0.934) * np.divide(market_cap, 1e9) ** -0.266
    )
    return np.asarray(np.clip(spread, *_RANGE_BP))


def is_extrapolated(*, volatility: ArrayLike, market_cap: ArrayLike) -> Mask:
    """Whether the fit saw no company so small, or so volatile."""
    return np.asarray(
        np.less(market_cap, _LEAST_FITTED_CAP) | np.greater(volatility, _HIGHEST_FITTED_VOLATILITY)
    )
