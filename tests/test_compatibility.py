"""Nothing that a release offered may go. docs/operating.md has the promise."""

import json
import pkgutil
import re

import pytest

import lastpassage
from lastpassage.model import loss
from support import offer
from support.freeze_release import PUBLIC_NAMES, RELEASES
from support.manual import PAGES, text_of

LISTS = sorted(RELEASES.glob("*.json"))


def test_everything_that_a_release_offered_is_still_there():
    today = offer.offer(PUBLIC_NAMES)
    broken = [
        f"{release.stem}: {promise}"
        for release in LISTS
        for promise in offer.broken_promises(json.loads(release.read_text())["offer"], today)
    ]
    assert [release.stem for release in LISTS][:3] == ["0.1.0", "0.2.0", "0.3.0"]
    assert not broken, "\n".join(broken)


def test_the_list_has_every_name_that_is_exported_or_imported_in_the_docs():
    text = "\n".join(map(text_of, PAGES))
    shown = {f"lastpassage.{name}" for name in lastpassage.__all__}
    for module, names in re.findall(r"from (lastpassage[\w.]*) import ([\w, ]+)", text):
        shown |= {f"{module}.{name.strip()}" for name in names.split(",")}
    assert shown - set(PUBLIC_NAMES) == set()
    assert all(pkgutil.resolve_name(name) is not None for name in PUBLIC_NAMES)


@pytest.mark.parametrize(
    ("replacement", "complaint"),
    [
        (None, "python lastpassage.model.loss.slice_loss: gone"),
        (lambda hi, lo: 0, "python lastpassage.model.loss.slice_loss: lost lo at 1"),
        (lambda lo, hi, new: 0, "python lastpassage.model.loss.slice_loss: now needs new"),
    ],
)
def test_a_break_is_noticed(monkeypatch, replacement, complaint):
    name = "lastpassage.model.loss.slice_loss"
    released = {f"python {name}": json.loads(LISTS[0].read_text())["offer"][f"python {name}"]}
    if replacement:
        monkeypatch.setattr(loss, "slice_loss", replacement)
    else:
        monkeypatch.delattr(loss, "slice_loss")
    assert complaint in offer.broken_promises(released, dict(offer.python_offer([name])))
