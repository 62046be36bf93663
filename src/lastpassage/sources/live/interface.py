"""What a source is asked, and what it answers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import pandas as pd

from lastpassage.inputs import Kind
from lastpassage.settings.live import CompanySettings, SourceSettings, company_table
from lastpassage.sources.live.client import Client

NEW_YORK = ZoneInfo("America/New_York")
# The first closes rest on reports from before them, and so on any split since those reports.
_REPORT_LEAD = timedelta(days=400)

Span = tuple[date, date]


@dataclass(frozen=True)
class Query:
    """One input of one company (or, for rates and rating spreads, of none).

    The history begins at `start`, and daily rows are wanted from `since`. `stored` has this source's own
    rows of the input; `splits` and `rates` are the warehouse's, by date. `grades` are the ratings whose
    spreads are wanted. `first_close` is the company's, if it has one.
    """

    client: Client
    now: datetime
    start: date
    since: date
    ticker: str = ""
    company: CompanySettings = field(default_factory=CompanySettings)
    stored: pd.DataFrame = field(default_factory=pd.DataFrame)
    splits: Mapping[date, float] = field(default_factory=dict)
    rates: Mapping[date, float] = field(default_factory=dict)
    grades: tuple[str, ...] = ()
    first_close: date = date.min

    @property
    def settings(self) -> SourceSettings:
        return self.client.settings

    @property
    def today(self) -> date:
        return self.now.astimezone(NEW_YORK).date()

    @property
    def symbol(self) -> str:
        return self.company.symbol or self.ticker

    @property
    def reports_since(self) -> date:
        return self.start - _REPORT_LEAD

    @property
    def splits_since(self) -> date:
        return self.reports_since if self.since <= self.start else self.since

    @property
    def table(self) -> str:
        return company_table(self.ticker)


@dataclass(frozen=True)
class Reply:
    """Rows as `lastpassage.inputs.Batch` describes them, less the ticker. `notes` are shown to the user.

    `gaps` are the spans of dates that the source knows it lacks. The next source is asked for those.
    """

    origin: str
    tables: Mapping[Kind, pd.DataFrame]
    notes: tuple[str, ...] = ()
    gaps: tuple[Span, ...] = ()


Fetch = Callable[[Query], Reply]
