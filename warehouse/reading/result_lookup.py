"""Finds stored result rows by company, date, scenario or run."""

from collections.abc import Sequence
from datetime import date

from lastpassage.errors import InputError
from lastpassage.tickers import canonical_ticker
from lastpassage.vocabulary import BASE_SCENARIO
from lastpassage.warehouse.reading.stored_runs import Connection, Record, check_scenario, read_run, records
from lastpassage.warehouse.reading.universe import known_tickers, suggest_tickers, why_unknown
from lastpassage.warehouse.schema.views import joined_results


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
    else:
        scenario = read_run(connection, run_id)["scenario"]
    chosen = """
        SELECT run_id, ticker, as_of FROM result_index
        WHERE scenario = ? AND coalesce(run_id = ?, NOT voided) AND NOT lapsed AND as_of <= ?
            AND ticker IN (SELECT unnest(?))
        QUALIFY row_number() OVER (PARTITION BY ticker ORDER BY as_of DESC, run_id DESC) = 1
    """
    rows = records(connection, joined_results(chosen), [scenario, run_id, as_of or date.max, list(tickers)])
    return {row["ticker"]: row for row in rows}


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
        known = known_tickers(connection, with_retired=True)
        raise InputError(
            why_no_row(ticker, known, place, as_of) if ticker in known else why_unknown(connection, ticker)
        )
    if as_of and row["as_of"] != as_of:
        raise InputError(
            f"{ticker} has no result for {as_of} in {place}. Ask for {row['as_of']}, the nearest before it, "
            f"or estimate that day with `lastpassage run --as-of {as_of}`."
        )
    return row


def why_no_row(ticker: str, known: list[str], place: str, as_of: date | None) -> str:
    if ticker not in known:
        return f"Nothing is stored for {ticker}. {suggest_tickers(ticker, known)}"
    when = f" on or before {as_of}" if as_of else ""
    return f"{ticker} has no result{when} in {place}. Estimate it with `lastpassage run`."
