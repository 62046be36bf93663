"""Opens the files whose columns have types: Parquet, Stata and SAS."""

import json
import re
import shutil
import struct
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd

from lastpassage.errors import InputError
from lastpassage.settings.files import FileSettings, ReadOptions
from lastpassage.sources.files.cells.table import (
    Place,
    Table,
    check_height,
    check_width,
    connect,
    literal_path,
)
from lastpassage.sources.files.cells.text import TYPED
from lastpassage.sources.files.opening.decoding import WINDOWS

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


_MARKS = {
    "Stata": re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00"),
    "SAS": re.compile(rb"\x00{12}\xc2\xea\x81\x60"),
    "SAS transport": re.compile(rb"HEADER RECORD\*{7}LIB"),
}
_CHUNK_ROWS = 100_000
_SAS_DATE_FORMAT = re.compile(rb"(DATE|YYMMDD\w?|MMDDYY\w?|DDMMYY\w?|[BE]8601DA)")
# pandas raises any of these for a damaged file.
_DAMAGE = (ValueError, TypeError, LookupError, ArithmeticError, AssertionError, AttributeError, struct.error)


def statistical_format(opening: bytes) -> str | None:
    return next((form for form, mark in _MARKS.items() if mark.match(opening)), None)


def read_statistical(
    path: Path, form: str, place: Place, options: ReadOptions, settings: FileSettings
) -> Table:
    place = replace(place, line_word="row")
    database, height, width = connect(), 0, 0
    try:
        # What pandas warns of, such as a fallback encoding, changes no date or number.
        with warnings.catch_warnings(action="ignore"):
            for chunk in _chunks(path, form, options.encoding or WINDOWS):
                if not height:
                    check_width(width := chunk.shape[1], place)
                    create_cells(database, list(map(str, chunk.columns)))
                height += len(chunk)
                check_height(height, settings.max_rows, place)
                rows = database.from_df(chunk)
                rows.project(as_cells(map(str, rows.types))).insert_into("cells")
    except InputError:
        raise
    except _DAMAGE as error:
        raise place.error(f"the {form} file cannot be read ({error}). Export it again, or as CSV.") from None
    if not height:
        raise place.error(f"the {form} file has no rows. Export it again.")
    return Table(place, database, height + 1, width, form)


def _chunks(path: Path, form: str, encoding: str) -> Iterator[pd.DataFrame]:
    reader: Any
    with path.open("rb") as stream:
        if form == "Stata":
            reader = pd.read_stata(stream, chunksize=_CHUNK_ROWS, compression=None)
        else:
            kind: Any = "sas7bdat" if form == "SAS" else "xport"
            reader = pd.read_sas(
                stream, format=kind, encoding=encoding, chunksize=_CHUNK_ROWS, compression=None
            )
        for chunk in reader:
            yield _mended_transport(chunk, reader.fields) if form == "SAS transport" else chunk


def _mended_transport(chunk: pd.DataFrame, fields: list[dict[str, Any]]) -> pd.DataFrame:
    """From this format pandas gives a date as its days since 1960, and 0 as 5e-79."""
    for name, field in zip(chunk.columns, fields, strict=True):
        if field["ntype"] == "numeric":
            chunk[name] = chunk[name].mask(chunk[name].abs() < 1e-78, 0)
            if _SAS_DATE_FORMAT.fullmatch(field["nform"]):
                chunk[name] = pd.to_datetime(chunk[name], unit="D", origin="1960-01-01")
    return chunk
