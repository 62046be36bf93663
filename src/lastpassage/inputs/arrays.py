"""One company's stored inputs as plain arrays: what the warehouse hands to the steps.

Dates are whole days since 1970, a missing date is `NO_DATE`, and flags are bits of an integer.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lastpassage.vocabulary import Flag

Array = NDArray[Any]
Columns = dict[str, Array]

NO_DATE = -1_000_000
NO_GRADE = -1
BIT = {flag: 1 << position for position, flag in enumerate(Flag)}
_EPOCH = date(1970, 1, 1)


def day_number(day: date) -> int:
    return (day - _EPOCH).days


def calendar_date(number: int) -> date:
    return _EPOCH + timedelta(days=int(number))


def as_datetimes(days: Array) -> Array:
    return np.where(days == NO_DATE, np.datetime64("NaT", "D"), days.astype("datetime64[D]"))


def flag_names(bits: int) -> str:
    return ",".join(flag for flag, bit in BIT.items() if bits & bit)


def take(columns: Columns, rows: Array | slice) -> Columns:
    return {name: values[rows] for name, values in columns.items()}


def joined(tables: Sequence[Columns]) -> Columns:
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


_WHOLE = ("date", "flags", "source", "priority", "load_id", "grade")


def _no_rows(*numbers: str) -> Columns:
    whole = {name: np.empty(0, dtype=np.int64) for name in _WHOLE}
    return whole | {name: np.empty(0) for name in numbers}


@dataclass(frozen=True)
class CompanyInputs:
    """The current version of each input row, oldest date first.

    Every table has the columns of its kind (a report's period end is `date`), and also `flags`,
    `load_id`, `priority` and `source`, an integer that is equal for rows of one source.

    `cds` has the five-year quotes, from two before the one in force on the first date that is estimated.
    `other_tenors` has the spreads at other tenors from the same day, by date and tenor.
    `ratings` has only a `date` and a `grade`: a position in `GRADES`, or `NO_GRADE`.
    `proxy_spreads` has the spreads of those grades, by `grade` and date.
    """

    ticker: str
    equity: Columns
    balance_sheets: Columns
    share_counts: Columns
    splits: Columns
    cds: Columns
    rates: Columns
    other_tenors: Columns = field(default_factory=lambda: _no_rows("tenor", "spread_bp"))
    proxy_spreads: Columns = field(default_factory=lambda: _no_rows("spread_bp"))
    assumed_spread_bp: float = np.nan
    ratings: Columns = field(default_factory=_no_rows)
    events: Columns = field(default_factory=lambda: _no_rows("ratio", "payout", "previous_close"))
    is_bank_or_insurer: bool = False
