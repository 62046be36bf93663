"""The `[model]` and `[compute]` tables."""

from collections.abc import Iterator
from typing import Any, Self

from pydantic import Field, model_validator
from pydantic.fields import FieldInfo

from lastpassage.settings.section import Section
from lastpassage.vocabulary import (
    ALL_DEBT,
    BASE_RECOVERY,
    CONCENTRATION,
    CREDIBILITY,
    Coupling,
    DebtTiming,
    Seniority,
)


def _setting(default: object, description: str, *, column_unit: str | None = None, **limits: Any) -> Any:
    """With a `column_unit`, which may be empty, it is also a column of `runs` and of the result views."""
    return Field(default, description=description, json_schema_extra={"unit": column_unit}, **limits)


def column_unit(setting: FieldInfo) -> str | None:
    unit = setting.json_schema_extra.get("unit") if isinstance(setting.json_schema_extra, dict) else None
    return unit if isinstance(unit, str) else None


def _base_recovery(debt: str, words: str) -> Any:
    return _setting(
        BASE_RECOVERY[debt],
        f"The forecast's base recovery of {words}.",
        column_unit="fraction",
        ge=0.01,
        le=0.99,
    )


class BaseRecoveries(Section):
    """What each class of debt recovers on average, before the company's own model moves it."""

    all: float = _base_recovery(ALL_DEBT, "all the debt")
    loan: float = _base_recovery(Seniority.LOAN, "a secured loan")
    secured: float = _base_recovery(Seniority.SECURED, "a secured bond")
    senior_unsecured: float = _base_recovery(Seniority.SENIOR_UNSECURED, "senior unsecured debt")
    subordinated: float = _base_recovery(Seniority.SUBORDINATED, "subordinated debt")


def each_setting(table: Section, prefix: str = "") -> Iterator[tuple[str, FieldInfo, Any]]:
    """Each name, declaration and value. One in an inner table has a name such as `base_recovery_loan`."""
    for name, setting in type(table).model_fields.items():
        if isinstance(value := getattr(table, name), Section):
            yield from each_setting(value, f"{name}_")
        else:
            yield prefix + name, setting, value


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
    max_cds_age_days: int = _setting(7, "How old a CDS quote or a rating's spread may be.", ge=0, le=3650)
    max_price_age_days: int = _setting(10, "How old the last close may be.", ge=0, le=3650)
    equity_spread: bool = _setting(
        True, "With no quote for a year and no other proxy, take a spread from the share price."
    )
    base_recovery: BaseRecoveries = _setting(
        BaseRecoveries(), "The mean recovery of each class of debt that the forecast starts from."
    )
    credibility: float = _setting(
        CREDIBILITY, "How far the company's own mixture moves the forecast (c).", column_unit="", ge=0, le=1
    )
    concentration: float = _setting(
        CONCENTRATION,
        "Concentration of the forecast's beta distribution (ν). A higher one is narrower.",
        column_unit="",
        ge=0.1,
        le=1000,
    )

    @model_validator(mode="after")
    def _window_can_fill(self) -> Self:
        if self.min_closes > self.window:
            raise ValueError(f"min_closes ({self.min_closes}) exceeds window ({self.window}); lower it too")
        return self

    def columns(self) -> dict[str, Any]:
        """Its columns of `runs`."""
        return {
            name: value if isinstance(value, float) else str(value)
            for name, setting, value in each_setting(self)
            if column_unit(setting) is not None
        }


class ComputeSettings(Section):
    """Where the steps run. None of these changes a number."""

    cores: int | None = Field(default=None, ge=1)
    tickers_per_task: int | None = Field(default=None, ge=1)
    dask_address: str | None = None
