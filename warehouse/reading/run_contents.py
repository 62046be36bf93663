"""Reads back what one run stored, table by table."""

from collections.abc import Sequence

import pandas as pd

from lastpassage.market import Array
from lastpassage.warehouse.reading.company_inputs import by_company, days, wanted_frame
from lastpassage.warehouse.reading.stored_runs import Connection, records
from lastpassage.warehouse.schema.declarations import Table
from lastpassage.warehouse.writing.loading import registered


def run_dates(connection: Connection, run_id: int) -> dict[str, Array]:
    """Each company's as-of dates in a run, as day numbers in order."""
    query = f"SELECT DISTINCT ticker FROM results WHERE run_id = {run_id} ORDER BY ticker"
    tickers = [row[0] for row in connection.execute(query).fetchall()]
    query = f"""
        SELECT DISTINCT company, {days("as_of")} AS date FROM results JOIN wanted USING (ticker)
        WHERE run_id = {run_id} ORDER BY company, date
    """
    with registered(connection, "wanted", wanted_frame(tickers)):
        companies = by_company(connection, query, len(tickers)) if tickers else []
    return {ticker: rows["date"] for ticker, rows in zip(tickers, companies, strict=True)}


def run_rows(connection: Connection, table: Table, run_id: int, tickers: Sequence[str]) -> pd.DataFrame:
    # The range lets DuckDB skip most of a large table, which is stored in ticker order.
    query = f"""
        SELECT * EXCLUDE (run_id) FROM {table.name}
        WHERE run_id = ? AND ticker BETWEEN ? AND ? AND ticker IN (SELECT unnest(?))
    """
    return connection.execute(query, [run_id, min(tickers), max(tickers), list(tickers)]).df()


def count_run_rows(connection: Connection, table: Table, run_id: int) -> int:
    return int(records(connection, f"SELECT count(*) AS n FROM {table.name} WHERE run_id = {run_id}")[0]["n"])
