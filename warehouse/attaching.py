"""Any DuckDB file, read-only and as it is, with no question about what it holds."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from lastpassage.warehouse.sql import Connection, identifier, literal

# DuckDB would otherwise download extensions on demand.
OFFLINE = {"autoinstall_known_extensions": "false", "autoload_known_extensions": "false"}


@contextmanager
def attached(file: Path) -> Iterator[Connection]:
    # Connecting by path would reuse any instance that this process has open, with its older version.
    with duckdb.connect(":memory:", config=dict(OFFLINE)) as connection:
        connection.execute(
            f"ATTACH {literal(str(file))} AS warehouse (TYPE duckdb, READ_ONLY); USE warehouse"
        )
        connection.execute("SET enable_progress_bar = false")
        yield connection


def stored_tables(connection: Connection) -> list[str]:
    """The name of each table for a query, also of those that a user has added."""
    query = (
        "SELECT schema_name, table_name FROM duckdb_tables() WHERE database_name = 'warehouse' ORDER BY ALL"
    )
    return [".".join(map(identifier, names)) for names in connection.execute(query).fetchall()]


def digest(connection: Connection, table: str) -> tuple[int, int | None]:
    """The count and a hash of the rows, for which DuckDB has to read every value."""
    [row] = connection.execute(f"SELECT count(*), sum(hash(*COLUMNS(*))) FROM {table}").fetchall()
    return row[0], row[1]
