"""Options that several commands share."""

import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cyclopts import Parameter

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


DEFAULTS = Common()


def place_options(common: Common) -> str:
    """What a suggested command needs to reach the same warehouse, with a space before it."""
    named = (("--warehouse", common.warehouse), ("--config", common.config))
    return "".join(f" {option} {shlex.quote(str(path))}" for option, path in named if path)
