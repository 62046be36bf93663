"""The mixture: the paper's law at a barrier of 1, averaged over an unknown drift. It is our addition.

m = −M is lognormal with median m₀ and log standard deviation `dispersion`, clipped to [0.001, 1000].
The functions named here take one entry per row; `company.MixtureModel` is one company's model.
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
