"""Reads inputs, as they stood after a given load, into one set of arrays per company."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import duckdb
import numpy as np
import pandas as pd

from lastpassage.inputs import KEYS, VALUES, Kind
from lastpassage.market import BIT, NO_DATE, Columns, CompanyInputs, take
from lastpassage.vocabulary import SIMULATED_SOURCE, Flag
from lastpassage.warehouse.schema.columns import COLUMNS
from lastpassage.warehouse.schema.views import current_inputs
from lastpassage.warehouse.writing.loading import registered

HAS_PRICE = "(close IS NOT NULL OR market_cap IS NOT NULL)"
HAS_QUOTE = "tenor = 5 AND (spread_bp IS NOT NULL OR pd_5y IS NOT NULL)"
_USABLE = {Kind.EQUITY: HAS_PRICE, Kind.CDS: HAS_QUOTE, Kind.RATES: "rate_pct IS NOT NULL"}
_SIMULATED = BIT[Flag.SIMULATED]


def days(column: str) -> str:
    """SQL for a date as the day number that `lastpassage.market` uses."""
    return f"coalesce({column} - DATE '1970-01-01', {NO_DATE})"


def wanted_frame(tickers: Sequence[str]) -> pd.DataFrame:
    """Numbers the tickers, so that queries hand back integers and not a string per row."""
    return pd.DataFrame({"ticker": pd.Series(tickers, dtype=object), "company": np.arange(len(tickers))})


def by_company(connection: duckdb.DuckDBPyConnection, query: str, count: int) -> list[Columns]:
    """Split a query's answer by its column `company`, keeping the order of each one's rows."""
    columns = _fetch(connection, query)
    columns = take(columns, np.argsort(columns["company"], kind="stable"))
    bounds = np.searchsorted(columns.pop("company"), np.arange(count + 1))
    return [take(columns, slice(first, last)) for first, last in pairwise(bounds)]


def per_ticker(
    connection: duckdb.DuckDBPyConnection, tickers: Sequence[str], query: str
) -> dict[str, Columns]:
    """`by_company` for a query that joins `wanted`, which numbers `tickers`."""
    with registered(connection, "wanted", wanted_frame(tickers)):
        return dict(zip(tickers, by_company(connection, query, len(tickers)), strict=True))


class Needed(NamedTuple):
    """The first day whose close is needed, and the first that is estimated. Reports are read whole."""

    first_close: int
    first_as_of: int


def read_companies(
    connection: duckdb.DuckDBPyConnection, needs: Mapping[str, Needed], last_load_id: int
) -> list[CompanyInputs]:
    wanted = wanted_frame(list(needs)).join(pd.DataFrame(needs.values(), dtype=np.int64))
    earliest = min(needed.first_close for needed in needs.values())
    with registered(connection, "wanted", wanted):
        tables = {
            kind: by_company(connection, _query(kind, last_load_id, earliest), len(needs))
            for kind in Kind
            if kind is not Kind.RATES
        }
    # A real company never rests on the demo's rates, even where both share a warehouse.
    rates = {
        simulated: _fetch(connection, _rates_query(last_load_id, simulated)) for simulated in (False, True)
    }
    return [
        CompanyInputs(
            ticker=ticker,
            rates=_in_force_from(
                needed.first_as_of, rates[bool((tables[Kind.EQUITY][company]["flags"] & _SIMULATED).any())]
            ),
            **{kind.value: rows[company] for kind, rows in tables.items()},
        )
        for company, (ticker, needed) in enumerate(needs.items())
    ]


def _in_force_from(day: int, rows: Columns) -> Columns:
    return take(rows, slice(max(rows["date"].searchsorted(day, side="right") - 1, 0), None))


def _fetch(connection: duckdb.DuckDBPyConnection, query: str) -> Columns:
    return {name: np.asarray(values) for name, values in connection.execute(query).fetchnumpy().items()}


def _visible(kind: Kind, last_load_id: int) -> str:
    return f"load_id <= {last_load_id} AND {_USABLE.get(kind, 'true')}"


def _query(kind: Kind, last_load_id: int, earliest: int) -> str:
    where = _visible(kind, last_load_id)
    starts = f"SELECT ticker AS name, {NO_DATE} AS start FROM wanted"
    if kind is Kind.EQUITY:
        starts = "SELECT ticker AS name, first_close AS start FROM wanted"
        where += f" AND date >= DATE '1970-01-01' + {earliest}"  # lets DuckDB skip older blocks
    elif kind is Kind.CDS:
        # From the quote in force on the first date. If it is too old to use, the message says how old.
        starts = f"""
            SELECT ticker AS name, {days(f"max(date) FILTER ({days('date')} <= first_as_of)")} AS start
            FROM cds_versions JOIN wanted USING (ticker) WHERE {where} GROUP BY ticker
        """
    chosen = f"JOIN ({starts}) ON name = ticker AND {KEYS[kind][1]} >= DATE '1970-01-01' + start::INTEGER"
    return f"""
        SELECT company, {_numeric_columns(kind)}
        FROM ({current_inputs(kind, where, chosen)}) JOIN wanted USING (ticker)
        ORDER BY company, {", ".join(KEYS[kind][1:])}
    """


def _rates_query(last_load_id: int, simulated: bool) -> str:
    where = _visible(Kind.RATES, last_load_id) + ("" if simulated else f" AND source <> '{SIMULATED_SOURCE}'")
    return f"SELECT {_numeric_columns(Kind.RATES)} FROM ({current_inputs(Kind.RATES, where)}) ORDER BY date"


def _numeric_columns(kind: Kind) -> str:
    flags = f"(source = '{SIMULATED_SOURCE}')::BIGINT * {_SIMULATED}"
    columns = ["load_id", "priority", "(hash(source) >> 1)::BIGINT AS source"]
    for name in (*KEYS[kind], *VALUES[kind]):
        if name == "caveat":
            bits = " + ".join(f"contains(caveat, '{flag}')::BIGINT * {bit}" for flag, bit in BIT.items())
            flags = f"({flags}) | (CASE WHEN caveat IS NULL THEN 0 ELSE {bits} END)"
        elif COLUMNS[name].type == "DATE":
            columns.append(f"{days(name)} AS {'date' if name == 'period_end' else name}")
        elif COLUMNS[name].type == "DOUBLE":
            columns.append(f"coalesce({name}, 'NaN'::DOUBLE) AS {name}")
    return ", ".join([*columns, f"{flags} AS flags"])
