"""Creates and upgrades the schema of a private, writable file, through SQLAlchemy."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, cast

import duckdb
import sqlalchemy as sa

from lastpassage import __version__
from lastpassage.warehouse import guards
from lastpassage.warehouse.attaching import OFFLINE
from lastpassage.warehouse.schema.columns import COLUMNS
from lastpassage.warehouse.schema.declarations import Table
from lastpassage.warehouse.schema.macros import MACROS
from lastpassage.warehouse.schema.tables import FORMATS, MIGRATIONS, TABLES, current_format
from lastpassage.warehouse.sql import Connection, literal
from lastpassage.warehouse.standing.changes import read_snapshot
from lastpassage.warehouse.standing.views import views

_TYPES: Mapping[str, type[sa.types.TypeEngine[Any]]] = {
    "BIGINT": sa.BigInteger,
    "BOOLEAN": sa.Boolean,
    "DATE": sa.Date,
    "DOUBLE": sa.Double,
    "INTEGER": sa.Integer,
    "TIMESTAMP": sa.DateTime,
    "VARCHAR": sa.String,
}
CONFIG = OFFLINE | {
    "storage_compatibility_version": "v1.0.0",  # older SQL clients can open the file
    "memory_limit": "1GB",  # beyond this DuckDB spills into the staging folder
    "threads": str(min(os.cpu_count() or 1, 4)),  # each needs its share of that memory
    "write_buffer_row_group_count": "1",  # a backfill goes to disk as it comes
}

_METADATA = sa.MetaData()
for _table in TABLES:
    sa.Table(
        _table.name, _METADATA, *(sa.Column(name, _TYPES[COLUMNS[name].type]) for name in _table.columns)
    )


def now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


def driver(connection: sa.Connection) -> Connection:
    return cast(Connection, connection.connection.driver_connection)


def insert_row(connection: sa.Connection, table: Table, **values: object) -> None:
    connection.execute(sa.insert(_METADATA.tables[table.name]).values(values))


@contextmanager
def writable(file: Path, shown_as: Path) -> Iterator[sa.Connection]:
    """One transaction on `file`, folded into the file itself at the end."""
    url = sa.URL.create("duckdb", database=str(file))
    engine = sa.create_engine(
        url, connect_args={"config": dict(CONFIG)}, poolclass=sa.NullPool, pool_reset_on_return=None
    )
    try:
        connection = engine.connect()
    except (sa.exc.DBAPIError, duckdb.Error) as error:
        raise guards.unreadable(shown_as, getattr(error, "orig", error)) from None
    with connection:
        connection.exec_driver_sql("SET enable_progress_bar = false")
        yield connection
        connection.commit()
        # Closing would checkpoint too, but would swallow the error of a full disk.
        driver(connection).execute("CHECKPOINT")


def upgrade(connection: sa.Connection, shown_as: Path) -> int:
    """Bring the file to the current format, and return the format that it had."""
    found = guards.stored_format(driver(connection), shown_as)
    if found == current_format():
        return found
    _add_what_is_missing(connection)
    if found:
        for migration in MIGRATIONS[found - 1 :]:
            for statement in migration:
                connection.exec_driver_sql(statement)
    driver(connection).execute(";\n".join(_derived_objects()))
    build_views(driver(connection))
    insert_row(
        connection, FORMATS, format_version=current_format(), applied_at=now(), package_version=__version__
    )
    return found


def build_views(connection: Connection) -> None:
    """The views have the corrections written into them, so call this whenever `changes` gains a row."""
    statements = []
    for view in views(read_snapshot(connection).changes):
        statements.append(f"CREATE OR REPLACE VIEW {view.name} AS {view.query}")
        statements += _comments("VIEW", view.name, view.description, view.columns)
    connection.execute(";\n".join(statements))


def _add_what_is_missing(connection: sa.Connection) -> None:
    """No table or column ever goes, so the declarations say most of what an older file needs."""
    query = "SELECT table_name, list(column_name) FROM duckdb_columns() WHERE NOT internal GROUP BY ALL"
    present = dict(driver(connection).execute(query).fetchall())
    for table in TABLES:
        if table.name not in present:
            _METADATA.tables[table.name].create(connection)
            continue
        for name in table.columns:
            if name not in present[table.name]:
                connection.exec_driver_sql(f"ALTER TABLE {table.name} ADD COLUMN {name} {COLUMNS[name].type}")


def _derived_objects() -> Iterator[str]:
    for table in TABLES:
        yield from _comments("TABLE", table.name, table.description, table.columns)
    for macro in MACROS:
        yield f"CREATE OR REPLACE MACRO {macro.name}({macro.parameters}) AS {macro.body}"
        yield from _comments("MACRO", macro.name, macro.description, ())


def _comments(kind: str, name: str, description: str, columns: tuple[str, ...]) -> Iterator[str]:
    yield f"COMMENT ON {kind} {name} IS {literal(description)}"
    for column in columns:
        yield f"COMMENT ON COLUMN {name}.{column} IS {literal(COLUMNS[column].comment)}"
