"""The model settings that a run recorded."""

import json
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from lastpassage import __version__
from lastpassage.errors import WarehouseError
from lastpassage.settings import ModelSettings


def settings_of(run: Mapping[str, Any]) -> ModelSettings:
    try:
        return ModelSettings.model_validate_json(run["settings"])
    except ValidationError as error:
        first = error.errors()[0]
        raise WarehouseError(
            f"Run {run['run_id']}: lastpassage {__version__} cannot use its settings "
            f"({' '.join(map(str, (*first['loc'], first['msg'])))}). "
            f"Install lastpassage {run['package_version']}, which made the run."
        ) from None


def changed_settings(before: str, after: str) -> dict[str, tuple[Any, Any]]:
    """Each setting that differs between two JSON records, with both values."""
    old, new = json.loads(before), json.loads(after)
    return {name: (old.get(name), new.get(name)) for name in old | new if old.get(name) != new.get(name)}
