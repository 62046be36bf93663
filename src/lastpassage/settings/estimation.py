"""The `[model]` and `[compute]` tables."""

from typing import Any, Self

from pydantic import Field, model_validator
from pydantic.fields import FieldInfo

from lastpassage.settings.section import Section
from lastpassage.vocabulary import Coupling, DebtTiming


def _setting(default: object, description: str, *, column_unit: str | None = None, **limits: Any) -> Any:
    """With a `column_unit`, which may be empty, it is also a column of `runs` and of the result views."""
    return Field(default, description=description, json_schema_extra={"unit": column_unit}, **limits)


def column_unit(setting: FieldInfo) -> str | None:
    unit = setting.json_schema_extra.get("unit") if isinstance(setting.json_schema_extra, dict) else None
    return unit if isinstance(unit, str) else None


class ModelSettings(Section):
    """Everything that can change a number. Each is recorded by a run, and is an option of `run`."""

    debt_timing: DebtTiming = _setting(
        DebtTiming.POINT_IN_TIME,
        "`point-in-time` uses only reports filed by the as-of date; `hindsight` uses all.",
        column_unit="",
    )
    coupling: Coupling = _setting(
        Coupling.EXACT,
        "Joint law of default time and loss in the CDS check: `exact` or `paper`.",
        column_unit="",
    )
    window: int = _setting(127, "Closes per fit.", ge=20, le=2520)
    min_closes: int = _setting(100, "The fewest closes to fit.", ge=20)
    jump_rate: float = _setting(
        1.0,
        "Rate of the wait from the last passage to default. The paper's is 1.",
        column_unit="1/year",
        ge=0.01,
        le=100,
    )
    dispersion: float = _setting(
        1.25,
        "Standard deviation of the logarithm of the mixture's unknown drift (v).",
        column_unit="",
        ge=0.25,
        le=3,
    )
    filing_lag_days: int = _setting(
        45, "Days after its period end from which a report with no filing date counts.", ge=0, le=365
    )
    max_rate_age_days: int = _setting(10, "How old a Treasury yield may be.", ge=0, le=3650)
    max_cds_age_days: int = _setting(7, "How old a CDS quote may be.", ge=0, le=3650)
    max_price_age_days: int = _setting(10, "How old the last close may be.", ge=0, le=3650)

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
