"""Publishing by copy: lock, copy, let the caller write, and swap the file in one step.

In DuckDB any reader in another process blocks a writer, so the published file is never opened for writing.
"""

import logging
import os
import shutil
import stat
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from lastpassage.errors import WarehouseError
from lastpassage.warehouse import guards

_log = logging.getLogger(__name__)
_WRITE_BITS = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
_RENAME_WAITS = (0.1, 0.4, 1.0, 2.5, 6.0)


class Draft:
    """A private copy of the warehouse, held under the writer's lock."""

    def __init__(self, path: Path, folder: Path) -> None:
        self.path = path
        self.file = folder / "staged.duckdb"
        self._original = _identity(path)
        if self._original:
            shutil.copyfile(path, self.file)

    def publish(self) -> None:
        if self.file.with_name(f"{self.file.name}.wal").exists():
            raise OSError("DuckDB could not finish writing the staged copy")
        guards.refuse_stray_log(self.path)
        if _identity(self.path) != self._original:
            raise WarehouseError(
                f"{self.path}: another program changed the file during this run, so nothing was published. "
                "Run the command again."
            )
        with self.file.open("rb+") as file:
            os.fsync(file.fileno())
        self._keep_access()
        self._swap()
        with suppress(OSError):  # Windows cannot sync a folder
            folder = os.open(self.path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)

    def _keep_access(self) -> None:
        """The same people can read the new file, and no client can open it for writing."""
        access = (self.path if self._original else self.file).stat()
        if hasattr(os, "chown"):
            with suppress(PermissionError):
                os.chown(self.file, -1, access.st_gid)
        self.file.chmod(stat.S_IMODE(access.st_mode) & ~_WRITE_BITS)

    def _swap(self) -> None:
        # Windows refuses to replace a file that is read-only, or that a reader holds.
        for wait in _RENAME_WAITS:
            try:
                if os.name == "nt" and self._original:
                    self.path.chmod(stat.S_IWRITE)
                self.file.replace(self.path)
                return
            except PermissionError:
                time.sleep(wait)
        kept = self.path.with_name(f"{self.path.name}.unpublished-{time.strftime('%Y%m%d-%H%M%S')}")
        self.file.replace(kept)
        raise WarehouseError(
            f"{self.path} cannot be replaced: a program holds it open, or it belongs to another user. "
            f"The new warehouse is kept as {kept}. Close that program, then rename the file or run again."
        )


def check_publishable(path: Path) -> None:
    """Raise for what can be known before any work is done."""
    if "?" in str(path):
        raise WarehouseError(f"{path}: DuckDB cannot write to a path with a question mark. Choose another.")
    guards.refuse_stray_log(path)
    if path.exists():
        guards.refuse_foreign_file(path)


@contextmanager
def drafted(path: Path) -> Iterator[Draft]:
    """Wait for the lock and give a draft. Whatever is not published is thrown away."""
    path.parent.mkdir(parents=True, exist_ok=True)
    folder = path.with_name(f".{path.name}.staging")
    with _locked(path):
        # Only the lock's holder stages, so a folder found here is from a writer that was killed.
        shutil.rmtree(folder, ignore_errors=True)
        check_publishable(path)
        try:
            folder.mkdir(mode=0o700)
            yield Draft(path, folder)
        finally:
            shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    lock = FileLock(path.with_name(f".{path.name}.lock"))
    try:
        lock.acquire(timeout=0)
    except Timeout:
        _log.warning("Waiting for another run to finish with %s.", path)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def _identity(path: Path) -> tuple[int, int, int] | None:
    if not path.exists():
        return None
    found = path.stat()
    return found.st_ino, found.st_size, found.st_mtime_ns
