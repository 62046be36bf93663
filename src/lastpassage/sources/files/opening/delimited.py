"""Text with separators, such as CSV and TSV, to a table."""

import csv
import re
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, takewhile
from pathlib import Path

import duckdb
import numpy as np

from lastpassage.settings.files import FileSettings, ReadOptions
from lastpassage.sources.files.cells.dates import is_spelled_date
from lastpassage.sources.files.cells.numbers import parse_number
from lastpassage.sources.files.cells.table import (
    HEAD_ROWS,
    Place,
    Table,
    check_height,
    check_width,
    load_text,
    table_of_rows,
)
from lastpassage.sources.files.opening.decoding import WINDOWS, marked_encoding, text_chunks
from lastpassage.sources.files.opening.separators import NAMES, find_separator, split_lines

_WORDS_PER_CELL = 2
_YEAR_IN_PROSE = re.compile(r" (19|20)\d\d")
# A line put after the last. A cell holds it only if its quotation was never closed.
_END = "\uffff"
_LINE_FEED = ord("\n")
_EMPTY_LINE = re.compile(rb"^\n", re.MULTILINE)
_PADDING = re.compile(r"^ +| +$| +(?= )", re.MULTILINE)
_QUOTED_LINE = re.compile(r'^"((?:[^"\n]|"")*)"$', re.MULTILINE)
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19]")


@dataclass(frozen=True)
class _Text:
    """What was learnt while the file was copied to plain UTF-8."""

    separator: str
    width: int
    lines: int
    ends_mid_line: bool
    spare_columns: int


def read_delimited(path: Path, place: Place, options: ReadOptions, settings: FileSettings) -> Table:
    with path.open("rb") as stream:
        known = marked_encoding(stream.read(4096)) or options.encoding
    with tempfile.TemporaryDirectory(prefix="lastpassage-") as folder:
        copy = Path(folder) / "text"
        encoding, guessed = known or "utf-8", False
        try:
            text = _copy(text_chunks(path, encoding, place), copy, place, options, settings)
        except UnicodeError:
            if known not in (None, "utf-8"):
                raise place.error(
                    f"the text is not valid {encoding}. Save it as UTF-8, "
                    "or "
                    f"{'name another encoding' if options.encoding else 'give its encoding with --encoding'}."
                ) from None
            # Digits, dates and tickers are the same in every Windows code page; other tickers are refused.
            encoding, guessed = WINDOWS, True
            text = _copy(text_chunks(path, encoding, place, lenient=True), copy, place, options, settings)
        table = _parse(copy, text, place)
    charset = "a Windows code page" if guessed else encoding.upper()
    form = f"text in {charset}, separated by {NAMES.get(text.separator, repr(text.separator))}"
    return replace(
        table, form=form, separator=text.separator, encoding_guessed=guessed, ends_mid_line=text.ends_mid_line
    )


def _copy(
    chunks: Iterator[str], copy: Path, place: Place, options: ReadOptions, settings: FileSettings
) -> _Text:
    opening = next(chunks, "")
    _check_is_table(opening, place)
    # A CSV that a spreadsheet opened as one column is saved again with each line in quotes.
    wrapped = all(_QUOTED_LINE.fullmatch(line) for line in _sample(opening))
    sample = _sample(_unwrapped(opening) if wrapped else opening)
    separator = options.separator or find_separator(sample)
    width = max([2, *map(len, split_lines(sample, separator))])
    check_width(width, place)
    lines, ends_mid_line, trailing = 0, False, False
    with copy.open("wb") as stream:
        for chunk in filter(None, chain([opening], chunks)):
            chunk = _unwrapped(chunk) if wrapped else chunk
            chunk = _PADDING.sub("", chunk) if separator == " " else chunk
            ends_mid_line = not chunk.endswith("\n")
            data = (chunk + "\n" if ends_mid_line else chunk).encode(errors="replace")
            array = np.frombuffer(data, np.uint8)
            before_ends = array[np.flatnonzero(array == _LINE_FEED) - 1]
            lines += len(before_ends)
            check_height(lines, settings.max_rows, place)
            trailing = trailing or bool((before_ends == ord(separator)).any())
            # DuckDB drops an empty line, which would shift every later line number.
            stream.write(_EMPTY_LINE.sub(b'""\n', data) if (before_ends == _LINE_FEED).any() else data)
    # DuckDB also drops empty cells beyond the last column, so one more is needed to see them.
    return _Text(separator, width, lines, ends_mid_line, spare_columns=int(trailing))


def _sample(text: str) -> list[str]:
    return [line for line in text.split("\n", 20 * HEAD_ROWS)[: 20 * HEAD_ROWS] if line.strip()][:HEAD_ROWS]


def _unwrapped(text: str) -> str:
    return _QUOTED_LINE.sub(lambda line: line[1].replace('""', '"'), text)


def _check_is_table(opening: str, place: Place) -> None:
    start = opening.lstrip()[:4096]
    if not start:
        raise place.error("the file is empty. Export it again.")
    if len(_CONTROL.findall(start)) > len(start) / 50:
        raise place.error("this is not text, a workbook or Parquet. Export the data as CSV.")
    if re.match(r"<(!doctype|html|\?xml|table|head|meta|body)", start, re.IGNORECASE):
        raise place.error(
            "this is a web page or XML, not a table. If a download failed, repeat it; "
            "if Excel opens the file, save it from there as xlsx or CSV."
        )
    if re.match(r'\[?\s*\{\s*"', start):
        raise place.error("this is JSON, not a table. Export the data as CSV.")


def _parse(copy: Path, text: _Text, place: Place) -> Table:
    width = text.width + text.spare_columns
    try:
        database, height = load_text(copy, text.separator, width)
        if height == text.lines:
            return Table(place, database, height, width, "")
    except duckdb.OutOfMemoryException:
        raise
    except duckdb.Error:
        pass
    return table_of_rows(_mended_rows(copy, text, place), place, "")


def _mended_rows(copy: Path, text: _Text, place: Place) -> Iterator[list[str]]:
    """One row per line, for a file with stray quotes, overlong rows or line breaks inside cells."""
    with copy.open(encoding="utf-8", newline="") as stream:
        lines = chain(stream, [_END])
        reader = csv.reader(lines, delimiter=text.separator, skipinitialspace=text.separator != "\t")
        done = 0
        try:
            for row in takewhile(lambda row: row != [_END], reader):
                if reader.line_num > done + 1 and any(_swallows_rows(cell, text) for cell in row):
                    raise csv.Error
                yield [cell.removesuffix(_END) for cell in row]
                yield from ([] for _ in range(reader.line_num - done - 1))
                done = reader.line_num
        except csv.Error:
            raise place.error(
                "a quotation mark opens here and takes in the lines below. Close it or remove it.", done
            ) from None


def _swallows_rows(cell: str, text: _Text) -> bool:
    later = cell.split("\n")[1:]
    if cell.endswith(_END):
        return any(text.separator in line and any(map(str.isdigit, line)) for line in later)
    return any(_is_row(line.split(text.separator), text.width) for line in later)


def _is_row(cells: list[str], width: int) -> bool:
    """A sentence of a note has commas and years too, but its parts are longer, and it has a full stop."""
    cells = ["year" if _YEAR_IN_PROSE.fullmatch(cell) else cell.strip() for cell in cells]
    has_figure = any(parse_number(cell) or is_spelled_date(cell) for cell in cells)
    is_terse = 2 * sum(len(cell.split()) <= _WORDS_PER_CELL for cell in cells) > len(cells)
    return len(cells) >= min(3, width) and has_figure and is_terse and not cells[-1].endswith(".")
