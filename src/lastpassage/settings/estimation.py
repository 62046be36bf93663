"""The `[model]` and `[compute]` tables."""

from typing import Self

from pydantic import Field, model_validator

from lastpassage.settings.section import Section
from lastpassage.vocabulary import Coupling, DebtTiming


class ModelSettings(Section):
    """Everything that can change a number. A run records these."""

    debt_timing: DebtTiming = DebtTiming.POINT_IN_TIME
    coupling: Coupling = Coupling.EXACT
    window: int = Field(default=127, ge=20, le=2520)
    min_closes: int = Field(default=100, ge=20)
    jump_rate: float = Field(default=1.0, ge=0.01, le=100)
    filing_lag_days: int = Field(default=45, ge=0, le=365)
    max_rate_age_days: int = Field(default=10, ge=0, le=3650)
    max_cds_age_days: int = Field(default=7, ge=0, le=3650)
    max_price_age_days: int = Field(default=10, ge=0, le=3650)

    @model_validator(mode="after")
    def _window_can_fill(self) -> Self:
        if self.min_closes > self.window:
            raise ValueError(f"min_closes ({self.min_closes}) exceeds window ({self.window}); lower it too")
        return self


class ComputeSettings(Section):
    """Where the steps run. None of these changes a number."""

    cores: int | None = Field(default=None, ge=1)
    tickers_per_task: int | None = Field(default=None, ge=1)
    dask_address: str | None = None
