"""One company's stored inputs as plain arrays: what the warehouse hands to the steps.

Dates are whole days since 1970, a missing date is `NO_DATE`, and flags are bits of an integer.
"""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lastpassage.vocabulary import Flag

Array = NDArray[Any]
Columns = dict[str, Array]

NO_DATE = -1_000_000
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


@dataclass(frozen=True)
class CompanyInputs:
    """The current version of each input row, oldest date first.

    Every table has the columns of its kind (a report's period end is `date`), and also `flags`,
    `load_id`, `priority` and `source`, an integer that is equal for rows of one source.
    """

    ticker: str
    equity: Columns
    balance_sheets: Columns
    share_counts: Columns
    splits: Columns
    cds: Columns
    rates: Columns
