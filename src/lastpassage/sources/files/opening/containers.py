"""A file to its tables. The kind of container is told from the first bytes, never from the name."""

import bz2
import gzip
import io
import lzma
import stat
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO

import duckdb

from lastpassage.errors import InputError
from lastpassage.settings.files import FileSettings, ReadOptions
from lastpassage.sources.files.cells.table import Place, Table, check_height
from lastpassage.sources.files.opening.delimited import read_delimited
from lastpassage.sources.files.opening.finding import (
    DEFAULT_SETTINGS,
    NO_OPTIONS,
    is_passed_over,
    options_for,
)
from lastpassage.sources.files.opening.typed_files import read_parquet, read_statistical, statistical_format
from lastpassage.sources.files.opening.workbooks import read_workbook

MAX_MEMBERS = 10_000
MAX_NESTING = 3

_MB = 10**6
_BLOCK = 1 << 20
_WRITTEN_ON_TRUST = 200 * _MB
_COMPRESSORS: Mapping[bytes, Callable[[Path], io.BufferedIOBase]] = {
    b"\x1f\x8b": gzip.GzipFile,
    b"BZh9": bz2.BZ2File,
    b"\xfd7zXZ": lzma.LZMAFile,
}
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_DAMAGE = (EOFError, zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, lzma.LZMAError, NotImplementedError)


def read_tables(
    path: Path, options: ReadOptions = NO_OPTIONS, settings: FileSettings = DEFAULT_SETTINGS
) -> Iterator[Table]:
    """The file's tables of text cells: one for CSV or Parquet, and one per sheet or zip member."""
    place = Place(str(path).encode(errors="replace").decode(), path.name)
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise place.error("this is not an ordinary file. Save the data to a file, and name that.")
        if status.st_size > settings.max_file_mb * _MB:
            raise place.error(
                f"it is larger than {settings.max_file_mb:,} MB. Split it, "
                "or raise max_file_mb under [files]."
            )
        with within_memory(place.origin):
            yield from _Opener(options, settings).tables(path, place, 0)
    except _DAMAGE as error:
        raise place.error(
            f"the archive is damaged or cut short ({error}). Download or pack it again."
        ) from None
    except OSError as error:
        raise place.error(f"{error.strerror or error}. Check the file and its permissions.") from None


@contextmanager
def within_memory(origin: str) -> Iterator[None]:
    try:
        yield
    except (duckdb.Error, MemoryError) as error:
        if isinstance(error, MemoryError | duckdb.OutOfMemoryException) or "bad_alloc" in str(error):
            raise InputError(f"{origin}: memory ran out. Split the data, or export fewer columns.") from None
        raise


@dataclass
class _Opener:
    options: ReadOptions
    settings: FileSettings
    unpacked: int = 0

    def tables(self, path: Path, place: Place, depth: int) -> Iterator[Table]:
        if depth > MAX_NESTING:
            raise place.error("archives are nested too deeply. Unpack the file first.")
        with path.open("rb") as stream:
            opening = stream.read(262)
        options = options_for(place, self.options, self.settings)
        if compressor := next((c for mark, c in _COMPRESSORS.items() if opening.startswith(mark)), None):
            with compressor(path) as packed:
                yield from self._unpacked_tables(packed, place, depth, size_known=False)
        elif opening.startswith(_ZIP):
            yield from self._zip_tables(path, place, depth)
        elif opening.startswith(_OLD_EXCEL):
            yield from read_workbook(path, place, options, self.settings)
        elif opening.startswith(b"PAR1"):
            yield read_parquet(path, place, self.settings)
        elif form := statistical_format(opening):
            yield read_statistical(path, form, place, options, self.settings)
        elif opening[257:] == b"ustar":
            raise place.error("tar archives are not read. Unpack it, or pack the files as a zip.")
        else:
            yield read_delimited(path, place, options, self.settings)

    def _zip_tables(self, path: Path, place: Place, depth: int) -> Iterator[Table]:
        with zipfile.ZipFile(path) as archive:
            entries = sorted(archive.infolist(), key=lambda entry: entry.filename)
            if len(entries) > MAX_MEMBERS:
                raise place.error(f"the zip holds more than {MAX_MEMBERS:,} files. Unpack it first.")
            if any(entry.flag_bits & 1 for entry in entries):
                raise place.error("the zip has a password. Unpack it first.")
            self._check_size(self.unpacked + sum(entry.file_size for entry in entries), place)
            if _WORKBOOK_PARTS & set(archive.namelist()):
                yield from read_workbook(
                    path, place, options_for(place, self.options, self.settings), self.settings
                )
                return
            for entry in entries:
                name = PurePosixPath(entry.filename.replace("\\", "/"))
                if entry.is_dir() or is_passed_over(name):
                    continue
                with archive.open(entry) as packed:
                    yield from self._unpacked_tables(
                        packed, Place(f"{place.origin}/{name}", name.name), depth, size_known=True
                    )

    def _unpacked_tables(
        self, packed: IO[bytes] | io.BufferedIOBase, place: Place, depth: int, *, size_known: bool
    ) -> Iterator[Table]:
        with tempfile.TemporaryDirectory(prefix="lastpassage-") as folder:
            path = Path(folder) / "unpacked"
            with path.open("wb") as stream:
                while block := packed.read(_BLOCK):
                    self.unpacked += len(block)
                    self._check_size(self.unpacked, place)
                    stream.write(block)
                    if not size_known and stream.tell() > _WRITTEN_ON_TRUST:
                        self._check_rest(packed, place)
                        size_known = True
            yield from self.tables(path, place, depth + 1)

    def _check_rest(self, packed: IO[bytes] | io.BufferedIOBase, place: Place) -> None:
        """Counting is many times quicker than writing, and fills no disk."""
        position, size, lines = packed.tell(), self.unpacked, 0
        while block := packed.read(_BLOCK):
            size, lines = size + len(block), lines + block.count(b"\n")
            self._check_size(size, place)
            check_height(lines, self.settings.max_rows, place)
        packed.seek(position)

    def _check_size(self, size: int, place: Place) -> None:
        if size > self.settings.max_unpacked_mb * _MB:
            raise place.error(
                f"it unpacks to more than {self.settings.max_unpacked_mb:,} MB. "
                "Split it, or raise max_unpacked_mb under [files]."
            )
