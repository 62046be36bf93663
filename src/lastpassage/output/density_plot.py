"""Small plots of LGD densities on one scale, in characters."""

from collections.abc import Mapping

import numpy as np

from lastpassage.output.wording import percent

_HEIGHT = 2
_BLOCKS = " ▁▂▃▄▅▆▇█"
_SHOWN_SHARE = 0.999


def density_plot(curves: Mapping[str, tuple[Mapping[str, np.ndarray], float]], width: int) -> list[str]:
    """`curves` has each label's density and mean.

    Each column is the probability of its own stretch of losses, so that no narrow peak is missed.
    """
    drawn = {label: (curve, mean) for label, (curve, mean) in curves.items() if np.ptp(curve["cdf"]) > 0}
    if not drawn:
        return []
    left = min(curve["x"][0] for curve, _ in drawn.values())
    right = max(max(np.interp(_SHOWN_SHARE, each["cdf"], each["x"]), mean) for each, mean in drawn.values())
    margin = max(map(len, drawn)) + 1
    width = max(width - margin, 40)
    edges = np.linspace(left, right, width + 1)
    lines = []
    for label, (curve, mean) in drawn.items():
        lines += [(" " * margin + bar).rstrip() for bar in _bars(np.interp(edges, curve["x"], curve["cdf"]))]
        at = int(np.clip(np.searchsorted(edges, mean) - 1, 0, width - 1))
        lines.append(label.ljust(margin) + "─" * at + "┼" + "─" * (width - 1 - at))
    digits = int(np.clip(np.ceil(-np.log10(right - left)), 1, 8))
    first, last = percent(left, digits), percent(right, digits)
    key = "density; ┼ is the mean".center(width - len(first) - len(last))
    return [*lines, " " * margin + first + key + last]


def _bars(cdf: np.ndarray) -> list[str]:
    chances, steps = np.diff(cdf), len(_BLOCKS) - 1
    heights = np.rint(chances / (chances.max() or 1) * _HEIGHT * steps).astype(int)
    return [
        "".join(_BLOCKS[step] for step in np.clip(heights - level * steps, 0, steps))
        for level in reversed(range(_HEIGHT))
    ]
