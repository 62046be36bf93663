"""Turns a validation error into the place, the cause and the cure."""

from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError

from lastpassage.settings.root import Settings

Location = Sequence[int | str]


def describe_mistakes(error: ValidationError, layers: Mapping[str, Mapping[str, Any]]) -> str:
    """One line per mistake. Values are never quoted: a misplaced key must not reach a log."""
    lines = []
    for mistake in error.errors():
        location = mistake["loc"]
        place = max(reversed(list(layers)), key=lambda name: _depth(layers[name], location))
        key = ".".join(map(str, location))
        if mistake["type"] == "extra_forbidden":
            lines.append(f"{place}: unknown key {key}. {_suggestion(location)}")
        else:
            lines.append(f"{place}: {key}: {mistake['msg'].removeprefix('Value error, ').rstrip('.')}.")
    return "\n".join(lines)


def known_keys(location: Location) -> list[str]:
    """The keys that the table at `location` may hold."""
    shape: Any = Settings
    for part in location:
        if _is_table(shape):
            field = shape.model_fields.get(part)
            shape = field.annotation if field else None
        elif get_origin(shape) in (dict, list):
            shape = get_args(shape)[-1]
        shape = next((arg for arg in get_args(shape) if _is_table(arg) and _is_optional(shape)), shape)
    return list(shape.model_fields) if _is_table(shape) else []


def _is_table(shape: Any) -> bool:
    return isinstance(shape, type) and get_origin(shape) is None and issubclass(shape, BaseModel)


def _is_optional(shape: Any) -> bool:
    return type(None) in get_args(shape)


def _depth(values: Any, location: Location) -> int:
    for depth, part in enumerate(location):
        if not isinstance(values, Mapping) or part not in values:
            return depth
        values = values[part]
    return len(location)


def _all_keys(table: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    for key in known_keys(table):
        yield (*table, key)
        yield from _all_keys((*table, key))


def _suggestion(location: Location) -> str:
    name = str(location[-1]).lower().replace("-", "_")
    if name.endswith(("api_key", "token", "password")):
        return "Keys come from the environment only: remove this one from the settings."
    if ("notices" in location or "notice" in name) and name.endswith(("url", "urls", "address", "webhook")):
        return "The address is a secret: remove it from the settings, and set LASTPASSAGE_NOTICE_URL."
    siblings = known_keys(location[:-1])
    everywhere = {path[-1]: path for path in sorted(_all_keys(), key=len, reverse=True)}
    near = get_close_matches(name, siblings, n=1)
    if near and (name not in everywhere or name in siblings):
        return f"Did you mean {near[0]}?"
    if elsewhere := get_close_matches(name, everywhere, n=1, cutoff=0.8):
        *table, key = everywhere[elsewhere[0]]
        where = f"under [{'.'.join(table)}]" if table else "at the top, before any [table]"
        return f"Did you mean {key}, {where}?"
    return f"The keys here are: {', '.join(siblings)}."
