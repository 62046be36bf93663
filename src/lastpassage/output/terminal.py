"""Writes a document to standard output or standard error, and shows progress."""

import math
import sys
import textwrap
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from itertools import chain, islice, zip_longest

from rich.cells import cell_len
from rich.console import Console
from rich.style import Style

from lastpassage.output.document import Block, Cell, Chart, Note, Section, Table, Tone, is_number, present
from lastpassage.output.wording import plain, visible

# Neither reads markup, so users' text stays text.
out = Console(markup=False, highlight=False, emoji=False)
err = Console(stderr=True, markup=False, highlight=False, emoji=False)

_STYLES = {Tone.STRONG: "bold", Tone.QUIET: "dim", Tone.WARNING: "yellow", Tone.ERROR: "red"}
# A table's columns are as wide as these first rows need, so a long one streams.
_MEASURED_ROWS = 2000
_GAP = "  "


def say(*blocks: Block, to: Console = out, width: int | None = None) -> None:
    """With a `width`, text is wrapped to it. Otherwise each note stays one line, for grep."""
    writer = _Writer(to, width and max(24, min(width, to.width)))
    to.file.writelines(f"{line}\n" for line in writer.lines(blocks))
    to.file.flush()


class _Writer:
    def __init__(self, console: Console, width: int | None) -> None:
        self._console, self._width = console, width
        self._coloured = (
            console.color_system is not None and not console.no_color and not console.legacy_windows
        )

    def lines(self, blocks: Iterable[Block]) -> Iterator[str]:
        """A blank line stands before each section and after each table, but not at either end."""
        started = after_table = False
        for block in present(blocks):
            lines = self._block(block)
            if (first := next(lines, None)) is None:
                continue
            if started and (
                isinstance(block, Section) or (after_table and (isinstance(block, Table) or not self._width))
            ):
                yield ""
            yield first
            yield from lines
            started, after_table = True, isinstance(block, Table | Section)

    def _block(self, block: Note | Table | Chart | Section) -> Iterator[str]:
        if isinstance(block, Section):
            yield from self._text(block.title, Tone.STRONG)
            yield from self.lines(block.blocks)
        elif isinstance(block, Table):
            yield from self._table(block)
        elif isinstance(block, Chart):
            yield from block.plot(self._width or 80) if block.plot else ()
            yield from self._text(block.remark, Tone.QUIET)
        else:
            yield from self._text(f"{block.label}: {block.text}" if block.label else block.text, block.tone)
            if block.command:
                yield self._toned(f"  {visible(block.command)}", Tone.STRONG)

    def _text(self, text: str, tone: Tone) -> Iterator[str]:
        if text:
            yield from (self._toned(line, tone) for line in self._wrapped(visible(text)))

    def _wrapped(self, line: str, indent: int = 0) -> list[str]:
        if self._width is None or len(line) <= self._width:
            return [line]
        return textwrap.wrap(line, self._width, subsequent_indent=" " * indent, break_on_hyphens=False)

    def _toned(self, text: str, tone: Tone) -> str:
        return Style.parse(_STYLES[tone]).render(text) if tone and self._coloured else text

    def _table(self, table: Table) -> Iterator[str]:
        """Nothing is cut. Where it is too wide, notes go under their values, or else each row is a list."""
        rest = iter(table.rows)
        first = list(islice(rest, _MEASURED_ROWS))
        heads = [[visible(line) for line in head.split("\n")] for head in table.heads]
        room = self._console.width if table.folds and first and self._console.file.isatty() else math.inf
        stacked = _span(_widths(heads, first, stacked=False)) > room
        widths = _widths(heads, first, stacked)
        if _span(widths) > room:
            yield from _listed_rows([" ".join(head) for head in heads], chain(first, rest))
            return
        right = [any(is_number(row[at]) for row in first) for at in range(len(widths))]
        if table.groups:
            yield self._toned(_spanning(table.groups, widths), Tone.QUIET)
        if heads:
            height = max(map(len, heads))
            yield from self._row([[""] * (height - len(head)) + head for head in heads], (), widths, right)
            if not self._width:
                yield _GAP.join("-" * width for width in widths)
        for row in chain(first, rest):
            yield from self._row([_lines(cell, stacked) for cell in row], row, widths, right)

    def _row(
        self, cells: Sequence[list[str]], row: Sequence[object], widths: Sequence[int], right: Sequence[bool]
    ) -> Iterator[str]:
        tones = [cell.tone if isinstance(cell, Cell) else Tone.PLAIN for cell in row]
        if not row:  # the heads
            tones = [Tone.STRONG] * len(cells)
        for texts in zip_longest(*cells, fillvalue=""):
            padded = [_padded(*each) for each in zip(texts, widths, right, strict=True)]
            line = _GAP.join(padded).rstrip()
            if self._width and len(line) > self._width:
                yield from self._wrapped(line, indent=4)
            else:
                yield _GAP.join(map(self._toned, padded, tones)).rstrip() if self._coloured else line


def _widths(heads: list[list[str]], rows: Sequence[Sequence[object]], stacked: bool) -> list[int]:
    measured = [[_lines(cell, stacked) for cell in row] for row in rows] + ([heads] if heads else [])
    return [max(map(cell_len, chain(*column))) for column in zip(*measured, strict=True)]


def _span(widths: Sequence[int]) -> int:
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def _lines(cell: object, stacked: bool = False) -> list[str]:
    if not isinstance(cell, Cell):
        return [plain(cell)]
    text = f"{visible(cell.mark)} {plain(cell.value)}" if cell.mark else plain(cell.value)
    if not cell.note:
        return [text]
    return [text, visible(cell.note)] if stacked else [f"{text} ({visible(cell.note)})"]


def _padded(text: str, width: int, to_right: bool) -> str:
    gap = " " * (width - (len(text) if text.isascii() else cell_len(text)))
    return gap + text if to_right else text + gap


def _spanning(groups: Sequence[tuple[str, int]], widths: Sequence[int]) -> str:
    columns, parts = iter(widths), []
    for title, count in groups:
        width = _span(list(islice(columns, count)))
        parts.append(f" {title} ".center(width, "─") if title else " " * width)
    return _GAP.join(parts).rstrip()


def _listed_rows(heads: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    width = max(map(cell_len, heads))
    for count, row in enumerate(rows, 1):
        yield f"-- row {count} ".ljust(width + 12, "-")
        for head, cell in zip(heads, row, strict=True):
            yield f"{_padded(head, width, False)}{_GAP}{_lines(cell)[0]}".rstrip()


@contextmanager
def progress(title: str, total: int, unit: str, bar: bool = True) -> Iterator[Callable[[int], None]]:
    """Gives a function to call with the number of items that have just finished.

    Standard error has a bar in a terminal, and otherwise a line per tenth.
    """
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

    bar = bar and sys.stderr.isatty()
    columns = (TextColumn(title), BarColumn(), MofNCompleteColumn(), TextColumn(unit), TimeRemainingColumn())
    with (
        Progress(*columns, console=err, redirect_stdout=False, transient=True)
        if bar
        else nullcontext() as shown
    ):
        task = shown.add_task(title, total=total) if shown else None
        done, started = 0, time.monotonic()

        def advance(count: int) -> None:
            nonlocal done
            before, done = done, done + count
            if shown and task is not None:
                shown.advance(task, count)
            elif 10 * done // total > 10 * before // total:
                say(f"{title}: {done}/{total} {unit}, {time.monotonic() - started:.0f} s", to=err)

        yield advance
