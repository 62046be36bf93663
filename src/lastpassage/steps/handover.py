"""What each of the five steps takes and gives. An array has one entry per company and date."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self, TypedDict

import numpy as np

from lastpassage.inputs.arrays import BIT, NO_DATE, Array, CompanyInputs
from lastpassage.settings import ModelSettings
from lastpassage.vocabulary import Flag, Status
from lastpassage.warehouse.schema.results import (
    AssetFit,
    Calibration,
    CdsCheck,
    DebtInterpolation,
    Densities,
    LgdDistribution,
    TermStructures,
)
from lastpassage.warehouse.schema.tables import current_format


def placed(rows: Array, values: Array, blank: float = np.nan) -> Array:
    """`values` where the mask `rows` is true, and `blank` elsewhere."""
    column = np.full((len(rows), *values.shape[1:]), blank)
    column[rows] = values
    return column


_OK = tuple(Status).index(Status.OK)


def flags_of_format(format_version: int) -> int:
    """The bits of the flags that a run of that format could set."""
    return sum(bit for flag, bit in BIT.items() if flag.since <= format_version)


@dataclass(frozen=True)
class Verdicts:
    """`status` holds positions in `Status`, and `flags` the bits of `BIT`."""

    status: Array
    message: Array
    flags: Array

    @classmethod
    def passing(cls, flags: Array) -> Self:
        return cls(np.full(len(flags), _OK, dtype=np.int8), np.full(len(flags), None, dtype=object), flags)

    @property
    def ok(self) -> Array:
        """The rows that no step has failed so far."""
        return np.asarray(self.status == _OK)

    def flagged(self, rows: Array, flag: Flag) -> Self:
        return replace(self, flags=self.flags | np.where(rows, BIT[flag], 0))

    def failed(self, rows: Array, status: Status, message: str | Callable[[int], str]) -> Self:
        """Stop those of `rows` that are still going. A callable makes the message from a row's position."""
        failing = np.flatnonzero(rows & self.ok)
        if not len(failing):
            return self
        statuses, messages = self.status.copy(), self.message.copy()
        statuses[failing] = tuple(Status).index(status)
        messages[failing] = message if isinstance(message, str) else [message(int(row)) for row in failing]
        return replace(self, status=statuses, message=messages)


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
    # A position in `SpreadSource`, or −1. Where it is −1, `cure` says how to get a proxy.
    source: Array
    cure: Array
    is_rated: Array

    @property
    def has_rate(self) -> Array:
        return np.asarray(~np.isnan(self.rate))

    @property
    def has_quote(self) -> Array:
        return np.asarray(~np.isnan(self.spread_bp) | ~np.isnan(self.pd))

    @property
    def dates_used(self) -> tuple[Array, Array]:
        """Of the yield and of the quote."""
        rate_date = np.where(self.has_rate, self.rate_date, NO_DATE)
        return rate_date, np.where(self.has_quote, self.quote_date, NO_DATE)


class Series(NamedTuple):
    """Daily equity and default point, end to end."""

    equity: Array
    debt: Array


@dataclass(frozen=True, kw_only=True)
class Windows:
    """After step 1. A row's window is `[start, stop)` of `series`."""

    model: ModelSettings
    format_version: int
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
    format_version: int = field(default_factory=current_format)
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


# A mask. With `None` after it each parameter is a column, to broadcast against horizons or slices.
Chosen = Array | tuple[Array, None]


class PaperParameters(TypedDict):
    sigma: Array
    drift: Array
    asset_to_debt: Array
    alpha: Array
    long_term_share: Array
    jump_rate: float


def paper_parameters(firms: Firms, calibration: Calibration, rows: Chosen) -> PaperParameters:
    return PaperParameters(
        sigma=firms.fit.sigma[rows],
        drift=calibration.drift[rows],
        asset_to_debt=firms.fit.asset_to_debt[rows],
        alpha=calibration.alpha[rows],
        long_term_share=firms.long_term_share[rows],
        jump_rate=firms.model.jump_rate,
    )


class MixtureParameters(TypedDict):
    sigma: Array
    median_drift: Array
    asset_to_debt: Array
    long_term_share: Array
    dispersion: float


def mixture_parameters(firms: Firms, calibration: Calibration, rows: Chosen) -> MixtureParameters:
    return MixtureParameters(
        sigma=firms.fit.sigma[rows],
        median_drift=calibration.mixture_drift[rows],
        asset_to_debt=firms.fit.asset_to_debt[rows],
        long_term_share=firms.long_term_share[rows],
        dispersion=firms.model.dispersion,
    )
