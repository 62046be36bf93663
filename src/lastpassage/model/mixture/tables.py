"""The legs and the depth's law for many rows, interpolated between companies solved by quadrature."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from lastpassage.model.mixture.depths import DEPTH_NODES, DepthLaw, DepthScale, density_on_grid, depth_edges
from lastpassage.model.mixture.drift import FASTEST, DriftLaw
from lastpassage.model.mixture.legs import Legs, legs_on_grid
from lastpassage.model.rows import Floats, Mask
from lastpassage.model.tiles import Tiles

# Each is where one tile starts and how wide it is. They put most companies in few tiles.
_LOG_SIGMA = float(np.log(0.05)), 2.4
_RATE = -0.015, 0.075


@dataclass(frozen=True)
class _Layout:
    """The coordinates of a and of ln m₀ in tiles. The narrower the drift's law, the faster things change."""

    horizon: float
    dispersion: float

    @property
    def _distance_width(self) -> float:
        return min(1.0, 0.25 + 0.6 * self.dispersion)

    @property
    def median_width(self) -> float:
        return min(2.5, 1.8 * self.dispersion)

    def place(self, a: Floats) -> Floats:
        places: Floats = np.arcsinh(a / np.sqrt(self.horizon)) / self._distance_width
        return places

    def distances(self, places: Floats) -> list[float]:
        distances: list[float] = (np.sqrt(self.horizon) * np.sinh(places * self._distance_width)).tolist()
        return distances

    def smooth(self, a: Floats) -> Mask:
        """Where tiles are accurate: at the usual horizons, and well within the fastest drift's reach."""
        return (a < 0.15 * FASTEST * self.horizon) & (0.5 <= self.horizon <= 10)


def tabled_legs(
    a: Floats, sigma: Floats, rate: Floats, log_median: Floats, maturity: float, dispersion: float
) -> Legs:
    layout = _Layout(maturity, dispersion)
    places = (
        layout.place(a),
        (np.log(sigma) - _LOG_SIGMA[0]) / _LOG_SIGMA[1],
        (rate - _RATE[0]) / _RATE[1],
        log_median / layout.median_width,
    )
    return Legs(*_leg_tiles(layout)(places, layout.smooth(a)).T)


@lru_cache(16)
def _leg_tiles(layout: _Layout) -> Tiles:
    def exact(a: Floats, sigma: Floats, rate: Floats, median: Floats) -> Floats:
        others = (
            np.exp(_LOG_SIGMA[0] + _LOG_SIGMA[1] * sigma),
            _RATE[0] + _RATE[1] * rate,
            layout.median_width * median,
        )
        law = DriftLaw(layout.dispersion)
        return np.array([legs_on_grid(one, *others, layout.horizon, law) for one in layout.distances(a)])

    # Within a year or so, a safe company's default turns sharply from a matter of luck to one of drift.
    distances, medians = (14, 12) if layout.horizon < 2 else (10, 9)
    return Tiles(exact, nodes=(distances, 7, 3, medians), results=len(Legs._fields))


def tabled_depths(a: Floats, log_median: Floats, horizon: float, dispersion: float) -> DepthLaw:
    layout = _Layout(horizon, dispersion)
    density = _depth_tiles(layout)((layout.place(a), log_median / layout.median_width), layout.smooth(a))
    return DepthLaw(DepthScale.of(a[:, None], horizon), depth_edges(), density)


@lru_cache(16)
def _depth_tiles(layout: _Layout) -> Tiles:
    def exact(a: Floats, median: Floats) -> Floats:
        medians, law = layout.median_width * median, DriftLaw(layout.dispersion)
        return np.array([density_on_grid(one, medians, layout.horizon, law) for one in layout.distances(a)])

    return Tiles(exact, nodes=(10, 10), results=DEPTH_NODES)
