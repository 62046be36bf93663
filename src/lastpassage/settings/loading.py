"""Gathers settings from flags, the environment and the TOML file."""

import json
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from lastpassage.errors import InputError
from lastpassage.settings.estimation import ComputeSettings, ModelSettings
from lastpassage.settings.mistakes import describe_mistakes, known_keys
from lastpassage.settings.root import Settings

CONFIG_NAME = "lastpassage.toml"
_PATHS = ("warehouse", "inbox", "report")


def config_path(config: Path | None = None) -> Path | None:
    """The settings file in force, as an absolute path, or None when there is none."""
    named = config or os.environ.get(f"{PREFIX}CONFIG")
    path = Path(named or CONFIG_NAME).expanduser().absolute()
    if path.is_file():
        return path
    if named:
        raise InputError(f"{path}: no such settings file. Check the path, or run `lastpassage init`.")
    return None


def load_settings(config: Path | None = None, *, may_be_absent: bool = False, **flags: Any) -> Settings:
    """The settings in force, with absolute paths.

    `flags` have the shape of the file (`model={"coupling": "paper"}`), and None means not given.
    A path in the file is relative to the file; any other is relative to the working folder.
    With `may_be_absent`, a `config` that is not there yet is no mistake.
    """
    path = None if may_be_absent and config and not config.is_file() else config_path(config)
    here = Path.cwd()
    layers = {
        str(path): _anchored(_file_values(path), path.parent) if path else {},
        f"{PREFIX}* variables": _anchored(environment_values(), here),
        "the command's options": _anchored(_merged({}, flags), here),
    }
    defaults = {name: Settings.model_fields[name].default for name in _PATHS}
    values = _anchored(_merged({}, defaults), path.parent if path else here)
    for layer in layers.values():
        values = _merged(values, layer)
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        raise InputError(describe_mistakes(error, layers)) from None


def _file_values(path: Path) -> dict[str, Any]:
    try:
        raw = path.read_bytes()
        # Windows editors and PowerShell add byte-order marks, which TOML forbids.
        utf16 = raw[:2] in (b"\xff\xfe", b"\xfe\xff")
        text = raw.decode("utf-16" if utf16 else "utf-8-sig")
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the file's permissions.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path}: the text is not UTF-8. Save the file as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path}: {error}. Use plain spaces and straight quotes, and single quotes for a Windows path."
        ) from None


def _anchored(values: dict[str, Any], folder: Path) -> dict[str, Any]:
    paths = {
        name: folder / Path(values[name]).expanduser()
        for name in _PATHS
        if isinstance(values.get(name), str | Path)
    }
    return values | paths


def _merged(below: Mapping[str, Any], above: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(below)
    for key, value in above.items():
        if isinstance(value, Mapping):
            under = merged.get(key)
            merged[key] = _merged(under if isinstance(under, Mapping) else {}, value)
        elif value is not None:
            merged[key] = value
    return merged


PREFIX = "LASTPASSAGE_"

# These need no table name: LASTPASSAGE_DEBT_TIMING is LASTPASSAGE_MODEL__DEBT_TIMING.
_TABLE_OF = dict.fromkeys(ModelSettings.model_fields, "model") | dict.fromkeys(
    ComputeSettings.model_fields, "compute"
)


def environment_values() -> dict[str, Any]:
    """`__` steps into a table, and a list is JSON.

    Variables that name no setting are left alone, because keys for data services share the prefix.
    """
    values: dict[str, Any] = {}
    for name, text in sorted(os.environ.items()):
        if not name.startswith(PREFIX) or not text:
            continue
        keys = name.removeprefix(PREFIX).lower().split("__")
        if keys[0] in _TABLE_OF:
            keys.insert(0, _TABLE_OF[keys[0]])
        elif len(keys) == 1 and keys[0] in known_keys(("sources",)):
            keys.insert(0, "sources")
        if keys[0] not in Settings.model_fields:
            continue
        table = values
        for key in keys[:-1]:
            table = table.setdefault(key, {})
            if not isinstance(table, dict):
                raise InputError(f"{name}: another variable sets {key} as a whole. Unset one of the two.")
        table[keys[-1]] = _parsed(name, text)
    return values


def _parsed(name: str, text: str) -> Any:
    if not text.startswith(("[", "{")):
        return text
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f'{name}: {error.msg}. Write a list as JSON, like ["a", "b"].') from None
