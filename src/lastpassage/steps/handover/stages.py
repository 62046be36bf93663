"""What each of the five steps takes and gives."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lastpassage.market import NO_DATE, Array, CompanyInputs
from lastpassage.settings import ModelSettings
from lastpassage.steps.handover.verdicts import Verdicts
from lastpassage.warehouse.schema.migrations import current_format
from lastpassage.warehouse.schema.results import (
    AssetFit,
    Calibration,
    CdsCheck,
    DebtInterpolation,
    Densities,
    LgdDistribution,
    TermStructures,
)


class Order(NamedTuple):
    """The dates wanted for one company."""

    inputs: CompanyInputs
    as_of: Array


@dataclass(frozen=True)
class Rows:
    """The results that a job gives, by company and date. `company` points into `tickers`."""

    tickers: list[str]
    company: Array
    as_of: Array
    fingerprint: Array

    @property
    def last(self) -> Array:
        """Each company's last row."""
        return np.asarray(np.diff(self.company, append=-1) != 0)


# A plain class, because Prefect would search a dataclass for futures, array by array.
class Job:
    """The work of one chain of five tasks.

    To do a stored run again, give its `format_version`: what later formats added is then left out.
    """

    def __init__(
        self, orders: Sequence[Order], model: ModelSettings, format_version: int | None = None
    ) -> None:
        self.orders = list(orders)
        self.model = model
        self.format_version = format_version or current_format()
        self.tickers = [order.inputs.ticker for order in orders]

    @property
    def label(self) -> str:
        first, last, count = self.tickers[0], self.tickers[-1], len(self.tickers)
        return first if count == 1 else f"{first} to {last} ({count} tickers)"

    @property
    def rows(self) -> Rows:
        """Every row that was ordered, with no fingerprint yet."""
        company = np.repeat(np.arange(len(self.orders)), [len(order.as_of) for order in self.orders])
        as_of = np.concatenate([order.as_of for order in self.orders])
        return Rows(self.tickers, company, as_of, np.zeros(len(as_of), dtype=np.int64))

    def singly(self) -> list["Job"]:
        return [Job([order], self.model, self.format_version) for order in self.orders]


@dataclass(frozen=True, kw_only=True)
class Quotes:
    """The Treasury yield and the five-year CDS quote in force, or NaN where there is none."""

    rate: Array
    spread_bp: Array
    pd: Array
    recovery: Array
    # The same day's spreads at other tenors: a column for each of `other_tenors`, in years.
    other_tenors: tuple[float, ...]
    other_spreads_bp: Array
    # The dates of the newest ones, also where they are too old to use. `NO_DATE` where none is known.
    rate_date: Array
    quote_date: Array

    @property
    def has_rate(self) -> Array:
        return np.asarray(~np.isnan(self.rate))

    @property
    def has_quote(self) -> Array:
        return np.asarray(~np.isnan(self.spread_bp) | ~np.isnan(self.pd))

    @property
    def dates_used(self) -> tuple[Array, Array]:
        """Of the yield and of the quote."""
        return np.where(self.has_rate, self.rate_date, NO_DATE), np.where(
            self.has_quote, self.quote_date, NO_DATE
        )


class Series(NamedTuple):
    """Daily equity and default point, end to end."""

    equity: Array
    debt: Array


@dataclass(frozen=True, kw_only=True)
class Windows:
    """After step 1. A row's window is `[start, stop)` of `series`."""

    model: ModelSettings
    rows: Rows
    debt: DebtInterpolation
    series: Series
    start: Array
    stop: Array
    quotes: Quotes
    verdicts: Verdicts


@dataclass(frozen=True, kw_only=True)
class Firms:
    """After step 2: all that the last three steps rest on. Rows that are `detailed` also get the grids."""

    model: ModelSettings
    fit: AssetFit
    n_obs: Array
    long_term_share: Array
    secured_share: Array
    subordinated_share: Array
    quotes: Quotes
    detailed: Array
    verdicts: Verdicts


@dataclass(frozen=True, kw_only=True)
class Calibrated:
    """After step 3."""

    calibration: Calibration
    verdicts: Verdicts


@dataclass(frozen=True, kw_only=True)
class Losses:
    """After step 4."""

    distribution: LgdDistribution
    densities: Densities
    verdicts: Verdicts


@dataclass(frozen=True, kw_only=True)
class Checked:
    """After step 5."""

    check: CdsCheck
    term_structures: TermStructures
    verdicts: Verdicts


Stage = Windows | Firms | Calibrated | Losses | Checked
