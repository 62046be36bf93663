"""Options that several commands share."""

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
