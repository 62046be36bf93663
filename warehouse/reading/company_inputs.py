"""Reads inputs, as they stood at a snapshot, into one set of arrays per company."""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import duckdb
import numpy as np
import pandas as pd

from lastpassage.inputs import KEYS, VALUES, Kind
from lastpassage.market import BIT, NO_DATE, Columns, CompanyInputs, take
from lastpassage.ratings import rating_grade
from lastpassage.vocabulary import SIMULATED_SOURCE, Flag
from lastpassage.warehouse.schema.columns import COLUMNS
from lastpassage.warehouse.schema.snapshots import Snapshot
from lastpassage.warehouse.schema.visibility import current_inputs, visible_inputs
from lastpassage.warehouse.writing.loading import registered

HAS_PRICE = "(close IS NOT NULL OR market_cap IS NOT NULL)"
HAS_QUOTE = "tenor = 5 AND (spread_bp IS NOT NULL OR pd_5y IS NOT NULL)"
_USABLE = {
    Kind.EQUITY: HAS_PRICE,
    Kind.CDS: f"(spread_bp IS NOT NULL OR {HAS_QUOTE})",
    Kind.RATES: "rate_pct IS NOT NULL",
    Kind.RATING_SPREADS: "spread_bp IS NOT NULL",
}
_DATED = (Kind.EQUITY, Kind.BALANCE_SHEETS, Kind.SHARE_COUNTS, Kind.SPLITS, Kind.CDS)
# A spike is told by the quotes before it.
_EARLIER_QUOTES = 2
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
    connection: duckdb.DuckDBPyConnection,
    needs: Mapping[str, Needed],
    snapshot: Snapshot,
    quotes_where: str = "true",
) -> list[CompanyInputs]:
    """`quotes_where` narrows the CDS quotes, for a caller that wants a few days out of years."""
    wanted = wanted_frame(list(needs)).join(pd.DataFrame(needs.values(), dtype=np.int64))
    earliest = min(needed.first_close for needed in needs.values())
    with registered(connection, "wanted", wanted):
        tables = {
            kind: by_company(connection, _query(kind, snapshot, earliest, quotes_where), len(needs))
            for kind in _DATED
        }
    described = current_inputs(Kind.COMPANIES, snapshot)
    query = f"SELECT ticker, rating, coalesce(assumed_spread_bp, 'NaN'::DOUBLE) FROM ({described})"
    descriptions = {row[0]: row[1:] for row in connection.execute(query).fetchall()}

    @cache
    def series(kind: Kind, simulated: bool, where: str = "true") -> Columns:
        # A real company never rests on the demo's rates or spreads, even where both share a warehouse.
        real = "true" if simulated else f"source <> '{SIMULATED_SOURCE}'"
        rows = current_inputs(kind, snapshot, f"{_USABLE[kind]} AND {real} AND {where}")
        return _fetch(connection, f"SELECT {_numeric_columns(kind)} FROM ({rows}) ORDER BY date")

    def inputs(company: int, ticker: str, first_as_of: int) -> CompanyInputs:
        equity, balance_sheets, share_counts, splits, quotes = (tables[kind][company] for kind in _DATED)
        simulated = bool((equity["flags"] & _SIMULATED).any())
        rating, assumed_spread_bp = descriptions.get(ticker, (None, np.nan))
        grade = rating_grade(rating) if rating else None
        spreads = series(Kind.RATING_SPREADS, simulated, f"rating = '{grade}'" if grade else "false")
        return CompanyInputs(
            ticker=ticker,
            equity=equity,
            balance_sheets=balance_sheets,
            share_counts=share_counts,
            splits=splits,
            cds=take(quotes, quotes["tenor"] == 5),
            rates=_in_force_from(first_as_of, series(Kind.RATES, simulated)),
            other_tenors=take(quotes, quotes["tenor"] != 5),
            proxy_spreads=_in_force_from(first_as_of, spreads),
            assumed_spread_bp=assumed_spread_bp,
        )

    return [inputs(company, ticker, need.first_as_of) for company, (ticker, need) in enumerate(needs.items())]


def _in_force_from(day: int, rows: Columns) -> Columns:
    return take(rows, slice(max(rows["date"].searchsorted(day, side="right") - 1, 0), None))


def _fetch(connection: duckdb.DuckDBPyConnection, query: str) -> Columns:
    return {name: np.asarray(values) for name, values in connection.execute(query).fetchnumpy().items()}


def _query(kind: Kind, snapshot: Snapshot, earliest: int, quotes_where: str) -> str:
    where = _USABLE.get(kind, "true")
    starts = f"SELECT ticker AS name, {NO_DATE} AS start FROM wanted"
    if kind is Kind.EQUITY:
        starts = "SELECT ticker AS name, first_close AS start FROM wanted"
        where += f" AND date >= DATE '1970-01-01' + {earliest}"  # lets DuckDB skip older blocks
    elif kind is Kind.CDS:
        where += f" AND {quotes_where}"
        # The quote in force on the first date is read however old, so that the message can say how old.
        # DISTINCT inside max takes five times as long. If the ten versions have too few dates, all are read.
        newest = f"max(date, 10) FILTER ({HAS_QUOTE} AND {days('date')} <= first_as_of)"
        first = f"list_reverse_sort(list_distinct({newest}))[{1 + _EARLIER_QUOTES}]"
        starts = f"""
            SELECT ticker AS name, {days(first)} AS start
            FROM ({visible_inputs(kind, snapshot)}) JOIN wanted USING (ticker) WHERE {where} GROUP BY ticker
        """
    chosen = f"JOIN ({starts}) ON name = ticker AND {KEYS[kind][1]} >= DATE '1970-01-01' + start::INTEGER"
    return f"""
        SELECT company, {_numeric_columns(kind)}
        FROM ({current_inputs(kind, snapshot, where, chosen)}) JOIN wanted USING (ticker)
        ORDER BY company, {", ".join(KEYS[kind][1:])}
    """


def _numeric_columns(kind: Kind) -> str:
    flags = f"(source = '{SIMULATED_SOURCE}')::BIGINT * {_SIMULATED}"
    columns = ["load_id", "priority", "(hash(source) >> 1)::BIGINT AS source"]
    for name in (*KEYS[kind], *VALUES[kind]):
        if name == "caveat":
            # A sum with a term per flag takes DuckDB longer to plan than the rest of the query.
            place = f"list_position({[flag.value for flag in BIT]}, word)"
            words = f"[1::BIGINT << ({place} - 1) for word in split(replace(caveat, ' ', ''), ',')]"
            bits = f"coalesce(list_bit_or({words}), 0)"
            flags = f"({flags}) | (CASE WHEN caveat IS NULL THEN 0 ELSE {bits} END)"
        elif COLUMNS[name].type == "DATE":
            columns.append(f"{days(name)} AS {'date' if name == 'period_end' else name}")
        elif COLUMNS[name].type == "DOUBLE":
            columns.append(f"coalesce({name}, 'NaN'::DOUBLE) AS {name}")
    return ", ".join([*columns, f"{flags} AS flags"])
