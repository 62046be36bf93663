"""The manual's pages, and the examples that they show."""

import re
import shlex
from typing import NamedTuple

from support.places import ROOT

PAGES = {path.stem: path for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}


class Example(NamedTuple):
    """A fenced block. `file` is the name that the sentence before it says to save it as."""

    language: str
    text: str
    file: str | None


def text_of(page):
    return PAGES[page].read_text(encoding="utf-8")


def examples(page):
    fenced = re.findall(r"(?:as `([^`\n]+)`:\n\n)?^```(\w*)\n(.*?)^```$", text_of(page), re.DOTALL | re.M)
    return [Example(language, text, file or None) for file, language, text in fenced]


def shown(page, start):
    """The words of the one shell line that begins so."""
    lines = [line for each in examples(page) if each.language == "sh" for line in each.text.splitlines()]
    [line] = [line for line in lines if line.startswith(start)]
    return shlex.split(line.removesuffix("&"))
