"""Nothing that a release offered may go. docs/compatibility.md has the promise."""

import json

import pytest

from lastpassage.model import loss
from support import offer
from support.freeze_release import RELEASES

LISTS = sorted(RELEASES.glob("*.json"))


@pytest.mark.parametrize("release", LISTS, ids=lambda path: path.stem)
def test_everything_that_a_release_offered_is_still_there(release):
    released = json.loads(release.read_text())
    broken = offer.broken_promises(released["offer"], offer.offer(released["documented"]))
    assert not broken, "\n".join(broken)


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
