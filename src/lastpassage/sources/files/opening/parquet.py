"""A Parquet file to a table whose first row holds the column names."""

import json
import shutil
import tempfile
from pathlib import Path

import duckdb

from lastpassage.settings.files import FileSettings
from lastpassage.sources.files.cells.table import (
    Place,
    Table,
    check_height,
    check_width,
    connect,
    literal_path,
)
from lastpassage.sources.files.opening.typed import as_cells, create_cells

_PANDAS_INDEX = "__index_level_0__"


def read_parquet(path: Path, place: Place, settings: FileSettings) -> Table:
    with tempfile.TemporaryDirectory(prefix="lastpassage-") as folder:
        # DuckDB reads meaning into a path: patterns, backslashes and `key=value` folders.
        copy = shutil.copyfile(path, Path(folder) / "data")
        try:
            return _load(literal_path(copy), place, settings)
        except duckdb.OutOfMemoryException:
            raise
        except duckdb.Error:
            raise place.error("the Parquet file is damaged or cut short. Export it again.") from None


def _load(path: str, place: Place, settings: FileSettings) -> Table:
    database = connect()
    [(height,)] = database.execute("SELECT num_rows FROM parquet_file_metadata(?)", [path]).fetchall()
    check_height(height, settings.max_rows, place)
    [(size,)] = database.execute(
        "SELECT sum(total_uncompressed_size) FROM parquet_metadata(?)", [path]
    ).fetchall()
    if (size or 0) > settings.max_unpacked_mb * 10**6:
        raise place.error(
            f"it unpacks to more than {settings.max_unpacked_mb:,} MB. Split it, "
            "or raise max_unpacked_mb under [files]."
        )
    source = "read_parquet($path, hive_partitioning = false)"
    columns = [row[:2] for row in database.execute(f"DESCRIBE FROM {source}", {"path": path}).fetchall()]
    check_width(len(columns), place)
    database.execute("SET TimeZone = 'UTC'")
    if zone := _pandas_time_zone(database, path):
        database.execute("SET TimeZone = ?", [zone])
    create_cells(database, ["" if name == _PANDAS_INDEX else name for name, _ in columns])
    database.execute(
        f"INSERT INTO cells SELECT {as_cells(kind for _, kind in columns)} FROM {source}", {"path": path}
    )
    return Table(place, database, height + 1, len(columns), "Parquet")


def _pandas_time_zone(database: duckdb.DuckDBPyConnection, path: str) -> str | None:
    """Parquet keeps instants in UTC, where a Tokyo midnight is the day before. pandas records the zone."""
    query = "SELECT value FROM parquet_kv_metadata(?) WHERE key = 'pandas'::BLOB"
    for (value,) in database.execute(query, [path]).fetchall():
        try:
            zones = {(column["metadata"] or {}).get("timezone") for column in json.loads(value)["columns"]}
        except (ValueError, KeyError, TypeError, AttributeError):
            continue
        known = {name for (name,) in database.execute("SELECT name FROM pg_timezone_names()").fetchall()}
        if len(zones & known) == 1:
            return str((zones & known).pop())
    return None
