"""Cells to dates. The order of day and month is proved by the file, or given; it is never guessed."""

import datetime as dt
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lastpassage.settings.files import DateOrder
from lastpassage.sources.files.cells.table import Labels, Table
from lastpassage.sources.files.cells.text import quoted

_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_SERIAL = "Excel serial numbers"
_EXCEL_EPOCH = dt.date(1899, 12, 30)
_UNIX_EPOCH = dt.date(1970, 1, 1)

_MONTH_NAMES = (
    "january januar janvier enero gennaio januari janeiro jänner",
    "february februar février fevrier febrero febbraio februari fevereiro",
    "march märz maerz mrz mars marzo maart mrt março",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, 5, len(name))
    if name[:length] != "jui"
}
_TIME = re.compile(
    r"(?:,? |t|:)(?P<hour>\d\d?):\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.?m\.?)?"
    r"(?: ?(?P<zone>z|[a-z]{3,4}|(?:utc|gmt)?[-+]\d\d?(?::?\d\d)?))?$"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_NUMERIC = re.compile(r"(\d{4}|\d\d?) ?([-/. ]) ?(\d\d?) ?\2 ?(\d{4}|\d\d?)\.?", re.ASCII)
_EAST_ASIAN = re.compile(r"(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일]")
_DAY_NAME_YEAR = re.compile(r"(\d{4}|\d\d?)(?:st|nd|rd|th)?[-/. ]*([^\W\d]+)[-/., ]*(\d{4}|\d\d?)")
_NAME_DAY_YEAR = re.compile(r"([^\W\d]+)[-/. ]*(\d\d?)(?:st|nd|rd|th)?[-/., ]+(\d{4}|\d\d)")
_NUMBER = re.compile(r"(\d+)(?:[.,]\d+)?", re.ASCII)


class _Spelling(NamedTuple):
    """A date that needs no order, or else the date under each order that gives one."""

    style: str
    date: dt.date | None = None
    by_order: Mapping[str, dt.date] = {}


@dataclass(frozen=True)
class Dates:
    """One array per column, NaT where a cell is no date, and how they were spelled."""

    columns: list[NDArray[np.datetime64]]
    description: str
    warnings: tuple[str, ...]


def is_date(text: str) -> bool:
    return _spelling(text) is not None


def is_spelled_date(text: str) -> bool:
    """Whether a tidy cell is a date and could not as well be a number."""
    return not _NUMBER.fullmatch(text) and is_date(text)


def sole_date(text: str) -> dt.date | None:
    """The date of a tidy cell, if it needs no other cell to show the order of day and month."""
    if not (found := _spelling(text)):
        return None
    dates = {found.date} if found.date else {d for order, d in found.by_order.items() if order != "ymd"}
    return dates.pop() if len(dates) == 1 else None


def read_dates(
    table: Table,
    groups: Sequence[Sequence[int]],
    start: int,
    given: DateOrder | None,
    usual: DateOrder | None = None,
) -> Dates:
    """The dates of each group of columns. `usual` is the layout's order, which the file may overrule."""
    labels = [table.labels(columns, start) for columns in groups]
    spellings = {text: found for column in labels for text in column.texts if (found := _spelling(text))}
    finder = _Finder(table, labels, groups, start)
    order, reason = _order(spellings, finder, given, usual)
    for column in labels:
        _check_swapped({text: spellings[text] for text in column.texts if text in spellings}, finder)
    _check_serials(spellings, finder)
    dates = {text: found.date or found.by_order[order] for text, found in spellings.items()}
    columns = [
        np.array([dates.get(text) for text in column.texts], "datetime64[D]").astype("datetime64[us]")[
            column.codes
        ]
        for column in labels
    ]
    styles = sorted({found.style or f"{_ORDER_NAMES[order]}, {reason}" for found in spellings.values()})
    return Dates(columns, "; ".join(styles), _zone_warnings(list(spellings), finder))


@dataclass(frozen=True)
class _Finder:
    table: Table
    labels: Sequence[Labels]
    groups: Sequence[Sequence[int]]
    start: int

    def first(self, texts: Sequence[str]) -> tuple[int, str]:
        """The first row that holds one of these texts, and that text."""
        wanted, found = set(texts), []
        for column, group in zip(self.labels, self.groups, strict=True):
            hits = column.where([text in wanted for text in column.texts])
            if hits.any():
                index = int(np.argmax(hits))
                found.append((self.start + index // len(group), column.texts[column.codes[index]]))
        return min(found)

    def error(self, texts: Sequence[str], message: str) -> Exception:
        row, text = self.first(texts)
        return self.table.place.error(f"{quoted(text)} {message}", row)


def _order(
    spellings: Mapping[str, _Spelling], finder: _Finder, given: DateOrder | None, usual: DateOrder | None
) -> tuple[str, str]:
    open_dates = {text: found.by_order for text, found in spellings.items() if found.by_order}
    misfits = {
        order: [text for text, dates in open_dates.items() if order not in dates] for order in _ORDER_NAMES
    }
    if given and misfits[given]:
        raise finder.error(
            misfits[given], f"does not fit --date-order {given}. Correct the cell or the option."
        )
    if given or not open_dates:
        return given or "ymd", "as given"
    fitting = [order for order in _ORDER_NAMES if not misfits[order]]
    if not fitting:
        row, text = finder.first(misfits["mdy"])
        raise finder.error(
            misfits["dmy"],
            f"cannot have the day first, and {quoted(text)} at {finder.table.place.line(row)} cannot have "
            "the month first. Write all dates in one order, best as 2024-03-15.",
        )
    if usual in fitting:
        return usual, "as this layout has it"
    columns = {order: [dates[order] for dates in open_dates.values()] for order in fitting}
    spans = {order: max(dates) - min(dates) for order, dates in columns.items()}
    # Nearly every 15/03/24 is also a date with the year first. That rare order stays in doubt only
    # where it draws the dates closer together.
    if "ymd" in fitting and any(spans[order] <= spans["ymd"] for order in fitting if order != "ymd"):
        fitting.remove("ymd")
    if unclear := [
        text for text, dates in open_dates.items() if len({dates[order] for order in fitting}) > 1
    ]:
        row, text = finder.first(unclear)
        readings = " or ".join(f"{open_dates[text][order]}" for order in fitting)
        choices = " or ".join(f"--date-order {order}" for order in fitting)
        raise finder.error([text], f"may be {readings}, and no other date shows the order. Give {choices}.")
    return fitting[0], "as the dates show"


def _check_swapped(spellings: Mapping[str, _Spelling], finder: _Finder) -> None:
    """A spreadsheet in another locale converts 03/04 wrongly, and leaves 13/04 as text."""
    left = [text for text, found in spellings.items() if found.by_order]
    converted = [found.date for found in spellings.values() if found.date]
    if (
        left
        and any(date.day != date.month for date in converted)
        and all(date.day <= 12 for date in converted)
        and not any({"dmy", "mdy"} <= spellings[text].by_order.keys() for text in left)
    ):
        raise finder.error(
            left,
            "is text, while dates up to the 12th were converted. "
            "A spreadsheet does this when it swaps day and "
            "month. Load the original export, or write all dates in one way.",
        )


def _check_serials(spellings: Mapping[str, _Spelling], finder: _Finder) -> None:
    serials = {text: found.date for text, found in spellings.items() if found.style == _SERIAL and found.date}
    if serials and max(serials.values()).year < 1980:
        raise finder.error(
            list(serials),
            "is before 1980 as an Excel serial number, so it may count days from 1960 or 1970, as SAS, Stata "
            "and R do. Export the dates as 2024-03-15.",
        )


def _zone_warnings(texts: Sequence[str], finder: _Finder) -> tuple[str, ...]:
    """Midnight at the exchange is late on the day before in a zone further west, such as UTC from Tokyo."""
    times = ((text, _TIME.search(text.lower())) for text in texts if ":" in text)
    late = [
        text
        for text, time in times
        if time and time["zone"] and int(time["hour"]) >= _late_hour(time["zone"])
    ]
    if not late:
        return ()
    row, text = finder.first(late)
    place = finder.table.place.line(row).capitalize()
    return (f"{place}: {quoted(text)} may be the next day at the exchange. Dates were taken as written.",)


def _late_hour(zone: str) -> int:
    return 11 if zone in ("z", "utc", "+00", "+00:00") else 21


@lru_cache(maxsize=1 << 16)
def _spelling(text: str) -> _Spelling | None:
    if not 5 <= len(text) <= 60:
        return None
    text = _TIME.sub("", _WEEKDAY.sub("", text.lower().lstrip("'")))
    if match := _NUMBER.fullmatch(text):
        return _from_number(match[1])
    if match := _NUMERIC.fullmatch(text):
        first, _, second, third = match.groups()
        if len(first) == 4:
            return _fixed("year first", first, second, third) if len(third) <= 2 else None
        orders = {"dmy": (third, second, first), "mdy": (third, first, second), "ymd": (first, second, third)}
        by_order = {order: date for order, parts in orders.items() if (date := _date(*parts))}
        return _Spelling("", by_order=by_order) if by_order else None
    if match := _EAST_ASIAN.fullmatch(text):
        return _fixed("year first", *match.groups())
    if match := _DAY_NAME_YEAR.fullmatch(text):
        day, name, year = match.groups()
        day, year = (year, day) if len(day) == 4 else (day, year)
    elif match := _NAME_DAY_YEAR.fullmatch(text):
        name, day, year = match.groups()
    else:
        return None
    return _fixed("month names", year, str(_MONTHS.get(name, 0)), day)


def _from_number(digits: str) -> _Spelling | None:
    if len(digits) == 8:
        return _fixed("year first", digits[:4], digits[4:6], digits[6:])
    if len(digits) == 5:
        return _Spelling(_SERIAL, _EXCEL_EPOCH + dt.timedelta(int(digits)))
    if len(digits) in (10, 13) and digits[0] == "1":
        return _Spelling("Unix times, in UTC", _UNIX_EPOCH + dt.timedelta(seconds=int(digits[:10])))
    return None


def _fixed(style: str, year: str, month: str, day: str) -> _Spelling | None:
    date = _date(year, month, day)
    return _Spelling(style, date) if date else None


def _date(year: str, month: str, day: str) -> dt.date | None:
    """A two-digit year is the latest that is not beyond next year."""
    number = int(year)
    if len(year) == 2:
        number += 2000 if 2000 + number <= dt.date.today().year + 1 else 1900
    try:
        return dt.date(number, int(month), int(day)) if number > 1900 else None
    except ValueError:
        return None
