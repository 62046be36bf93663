"""Settings: flags first, then `LASTPASSAGE_*` variables, then `lastpassage.toml`."""

from lastpassage.settings.estimation import ComputeSettings, ModelSettings
from lastpassage.settings.loading import CONFIG_NAME, load_settings
from lastpassage.settings.root import Settings

__all__ = ["CONFIG_NAME", "ComputeSettings", "ModelSettings", "Settings", "load_settings"]
