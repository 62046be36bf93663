"""Each company's chosen result row, with what a reader needs in order to judge it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from lastpassage.errors import InputError
from lastpassage.market import calendar_date, day_number, take
from lastpassage.report.changes import Moves, moves
from lastpassage.report.curves import Drawing, drawings
from lastpassage.report.methods import METHODS, ShownMethod
from lastpassage.report.selection import followed_tickers
from lastpassage.vocabulary import Basis, DebtTiming, Flag, Status
from lastpassage.warehouse.reading.company_results import Arrays, Row, ScenarioResults
from lastpassage.warehouse.schema import snapshots

# The loss that CDS quotes assume.
CONVENTION = 0.6


@dataclass(frozen=True)
class Company:
    row: Row
    name: str
    sector: str
    rating: str
    former_tickers: Sequence[str]
    retirement: snapshots.Change | None
    simulated: bool
    # The newest date of any company, where this row is older than that.
    behind: date | None
    # Its history up to this row.
    days: Arrays
    # Has the methods that give this row an LGD.
    moves: Mapping[ShownMethod, Moves]
    drawing: Drawing | None
    # For a row without an LGD: the newest earlier row that has one.
    last_with_lgd: Row | None

    @property
    def ticker(self) -> str:
        return str(self.row["ticker"])

    @property
    def ok(self) -> bool:
        """Whether the paper's method gave an LGD."""
        return bool(self.row["status"] == Status.OK)

    @property
    def status(self) -> Status:
        return Status(self.row["status"])

    @property
    def basis(self) -> Basis:
        return Basis(self.row["basis"])

    @cached_property
    def doubts(self) -> list[Flag]:
        return [flag for flag in _flags(self.row) if flag is not Flag.SIMULATED]

    @property
    def proxy(self) -> bool:
        return Flag.PROXY_SPREAD in self.doubts

    @property
    def predates_mixture(self) -> bool:
        return self.ok and self.row["dispersion"] is None

    @property
    def days_behind(self) -> int:
        return (self.behind - self.row["as_of"]).days if self.behind else 0


def read_companies(
    results: ScenarioResults, tickers: Sequence[str], until: date | None = None
) -> list[Company]:
    """Each company's newest row, or its newest on or before `until`."""
    histories = {ticker: _cut(ticker, days, until) for ticker, days in results.histories(tickers).items()}
    with_lgd = {ticker: _days_with_lgd(days) for ticker, days in histories.items()}
    failed = {ticker for ticker, has_lgd in with_lgd.items() if not has_lgd[-1]}
    rows = results.rows([_key(ticker, days, -1) for ticker, days in histories.items()])
    earlier = [
        _key(ticker, histories[ticker], np.flatnonzero(with_lgd[ticker])[-1])
        for ticker in failed
        if with_lgd[ticker].any()
    ]
    last_with_lgd = {row["ticker"]: row for row in results.rows(earlier)}
    simulated = results.simulated_tickers() & failed if failed else set()

    done = [row for row in rows if row["ticker"] not in failed]
    day_before, month_before = results.closes_before(done, months=0), results.closes_before(done, months=1)
    # With hindsight a restatement reaches every day alike.
    restated = results.restatements([row for row in done if row["debt_timing"] == DebtTiming.POINT_IN_TIME])
    drawn, retired, renames = drawings(results, done), results.snapshot.retired, results.snapshot.renames
    newest = (
        None if until else max(map(results.last_days.__getitem__, followed_tickers(results)), default=None)
    )

    def company(row: Row, ticker: str) -> Company:
        drawing, days = drawn.get(ticker), histories[ticker]
        name, sector, rating = results.descriptions.get(ticker, ("", "", ""))
        return Company(
            row={**row, **drawing.percentiles} if drawing else row,
            name=name,
            sector=sector,
            rating=rating,
            former_tickers=[str(rename.ticker) for rename, now in renames if now == ticker != rename.ticker],
            retirement=retired.get(ticker),
            simulated=Flag.SIMULATED in _flags(row) or ticker in simulated,
            behind=newest if newest and row["as_of"] < newest else None,
            days=days,
            moves=moves(
                results, days, (day_before.get(ticker), month_before.get(ticker)), restated.get(ticker)
            ),
            drawing=drawing,
            last_with_lgd=last_with_lgd.get(ticker),
        )

    return [company(row, row["ticker"]) for row in rows]


def _cut(ticker: str, days: Arrays, until: date | None) -> Arrays:
    if until is None:
        return days
    if day_number(until) < days["day"][0]:
        raise InputError(
            f"--as-of {until}: the first result for {ticker} is of {calendar_date(days['day'][0])}. "
            "Give a later date, or estimate this one with `lastpassage run --as-of`."
        )
    return take(days, days["day"] <= day_number(until))


def _days_with_lgd(days: Arrays) -> np.ndarray:
    return np.asarray(~np.isnan([days[method.mean] for method in METHODS]).all(axis=0))


def _key(ticker: str, days: Arrays, at: int) -> Row:
    return {"run_id": int(days["run_id"][at]), "ticker": ticker, "as_of": calendar_date(days["day"][at])}


def _flags(row: Row) -> list[Flag]:
    return [Flag(word) for word in (row["flags"] or "").split(",") if word]
