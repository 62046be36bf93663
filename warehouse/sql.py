"""Values and names as SQL, and answers as plain Python.

Reading commands write values into their queries: binding one makes DuckDB import pandas, which takes longer
than most queries.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from itertools import pairwise
from typing import TYPE_CHECKING, Any, TypeAlias

import duckdb
import numpy as np

from lastpassage.inputs.arrays import NO_DATE, Columns, take

if TYPE_CHECKING:
    import pandas as pd

Connection: TypeAlias = duckdb.DuckDBPyConnection
Record = dict[str, Any]


def literal(value: str | int | date) -> str:
    if isinstance(value, date):
        return f"DATE '{value.isoformat()}'"
    if isinstance(value, int):
        return str(value)
    return "'" + value.replace("'", "''").replace("\0", "' || chr(0) || '") + "'"


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def among(column: str, values: Iterable[str | int | date]) -> str:
    listed = ", ".join(map(literal, sorted(set(values))))
    return f"({column} IN ({listed}))" if listed else "false"


def values_of(rows: Iterable[Mapping[str, Any]], *names: str) -> str:
    """Those fields of the rows, as a table `wanted`. With no rows it has one of NULLs, which joins none."""
    lines = ", ".join(f"({', '.join(literal(row[name]) for name in names)})" for row in rows)
    lines = lines or f"({', '.join('NULL' for _ in names)})"
    return f"(VALUES {lines}) AS wanted({', '.join(names)})"


def numbered(tickers: Sequence[str]) -> str:
    """A table that gives each ticker its place as `company`, so that answers need no string per row."""
    return values_of(
        ({"ticker": name, "company": at} for at, name in enumerate(tickers)), "ticker", "company"
    )


def days(column: str) -> str:
    """A date as the day number that the steps use."""
    return f"coalesce({column} - DATE '1970-01-01', {NO_DATE})"


def scalar(connection: Connection, query: str) -> Any:
    [(value,)] = connection.execute(query).fetchall()
    return value


def column_of(connection: Connection, query: str) -> list[Any]:
    return [row[0] for row in connection.execute(query).fetchall()]


def records(connection: Connection, query: str) -> list[Record]:
    """Rows as dictionaries, with None for NULL."""
    answer = connection.execute(query)
    names = [column[0] for column in answer.description]
    return [dict(zip(names, row, strict=True)) for row in answer.fetchall()]


def arrays(connection: Connection, query: str) -> Columns:
    """Columns as arrays, with NaN for a number that is NULL."""
    return {
        name: values.filled(np.nan) if isinstance(values, np.ma.MaskedArray) else np.asarray(values)
        for name, values in connection.execute(query).fetchnumpy().items()
    }


def by_company(connection: Connection, query: str, tickers: Sequence[str]) -> dict[str, Columns]:
    """Splits an answer by its column `company`, a place in `tickers`. Each one's rows keep their order."""
    columns = arrays(connection, query)
    columns = take(columns, np.argsort(columns["company"], kind="stable"))
    bounds = np.searchsorted(columns.pop("company"), np.arange(len(tickers) + 1))
    return {
        ticker: take(columns, slice(*ends)) for ticker, ends in zip(tickers, pairwise(bounds), strict=True)
    }


@contextmanager
def registered(connection: Connection, name: str, frame: "pd.DataFrame") -> Iterator[None]:
    """Make a frame visible to SQL for the length of the block."""
    connection.register(name, frame)
    try:
        yield
    finally:
        # In a failed transaction this fails too, and would hide the error that matters.
        with suppress(duckdb.Error):
            connection.unregister(name)


def position(word: str, words: Iterable[str], otherwise: int = -1) -> str:
    """SQL for the place of a text among `words`, from 0."""
    return f"coalesce(list_position([{', '.join(map(literal, words))}]::VARCHAR[], {word}) - 1, {otherwise})"
