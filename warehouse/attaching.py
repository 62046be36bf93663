"""Any DuckDB file, read-only and as it is, with no question about what it holds."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

# DuckDB would otherwise download extensions on demand.
OFFLINE = {"autoinstall_known_extensions": "false", "autoload_known_extensions": "false"}


def literal(path: Path) -> str:
    """ATTACH takes no parameter, and DuckDB's own quoting would import pandas."""
    return "'" + str(path).replace("'", "''") + "'"


@contextmanager
def attached(file: Path) -> Iterator[duckdb.DuckDBPyConnection]:
    # Connecting by path would reuse any instance that this process has open, with its older version.
    with duckdb.connect(":memory:", config=dict(OFFLINE)) as connection:
        connection.execute(f"ATTACH {literal(file)} AS warehouse (TYPE duckdb, READ_ONLY); USE warehouse")
        connection.execute("SET enable_progress_bar = false")
        yield connection


def stored_tables(connection: duckdb.DuckDBPyConnection) -> list[str]:
    """The name of each table for a query, also of those that a user has added."""
    query = (
        "SELECT schema_name, table_name FROM duckdb_tables() WHERE database_name = 'warehouse' ORDER BY ALL"
    )
    return [".".join(map(_quoted, names)) for names in connection.execute(query).fetchall()]


def digest(connection: duckdb.DuckDBPyConnection, table: str) -> tuple[int, int | None]:
    """The count and a hash of the rows, for which DuckDB has to read every value."""
    [row] = connection.execute(f"SELECT count(*), sum(hash(*COLUMNS(*))) FROM {table}").fetchall()
    return row[0], row[1]


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
