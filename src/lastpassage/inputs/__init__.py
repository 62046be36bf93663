"""The kinds of input, each described once, and the batch of rows that a source hands to the warehouse."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, StrEnum, auto
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    import pandas as pd

FILE_SOURCE = "file"
FILE_PRIORITY = 0
# Simulated rows lose to any other source's.
SIMULATED_PRIORITY = 1000
# A file with this title is stored as simulated. No real company then rests on its rates.
SIMULATED_MARK = "# SIMULATED by lastpassage."
# What lastpassage.toml says of a company. Each row is the whole of it, so here a blank does erase.
SETTINGS_SOURCE = "settings"
SETTINGS_PRIORITY = -1

HAS_PRICE = "(close IS NOT NULL OR market_cap IS NOT NULL)"
HAS_QUOTE = "(tenor = 5 AND (spread_bp IS NOT NULL OR pd_5y IS NOT NULL))"


class Reach(Enum):
    """Which days' results a row can change."""

    DAILY = auto()  # those from its date on
    REPORTED = auto()  # those from its filing on, or with hindsight all
    LASTING = auto()  # all


class Kind(StrEnum):
    """Each kind's table and view, and how its rows are loaded, withdrawn and renamed, follow from this.

    `key` names the columns that identify a row, and `fields` the others. `usable` is SQL for the rows that
    can bear on a result.
    """

    subject: str
    key: tuple[str, ...]
    fields: tuple[str, ...]
    reach: Reach
    usable: str

    def __new__(
        cls,
        name: str,
        subject: str = "",
        key: str = "",
        fields: str = "",
        reach: Reach = Reach.DAILY,
        usable: str = "true",
    ) -> Self:
        kind = str.__new__(cls, name)
        kind._value_, kind.subject, kind.reach, kind.usable = name, subject, reach, usable
        kind.key, kind.fields = tuple(key.split()), tuple(fields.split())
        return kind

    RATES = "rates", "five-year Treasury yields", "date", "rate_pct", Reach.DAILY, "rate_pct IS NOT NULL"
    EQUITY = (
        "equity",
        "daily closes and market caps",
        "ticker date",
        "close market_cap shares split_basis caveat",
        Reach.DAILY,
        HAS_PRICE,
    )
    BALANCE_SHEETS = (
        "balance_sheets",
        "reported debt and shares",
        "ticker period_end filed",
        "short_term_debt long_term_debt shares split_basis caveat secured_debt subordinated_debt",
        Reach.REPORTED,
    )
    SHARE_COUNTS = (
        "share_counts",
        "share counts that are not part of a balance sheet",
        "ticker date filed",
        "shares split_basis caveat",
        Reach.REPORTED,
    )
    SPLITS = "splits", "stock splits", "ticker date", "ratio", Reach.LASTING
    CORPORATE_EVENTS = (
        "corporate_events",
        "spin-offs and large payouts",
        "ticker date",
        "ratio payout previous_close",
        Reach.LASTING,
    )
    CDS = (
        "cds",
        "CDS quotes",
        "ticker date tenor",
        "spread_bp pd_5y recovery caveat",
        Reach.DAILY,
        f"(spread_bp IS NOT NULL OR {HAS_QUOTE})",
    )
    COMPANIES = (
        "companies",
        "names, sectors, ratings and assumed spreads",
        "ticker",
        "name sector rating assumed_spread_bp sic",
        Reach.LASTING,
        "(coalesce(rating, sector, sic) IS NOT NULL OR assumed_spread_bp IS NOT NULL)",
    )
    RATINGS = "ratings", "ratings, each from its date on", "ticker date", "rating"
    RATING_SPREADS = (
        "rating_spreads",
        "spreads by rating grade",
        "rating date",
        "spread_bp",
        Reach.DAILY,
        "spread_bp IS NOT NULL",
    )

    @property
    def columns(self) -> tuple[str, ...]:
        return (*self.key, *self.fields)

    @property
    def per_company(self) -> bool:
        return "ticker" in self.key

    @property
    def dated_by(self) -> str:
        """The column that dates a row. Empty for a kind that has no dates."""
        return next((name for name in self.key if name in ("date", "period_end")), "")

    @property
    def words(self) -> str:
        return self.replace("_", " ")


@dataclass(frozen=True)
class Batch:
    """The rows of one file or one reply. It is stored as one load.

    Each frame has one row per `key` of its kind, and any of its `fields`.

    - Dates are `datetime64`, tickers are canonical (text or categorical), and numbers are floats.
    - A missing value is NaN, NaT or None, and never erases a value that the same source gave earlier.
    - `filed` may be missing. `tenor` is in years, and 5 when missing.
    - `split_basis` is the date whose share units `close` and `shares` are in: they allow for every split
      up to that date and for no later one. An as-traded close has its own date. Missing means unknown.
    - A split's `date` is its first day in new units, and `ratio` is new shares per old share.
    - A corporate event's `date` is its first day of trading without what was handed out. Its `ratio` is one
      that is listed as a split and is none. Its `payout` and `previous_close` are per share, in one unit.
    - A company's `rating` is as the agency writes it. That of a rating spread is one of the seven grades.
    - `caveat` holds comma-separated `Flag` values, which results that use the row inherit.

    Where sources disagree the lowest `priority` wins, and the user's files have 0. A value that was withdrawn
    is stored again only if the user loads it `by_hand`. With a `scenario`, no other scenario sees the rows.
    """

    source: str
    origin: str
    tables: Mapping[Kind, "pd.DataFrame"]
    priority: int = FILE_PRIORITY
    notes: tuple[str, ...] = field(default=())
    by_hand: bool = False
    scenario: str | None = None

    @property
    def rows(self) -> int:
        return sum(len(frame) for frame in self.tables.values())

    @property
    def tickers(self) -> set[str]:
        frames = (frame for frame in self.tables.values() if "ticker" in frame)
        return {str(ticker) for frame in frames for ticker in frame["ticker"].unique()}
