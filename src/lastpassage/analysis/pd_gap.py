"""When the paper's default probability is too far from the market's to be shown without a warning."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

_FACTOR = 2
_POINTS = 0.10
# Below the last digit that a PD is shown with.
_NEGLIGIBLE = 1e-4

FAR_FROM_MARKET = (
    "The paper's PD is under half or over twice the market's, or over 10 points away. It is matched at five "
    "years only, and takes six months' drift as lasting. Use the market's PD at that horizon."
)


def far_from_market(paper_pd: ArrayLike, market_pd: ArrayLike) -> NDArray[np.bool_]:
    """For PDs of one horizon. The arguments broadcast, and a PD that is not known (NaN) is never far.

    >>> far_from_market([0.0, 0.02, 0.75, 0.00001], [0.004, 0.03, 0.6, 0.00005]).tolist()
    [True, False, True, False]
    """
    paper, market = np.asarray(paper_pd, dtype=float), np.asarray(market_pd, dtype=float)
    low, high = np.minimum(paper, market), np.maximum(paper, market)
    return np.asarray((high - low > _POINTS) | ((high > _FACTOR * low) & (high - low > _NEGLIGIBLE)))
