"""Puts a page on disk in one step, and never in place of a warehouse."""

import os
from contextlib import suppress
from pathlib import Path

from lastpassage.errors import InputError, LastPassageError
from lastpassage.output_files import is_database, replacing

_CURE = "Give the name of an HTML file, such as report.html."


def check_output(output: Path, warehouse: Path | None = None) -> None:
    """Raise for what can be known before any work is done."""
    target = _resolved(output)
    if warehouse is not None:
        home = _resolved(warehouse)
        if target == home:
            raise InputError(f"{output} is the warehouse itself, and the report would replace it. {_CURE}")
        if target.parent == home.parent and target.name in (f"{home.name}.wal", f".{home.name}.lock"):
            raise InputError(f"{output} is a name that the warehouse needs for itself. {_CURE}")
    # Where the file cannot even be looked at, writing it will say why.
    with suppress(OSError):
        if target.exists() and not target.is_file():
            raise InputError(f"{output} is {'a folder' if target.is_dir() else 'not a plain file'}. {_CURE}")
        if is_database(target):
            raise InputError(f"{output} is a DuckDB database, and the report would replace it. {_CURE}")


def save_page(page: str, output: Path) -> None:
    target = _resolved(output)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with replacing(target) as draft:
            draft.write_bytes(page.encode())
    except OSError as error:
        cause = "part of its path is a file" if isinstance(error, FileExistsError) else error.strerror
        raise LastPassageError(
            f"{output}: the report cannot be written ({cause}). Check the folder and its free space, "
            "or name another file. Any earlier report is as it was."
        ) from None


def _resolved(path: Path) -> Path:
    """A link is followed, so that the file behind it is the one replaced."""
    return Path(os.path.realpath(os.path.expanduser(path)))  # noqa: PTH111 (pathlib raises on ~nobody)
