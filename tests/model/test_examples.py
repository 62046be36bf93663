"""The examples in the docstrings run, and print what they show."""

import doctest
import importlib.util
import re

import pytest

from support.manual import text_of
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


def test_the_method_page_names_real_modules():
    names = re.findall(r"\(`(\w+)`\)", text_of("method"))
    assert names
    assert [name for name in names if not importlib.util.find_spec(f"lastpassage.model.{name}")] == []
