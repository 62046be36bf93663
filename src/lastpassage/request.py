"""What a run is asked to estimate."""

import re
from datetime import date, timedelta

from pydantic import BaseModel, ConfigDict

from lastpassage.errors import InputError
from lastpassage.settings import ModelSettings
from lastpassage.settings.estimation import each_setting
from lastpassage.vocabulary import BASE_SCENARIO

_SCENARIO = re.compile(r"[^\x00-\x1f\x7f]{1,100}")


class Request(BaseModel):
    """With no dates, each company's last trading day that has a CDS quote, or else its last.

    `as_of` alone means that day; `start` means every trading day from then, up to `as_of` if given.
    `pending` means every trading day whose base result is missing or rests on inputs that have changed.
    `outdated` means only the latter, and the days that take the place of withdrawn ones. `start` and `as_of`
    narrow that.
    With no tickers: the configured ones, or else every company in the warehouse.
    `model` replaces the configured model settings, which only an experiment may do.
    """

    model_config = ConfigDict(extra="forbid", frozen=True)

    tickers: list[str] = []
    as_of: date | None = None
    start: date | None = None
    pending: bool = False
    outdated: bool = False
    scenario: str = BASE_SCENARIO
    model: ModelSettings | None = None

    def checked_model(self, configured: ModelSettings) -> ModelSettings:
        """The model settings to use, once the request is known to make sense."""
        self._check_dates()
        if not _SCENARIO.fullmatch(self.scenario) or self.scenario != self.scenario.strip():
            raise InputError(f"--scenario {self.scenario!r}: give a name of 1 to 100 printable characters.")
        if (self.pending or self.outdated) and self.scenario != BASE_SCENARIO:
            raise InputError("Only the base scenario is kept up to date. Give an experiment its dates.")
        model = self.model or configured
        if model != configured and self.scenario == BASE_SCENARIO:
            changes = ", ".join(
                f"{name} is {value}, not {usual}"
                for (name, _, value), (_, _, usual) in zip(
                    each_setting(model), each_setting(configured), strict=True
                )
                if value != usual
            )
            raise InputError(
                f"This run's model settings differ from the configured ones ({changes}), and an experiment "
                "must not replace the official numbers. Add --scenario NAME, or change [model] in "
                "lastpassage.toml."
            )
        return model

    def _check_dates(self) -> None:
        # A day's grace, for markets in time zones ahead of this machine's.
        if self.as_of and self.as_of > date.today() + timedelta(days=1):
            raise InputError(f"--as-of {self.as_of} is in the future. Give a date up to today.")
        if self.as_of and self.start and self.start > self.as_of:
            raise InputError(f"--from {self.start} is after --as-of {self.as_of}. Swap them.")
