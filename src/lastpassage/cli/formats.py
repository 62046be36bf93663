"""Rows on standard output as a table, CSV or JSON. All three stream."""

import csv
import json
import math
import sys
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from itertools import chain, islice
from typing import Any, Literal

from rich.cells import cell_len

from lastpassage.analysis.formulas import kept_as_text
from lastpassage.cli.terminal import out, printable

Format = Literal["table", "csv", "json"]
Row = Sequence[Any]

# A table's columns are as wide as these first rows need.
_MEASURED_ROWS = 2000
_NUMBERS = (int, float, Decimal)
_JSON = json.JSONEncoder(ensure_ascii=False, allow_nan=False, default=str)


def write_rows(names: Sequence[str], rows: Iterable[Row], format: Format) -> None:
    {"table": write_table, "csv": write_csv, "json": write_json_rows}[format](names, rows)


def write_records(names: Sequence[str], records: Iterable[Mapping[Any, Any]], format: Format) -> None:
    """A command's own rows. NaN is written as missing, and CSV is safe to open in a spreadsheet."""
    rows: Iterable[Row] = ([_known(record[name]) for name in names] for record in records)
    write_rows(names, (list(map(kept_as_text, row)) for row in rows) if format == "csv" else rows, format)


def _known(value: Any) -> Any:
    return None if isinstance(value, float) and math.isnan(value) else value


def write_json(document: Mapping[str, Any]) -> None:
    """One object of several parts. A list has an item per line."""
    parts = []
    for name, part in document.items():
        listed = isinstance(part, list) and part
        text = "[\n" + ",\n".join(map(json_text, part)) + "\n]" if listed else json_text(part)
        parts.append(f"{json_text(name)}: {text}")
    sys.stdout.write("{\n" + ",\n".join(parts) + "\n}\n")


def write_csv(names: Sequence[str], rows: Iterable[Row]) -> None:
    if sys.stdout.isatty():
        rows = ([printable(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    writer = csv.writer(_LineFeeds())
    writer.writerow(names)
    writer.writerows(rows)


class _LineFeeds:
    """Ends rows with a line feed. Asking `csv` for that would leave a carriage return in a cell unquoted."""

    def write(self, line: str) -> None:
        sys.stdout.write(f"{line[:-2]}\n")


def write_json_rows(names: Sequence[str], rows: Iterable[Row]) -> None:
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


def write_table(names: Sequence[str], rows: Iterable[Row]) -> None:
    """Nothing is cut. What is too wide for the terminal is written as one block of lines per row."""
    rows = iter(rows)
    first = list(islice(rows, _MEASURED_ROWS))
    heads = [_shown(name) for name in names]
    columns = list(zip(*first, strict=True)) or [()] * len(names)
    widths = [
        max(cell_len(text) for text in (head, *map(_shown, column)))
        for head, column in zip(heads, columns, strict=True)
    ]
    texts = ([_shown(cell) for cell in row] for row in chain(first, rows))
    if first and sys.stdout.isatty() and sum(widths) + 2 * len(widths) - 2 > out.width:
        lines = _blocks(heads, texts)
    else:
        right = [any(type(cell) in _NUMBERS for cell in column) for column in columns]
        rule = ["-" * width for width in widths]
        lines = (_aligned(row, widths, right) for row in chain([heads, rule], texts))
    sys.stdout.writelines(f"{line}\n" for line in lines)


def write_grid(rows: Sequence[Mapping[str, str]], text_columns: Container[str]) -> None:
    """A short table of worded cells, headed by the first row's keys. An empty column is left out."""
    heads = [head for head in rows[0] if any(row.get(head) for row in rows)]
    lines = [list(map(_shown, heads)), *([_shown(row.get(head)) for head in heads] for row in rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    right = [head not in text_columns for head in heads]
    sys.stdout.writelines(f"{_aligned(line, widths, right)}\n" for line in lines)


def _aligned(cells: Sequence[str], widths: Sequence[int], right: Sequence[bool]) -> str:
    padded = []
    for cell, width, to_right in zip(cells, widths, right, strict=True):
        gap = " " * (width - (len(cell) if cell.isascii() else cell_len(cell)))
        padded.append(gap + cell if to_right else cell + gap)
    return "  ".join(padded).rstrip()


def _blocks(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> Iterator[str]:
    width = max(map(cell_len, heads))
    for number, row in enumerate(rows, 1):
        yield f"-- row {number} ".ljust(width + 12, "-")
        for pair in zip(heads, row, strict=True):
            yield _aligned(pair, (width, 0), (False, False))


def _shown(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.0f}" if 1e5 <= abs(value) < 1e16 else f"{value:.6g}"
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M:%S}"
    return printable(value).replace("\n", "\\n").replace("\t", "\\t")
