"""Daily series in percent, such as Treasury yields, from the text in which services give them."""

import csv
from collections.abc import Iterable, Sequence
from datetime import date, datetime

import pandas as pd

from lastpassage.errors import SourceError, TransientSourceError
from lastpassage.inputs import Kind
from lastpassage.sources.live.client import excerpt
from lastpassage.sources.live.interface import Query, Reply

_NO_VALUE = ("", ".", "N/A")
_PLAUSIBLE_PCT = {"yield": (-5, 30), "spread": (0, 60)}


def csv_yields(service: str, text: str, column: str, date_formats: Sequence[str]) -> list[tuple[date, str]]:
    """Each row's date, which comes first, and its cell of `column`."""
    header, *rows = [row for row in csv.reader(text.splitlines()) if row] or [[]]
    if column not in header:
        raise TransientSourceError(f"{service} sent no column {column}{excerpt(text)}.")
    if any(len(row) != len(header) for row in rows):
        raise TransientSourceError(f"{service} sent a table that is cut short.")
    return [(_day(row[0], date_formats), row[header.index(column)]) for row in rows]


def _day(text: str, formats: Sequence[str]) -> date:
    for form in formats[:-1]:
        try:
            return datetime.strptime(text, form).date()
        except ValueError:
            continue
    return datetime.strptime(text, formats[-1]).date()


def percents(query: Query, origin: str, cells: Iterable[tuple[date, str]], what: str) -> "pd.Series[float]":
    """The wanted days' values by date. `what` is "yield" or "spread"."""
    values = {day: float(text) for day, text in cells if text.strip() not in _NO_VALUE and day >= query.since}
    if not values:
        raise SourceError(f"{origin} has no {what} since {query.since}.")
    low, high = _PLAUSIBLE_PCT[what]
    for day, value in values.items():
        if not low < value < high:
            raise SourceError(f"{origin} gives {value} for {day}, which is not a {what} in percent.")
    return pd.Series(list(values.values()), pd.to_datetime(list(values)).rename("date")).sort_index()


def yield_reply(query: Query, origin: str, cells: Iterable[tuple[date, str]]) -> Reply:
    yields = percents(query, origin, cells, "yield")
    return Reply(origin, {Kind.RATES: yields.rename("rate_pct").reset_index()})
