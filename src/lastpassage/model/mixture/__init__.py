"""The mixture: the paper's law at a barrier of 1, averaged over an unknown drift. It is our addition.

m = −M is lognormal with median m₀ and log standard deviation `dispersion`, clipped to [0.001, 1000].
The functions named here take one entry per row; `company.MixtureModel` is one company's model.
Each probability and each leg of a swap is averaged over m. A ratio is taken after the averaging.

A fitted drift is almost all noise. On 27,714 real company-days its standard deviation was 1.44, about its
standard error. Its correlation with the next six months' was −0.03.

Two simpler cures fail, because each allows a negative loss. One drift fitted to the whole CDS curve needs a
barrier near 5. A risk-neutral drift needed a barrier above 1 for each of 148 companies.

For 66 large US companies, a `dispersion` of 1 or 1.5 moves the LGD by about 2 points. Doubling the spread
adds 1 or 2. For 17 that later defaulted, doubling it adds a median of 4 points, and at most 24.
"""

from lastpassage.model.mixture.arrays import (
    MixtureCalibration,
    MixtureCds,
    MixtureLgdCurve,
    calibrate_mixture,
    mixture_cds,
    mixture_lgd_curve,
    mixture_slice_lgd,
)
from lastpassage.model.mixture.drift import DEFAULT_DISPERSION, DISPERSION_RANGE

__all__ = [
    "DEFAULT_DISPERSION",
    "DISPERSION_RANGE",
    "MixtureCalibration",
    "MixtureCds",
    "MixtureLgdCurve",
    "calibrate_mixture",
    "mixture_cds",
    "mixture_lgd_curve",
    "mixture_slice_lgd",
]
