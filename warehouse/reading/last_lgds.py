"""Reads each company's newest LGDs, to be set beside those of a later refresh."""

from collections.abc import Mapping, Sequence

import duckdb
import pandas as pd

from lastpassage.vocabulary import BASE_SCENARIO, Method
from lastpassage.warehouse.writing.loading import registered

LGD_COLUMNS: Mapping[Method, str] = {Method.PAPER: "expected_lgd", Method.MIXTURE: "mixture_lgd"}

_READ = f"ticker, run_id, as_of, flags, {', '.join(LGD_COLUMNS.values())}"
_HAS_LGD = f"coalesce({', '.join(LGD_COLUMNS.values())}) IS NOT NULL"
_BASE_HISTORY = f"SELECT {_READ} FROM lgd_history WHERE scenario = '{BASE_SCENARIO}'"


def last_lgds(connection: duckdb.DuckDBPyConnection, tickers: Sequence[str]) -> pd.DataFrame:
    """Each company's newest row that has an LGD, so that a move across a day with none is not lost."""
    query = f"SELECT {_READ}, {_HAS_LGD} AS has_lgd FROM lgd_latest WHERE list_contains(?, ticker)"
    latest = connection.execute(query, [list(tickers)]).df()
    has_lgd = latest.pop("has_lgd")
    if has_lgd.all():
        return latest
    query = f"""
        {_BASE_HISTORY} AND {_HAS_LGD} AND ticker IN (SELECT unnest(?::VARCHAR[]))
        QUALIFY as_of = max(as_of) OVER (PARTITION BY ticker)
    """
    earlier = connection.execute(query, [list(latest.loc[~has_lgd, "ticker"])]).df()
    return pd.concat([latest[has_lgd], earlier], ignore_index=True)


def lgds_now(connection: duckdb.DuckDBPyConnection, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows that now stand for the same companies and dates."""
    with registered(connection, "asked", rows[["ticker", "as_of"]]):
        query = f"{_BASE_HISTORY} AND (ticker, as_of) IN (SELECT ticker, as_of::DATE FROM asked)"
        return connection.execute(query).df()
