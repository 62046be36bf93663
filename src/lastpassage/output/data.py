"""Rows on standard output, unworded: as a table, CSV or JSON. All three stream."""

import csv
import json
import math
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, Literal

from rich.console import Console

from lastpassage.output.document import Table
from lastpassage.output.terminal import err, out, say
from lastpassage.output.wording import is_known, visible

# What a spreadsheet would run as a formula when it opens a CSV file. Both patterns are also given
# to DuckDB, so they keep to what its regular expressions know.
FORMULA_START = r"[\t\r]|\s*[=+@-]"
PLAIN_NUMBER = r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?"

_FORMULA_START, _PLAIN_NUMBER = re.compile(FORMULA_START), re.compile(PLAIN_NUMBER)


def looks_like_formula(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_FORMULA_START.match(cell)) and not _PLAIN_NUMBER.fullmatch(cell)


def kept_as_text(cell: Any) -> Any:
    """The cell, behind an apostrophe if a spreadsheet would otherwise run it. Numbers are left alone."""
    return f"'{cell}" if looks_like_formula(cell) else cell


Format = Literal["table", "csv", "json"]
Values = Sequence[Any]

_JSON = json.JSONEncoder(ensure_ascii=False, allow_nan=False, default=str)


def write_rows(names: Sequence[str], rows: Iterable[Values], format: Format) -> None:
    if format == "table":
        say(Table([visible(name) for name in names], rows, folds=True))
    else:
        (write_csv if format == "csv" else write_json_rows)(names, rows)


def remarks(format: Format) -> Console:
    """Where words go: under a table, but never into CSV or JSON."""
    return out if format == "table" else err


def write_records(names: Sequence[str], records: Iterable[Mapping[Any, Any]], format: Format) -> None:
    """A command's own rows. NaN is written as missing, and CSV is safe to open in a spreadsheet."""
    rows: Iterable[Values] = (
        [record[name] if is_known(record[name]) else None for name in names] for record in records
    )
    write_rows(names, (list(map(kept_as_text, row)) for row in rows) if format == "csv" else rows, format)


def write_json(document: Mapping[str, Any]) -> None:
    """One object of several parts. A list has an item per line."""
    parts = []
    for name, part in document.items():
        listed = isinstance(part, list) and part
        text = "[\n" + ",\n".join(map(json_text, part)) + "\n]" if listed else json_text(part)
        parts.append(f"{json_text(name)}: {text}")
    sys.stdout.write("{\n" + ",\n".join(parts) + "\n}\n")


def write_csv(names: Sequence[str], rows: Iterable[Values]) -> None:
    if sys.stdout.isatty():
        rows = ([visible(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    writer = csv.writer(_LineFeeds())
    writer.writerow(names)
    writer.writerows(rows)


class _LineFeeds:
    """Ends rows with a line feed. Asking `csv` for that would leave a carriage return in a cell unquoted."""

    def write(self, line: str) -> None:
        sys.stdout.write(f"{line[:-2]}\n")


def write_json_rows(names: Sequence[str], rows: Iterable[Values]) -> None:
    """One array, with an object per line."""
    before = "[\n"
    for row in rows:
        sys.stdout.write(before + json_text(dict(zip(names, row, strict=True))))
        before = ",\n"
    sys.stdout.write("[]\n" if before == "[\n" else "\n]\n")


def json_text(value: Any) -> str:
    """Strict JSON: a number that is not finite becomes null, and a decimal keeps all its digits."""
    if isinstance(value, dict):
        if not any(isinstance(item, dict | list | tuple | Decimal) for item in value.values()):
            try:
                return _JSON.encode(value)
            except (TypeError, ValueError):
                pass
        return "{" + ", ".join(f"{_JSON.encode(str(k))}: {json_text(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(json_text, value)) + "]"
    if isinstance(value, Decimal):
        return f"{value:f}"
    return "null" if isinstance(value, float) and not math.isfinite(value) else _JSON.encode(value)
