"""Fills a template, with its style, scripts, series and plotly.js inlined. Every value is escaped."""

import base64
import hashlib
import json
import zlib
from collections.abc import Mapping
from datetime import UTC, datetime
from importlib import resources, util
from pathlib import Path

import jinja2
import numpy as np
from markupsafe import Markup

from lastpassage import __version__
from lastpassage.errors import LastPassageError
from lastpassage.inputs.arrays import Columns
from lastpassage.methods import METHODS
from lastpassage.methods.description import LgdMethod
from lastpassage.output.html import markup
from lastpassage.output.wording import counted, number, percent, points, some_of, visible
from lastpassage.vocabulary import CAVEATS, Curve


def render(template: str, scripts: tuple[str, ...], **values: object) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_own_file),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_shown,
    )
    environment.filters |= {
        each.__name__: each for each in (counted, markup, number, percent, points, some_of)
    }
    script, plotly = "\n".join(map(_own_file, ("charts.js", *scripts))), _plotly()
    return environment.get_template(template).render(
        {"caveats": CAVEATS} | values,
        looks=json.dumps([_look(method) for method in METHODS]),
        style=Markup(_own_file("page.css")),
        script=Markup(script),
        plotly=Markup(plotly),
        script_hashes=Markup(" ".join(map(_hash, (script, plotly)))),
        written=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
        version=__version__,
    )


def _look(method: LgdMethod) -> dict[str, object]:
    """What the scripts know of a method."""
    names = ("label", "title", "colour", "dash", "symbol", "curve", "interval", "qualifier")
    terms = method.terms._asdict() if method.terms else None
    return {"key": method.name, "terms": terms} | {name: getattr(method, name) for name in names}


def _shown(value: object) -> object:
    if isinstance(value, str) and not isinstance(value, Markup):
        return visible(value)
    return value


def _own_file(name: str) -> str:
    return resources.files("lastpassage.report").joinpath("assets", name).read_text(encoding="utf-8")


def _plotly() -> str:
    """The library's bundle, found without importing plotly, which is slow."""
    spec = util.find_spec("plotly")
    bundle = Path(spec.origin).parent / "package_data" / "plotly.min.js" if spec and spec.origin else None
    if bundle is None or not bundle.is_file():
        raise LastPassageError(
            "The report needs plotly.min.js from the plotly package, and it is missing. "
            "Run `pip install --force-reinstall plotly`."
        )
    return bundle.read_text(encoding="utf-8").replace("</script", r"<\/script")


def _hash(script: str) -> str:
    """How the page's content security policy names a script that may run."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"


# Dropping a float's last byte leaves four significant digits. A grid, a date or a code needs all seven.
_EXACT = ("x", "day", "flags")


def density_series(densities: Mapping[Curve, Columns]) -> dict[str, Columns]:
    curves = {
        str(curve): {name: points[name] for name in ("x", "density", "cdf")}
        for curve, points in densities.items()
        if curve is not Curve.DEFAULT_TIME
    }
    # Losses very close to 1 are distinct 32-bit floats only as their distance from 1.
    for loss in curves.keys() & {method.curve for method in METHODS}:
        curves[loss]["x"] = 1 - curves[loss]["x"]
    return curves


def packed(groups: dict[str, Columns]) -> str:
    """Base64 of a deflated line of JSON, which lists each group, name and length, and then the numbers.

    Each number becomes a 32-bit float. Neighbours are close, so their bit patterns are stored as differences,
    byte plane by byte plane, which deflates well. `unpack` in charts.js reads it.
    """
    layout, parts = [], []
    for group, series in groups.items():
        for name, values in series.items():
            layout.append((group, name, len(values)))
            bits = np.asarray(values, dtype="<f4").view("<u4")
            parts.append(bits if name in _EXACT else (bits + np.uint32(0x80)) & np.uint32(0xFFFFFF00))
    steps = np.diff(np.concatenate(parts), prepend=np.uint32(0)).astype("<u4")
    planes = steps.view(np.uint8).reshape(-1, 4).T.tobytes()
    return base64.b64encode(zlib.compress(json.dumps(layout).encode() + b"\n" + planes, 1)).decode()
