"""A grid of text cells in DuckDB. Row `i` is line `i + 1` of its file, whatever the container was."""

import csv
import glob
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lastpassage.errors import InputError
from lastpassage.sources.files.cells.text import is_missing, tidy, untyped

HEAD_ROWS = 100
MAX_COLUMNS = 20_000
MAX_LINE = 4_000_000


@dataclass(frozen=True)
class Place:
    """Where a table came from. `name` is its file's name, which is a member's inside a zip."""

    origin: str
    name: str
    sheet: str | None = None
    line_word: str = "line"

    def line(self, row: int) -> str:
        return f"{self.line_word} {row + 1}"

    def error(self, message: str, row: int | None = None) -> InputError:
        return InputError(f"{self.origin}{'' if row is None else f', {self.line(row)}'}: {message}")


@dataclass(frozen=True)
class Labels:
    """Cells with few distinct values: cell `i` is `texts[codes[i]]`, tidied."""

    codes: NDArray[np.unsignedinteger]
    texts: list[str]

    def where(self, chosen: Sequence[bool]) -> NDArray[np.bool_]:
        """For each cell, the entry of `chosen` that belongs to its text."""
        return np.array(chosen, dtype=bool).take(self.codes)


@dataclass
class Table:
    """The cells of one file, zip member or sheet, in the relation `cells` with columns c0, c1, ...

    Methods that take several `columns` give their cells row by row, from row `start` on.
    """

    place: Place
    database: duckdb.DuckDBPyConnection
    height: int
    width: int
    form: str
    separator: str | None = None
    is_workbook: bool = False
    encoding_guessed: bool = False
    ends_mid_line: bool = False
    warnings: tuple[str, ...] = ()
    _lists: dict[tuple[int, ...], str] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def head(self) -> list[list[str]]:
        """The first rows, tidied."""
        found = self.database.execute(f"FROM cells LIMIT {HEAD_ROWS}").fetchall()
        return [[tidy(cell) if cell else "" for cell in row] for row in found]

    def sample(self, column: int, start: int) -> list[str]:
        """Some of a column's cells that hold something: those of the head, or else its first."""
        cells = [row[column] for row in self.head[start:]]
        if not any(cells) and self.height > HEAD_ROWS:
            cells = [self._late_cells.get(column, "")]
        return [untyped(cell) for cell in cells if not is_missing(cell)]

    @cached_property
    def _late_cells(self) -> dict[int, str]:
        """The first cell of each column that is empty in the second half of the head."""
        empty = [i for i in range(self.width) if not any(row[i] for row in self.head[HEAD_ROWS // 2 :])]
        firsts = ", ".join(f"any_value(nullif(c{column}, ''))" for column in empty) or "NULL"
        [cells] = self.database.execute(f"SELECT {firsts} FROM cells WHERE rowid >= {HEAD_ROWS}").fetchall()
        return {column: tidy(cell or "") for column, cell in zip(empty, cells, strict=False)}

    def rows(
        self, wanted: Sequence[int] | NDArray[np.integer] | None = None
    ) -> Iterator[tuple[int, list[str]]]:
        """The index and the tidied cells of the wanted rows, or of all."""
        with self.database.cursor() as cursor:
            query = "SELECT rowid, * FROM cells"
            if wanted is not None:
                cursor.register("wanted", pd.DataFrame({"i": np.asarray(wanted, dtype=np.int64)}))
                query += " WHERE rowid IN (SELECT i FROM wanted) ORDER BY rowid"
            cursor.execute(query)
            while found := cursor.fetchmany(1000):
                yield from ((row[0], [tidy(cell) if cell else "" for cell in row[1:]]) for row in found)

    def cell(self, row: int, column: int) -> str:
        return next(self.rows([row]))[1][column]

    def labels(self, columns: Sequence[int], start: int = 0) -> Labels:
        codes, texts = self.encoded(self.cells_sql(columns, start))
        return Labels(codes, [untyped(tidy(text)) for text in texts])

    def cells_sql(self, columns: Sequence[int], start: int) -> str:
        """A query whose one column, `cell`, holds these cells in order."""
        if len(columns) == 1:
            return f"SELECT coalesce(c{columns[0]}, '') AS cell FROM cells WHERE rowid >= {start}"
        # Unnesting straight from a table of thousands of columns is ten times slower.
        name = self._lists.setdefault((start, *columns), f"lists{len(self._lists)}")
        listed = ", ".join(f"c{column}" for column in columns)
        self.database.execute(
            f"CREATE TABLE IF NOT EXISTS {name} AS SELECT [{listed}] AS row FROM cells WHERE rowid >= {start}"
        )
        return f"SELECT coalesce(cell, '') AS cell FROM (SELECT unnest(row) AS cell FROM {name})"

    def encoded(self, cells_sql: str) -> tuple[NDArray[np.unsignedinteger], list[str]]:
        """The distinct texts that a query gives, and each cell's index among them."""
        run = self.database.execute
        run(f"CREATE OR REPLACE TYPE label AS ENUM (SELECT DISTINCT cell FROM ({cells_sql}) ORDER BY cell)")
        texts = [text for (text,) in run("SELECT unnest(enum_range(NULL::label))").fetchall()]
        if not texts:
            return np.zeros(0, np.uint8), texts
        return self.vector(f"SELECT enum_code(cell::label) FROM ({cells_sql})"), texts

    def vector(self, query: str) -> NDArray[Any]:
        """The one column of a query."""
        return np.asarray(next(iter(self.database.sql(query).fetchnumpy().values())))

    def rows_where(self, condition: str, start: int = 0) -> NDArray[np.int64]:
        return self.vector(f"SELECT rowid FROM cells WHERE rowid >= {start} AND ({condition})")


def connect() -> duckdb.DuckDBPyConnection:
    """A private database that fetches no extension and leaves no file."""
    database = duckdb.connect(
        config={
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "temp_directory": "",
        }
    )
    database.execute("SET enable_progress_bar = false")
    return database


def literal_path(path: Path) -> str:
    """The path as DuckDB must be given it, since DuckDB takes every path for a pattern."""
    return glob.escape(str(path.absolute()))


def load_text(path: Path, separator: str, width: int) -> tuple[duckdb.DuckDBPyConnection, int]:
    """Parse UTF-8 text with LF line ends into `cells`, and count the rows. Absent cells are NULL."""
    database = connect()
    columns = ", ".join(f"c{index}: 'VARCHAR'" for index in range(width))
    [(height,)] = database.execute(
        f"""CREATE TABLE cells AS FROM read_csv(?, delim = ?, columns = {{{columns}}}, auto_detect = false,
            header = false, quote = '"', escape = '"', new_line = '\\n', nullstr = chr(1),
            null_padding = true, strict_mode = true, compression = 'none', hive_partitioning = false,
            max_line_size = {MAX_LINE})""",
        [literal_path(path), separator],
    ).fetchall()
    return database, height


def table_of_rows(rows: Iterable[Sequence[str]], place: Place, form: str) -> Table:
    """A table of rows that are already split into cells."""
    width = 2
    with tempfile.TemporaryDirectory(prefix="lastpassage-") as folder:
        path = Path(folder) / "rows"
        with path.open("w", encoding="utf-8", errors="replace", newline="") as stream:
            writer = csv.writer(stream, lineterminator="\n")
            for row in rows:
                width = max(width, len(row))
                writer.writerow([cell.replace("\n", " ").replace("\r", " ") for cell in row] or [""])
        check_width(width, place)
        database, height = load_text(path, ",", width)
    return Table(place, database, height, width, form)


def check_width(width: int, place: Place) -> None:
    if width > MAX_COLUMNS:
        raise place.error(f"it has {width:,} columns, and the limit is {MAX_COLUMNS:,}. Split the file.")


def check_height(height: int, limit: int, place: Place) -> None:
    if height > limit:
        raise place.error(f"it has more than {limit:,} rows. Split it, or raise max_rows under [files].")
