"""The `[retention]` table."""

from pydantic import Field

from lastpassage.settings.section import Section


class RetentionSettings(Section):
    """How long to keep what can be recomputed. Unless it is set, nothing is dropped."""

    density_days: int | None = Field(default=None, ge=0)
