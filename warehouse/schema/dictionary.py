"""Generates docs/reference.md from the schema: `make docs`."""

from collections.abc import Iterable, Iterator

from lastpassage.output.document import Block, Section, Table
from lastpassage.output.markdown import markdown
from lastpassage.vocabulary import Flag, Status
from lastpassage.warehouse.schema.columns import COLUMNS
from lastpassage.warehouse.schema.declarations import Table as Declared
from lastpassage.warehouse.schema.macros import MACROS
from lastpassage.warehouse.schema.results import RESULT_VIEW_COLUMNS
from lastpassage.warehouse.schema.tables import TABLES
from lastpassage.warehouse.standing.changes import Snapshot
from lastpassage.warehouse.standing.views import View, input_views, result_views

_OFTEN_READ = ("runs", "densities", "term_structures", "loads", "changes", "fetches")
_VERSIONS = "Each has a table, with `_versions` added to its name, that also holds the earlier values."
_THE_REST = (
    "`SHOW TABLES` lists the rest. Each column's meaning is its `comment` in `duckdb_columns()`. "
    "A column has one name, type and unit wherever it appears."
)


def reference() -> str:
    return f"# Reference\n\n{markdown(_blocks(), trusted=True)}\n"


def _blocks() -> Iterator[Block]:
    yield (
        "`make docs` generates this page from the schema. For a command, see `lastpassage COMMAND --help`. "
        "For the settings, see the file that `lastpassage init` writes."
    )
    shared = (
        "All four have these columns. Those of a step that did not run are NULL. "
        "Rates, probabilities and losses are fractions."
    )
    columns = _meanings("Column", ((name, _described(name)) for name in RESULT_VIEW_COLUMNS))
    yield Section("Result views", [_relations(result_views(Snapshot())), shared, columns])
    for title, words in (("Statuses", Status), ("Flags", Flag)):
        yield Section(title, [_meanings("Value", ((word, word.meaning) for word in words))])
    macros = _meanings("Macro", ((f"{each.name}({each.parameters})", each.description) for each in MACROS))
    yield Section("Macros", [macros])
    yield Section("Input views", [_relations(input_views(Snapshot())), _VERSIONS])
    yield Section(
        "Other tables", [_relations(each for each in TABLES if each.name in _OFTEN_READ), _THE_REST]
    )


def _described(name: str) -> str:
    column = COLUMNS[name]
    return column.description if column.unit == "fraction" else column.comment


def _relations(relations: Iterable[View | Declared]) -> Table:
    return _meanings("Name", ((each.name, each.description) for each in relations))


def _meanings(heading: str, pairs: Iterable[tuple[str, str]]) -> Table:
    return Table((heading, "Meaning"), [(f"`{name}`", meaning) for name, meaning in pairs])


if __name__ == "__main__":
    print(reference(), end="")
