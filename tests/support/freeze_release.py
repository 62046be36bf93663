"""Writes the list of what a release offers: `make pin`, in the release's checkout."""

import json

import lastpassage
from support.offer import offer
from support.places import ROOT

RELEASES = ROOT / "tests" / "data" / "releases"
PUBLIC_NAMES = (ROOT / "docs" / "public-names.txt").read_text().split()

if __name__ == "__main__":
    pinned = RELEASES / f"{lastpassage.__version__}.json"
    if pinned.exists():
        raise SystemExit(f"{pinned.stem} is pinned already. Raise __version__ first.")
    lines = [f" {json.dumps(subject)}: {json.dumps(items)}" for subject, items in offer(PUBLIC_NAMES).items()]
    with pinned.open("x") as file:
        file.write('{"documented": ' + json.dumps(PUBLIC_NAMES, indent=1) + ',\n"offer": {\n')
        file.write(",\n".join(lines) + "\n}}\n")
