"""Refuses a file that cannot safely be used as a warehouse, without touching it."""

from pathlib import Path

from lastpassage import __version__
from lastpassage.errors import WarehouseError
from lastpassage.output.files import is_database
from lastpassage.warehouse.damage import Damage, damaged, is_locked, previous_version, refuse_damage, way_back
from lastpassage.warehouse.schema.tables import current_format
from lastpassage.warehouse.sql import Connection, scalar


def refuse_stray_log(path: Path) -> None:
    """DuckDB would replay a leftover write-ahead log into whichever file has that name next."""
    log = path.with_name(f"{path.name}.wal")
    if log.exists():
        raise WarehouseError(
            f"{log}: a client has, or had, the warehouse open for writing. Close that client. If this file "
            "is still there, it holds only that client's unsaved changes: move it away. "
            "Open the warehouse read-only from now on."
        )


def refuse_foreign_file(path: Path) -> None:
    try:
        size, database = path.stat().st_size, is_database(path)
    except OSError as error:
        raise WarehouseError(f"{path}: {error.strerror}. Name a readable file with --warehouse.") from None
    if database:
        return
    refuse_damage(path)
    why = "it is not a DuckDB file" if size else "it is empty"
    if previous_version(path).exists():  # so there was a warehouse here
        raise damaged(path, Damage(why, rows_lost=True))
    raise _not_a_warehouse(path, why)


def stored_format(connection: Connection, path: Path) -> int:
    """The file's format; 0 for a database with nothing in it."""
    # duckdb_columns() would work out every view, which takes longer than most commands' own queries.
    tables = dict(connection.execute("SELECT table_name, sql FROM duckdb_tables()").fetchall())
    if not tables and not scalar(connection, "SELECT count(*) FROM duckdb_views() WHERE NOT internal"):
        return 0
    if "format_version" not in tables.get("formats", ""):
        raise _not_a_warehouse(path, "it is some other DuckDB database")
    version = scalar(connection, "SELECT max(format_version) FROM formats")
    if version is None:
        raise _not_a_warehouse(path, "its table of formats is empty")
    if version > current_format():
        raise WarehouseError(
            f"{path}: a newer lastpassage wrote this warehouse (format {version}), and version {__version__} "
            f"reads formats up to {current_format()}. Upgrade lastpassage. The file is untouched."
        )
    return int(version)


def unreadable(path: Path, error: Exception) -> WarehouseError:
    cause = str(error).splitlines()[0]
    if is_locked(error):
        return WarehouseError(f"{path}: a client has it open for writing. Close that client. ({cause})")
    return WarehouseError(
        f"{path}: DuckDB cannot open the file ({cause}). If a newer DuckDB wrote it, upgrade. "
        f"Otherwise it is damaged. The file is untouched. {way_back(path)}"
    )


def _not_a_warehouse(path: Path, why: str) -> WarehouseError:
    return WarehouseError(
        f"{path} is not a lastpassage warehouse: {why}. Name another path with --warehouse. "
        "The file is untouched."
    )
