"""Reads inputs, as they stood at a snapshot, into one set of arrays per company."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from lastpassage.inputs import HAS_PRICE, HAS_QUOTE, Kind
from lastpassage.inputs.arrays import BIT, NO_DATE, NO_GRADE, Array, Columns, CompanyInputs, joined, take
from lastpassage.inputs.jumps import SPREAD_COLLAPSE_FACTOR
from lastpassage.inputs.ratings import GRADES
from lastpassage.inputs.sectors import is_bank_or_insurer
from lastpassage.vocabulary import SIMULATED_SOURCE, Flag
from lastpassage.warehouse.reading.proxies import grade_histories
from lastpassage.warehouse.schema.columns import COLUMNS
from lastpassage.warehouse.sql import Connection, arrays, by_company, days, numbered, values_of
from lastpassage.warehouse.standing.changes import Snapshot
from lastpassage.warehouse.standing.rows import current_inputs, visible_inputs

_DATED = (Kind.EQUITY, Kind.BALANCE_SHEETS, Kind.SHARE_COUNTS, Kind.SPLITS, Kind.CORPORATE_EVENTS, Kind.CDS)
# A spike is told by the quotes before it.
_EARLIER_QUOTES = 2
_SIMULATED = BIT[Flag.SIMULATED]


class Needed(NamedTuple):
    """The first day whose close is needed, and the first that is estimated. Reports are read whole."""

    first_close: int
    first_as_of: int


def read_companies(
    connection: Connection,
    needs: Mapping[str, Needed],
    snapshot: Snapshot,
    quotes_where: str = "true",
) -> list[CompanyInputs]:
    """`quotes_where` narrows the CDS quotes, for a caller that wants a few days out of years."""
    rows = (
        {"ticker": name, "company": at, **need._asdict()} for at, (name, need) in enumerate(needs.items())
    )
    wanted = f"WITH wanted AS (FROM {values_of(rows, 'ticker', 'company', *Needed._fields)})"
    earliest = min(needed.first_close for needed in needs.values())
    tables = {
        kind: by_company(
            connection, f"{wanted} {_query(kind, snapshot, earliest, quotes_where)}", list(needs)
        )
        for kind in _DATED
    }
    described = current_inputs(Kind.COMPANIES, snapshot)
    query = f"SELECT ticker, sector, sic, coalesce(assumed_spread_bp, 'NaN'::DOUBLE) FROM ({described})"
    descriptions = {row[0]: row[1:] for row in connection.execute(query).fetchall()}
    grades = grade_histories(connection, snapshot)

    @cache
    def series(kind: Kind, simulated: bool, where: str = "true") -> Columns:
        # A real company never rests on the demo's rates or spreads, even where both share a warehouse.
        real = "true" if simulated else f"source <> '{SIMULATED_SOURCE}'"
        rows = current_inputs(kind, snapshot, f"{kind.usable} AND {real} AND {where}")
        return arrays(connection, f"SELECT {_numeric_columns(kind)} FROM ({rows}) ORDER BY date")

    def spreads_of(grade: str | None, simulated: bool, first_as_of: int) -> Columns:
        spreads = series(Kind.RATING_SPREADS, simulated, f"rating = '{grade}'" if grade else "false")
        spreads = _in_force_from(first_as_of, spreads)
        return spreads | {"grade": np.full(len(spreads["date"]), _position(grade))}

    def inputs(ticker: str, first_as_of: int) -> CompanyInputs:
        equity, balance_sheets, share_counts, splits, events, quotes = (
            tables[kind][ticker] for kind in _DATED
        )
        simulated = bool((equity["flags"] & _SIMULATED).any())
        sector, sic, assumed_spread_bp = descriptions.get(ticker, (None, None, np.nan))
        history = grades.get(ticker, {})
        had: list[str | None] = [grade for grade in GRADES if grade in history.values()]
        return CompanyInputs(
            ticker=ticker,
            equity=equity,
            balance_sheets=balance_sheets,
            share_counts=share_counts,
            splits=splits,
            cds=take(quotes, quotes["tenor"] == 5),
            rates=_in_force_from(first_as_of, series(Kind.RATES, simulated)),
            other_tenors=take(quotes, quotes["tenor"] != 5),
            proxy_spreads=joined([spreads_of(grade, simulated, first_as_of) for grade in had or [None]]),
            assumed_spread_bp=assumed_spread_bp,
            ratings={
                "date": np.array(list(history), dtype=np.int64),
                "grade": np.array([_position(grade) for grade in history.values()], dtype=np.int64),
            },
            events=events,
            is_bank_or_insurer=is_bank_or_insurer(sector, sic),
        )

    return [inputs(ticker, need.first_as_of) for ticker, need in needs.items()]


def _position(grade: str | None) -> int:
    return GRADES.index(grade) if grade else NO_GRADE


def _in_force_from(day: int, rows: Columns) -> Columns:
    return take(rows, slice(max(rows["date"].searchsorted(day, side="right") - 1, 0), None))


def _query(kind: Kind, snapshot: Snapshot, earliest: int, quotes_where: str) -> str:
    where = kind.usable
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
        # A collapse is flagged for as long as it lasts, so a history that may hold one is read whole.
        highest, lowest = (f"{end}(spread_bp) FILTER (tenor = 5)" for end in ("max", "min"))
        first = f"CASE WHEN {highest} >= {SPREAD_COLLAPSE_FACTOR} * {lowest} THEN NULL ELSE {first} END"
        starts = f"""
            SELECT ticker AS name, {days(first)} AS start
            FROM ({visible_inputs(kind, snapshot)}) JOIN wanted USING (ticker) WHERE {where} GROUP BY ticker
        """
    chosen = f"JOIN ({starts}) ON name = ticker AND {kind.key[1]} >= DATE '1970-01-01' + start::INTEGER"
    return f"""
        SELECT company, {_numeric_columns(kind)}
        FROM ({current_inputs(kind, snapshot, where, chosen)}) JOIN wanted USING (ticker)
        ORDER BY company, {", ".join(kind.key[1:])}
    """


def _numeric_columns(kind: Kind) -> str:
    flags = f"(source = '{SIMULATED_SOURCE}')::BIGINT * {_SIMULATED}"
    columns = ["load_id", "priority", "(hash(source) >> 1)::BIGINT AS source"]
    for name in kind.columns:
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


@dataclass(frozen=True)
class Calendar:
    trading_days: Array
    # Some closes borrow a share count from other days' rows, which may lie before any window.
    borrows_shares: bool


def read_calendars(connection: Connection, tickers: Sequence[str], snapshot: Snapshot) -> dict[str, Calendar]:
    borrows = "bool_or(shares IS NOT NULL) AND bool_or(shares IS NULL AND market_cap IS NULL) AS borrows"
    found = _listed_days(
        connection, tickers, f"({visible_inputs(Kind.EQUITY, snapshot)})", HAS_PRICE, borrows
    )
    return {ticker: Calendar(rows["days"], bool(rows["borrows"].any())) for ticker, rows in found.items()}


def read_quote_days(connection: Connection, tickers: Sequence[str], snapshot: Snapshot) -> dict[str, Array]:
    found = _listed_days(connection, tickers, f"({visible_inputs(Kind.CDS, snapshot)})", HAS_QUOTE)
    return {ticker: rows["days"] for ticker, rows in found.items()}


def _listed_days(
    connection: Connection, tickers: Sequence[str], rows: str, where: str, *more: str
) -> dict[str, Columns]:
    """Each company's distinct `days` in order, and `more` aggregates. NumPy sorts faster than DuckDB."""
    columns = ", ".join((f"list({days('date')}) AS days", *more))
    query = f"""
        SELECT company, {columns} FROM {rows} JOIN {numbered(tickers)} USING (ticker) WHERE {where} GROUP BY 1
    """
    found = by_company(connection, query, tickers)
    for own in found.values():
        ordered = np.sort(np.asarray(own["days"][0] if len(own["days"]) else [], dtype=np.int64))
        own["days"] = ordered[np.diff(ordered, prepend=NO_DATE) != 0]
    return found
