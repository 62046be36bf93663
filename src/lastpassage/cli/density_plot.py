"""A small plot of the LGD density, in characters."""

import numpy as np

from lastpassage.report.formats import percent
from lastpassage.warehouse.reading.company_results import Arrays

_HEIGHT = 6
_BLOCKS = " ▁▂▃▄▅▆▇█"
_SHOWN_SHARE = 0.999


def density_plot(curve: Arrays, mean: float, width: int) -> list[str]:
    """Each column is the probability of its own stretch of losses, so that no narrow peak is missed."""
    x, cdf = curve["x"], curve["cdf"]
    edges = np.linspace(x[0], max(np.interp(_SHOWN_SHARE, cdf, x), mean), width + 1)
    chances = np.diff(np.interp(edges, x, cdf))
    if not chances.max() > 0:
        return []
    steps = len(_BLOCKS) - 1
    heights = np.rint(chances / chances.max() * _HEIGHT * steps).astype(int)
    bars = [
        "".join(_BLOCKS[step] for step in np.clip(heights - level * steps, 0, steps)).rstrip()
        for level in reversed(range(_HEIGHT))
    ]
    at = int(np.clip(np.searchsorted(edges, mean) - 1, 0, width - 1))
    digits = int(np.clip(np.ceil(-np.log10(edges[-1] - edges[0])), 1, 8))
    left, right = percent(edges[0], digits), percent(edges[-1], digits)
    return [*bars, "─" * at + "┼" + "─" * (width - 1 - at), left + right.rjust(width - len(left))]
