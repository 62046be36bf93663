"""Fills a template, with its style, its scripts and plotly.js inlined. Every value is escaped."""

import base64
import hashlib
from datetime import UTC, datetime
from importlib import resources, util
from pathlib import Path

import jinja2
from markupsafe import Markup

from lastpassage import __version__
from lastpassage.errors import LastPassageError
from lastpassage.report import formats
from lastpassage.vocabulary import CAVEATS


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
        each.__name__: each for each in (formats.counted, formats.number, formats.percent, formats.points)
    }
    script, plotly = "\n".join(map(_own_file, ("charts.js", *scripts))), _plotly()
    return environment.get_template(template).render(
        {"caveats": CAVEATS} | values,
        style=Markup(_own_file("page.css")),
        script=Markup(script),
        plotly=Markup(plotly),
        script_hashes=Markup(" ".join(map(_hash, (script, plotly)))),
        written=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
        version=__version__,
    )


def _shown(value: object) -> object:
    if isinstance(value, str) and not isinstance(value, Markup):
        return formats.visible(value)
    return value


def _own_file(name: str) -> str:
    return resources.files("lastpassage.report").joinpath(name).read_text(encoding="utf-8")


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
