"""What is said about a column and about a table."""

from typing import NamedTuple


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
