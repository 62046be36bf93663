"""The companies that a reader asked for: each one's result row, with what is needed to judge it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lastpassage.errors import InputError
from lastpassage.inputs.arrays import Columns, calendar_date, day_number, take
from lastpassage.inputs.tickers import canonical_ticker
from lastpassage.methods import METHODS
from lastpassage.methods.description import LgdMethod
from lastpassage.output.wording import some_of
from lastpassage.report.changes import Moves, moves
from lastpassage.vocabulary import BASE_SCENARIO, Curve, DebtTiming, Flag, PdSource, Status, doubts_in
from lastpassage.warehouse.reading.company_results import ScenarioResults
from lastpassage.warehouse.reading.results import whole_rows, with_any_lgd
from lastpassage.warehouse.reading.runs import runs_by_id
from lastpassage.warehouse.sql import Record
from lastpassage.warehouse.standing.changes import Change
from lastpassage.warehouse.standing.symbols import successors, why_unknown


class Drawing(NamedTuple):
    """The arrays have the column names of the tables `densities` and `term_structures`."""

    densities: Mapping[Curve, Columns]
    terms: Columns
    # The columns that a run fills for its last date alone, where they had to be computed.
    percentiles: Mapping[str, float]

    @property
    def atoms(self) -> dict[Curve, float]:
        """The probability that each density leaves out."""
        return {curve: float(points["atom"][0]) for curve, points in self.densities.items()}


def drawings(results: ScenarioResults, rows: Sequence[Record]) -> dict[str, Drawing]:
    """Per ticker, for rows that have an LGD by some method."""
    densities, terms = results.densities(rows), results.term_structures(rows)
    formats = {run_id: run["format_version"] or 1 for run_id, run in runs_by_id(results.connection).items()}
    found = {
        ticker: Drawing(_by_curve(densities[ticker]), terms[ticker], {})
        for row in rows
        if (ticker := row["ticker"]) in densities and ticker in terms
        if _has_todays_market_pd(terms[ticker], formats[row["run_id"]])
    }
    if missing := [row for row in rows if row["ticker"] not in found]:
        # pandas and SciPy are slow to import, and most readers need only what is stored.
        from lastpassage.analysis.redrawing import redone

        for ticker, again in redone(results.connection, missing).items():
            found[ticker] = Drawing(_by_curve(again.densities), again.terms, again.percentiles)
    return found


def _has_todays_market_pd(terms: Columns, format_version: int) -> bool:
    """Runs of format 1 stored none, and those of format 2 let a curve override a given PD."""
    is_curve = terms["market_pd_source"][0] == tuple(PdSource).index(PdSource.CURVE)
    return format_version >= 3 or (format_version == 2 and not is_curve)


def _by_curve(points: Columns) -> dict[Curve, Columns]:
    curves, codes = tuple(Curve), points["curve"]
    return {curves[code]: take(points, codes == code) for code in np.unique(codes).tolist()}


@dataclass(frozen=True)
class Company:
    row: Record
    name: str
    sector: str
    rating: str
    former_tickers: Sequence[str]
    retirement: Change | None
    simulated: bool
    # The newest date of any company, where this row is older than that.
    behind: date | None
    # Its history up to this row.
    days: Columns
    # Has the methods that give this row an LGD.
    moves: Mapping[LgdMethod, Moves]
    drawing: Drawing | None
    # For a row without an LGD: the newest earlier row that has one.
    last_with_lgd: Record | None

    @property
    def ticker(self) -> str:
        return str(self.row["ticker"])

    @property
    def status(self) -> Status:
        return Status(self.row["status"])

    @cached_property
    def doubts(self) -> list[Flag]:
        return doubts_in(self.row["flags"])

    @property
    def proxy(self) -> bool:
        return Flag.PROXY_SPREAD in self.doubts

    @property
    def newer_methods(self) -> list[LgdMethod]:
        """Those that lastpassage did not have when it made this row."""
        return [method for method in METHODS if method.is_newer_than(self.row)]

    @property
    def days_behind(self) -> int:
        return (self.behind - self.row["as_of"]).days if self.behind else 0


def read_results(
    results: ScenarioResults, tickers: Sequence[str], until: date | None = None
) -> list[Company]:
    """Each company's newest row, or its newest on or before `until`."""
    histories = {ticker: _cut(ticker, days, until) for ticker, days in results.histories(tickers).items()}
    with_lgd = {ticker: with_any_lgd(days) for ticker, days in histories.items()}
    failed = {ticker for ticker, has_lgd in with_lgd.items() if not has_lgd[-1]}
    rows = whole_rows(results.connection, [_key(ticker, days, -1) for ticker, days in histories.items()])
    earlier = [
        _key(ticker, histories[ticker], np.flatnonzero(with_lgd[ticker])[-1])
        for ticker in failed
        if with_lgd[ticker].any()
    ]
    last_with_lgd = {row["ticker"]: row for row in whole_rows(results.connection, earlier)}
    simulated = results.simulated_tickers() & failed if failed else set()

    done = [row for row in rows if row["ticker"] not in failed]
    day_before, month_before = results.closes_before(done, months=0), results.closes_before(done, months=1)
    # With hindsight a restatement reaches every day alike.
    restated = results.restatements([row for row in done if row["debt_timing"] == DebtTiming.POINT_IN_TIME])
    drawn, retired = drawings(results, done), results.snapshot.retired
    newest = (
        None if until else max((results.last_days[each] for each in followed_tickers(results)), default=None)
    )

    def company(row: Record, ticker: str) -> Company:
        drawing, days = drawn.get(ticker), histories[ticker]
        name, sector, rating = results.descriptions.get(ticker, ("", "", ""))
        return Company(
            row={**row, **drawing.percentiles} if drawing else row,
            name=name,
            sector=sector,
            rating=rating,
            former_tickers=results.snapshot.former_symbols(ticker),
            retirement=retired.get(ticker),
            simulated=Flag.SIMULATED in row["flags"] or ticker in simulated,
            behind=newest if newest and row["as_of"] < newest else None,
            days=days,
            moves=moves(
                results, days, (day_before.get(ticker), month_before.get(ticker)), restated.get(ticker)
            ),
            drawing=drawing,
            last_with_lgd=last_with_lgd.get(ticker),
        )

    return [company(row, row["ticker"]) for row in rows]


def _cut(ticker: str, days: Columns, until: date | None) -> Columns:
    if until is None:
        return days
    if day_number(until) < days["day"][0]:
        raise InputError(
            f"--as-of {until}: the first result for {ticker} is of {calendar_date(days['day'][0])}. "
            "Give a later date, or estimate this one with `lastpassage run --as-of`."
        )
    return take(days, days["day"] <= day_number(until))


def _key(ticker: str, days: Columns, at: int) -> Record:
    return {"run_id": int(days["run_id"][at]), "ticker": ticker, "as_of": calendar_date(days["day"][at])}


def followed_tickers(results: ScenarioResults) -> list[str]:
    """Those with a result that are not retired."""
    retired = results.snapshot.retired
    return [ticker for ticker in results.last_days if ticker not in retired]


def chosen_tickers(results: ScenarioResults, asked: Sequence[str]) -> list[str]:
    """Today's spellings of the tickers asked for, each of which must have a result row."""
    return sorted({_estimated(results, name) for name in asked})


def _estimated(results: ScenarioResults, name: str) -> str:
    estimated = results.last_days
    ticker = name if name in estimated else canonical_ticker(name)
    if ticker in estimated:
        return ticker
    if (successor := successors(results.connection).get(ticker)) in estimated:
        return str(successor)
    if unknown := why_unknown(results.connection, [ticker], with_retired=True):
        raise InputError(unknown[ticker])
    cure = "Estimate it with `lastpassage run`"
    if results.other_scenarios:
        cure += f", or try --scenario with one of: {some_of(results.other_scenarios, 12)}"
    where = "yet" if results.scenario == BASE_SCENARIO else f"in scenario {results.scenario}"
    raise InputError(f"{ticker} has inputs but no result {where}. {cure}.")


def sector_key(sector: str) -> str:
    """Files from two desks differ in case and spacing."""
    return " ".join(sector.casefold().split())


def in_sector(results: ScenarioResults, tickers: Sequence[str], sector: str) -> list[str]:
    sectors = {ticker: results.descriptions.get(ticker, ("", "", ""))[1] for ticker in tickers}
    if found := [ticker for ticker, own in sectors.items() if own and sector_key(own) == sector_key(sector)]:
        return found
    known = sorted(set(filter(None, sectors.values())))
    cure = (
        f"Choose one of: {some_of(map(repr, known), 30)}."
        if known
        else "None has a sector: load a file with the columns `ticker, sector`."
    )
    raise InputError(f"--sector {sector}: none of these companies is in that sector. {cure}")
