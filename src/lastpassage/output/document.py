"""The one model of what is shown: sections of notes, tables and charts.

A command builds these. `terminal`, `html` and `markdown` write them, and spell out or escape every text.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from enum import StrEnum
from typing import Self, TypeAlias

from lastpassage.output.wording import Figure


class Tone(StrEnum):
    PLAIN = ""
    STRONG = "strong"
    QUIET = "quiet"
    WARNING = "warning"
    ERROR = "error"


@dataclass(frozen=True)
class Note:
    """A paragraph. `command` mends what it tells of, and is kept whole so that it can be copied."""

    text: str
    tone: Tone = Tone.PLAIN
    label: str = ""
    command: str = ""


def strong(text: str) -> Note:
    return Note(text, Tone.STRONG)


def quiet(text: str) -> Note:
    return Note(text, Tone.QUIET)


def warning(text: str, label: str = "", command: str = "") -> Note:
    return Note(text, Tone.WARNING, label, command)


@dataclass(frozen=True)
class Cell:
    """A value with a `mark` before it, or a `note` after it. Any other cell is a bare value."""

    value: object
    note: str = ""
    mark: str = ""
    tone: Tone = Tone.PLAIN


def is_number(cell: object) -> bool:
    value = cell.value if isinstance(cell, Cell) else cell
    return type(value) in (int, float, Decimal, Figure)


@dataclass(frozen=True)
class Table:
    """A head may have several lines. `groups` are titles above the heads, each with the count that it spans.

    A table that `folds` is rearranged where a terminal is too narrow for it. `style` is a class of the page.
    """

    heads: Sequence[str]
    rows: Iterable[Sequence[object]]
    groups: Sequence[tuple[str, int]] = ()
    folds: bool = False
    style: str = ""

    @classmethod
    def of(cls, rows: Sequence[Mapping[str, object]], folds: bool = False) -> Self | None:
        """Headed by the first row's keys. A column that is empty throughout is left out."""
        if not rows:
            return None
        heads = [head for head in rows[0] if any(row.get(head) not in (None, "") for row in rows)]
        return cls(heads, [[row.get(head) for head in heads] for row in rows], folds=folds)


@dataclass(frozen=True)
class Chart:
    """The page's script draws the chart of that `kind`, given `data`.

    A terminal has the `remark`, and the lines that `plot` gives for a width.
    """

    kind: str
    title: str
    caption: str = ""
    remark: str = ""
    data: Mapping[str, str] = field(default_factory=dict)
    plot: Callable[[int], list[str]] | None = None
    style: str = ""


@dataclass(frozen=True)
class Section:
    """With no title it only groups its blocks. `key` and `style` are its id and class on the page."""

    title: str
    blocks: Iterable["Block"]
    key: str = ""
    style: str = ""


# Bare text is a plain note. None and empty text are left out, so a block can be optional.
Block: TypeAlias = Note | Table | Chart | Section | str | None


def facts(rows: Iterable[tuple[str, str, str]]) -> Table | None:
    """A list of labels, values and notes, less those that have no value."""
    known = [(label, Cell(str(value), note)) for label, value, note in rows if value]
    return Table((), known, style="facts") if known else None


def present(blocks: Iterable[Block]) -> Iterator[Note | Table | Chart | Section]:
    """The blocks that have something to show, for a writer."""
    for block in blocks:
        block = Note(block) if isinstance(block, str) else block
        if isinstance(block, Section):
            if inner := list(present(block.blocks)):
                yield replace(block, blocks=inner)
        elif block and not (isinstance(block, Note) and not (block.text or block.command)):
            yield block
