"""Generates docs/data-dictionary.md from the schema: `make docs`."""

from collections.abc import Iterable, Iterator, Sequence

from lastpassage.vocabulary import Basis, Curve, Flag, Status
from lastpassage.warehouse.schema.columns import COLUMNS
from lastpassage.warehouse.schema.macros import MACROS
from lastpassage.warehouse.schema.snapshots import Snapshot
from lastpassage.warehouse.schema.tables import TABLES
from lastpassage.warehouse.schema.views import (
    RESULT_VIEW_COLUMNS,
    correction_views,
    input_views,
    result_views,
)


def data_dictionary() -> str:
    return "\n\n".join(_sections()) + "\n"


def _sections() -> Iterator[str]:
    yield "# Data dictionary"
    yield (
        "Generated from the schema by `make docs`. A column has one name, type and unit wherever it appears. "
        "The warehouse carries the same descriptions as comments: see `duckdb_columns()`."
    )
    yield "## Result views"
    yield _table(
        ("View", "Rows"), ((f"`{view.name}`", view.description) for view in result_views(Snapshot()))
    )
    yield "All four have these columns. Those of a step that did not run are NULL."
    yield _columns(RESULT_VIEW_COLUMNS)
    for title, words in (("Statuses", Status), ("Flags", Flag), ("Bases", Basis), ("Curves", Curve)):
        yield f"## {title}"
        yield _table(("Value", "Meaning"), ((f"`{word}`", word.meaning) for word in words))
    yield "## Macros"
    yield _table(("Macro", "Gives"), ((f"`{m.name}({m.parameters})`", m.description) for m in MACROS))
    for title, relations in (
        ("Input views", input_views(Snapshot())),
        ("Views of corrections", correction_views(Snapshot())),
        ("Tables", TABLES),
    ):
        yield f"## {title}"
        yield _table(
            ("Name", "Rows", "Columns"),
            ((f"`{each.name}`", each.description, ", ".join(each.columns)) for each in relations),
        )
    yield "## Other columns"
    yield _columns([name for name in COLUMNS if name not in RESULT_VIEW_COLUMNS])


def _columns(names: Sequence[str]) -> str:
    return _table(("Column", "Type", "Unit", "Meaning"), ((f"`{name}`", *COLUMNS[name]) for name in names))


def _table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (heads, ["---"] * len(heads), *rows))


if __name__ == "__main__":
    print(data_dictionary(), end="")
