"""What is said about a column and about a table."""

from collections.abc import Mapping
from enum import StrEnum
from inspect import get_annotations
from typing import ClassVar, NamedTuple, get_args

RESULT_KEY = ("run_id", "ticker", "as_of")


class Column(NamedTuple):
    type: str
    unit: str
    description: str

    @property
    def comment(self) -> str:
        return f"{self.description} [{self.unit}]" if self.unit else self.description


def text(description: str) -> Column:
    return Column("VARCHAR", "", description)


def date(description: str) -> Column:
    return Column("DATE", "", description)


def time(description: str) -> Column:
    return Column("TIMESTAMP", "UTC", description)


def count(description: str) -> Column:
    return Column("INTEGER", "", description)


def number(unit: str, description: str) -> Column:
    return Column("DOUBLE", unit, description)


class Table(NamedTuple):
    name: str
    description: str
    columns: tuple[str, ...]


class Field(NamedTuple):
    """A stored field of a `StepRecord`. Without a `column`, its name is declared elsewhere."""

    column: Column | None = None
    # For text: the array holds positions in this enum, and -1 for none.
    words: type[StrEnum] | None = None
    # The format that added it. Runs of an earlier one have NULL.
    since: int = 1


class StepRecord:
    """What a step stores: a dataclass of arrays, whose docstring and annotated fields declare its table."""

    table: ClassVar[Table]
    stored: ClassVar[Mapping[str, Field]]

    def __init_subclass__(cls, table: str) -> None:
        cls.stored = {
            name: note if isinstance(note, Field) else Field(note)
            for name, annotation in get_annotations(cls).items()
            for note in get_args(annotation)
            if isinstance(note, Field | Column)
        }
        cls.table = Table(table, cls.__doc__ or "", (*RESULT_KEY, *cls.stored))
