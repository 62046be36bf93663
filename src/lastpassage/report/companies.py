"""Each company's chosen result row, with what a reader needs in order to judge it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import duckdb

from lastpassage.errors import InputError
from lastpassage.report.curves import Drawing, drawings
from lastpassage.tickers import canonical_ticker
from lastpassage.vocabulary import BASE_SCENARIO, Basis, Flag, Status
from lastpassage.warehouse.reading.company_results import Row, ScenarioResults
from lastpassage.warehouse.reading.universe import known_tickers, suggest_tickers

# The loss that CDS quotes assume.
CONVENTION = 0.6


class Change(NamedTuple):
    """Expected LGD now, less that of an earlier date."""

    difference: float
    since: date


@dataclass(frozen=True)
class Company:
    row: Row
    simulated: bool
    # The newest date of any company, where this row is older than that.
    behind: date | None
    day_change: Change | None
    month_change: Change | None
    # For a row without an LGD: the newest earlier row that has one.
    last_ok: Row | None
    drawing: Drawing | None

    @property
    def ticker(self) -> str:
        return str(self.row["ticker"])

    @property
    def ok(self) -> bool:
        return bool(self.row["status"] == Status.OK)

    @property
    def status(self) -> Status:
        return Status(self.row["status"])

    @property
    def basis(self) -> Basis:
        return Basis(self.row["basis"])

    @property
    def doubts(self) -> list[Flag]:
        return [flag for flag in _flags(self.row) if flag is not Flag.SIMULATED]

    @property
    def days_behind(self) -> int:
        return (self.behind - self.row["as_of"]).days if self.behind else 0


def chosen_tickers(
    connection: duckdb.DuckDBPyConnection, results: ScenarioResults, asked: Sequence[str], scenario: str
) -> list[str]:
    """The stored spellings of the tickers asked for, each of which must have a result row."""
    estimated = results.tickers()
    chosen = [name if name in estimated else canonical_ticker(name) for name in asked]
    for ticker in chosen:
        if ticker in estimated:
            continue
        known = known_tickers(connection)
        if ticker not in known:
            advice = suggest_tickers(ticker, estimated or known)
            raise InputError(f"{ticker or 'An empty ticker'}: the warehouse has no such company. {advice}")
        cure = "Estimate it with `lastpassage run`"
        if results.other_scenarios:
            cure += f", or try --scenario with one of: {', '.join(results.other_scenarios[:12])}"
        where = "yet" if scenario == BASE_SCENARIO else f"in scenario {scenario}"
        raise InputError(f"{ticker} has inputs but no result {where}. {cure}.")
    return sorted(set(chosen))


def read_companies(
    results: ScenarioResults, tickers: Sequence[str], until: date | None = None
) -> list[Company]:
    """Each company's newest row, or its newest on or before `until`."""
    rows = results.latest(tickers, until or date.max)
    done = [row for row in rows if row["status"] == Status.OK]
    failed = [row["ticker"] for row in rows if row["status"] != Status.OK]
    day_before, month_before = results.earlier(done, months=0), results.earlier(done, months=1)
    last_ok = {row["ticker"]: row for row in results.latest(failed, until or date.max, only_ok=True)}
    simulated = results.simulated_tickers().intersection(failed) if failed else set()
    drawn = drawings(results, done)
    newest = None if until else results.newest_day

    def change(row: Row, before: Row | None) -> Change | None:
        if before is None or before["status"] != Status.OK:
            return None
        # Under other model settings the difference would be the model's, and not the company's.
        if results.settings_by_run[row["run_id"]] != results.settings_by_run[before["run_id"]]:
            return None
        return Change(row["expected_lgd"] - before["expected_lgd"], before["as_of"])

    return [
        Company(
            row=row,
            simulated=Flag.SIMULATED in _flags(row) or row["ticker"] in simulated,
            behind=newest if newest and row["as_of"] < newest else None,
            day_change=change(row, day_before.get(row["ticker"])),
            month_change=change(row, month_before.get(row["ticker"])),
            last_ok=last_ok.get(row["ticker"]),
            drawing=drawn.get(row["ticker"]),
        )
        for row in rows
    ]


def _flags(row: Row) -> list[Flag]:
    return [Flag(word) for word in (row["flags"] or "").split(",") if word]
