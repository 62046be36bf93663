"""Options that several commands share."""

import shlex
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
