"""The `[retention]` table."""

from pydantic import Field

from lastpassage.settings.section import Section


class RetentionSettings(Section):
    """How long to keep what can be recomputed. Unless it is set, nothing is dropped.

    `density_days` counts back from each company's newest result, so 0 keeps that result's grids alone.
    """

    density_days: int | None = Field(default=None, ge=0, le=100_000)
