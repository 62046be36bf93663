"""Writes the files that a user names: whole or not at all, and never over a database."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


def is_database(path: Path) -> bool:
    with suppress(FileNotFoundError), path.open("rb") as file:
        return file.read(12)[8:] == b"DUCK"
    return False


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """A path to write to. At the block's end it takes the place and permissions of `target`, in one step."""
    with tempfile.TemporaryDirectory(prefix=".lastpassage-", dir=target.parent) as folder:
        draft = Path(folder) / "draft"
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            shutil.copymode(target, draft)
        draft.replace(target)
