"""The options in force for one table: the command's, over those of the settings' matching rules."""

from fnmatch import fnmatchcase
from typing import Any

from lastpassage.settings.files import FileSettings, ReadOptions
from lastpassage.sources.files.cells.table import Place

NO_OPTIONS = ReadOptions()
DEFAULT_SETTINGS = FileSettings()


def options_for(place: Place, options: ReadOptions, settings: FileSettings) -> ReadOptions:
    """A later rule wins over an earlier one. `columns` and `units` are merged key by key."""
    values: dict[str, Any] = {}
    for layer in (*(rule for rule in settings.rules if _fits(rule.match, place)), options):
        given = layer.model_dump(exclude_none=True, exclude={"match"})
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
