"""The two streams. Neither reads markup, so users' text stays text; style with `rich.text.Text`."""

import os
import re
import sys

from rich.console import Console

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")

# A pipe has no width, and a table folded to 80 columns is of no use to grep.
_WIDTH = None if sys.stdout.isatty() or "COLUMNS" in os.environ else 200
out = Console(markup=False, highlight=False, emoji=False, width=_WIDTH)
err = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)


def printable(text: object) -> str:
    """The text with control characters spelled out, so that a cell cannot steer the terminal."""
    return _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", str(text))
