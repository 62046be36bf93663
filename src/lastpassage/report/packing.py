"""Packs a company's series into a short text, which `unpack` in charts.js reads when the company is opened.

Each number becomes a 32-bit float. Neighbours are close, so their bit patterns are stored as differences,
byte plane by byte plane, which deflates well.
"""

import base64
import json
import zlib
from collections.abc import Mapping

import numpy as np

from lastpassage.vocabulary import Curve
from lastpassage.warehouse.reading.company_results import Arrays

# Dropping a float's last byte leaves four significant digits. A grid, a date or a code needs all seven.
_EXACT = ("x", "day", "flags")


def density_series(densities: Mapping[Curve, Arrays]) -> dict[str, Arrays]:
    curves = {
        str(curve): {name: points[name] for name in ("x", "density", "cdf")}
        for curve, points in densities.items()
        if curve is not Curve.DEFAULT_TIME
    }
    # Losses very close to 1 are distinct 32-bit floats only as their distance from 1.
    for loss in curves.keys() & {Curve.LGD, Curve.MIXTURE_LGD}:
        curves[loss]["x"] = 1 - curves[loss]["x"]
    return curves


def packed(groups: dict[str, Arrays]) -> str:
    """Base64 of a deflated line of JSON, which lists each group, name and length, and then the numbers."""
    layout, parts = [], []
    for group, series in groups.items():
        for name, values in series.items():
            layout.append((group, name, len(values)))
            bits = np.asarray(values, dtype="<f4").view("<u4")
            parts.append(bits if name in _EXACT else (bits + np.uint32(0x80)) & np.uint32(0xFFFFFF00))
    steps = np.diff(np.concatenate(parts), prepend=np.uint32(0)).astype("<u4")
    planes = steps.view(np.uint8).reshape(-1, 4).T.tobytes()
    return base64.b64encode(zlib.compress(json.dumps(layout).encode() + b"\n" + planes, 1)).decode()
