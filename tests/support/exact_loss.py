"""A book with fixed, whole-number losses, by quadrature and Fourier transform. Nothing is simulated."""

import numpy as np
from scipy.stats import norm


class ExactLoss:
    """Each position is a company, and `loss` is what its default costs."""

    def __init__(self, loss, pd, correlation, sector=None, sector_share=0.0):
        loss, pd, rho, sector = np.broadcast_arrays(loss, pd, correlation, 0 if sector is None else sector)
        least, size = loss[loss < 0].sum(), abs(loss).sum() + 1
        z, z_weight = _nodes(161 if rho.any() else 1)
        s, s_weight = _nodes(81 if sector_share else 1)
        turns = -2j * np.pi * np.arange(size // 2 + 1) / size
        given_z = np.ones((len(z), len(turns)), dtype=complex)
        for name in set(sector):
            given_both = np.ones((len(z), len(s), len(turns)), dtype=complex)
            kinds = np.column_stack([loss, pd, rho])[sector == name]
            for (cost, chance, r), count in zip(*np.unique(kinds, axis=0, return_counts=True), strict=True):
                shock = np.sqrt(r) * z[:, None] + np.sqrt((1 - r) * sector_share) * s
                p = norm.cdf((norm.ppf(chance) - shock) / np.sqrt((1 - r) * (1 - sector_share)))[..., None]
                given_both *= (1 - p + p * np.exp(turns * cost)) ** count
            given_z *= np.einsum("zst,s->zt", given_both, s_weight)
        self.mass = np.fft.irfft(z_weight @ given_z * np.exp(-turns * least), size)
        self.losses = least + np.arange(size)

    def var(self, level):
        return self.losses[np.searchsorted(np.cumsum(self.mass), level)]

    def es(self, level):
        return self.var(level) + self.mass @ np.maximum(self.losses - self.var(level), 0) / (1 - level)


def _nodes(count):
    x = np.linspace(-8, 8, count) if count > 1 else np.zeros(1)
    return x, norm.pdf(x) / norm.pdf(x).sum()


def _sizes(seed, count, most):
    return np.random.default_rng(seed).integers(1, most + 1, count)


# Books that a sampler tuned to one large long book gets wrong.
HARD_BOOKS = {
    "three names": {"loss": [70, 41, 23], "pd": [0.02, 0.004, 0.06], "correlation": 0.2},
    "one safe dominant name": {
        "loss": [900, *_sizes(1, 40, 9)],
        "pd": [0.0002] + [0.02] * 40,
        "correlation": [0.05] + [0.2] * 40,
    },
    "one risky dominant name": {
        "loss": [500, *_sizes(2, 60, 9)],
        "pd": [0.006] + [0.01] * 60,
        "correlation": 0.2,
    },
    "hedged": {"loss": _sizes(3, 60, 30) * np.tile([1, -1], 30), "pd": 0.02, "correlation": 0.2},
    "shorts alone": {"loss": -_sizes(4, 80, 9), "pd": 0.15, "correlation": 0.12},
    "a long against an index": {"loss": [60, 45, *[-3] * 60], "pd": 0.03, "correlation": 0.24},
    "no correlation": {"loss": _sizes(5, 150, 9), "pd": 0.03, "correlation": 0.0},
    "sector against sector": {
        "loss": [5] * 20 + [-4] * 20 + [3] * 20,
        "pd": 0.02,
        "correlation": 0.1,
        "sector": np.repeat([0, 1, 2], 20),
        "sector_share": 0.3,
    },
    "sectors alone": {
        "loss": 1,
        "pd": 0.02,
        "correlation": 0.0,
        "sector": np.repeat(range(6), 20),
        "sector_share": 0.4,
    },
    "many small names": {"loss": _sizes(6, 200, 5), "pd": 0.01, "correlation": 0.2},
}
