"""The examples in the docstrings and on the library page run, and print what they show."""

import doctest
import importlib
import re

import pytest

from support.places import ROOT

MODEL = ROOT / "src/lastpassage/model"
MODULES = [
    ".".join(path.relative_to(MODEL).with_suffix("").parts)
    for path in MODEL.rglob("*.py")
    if ">>>" in path.read_text("utf-8")
]


@pytest.mark.parametrize("name", sorted(MODULES))
def test_docstring_examples(name):
    failed, tried = doctest.testmod(importlib.import_module(f"lastpassage.model.{name}"))
    assert tried and not failed


def test_the_library_page():
    blocks = re.findall(r"```pycon\n(.*?)```", (ROOT / "docs/library.md").read_text("utf-8"), re.DOTALL)
    examples = doctest.DocTestParser().get_doctest("\n".join(blocks), {}, "library.md", None, 0)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
    assert tried and not failed


def test_the_method_page_names_real_functions():
    names = re.findall(r"`model\.(\w+)\.(\w+)`", (ROOT / "docs/method.md").read_text("utf-8"))
    assert names
    for module, name in names:
        assert hasattr(importlib.import_module(f"lastpassage.model.{module}"), name), (module, name)
