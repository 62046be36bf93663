"""Writes the files that a user names: whole or not at all, and never over a database."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from lastpassage.errors import InputError, LastPassageError


def is_database(path: Path) -> bool:
    with suppress(FileNotFoundError), path.open("rb") as file:
        return file.read(12)[8:] == b"DUCK"
    return False


@contextmanager
def replacing(output: Path, make_folder: bool = False) -> Iterator[Path]:
    """A path to write to. At the block's end it takes the place and permissions of `output`, in one step."""
    target = _resolved(output)
    try:
        if make_folder:
            target.parent.mkdir(parents=True, exist_ok=True)
        elif not target.parent.is_dir():
            raise InputError(f"{output}: there is no folder {target.parent}. Create it first.")
        with tempfile.TemporaryDirectory(prefix=".lastpassage-", dir=target.parent) as folder:
            draft = Path(folder) / "draft"
            yield draft
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            with suppress(FileNotFoundError):
                shutil.copymode(target, draft)
            draft.replace(target)
    except OSError as error:
        cause = (
            "part of its path is a file" if isinstance(error, FileExistsError) else error.strerror or error
        )
        raise LastPassageError(
            f"{output} could not be written ({cause}). Check the folder's space and permissions, and close "
            "the file if a program has it open. Any earlier file is as it was."
        ) from None


def checked_output(output: Path, warehouse: Path | None = None, reads: Path | None = None) -> Path:
    """The real path to write, once that is known to destroy no database, nor what the command `reads`."""
    target, cure = _resolved(output), "Name another file."
    if reads is not None and target == _resolved(reads):
        raise InputError(f"{output} is the file that is read, and the page would replace it. {cure}")
    if warehouse is not None:
        home = _resolved(warehouse)
        if target.parent == home.parent and target.name in (
            home.name,
            f"{home.name}.wal",
            f".{home.name}.lock",
        ):
            raise InputError(f"{output} is the warehouse's own file, and is never overwritten. {cure}")
    # Where the file cannot even be looked at, writing it will say why.
    with suppress(OSError):
        if target.exists() and not target.is_file():
            raise InputError(f"{output} is {'a folder' if target.is_dir() else 'not a plain file'}. {cure}")
        if is_database(target):
            raise InputError(f"{output} is a DuckDB database, and is never overwritten. {cure}")
    return target


def save_page(page: str, output: Path) -> None:
    with replacing(output, make_folder=True) as draft:
        draft.write_bytes(page.encode())


def _resolved(path: Path) -> Path:
    """A link is followed, so that the file behind it is the one replaced."""
    return Path(os.path.realpath(os.path.expanduser(path)))  # noqa: PTH111 (pathlib raises on ~nobody)
