"""Publishing by copy: lock, copy, let the caller write, and swap the file in one step.

In DuckDB any reader in another process blocks a writer, so the published file is never opened for writing.
"""

import logging
import os
import shutil
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from lastpassage.errors import DamageError, WarehouseError
from lastpassage.warehouse import guards
from lastpassage.warehouse.blocks import survey_blocks
from lastpassage.warehouse.damage import damaged, find_damage, previous_version

_log = logging.getLogger(__name__)
_WRITE_BITS = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
_RENAME_WAITS = (0.1, 0.4, 1.0, 2.5, 6.0)
_FICLONE = 0x40049409  # Linux's request for a reflink; `fcntl` names it from Python 3.12


class Draft:
    """A private copy of the warehouse, held under the writer's lock."""

    def __init__(self, path: Path, folder: Path, original_is_sound: bool) -> None:
        self.path = path
        self.file = folder / "staged.duckdb"
        self.original_is_sound = original_is_sound
        self._original = _identity(path)
        if self._original:
            _copy(path, self.file)

    def publish(self) -> None:
        if self.file.with_name(f"{self.file.name}.wal").exists():
            raise OSError("DuckDB could not finish writing the staged copy")
        if survey_blocks(self.file).wrong:
            raise DamageError(
                f"{self.path}: the new version was damaged as it was written, so nothing was published. "
                "Run the command again, and check the disk."
            )
        guards.refuse_stray_log(self.path)
        if _identity(self.path) != self._original:
            raise WarehouseError(
                f"{self.path}: another program changed the file during this run, so nothing was published. "
                "Run the command again."
            )
        with self.file.open("rb+") as file:
            os.fsync(file.fileno())
        self._keep_access()
        with self._keeping_original():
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

    @contextmanager
    def _keeping_original(self) -> Iterator[None]:
        """The file that the block replaces becomes the fallback, but only once it has been replaced."""
        if not self._original or not self.original_is_sound:
            yield
            return
        held, previous = self.file.with_name("previous.duckdb"), previous_version(self.path)
        try:
            held.hardlink_to(self.path)
        except OSError:  # not every file system has links, and Linux refuses one to another user's file
            _copy(self.path, held)
        access = stat.S_IMODE(self.file.stat().st_mode)
        yield
        try:
            _replace(held, previous)
            previous.chmod(access)
        except OSError as error:
            _log.warning("Published, but %s could not be brought up to date: %s.", previous, error.strerror)

    def _swap(self) -> None:
        # Windows refuses to replace a file that a reader holds.
        for wait in _RENAME_WAITS:
            try:
                _replace(self.file, self.path)
                return
            except PermissionError:
                time.sleep(wait)
        kept = self.path.with_name(f"{self.path.name}.unpublished-{time.strftime('%Y%m%d-%H%M%S')}")
        self.file.replace(kept)
        raise WarehouseError(
            f"{self.path} cannot be replaced: a program holds it open, or it belongs to another user. "
            f"The new warehouse is kept as {kept}. Close that program, then rename the file or run again."
        )


def check_publishable(path: Path, mending: bool = False) -> bool:
    """Raise for what can be known before any work is done, and return whether the file is sound.

    `mending` lets damage pass if it has cost no row.
    """
    if "?" in str(path):
        raise WarehouseError(f"{path}: DuckDB cannot write to a path with a question mark. Choose another.")
    guards.refuse_stray_log(path)
    if not path.exists():
        return True
    guards.refuse_foreign_file(path)
    damage = find_damage(path)
    if damage and (damage.rows_lost or not mending):
        raise damaged(path, damage)
    return not damage


@contextmanager
def drafted(path: Path, mending: bool = False) -> Iterator[Draft]:
    """Wait for the lock and give a draft. Whatever is not published is thrown away."""
    if not path.parent.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        _log.warning("Created the folder %s, for a new warehouse: %s", path.parent, path)
    elif not path.exists() and previous_version(path).exists():
        _log.warning(
            "Starting a new warehouse. %s is from an earlier one, and a later write will replace it.",
            previous_version(path),
        )
    folder = path.with_name(f".{path.name}.staging")
    with _locked(path):
        # Only the lock's holder stages, so a folder found here is from a writer that was killed.
        if not _cleared(folder):
            raise WarehouseError(
                f"{folder} is from a run that was killed, and cannot be removed. Delete it, and run again."
            )
        sound = check_publishable(path, mending)
        try:
            # On Windows `mkdir(mode=0o700)` sets an owner-only list of readers, which the published file
            # would keep. There `chmod` leaves that list alone.
            folder.mkdir()
            folder.chmod(stat.S_IMODE(folder.stat().st_mode) & ~(stat.S_IRWXG | stat.S_IRWXO))
            yield Draft(path, folder, sound)
        finally:
            _cleared(folder)


def _cleared(folder: Path) -> bool:
    shutil.rmtree(folder, ignore_errors=True)
    if folder.exists():
        # Windows deletes no read-only file, and a staged copy is one just before it is published.
        with suppress(OSError):
            folder.chmod(stat.S_IRWXU)
            for leftover in folder.rglob("*"):
                leftover.chmod(stat.S_IMODE(leftover.stat().st_mode) | stat.S_IWUSR)
        shutil.rmtree(folder, ignore_errors=True)
    return not folder.exists()


def _copy(source: Path, target: Path) -> None:
    """On Btrfs, XFS and their like the two files share their blocks, so the copy takes no time or space."""
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError), source.open("rb") as original, target.open("wb") as clone:
            fcntl.ioctl(clone, _FICLONE, original.fileno())
            return
    shutil.copyfile(source, target)


def _replace(source: Path, target: Path) -> None:
    try:
        source.replace(target)
    except PermissionError:
        if not target.exists():
            raise
        # Windows replaces no read-only file.
        access = stat.S_IMODE(target.stat().st_mode)
        target.chmod(access | stat.S_IWUSR)
        try:
            source.replace(target)
        except PermissionError:
            target.chmod(access)
            raise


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
