"""The top level of `lastpassage.toml`."""

from pathlib import Path
from typing import Any

from pydantic import Field, field_validator

from lastpassage.inputs.tickers import canonical_ticker, ticker_list
from lastpassage.settings.estimation import ComputeSettings, ModelSettings
from lastpassage.settings.files import FileSettings
from lastpassage.settings.live import CompanySettings, NoticeSettings, ScheduleSettings, SourceSettings
from lastpassage.settings.section import Section


class RetentionSettings(Section):
    """How long to keep what can be recomputed. Unless it is set, nothing is dropped.

    `density_days` counts back from each company's newest result, so 0 keeps that result's grids alone.
    """

    density_days: int | None = Field(default=None, ge=0, le=100_000)


class Settings(Section):
    """All settings. They hold no key, so they are safe to log and to pass to Prefect."""

    warehouse: Path = Path("lastpassage.duckdb")
    inbox: Path = Path("inbox")
    report: Path | None = None
    tickers: list[str] = Field(default_factory=list)
    model: ModelSettings = Field(default_factory=ModelSettings)
    compute: ComputeSettings = Field(default_factory=ComputeSettings)
    files: FileSettings = Field(default_factory=FileSettings)
    sources: SourceSettings = Field(default_factory=SourceSettings)
    companies: dict[str, CompanySettings] = Field(default_factory=dict)
    notices: NoticeSettings = Field(default_factory=NoticeSettings)
    schedule: ScheduleSettings = Field(default_factory=ScheduleSettings)
    retention: RetentionSettings = Field(default_factory=RetentionSettings)

    @property
    def report_path(self) -> Path:
        """Where the HTML report goes: beside the warehouse, unless `report` names a file."""
        return self.report or self.warehouse.with_suffix(".html")

    @field_validator("tickers", mode="before")
    @classmethod
    def _canonical_tickers(cls, value: Any) -> Any:
        if isinstance(value, list) and all(isinstance(item, str) for item in value):
            value = ",".join(value)
        return ticker_list(value) if isinstance(value, str) else value

    @field_validator("companies")
    @classmethod
    def _canonical_companies(cls, value: dict[str, CompanySettings]) -> dict[str, CompanySettings]:
        companies = {canonical_ticker(ticker): company for ticker, company in value.items()}
        if len(companies) < len(value):
            raise ValueError("two tables name the same company in different spellings; merge them")
        return companies
