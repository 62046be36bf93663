"""Generates docs/data-dictionary.md from the schema: `make docs`."""

from collections.abc import Iterator, Sequence

from lastpassage.output.document import Block, Section, Table
from lastpassage.output.markdown import markdown
from lastpassage.vocabulary import Basis, Curve, Flag, Status
from lastpassage.warehouse.schema.columns import COLUMNS
from lastpassage.warehouse.schema.macros import MACROS
from lastpassage.warehouse.schema.results import RESULT_VIEW_COLUMNS
from lastpassage.warehouse.schema.tables import TABLES
from lastpassage.warehouse.standing.changes import Snapshot
from lastpassage.warehouse.standing.views import (
    correction_views,
    input_views,
    result_views,
)


def data_dictionary() -> str:
    return f"# Data dictionary\n\n{markdown(_blocks(), trusted=True)}\n"


def _blocks() -> Iterator[Block]:
    yield (
        "Generated from the schema by `make docs`. A column has one name, type and unit wherever it appears. "
        "The warehouse carries the same descriptions as comments: see `duckdb_columns()`."
    )
    views = Table(
        ("View", "Rows"), ((f"`{view.name}`", view.description) for view in result_views(Snapshot()))
    )
    shared = "All four have these columns. Those of a step that did not run are NULL."
    yield Section("Result views", [views, shared, _columns(RESULT_VIEW_COLUMNS)])
    for title, words in (("Statuses", Status), ("Flags", Flag), ("Bases", Basis), ("Curves", Curve)):
        yield Section(title, [Table(("Value", "Meaning"), [(f"`{word}`", word.meaning) for word in words])])
    macros = [(f"`{each.name}({each.parameters})`", each.description) for each in MACROS]
    yield Section("Macros", [Table(("Macro", "Gives"), macros)])
    for title, relations in (
        ("Input views", input_views(Snapshot())),
        ("Views of corrections", correction_views(Snapshot())),
        ("Tables", TABLES),
    ):
        rows = [(f"`{each.name}`", each.description, ", ".join(each.columns)) for each in relations]
        yield Section(title, [Table(("Name", "Rows", "Columns"), rows)])
    yield Section("Other columns", [_columns([name for name in COLUMNS if name not in RESULT_VIEW_COLUMNS])])


def _columns(names: Sequence[str]) -> Table:
    return Table(("Column", "Type", "Unit", "Meaning"), [(f"`{name}`", *COLUMNS[name]) for name in names])


if __name__ == "__main__":
    print(data_dictionary(), end="")
