"""Columns that a file stores with names and types, as cells of text under a header."""

from collections.abc import Iterable, Sequence

import duckdb

from lastpassage.sources.files.cells.text import TYPED

_FRACTIONAL = ("DOUBLE", "FLOAT", "DECIMAL")


def create_cells(database: duckdb.DuckDBPyConnection, names: Sequence[str]) -> None:
    database.execute(f"CREATE TABLE cells ({', '.join(f'c{i} VARCHAR' for i in range(len(names)))})")
    database.execute(f"INSERT INTO cells VALUES ({', '.join('?' * len(names))})", names)


def as_cells(types: Iterable[str]) -> str:
    """The SQL that selects columns of these types as text."""
    return ", ".join(_text_sql(f"#{number}", kind) for number, kind in enumerate(types, 1))


def _text_sql(column: str, kind: str) -> str:
    text = f"{column}::VARCHAR"
    if kind.startswith(_FRACTIONAL):
        bare = f"isfinite({column}) AND NOT contains({text}, 'e')"
        text = f"CASE WHEN {bare} THEN {text} || '{TYPED}' ELSE {text} END"
    return f"coalesce({text}, '')"
