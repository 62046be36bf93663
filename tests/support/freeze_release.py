"""Writes the list of what a release offers: `python -m support.freeze_release`, in the release's checkout."""

import importlib
import json
import pkgutil
import re
from pathlib import Path

import lastpassage
from support.offer import offer
from support.places import ROOT

RELEASES = ROOT / "tests" / "data" / "releases"
# The docs name functions from these packages without spelling them out.
_PREFIXES = ("", "lastpassage.", "lastpassage.model.", "lastpassage.sources.live.")


def documented_names():
    pages = [ROOT / "README.md", ROOT / "deployments" / "prefect.yaml", *(ROOT / "docs").glob("*.md")]
    text = "\n".join(page.read_text() for page in pages)
    names = {"lastpassage.__version__", *(f"lastpassage.{name}" for name in lastpassage.__all__)}
    for module, imported in re.findall(r"from (lastpassage[\w.]*) import ([\w, ]+)", text):
        exported = getattr(importlib.import_module(module), "__all__", [])
        names |= {f"{module}.{name.strip()}" for name in [*imported.split(","), *exported]}
    dotted = re.findall(r"`([a-z_]+(?:\.\w+)+)`", text) + re.findall(r"\blastpassage\.[\w.:]*\w", text)
    candidates = {prefix + name.replace(":", ".") for name in dotted for prefix in _PREFIXES}
    names |= {name for name in candidates if name.startswith("lastpassage.") and _exists(name)}
    return sorted(names | _homes_of_errors(set(re.findall(r"`(\w+(?:Error|Warning))`", text))))


def _exists(name):
    try:
        pkgutil.resolve_name(name)
    except (ImportError, AttributeError):
        return False
    return True


def _homes_of_errors(mentioned):
    homes = set()
    for found in pkgutil.walk_packages(lastpassage.__path__, "lastpassage."):
        source = Path(importlib.util.find_spec(found.name).origin).read_text()
        homes |= {f"{found.name}.{name}" for name in mentioned if f"class {name}(" in source}
    return homes


if __name__ == "__main__":
    names = documented_names()
    lines = [f" {json.dumps(subject)}: {json.dumps(items)}" for subject, items in offer(names).items()]
    with (RELEASES / f"{lastpassage.__version__}.json").open("x") as file:
        file.write('{"documented": ' + json.dumps(names, indent=1) + ',\n"offer": {\n')
        file.write(",\n".join(lines) + "\n}}\n")
