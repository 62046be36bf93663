"""Five-year Treasury yields, from the text in which services give them."""

import csv
from collections.abc import Iterable, Sequence
from datetime import date, datetime

import pandas as pd

from lastpassage.errors import SourceError, TransientSourceError
from lastpassage.inputs import Kind
from lastpassage.sources.live.client import excerpt
from lastpassage.sources.live.interface import Query, Reply

_NO_VALUE = ("", ".", "N/A")
_PLAUSIBLE_PCT = (-5, 30)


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


def yield_reply(query: Query, origin: str, cells: Iterable[tuple[date, str]]) -> Reply:
    yields = {day: float(text) for day, text in cells if text.strip() not in _NO_VALUE and day >= query.since}
    if not yields:
        raise SourceError(f"{origin} has no yield since {query.since}.")
    low, high = _PLAUSIBLE_PCT
    for day, value in yields.items():
        if not low < value < high:
            raise SourceError(f"{origin} gives {value} for {day}, which is not a yield in percent.")
    frame = pd.DataFrame({"date": pd.to_datetime(list(yields)), "rate_pct": list(yields.values())})
    return Reply(origin, {Kind.RATES: frame.sort_values("date", ignore_index=True)})
