"""Finds the character between cells."""

import csv
import re
from collections import Counter

from lastpassage.sources.files.cells.dates import is_spelled_date
from lastpassage.sources.files.cells.text import tidy

# In order of preference: a comma inside a cell is common, and the others are not.
CANDIDATES = "\t;|,"
NAMES = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}
EXCEL_HINT = re.compile(r'"?sep=([^"\n])"?[,;\t ]*', re.IGNORECASE)

_DATE_SEARCH_CELLS = 12


def split_lines(lines: list[str], separator: str) -> list[list[str]]:
    """Each line on its own, so that one stray quote cannot hide the lines after it."""
    try:
        return [
            next(csv.reader([line], delimiter=separator, skipinitialspace=separator != "\t"))
            for line in lines
        ]
    except csv.Error:
        return []


def find_separator(lines: list[str]) -> str:
    """The candidate that sets a date apart in most lines or, failing that, gives most lines one width."""
    if lines and (hint := EXCEL_HINT.fullmatch(lines[0])) and hint[1].isascii():
        return hint[1]
    best = max(CANDIDATES, key=lambda separator: _score(lines, separator))
    if _score(lines, best)[0] == 0 and _score(lines, " ")[0] > len(lines) / 2:
        return " "
    return best if any(_score(lines, best)) else ","


def _score(lines: list[str], separator: str) -> tuple[int, int]:
    rows = [row for row in split_lines([line.strip(" ") for line in lines], separator) if len(row) > 1]
    dated = sum(any(is_spelled_date(tidy(cell)) for cell in row[:_DATE_SEARCH_CELLS]) for row in rows)
    return dated, max(Counter(map(len, rows)).values(), default=0)
