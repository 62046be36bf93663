"""What a source hands to the warehouse: checked rows of a few kinds, in native units."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

FILE_SOURCE = "file"
FILE_PRIORITY = 0
# What lastpassage.toml says of a company. Each row is the whole of it, so here a blank does erase.
SETTINGS_SOURCE = "settings"
SETTINGS_PRIORITY = -1


class Kind(StrEnum):
    RATES = "rates"
    EQUITY = "equity"
    BALANCE_SHEETS = "balance_sheets"
    SHARE_COUNTS = "share_counts"
    SPLITS = "splits"
    CDS = "cds"
    COMPANIES = "companies"
    RATING_SPREADS = "rating_spreads"


KEYS: Mapping[Kind, tuple[str, ...]] = {
    Kind.RATES: ("date",),
    Kind.EQUITY: ("ticker", "date"),
    Kind.BALANCE_SHEETS: ("ticker", "period_end", "filed"),
    Kind.SHARE_COUNTS: ("ticker", "date", "filed"),
    Kind.SPLITS: ("ticker", "date"),
    Kind.CDS: ("ticker", "date", "tenor"),
    Kind.COMPANIES: ("ticker",),
    Kind.RATING_SPREADS: ("rating", "date"),
}

VALUES: Mapping[Kind, tuple[str, ...]] = {
    Kind.RATES: ("rate_pct",),
    Kind.EQUITY: ("close", "market_cap", "shares", "split_basis", "caveat"),
    Kind.BALANCE_SHEETS: (
        *("short_term_debt", "long_term_debt", "shares", "split_basis", "caveat"),
        *("secured_debt", "subordinated_debt"),
    ),
    Kind.SHARE_COUNTS: ("shares", "split_basis", "caveat"),
    Kind.SPLITS: ("ratio",),
    Kind.CDS: ("spread_bp", "pd_5y", "recovery", "caveat"),
    Kind.COMPANIES: ("name", "sector", "rating", "assumed_spread_bp"),
    Kind.RATING_SPREADS: ("spread_bp",),
}

# The key that dates a row. What is said of a company has no date.
DATE_KEY: Mapping[Kind, str] = {
    kind: name for kind, keys in KEYS.items() for name in keys if name in ("date", "period_end")
}


@dataclass(frozen=True)
class Batch:
    """The rows of one file or one reply. It is stored as one load.

    Each frame has one row per key (`KEYS`) and any of the kind's `VALUES`.

    - Dates are `datetime64`, tickers are canonical (text or categorical), and numbers are floats.
    - A missing value is NaN, NaT or None, and never erases a value that the same source gave earlier.
    - `filed` may be missing. `tenor` is in years, and 5 when missing.
    - `split_basis` is the date whose share units `close` and `shares` are in: they allow for every split
      up to that date and for no later one. An as-traded close has its own date. Missing means unknown.
    - A split's `date` is its first day in new units, and `ratio` is new shares per old share.
    - A company's `rating` is as the agency writes it. That of a rating spread is one of the seven grades.
    - `caveat` holds comma-separated `Flag` values, which results that use the row inherit.

    Where sources disagree the lowest `priority` wins, and the user's files have 0. A value that was withdrawn
    is stored again only if the user loads it `by_hand`.
    """

    source: str
    origin: str
    tables: Mapping[Kind, "pd.DataFrame"]
    priority: int = FILE_PRIORITY
    notes: tuple[str, ...] = field(default=())
    by_hand: bool = False

    @property
    def rows(self) -> int:
        return sum(len(frame) for frame in self.tables.values())
