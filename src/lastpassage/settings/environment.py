"""Reads `LASTPASSAGE_*` variables into the shape of the settings file."""

import json
import os
from typing import Any

from lastpassage.errors import InputError
from lastpassage.settings.estimation import ComputeSettings, ModelSettings
from lastpassage.settings.mistakes import known_keys
from lastpassage.settings.root import Settings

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
