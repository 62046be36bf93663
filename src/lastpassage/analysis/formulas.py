"""Text that a spreadsheet would run as a formula when it opens a CSV file."""

import re
from typing import Any

# Both patterns are also given to DuckDB, so they keep to what its regular expressions know.
FORMULA_START = r"[\t\r]|\s*[=+@-]"
PLAIN_NUMBER = r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?"

_FORMULA_START, _PLAIN_NUMBER = re.compile(FORMULA_START), re.compile(PLAIN_NUMBER)


def looks_like_formula(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_FORMULA_START.match(cell)) and not _PLAIN_NUMBER.fullmatch(cell)


def kept_as_text(cell: Any) -> Any:
    """The cell, behind an apostrophe if a spreadsheet would otherwise run it. Numbers are left alone."""
    return f"'{cell}" if looks_like_formula(cell) else cell
