"""Options that several commands share."""

import shlex
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter, validators

from lastpassage.errors import InputError
from lastpassage.inputs.tickers import ticker_list
from lastpassage.settings import Settings, load_settings


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class Common:
    warehouse: Path | None = None
    """The DuckDB file. Default: lastpassage.duckdb, or LASTPASSAGE_WAREHOUSE."""

    config: Path | None = None
    """The settings file. Default: lastpassage.toml, or LASTPASSAGE_CONFIG."""

    def settings(self, **flags: Any) -> Settings:
        return load_settings(self.config, warehouse=self.warehouse, **flags)

    @property
    def place(self) -> str:
        """What a suggested command needs to reach the same warehouse, with a space before it."""
        named = (("--warehouse", self.warehouse), ("--config", self.config))
        return "".join(f" {option} {shlex.quote(str(path))}" for option, path in named if path)


DEFAULTS = Common()

Count = Annotated[int | None, Parameter(validator=validators.Number(gte=1))]


def tickers_option(text: str | None, option: str = "--tickers") -> list[str]:
    """Empty only where the option is not given."""
    tickers = ticker_list(text or "")
    if text is not None and not tickers:
        raise InputError(f"{option} is empty. Give a list such as F,DAL, or leave the option out.")
    return tickers


def pairs_option(
    flag: str, texts: list[str] | None, example: str, keys: Collection[str] = (), values: Collection[str] = ()
) -> dict[str, str]:
    """`KEY=VALUE` texts as a mapping. With no `keys`, any key will do, and likewise for `values`."""
    pairs: dict[str, str] = {}
    for text in texts or ():
        key, _, value = (part.strip() for part in text.rpartition("="))
        if not key:
            raise InputError(f"{flag} {text}: two names are needed, as in {flag} {example}.")
        key, value = key.lower() if keys else key, value.lower()
        for word, known in ((key, keys), (value, values)):
            if known and word not in known:
                raise InputError(f"{flag} {text}: {word!r} is not one of {', '.join(known)}.")
        if pairs.setdefault(key, value) != value:
            raise InputError(f"{flag} names {key} twice. Keep one.")
    return pairs
