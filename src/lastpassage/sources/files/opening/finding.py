"""Finds the files under a path, and the options that apply to each."""

import os
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from pathlib import Path, PurePath
from typing import Any

from lastpassage.errors import InputError
from lastpassage.settings.files import FileRule, FileSettings, ReadOptions
from lastpassage.sources.files.cells.table import Place

_DEBRIS = {"thumbs.db", "desktop.ini", "__macosx", "__pycache__", "icon\r"}
_UNFINISHED = {".crdownload", ".download", ".part", ".partial", ".tmp", ".swp", ".bak", ".lock"}
_NOT_DATA = {
    *(".md", ".rst", ".pdf", ".doc", ".docx", ".pptx", ".png", ".jpg", ".jpeg", ".lnk", ".url"),
    *(".toml", ".py", ".ipynb", ".r", ".sql", ".sh", ".log", ".html", ".duckdb", ".wal"),
}
_PROSE = {"readme", "license", "licence"}


def is_passed_over(name: PurePath) -> bool:
    """Whether an entry of a folder or a zip is plainly not data.

    Unknown endings are read, and refused if need be, so that no data is dropped without a word.
    """
    if any(part.startswith((".", "~$")) or part.lower() in _DEBRIS for part in name.parts if part != ".."):
        return True
    ending = name.suffix.lower()
    return (
        ending in _UNFINISHED or ending in _NOT_DATA or name.name.endswith("~") or name.stem.lower() in _PROSE
    )


def find_files(paths: Sequence[Path]) -> list[Path]:
    """The named files, and those in the named folders and below them, each once."""
    found: dict[Path, Path] = {}
    for path in map(Path, paths):
        try:
            files = _files_at(path)
        except OSError as error:
            place = error.filename or path
            raise InputError(f"{place}: {error.strerror}. Check the path and its permissions.") from None
        for file in files:
            found.setdefault(Path(os.path.realpath(file)), file)
    return list(found.values())


def _files_at(path: Path) -> list[Path]:
    if not path.exists():
        raise InputError(f"{path}: no such file or folder. Check the path.")
    if not path.is_dir():
        return [path]
    if files := sorted(_walk(path, set())):
        return files
    raise InputError(f"{path}: the folder holds no data files. Put CSV, Excel or Parquet files in it.")


def _walk(folder: Path, seen: set[Path]) -> Iterator[Path]:
    seen.add(folder.resolve())
    for entry in sorted(folder.iterdir()):
        if is_passed_over(PurePath(entry.name)):
            continue
        if not entry.is_dir():
            yield entry
        elif entry.resolve() not in seen:
            yield from _walk(entry, seen)


NO_OPTIONS = ReadOptions()
DEFAULT_SETTINGS = FileSettings()


def options_for(
    place: Place, options: ReadOptions, settings: FileSettings, stored: bool = True
) -> ReadOptions:
    """A later rule wins over an earlier one. `columns` and `units` are merged key by key.

    A rule's `columns` are either for files that are `stored`, or for holdings and defaults.
    """
    values: dict[str, Any] = {}
    for layer in (*(rule for rule in settings.rules if _fits(rule.match, place)), options):
        given = layer.model_dump(exclude_none=True, exclude={"match"})
        if isinstance(layer, FileRule) and layer.maps_stored_files != stored:
            del given["columns"]
        if given.keys() & {"ticker", "ticker_from"}:
            values |= {"ticker": None, "ticker_from": None}
        for name, value in given.items():
            values[name] = values.get(name, {}) | value if isinstance(value, dict) else value
    return ReadOptions(**values)


def _fits(pattern: str, place: Place) -> bool:
    """A pattern fits the file's name, that of a zip around it, or the end of its path."""
    pattern = pattern.lower().replace("\\", "/")
    path = place.origin.removesuffix(f" [{place.sheet}]").lower().replace("\\", "/")
    if "/" in pattern:
        return fnmatchcase(f"/{path}", f"*/{pattern.lstrip('/')}")
    *folders, name = path.split("/")
    return any(fnmatchcase(part, pattern) for part in (name, *(f for f in folders if f.endswith(".zip"))))
