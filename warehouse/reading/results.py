"""Reads the results that stand: whole rows by company and date, or every day's LGDs in brief."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from lastpassage.errors import InputError
from lastpassage.inputs.arrays import Array, Columns, calendar_date
from lastpassage.inputs.tickers import canonical_ticker
from lastpassage.methods import METHODS
from lastpassage.vocabulary import BASE_SCENARIO, DebtTiming, Flag, SpreadSource
from lastpassage.warehouse.reading.runs import check_scenario, read_run
from lastpassage.warehouse.schema.declarations import RESULT_KEY
from lastpassage.warehouse.sql import (
    Connection,
    Record,
    among,
    arrays,
    days,
    literal,
    numbered,
    position,
    records,
    values_of,
)
from lastpassage.warehouse.standing.rows import (
    current_results,
    last_results_of,
    results_of_run,
    standing_results,
)
from lastpassage.warehouse.standing.symbols import estimated_tickers, why_unknown
from lastpassage.warehouse.standing.views import joined_results

# A column per method, under its name: its mean LGD, or NULL where it has none that can be trusted.
LGDS = ", ".join(
    f"if({among('status', each.statuses)}, {each.mean}, NULL) AS {each.name}" for each in METHODS
)


def whole_rows(connection: Connection, keys: Sequence[Mapping[str, Any]]) -> list[Record]:
    """The columns of `lgd_history` for these values of run_id, ticker and as_of, in the same order."""
    if not keys:
        return []
    rows = records(connection, joined_results(f"FROM {values_of(keys, *RESULT_KEY)}"))
    found = {(row["run_id"], row["ticker"], row["as_of"]): row for row in rows}
    return [found[key["run_id"], key["ticker"], key["as_of"]] for key in keys]


def newest_rows(
    connection: Connection,
    tickers: Sequence[str],
    as_of: date | None = None,
    scenario: str = BASE_SCENARIO,
    run_id: int | None = None,
) -> dict[str, Record]:
    """Each company's newest row on or before `as_of`, in one run or else in a scenario's history."""
    if run_id is None:
        check_scenario(connection, scenario)
        rows = standing_results(scenario)
    else:
        rows = results_of_run(read_run(connection, run_id)["run_id"])
    rows = f"FROM ({rows}) WHERE {among('ticker', tickers)} AND as_of <= {literal(as_of or date.max)}"
    return {row["ticker"]: row for row in records(connection, joined_results(last_results_of(rows)))}


def one_row(
    connection: Connection,
    ticker: str,
    as_of: date | None = None,
    scenario: str = BASE_SCENARIO,
    run_id: int | None = None,
) -> Record:
    """A company's row on exactly that date, or its newest."""
    ticker = canonical_ticker(ticker)
    row = newest_rows(connection, [ticker], as_of, scenario, run_id).get(ticker)
    place = f"scenario {scenario}" if run_id is None else f"run {run_id}"
    if row is None:
        raise InputError(why_no_rows(connection, [ticker], place, as_of)[ticker])
    if as_of and row["as_of"] != as_of:
        raise InputError(
            f"{ticker} has no result for {as_of} in {place}. Ask for {row['as_of']}, the nearest before it, "
            f"or estimate that day with `lastpassage run --as-of {as_of}`."
        )
    return row


def why_no_rows(
    connection: Connection, tickers: Sequence[str], place: str, as_of: date | None = None
) -> dict[str, str]:
    reasons = why_unknown(connection, tickers, with_retired=True)
    when = f" on or before {as_of}" if as_of else ""
    return {
        ticker: reasons.get(
            ticker, f"{ticker} has no result{when} in {place}. Estimate it with `lastpassage run`."
        )
        for ticker in tickers
    }


def latest_rows(connection: Connection) -> dict[str, Record]:
    """`lgd_latest`, by ticker."""
    return {row["ticker"]: row for row in records(connection, "FROM lgd_latest ORDER BY ticker")}


def last_lgds(connection: Connection, tickers: Sequence[str]) -> dict[str, Record]:
    """Each company's newest official row with an LGD, so that a move across a day with none is not lost."""
    latest = {ticker: row for ticker, row in latest_rows(connection).items() if ticker in set(tickers)}
    found = {ticker: row for ticker, row in latest.items() if any(each.has_lgd(row) for each in METHODS)}
    if failed := latest.keys() - found.keys():
        rows = f"""
            SELECT run_id, ticker, as_of, {LGDS} FROM lgd_history
            WHERE scenario = '{BASE_SCENARIO}' AND {among("ticker", failed)}
        """
        with_lgd = f"FROM ({rows}) WHERE coalesce({', '.join(each.name for each in METHODS)}) IS NOT NULL"
        found |= {
            row["ticker"]: row for row in records(connection, joined_results(last_results_of(with_lgd)))
        }
    return found


def rows_now(connection: Connection, rows: Iterable[Record]) -> dict[str, Record]:
    """The official rows that now stand for the same companies and dates."""
    same = f"(ticker, as_of) IN (FROM {values_of(rows, 'ticker', 'as_of')})"
    return {
        row["ticker"]: row
        for row in records(connection, joined_results(current_results(BASE_SCENARIO, same)))
    }


class History(NamedTuple):
    """`rows` are in order of `company`, which is a place in `tickers`, and of `day`.

    They also have `run_id`, the columns of `LGDS` with NaN for NULL, and the masks `point_in_time`,
    `outdated`, `simulated`, `proxy` and `has_curve`. `source` is a position in `SpreadSource`.
    """

    tickers: list[str]
    rows: Columns

    def key(self, place: int) -> Record:
        run_id, company, day = (int(self.rows[name][place]) for name in ("run_id", "company", "day"))
        return {"run_id": run_id, "ticker": self.tickers[company], "as_of": calendar_date(day)}


def read_history(connection: Connection, scenario: str) -> History:
    """Retired companies are in it: those that defaulted are the ones that a test must not lose."""
    tickers = estimated_tickers(connection, scenario)
    errors = ", ".join(each.curve_error for each in METHODS if each.curve_error)
    query = f"""
        SELECT company, {days("as_of")} AS day, run_id, outdated, {LGDS},
            coalesce({errors}) IS NOT NULL AS has_curve, {position("spread_source", SpreadSource)} AS source,
            debt_timing = '{DebtTiming.POINT_IN_TIME}' AS point_in_time,
            contains(flags, '{Flag.SIMULATED}') AS simulated, contains(flags, '{Flag.PROXY_SPREAD}') AS proxy
        FROM lgd_history JOIN {numbered(tickers)} USING (ticker)
        WHERE scenario = {literal(scenario)} ORDER BY company, day
    """
    return History(tickers, arrays(connection, query))


def with_any_lgd(days: Columns) -> Array:
    """Of rows that have the columns of `LGDS`."""
    return np.asarray(~np.isnan([days[each.name] for each in METHODS]).all(axis=0))
