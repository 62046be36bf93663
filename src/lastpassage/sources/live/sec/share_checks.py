"""Reconciles a share count with the other counts that the filer had given by then."""

import math
from collections.abc import Mapping, Sequence
from datetime import date, timedelta

from lastpassage.sources.live.counts import Count, log_ratio

# Few companies buy back or issue this much between the middle of a period and its report.
_NEAR = math.log(1.08)
# An average covers a year at most, and the count before that year is a quarter older.
_AVERAGED = timedelta(days=460)


def near(one: Count, other: Count, splits: Mapping[date, float]) -> bool:
    return abs(log_ratio(one, other, splits)) <= _NEAR


def rival_of(
    count: Count,
    balance: Count | None,
    average: Count | None,
    earlier: Sequence[Count],
    splits: Mapping[date, float],
) -> Count | None:
    """The count in the same filing that contradicts this one. `earlier` is oldest first."""
    if average is None:
        return None if balance is None or near(count, balance, splits) else balance
    if near(count, average, splits):
        return None
    # An average lags a real issue or buy-back. Then another count bears this one out, and the average lies
    # between this count and an earlier one.
    recent = [each for each in earlier if count.day - each.day <= _AVERAGED]
    witnesses = [balance] if balance and balance != count else recent[-1:]
    side = math.copysign(1, log_ratio(average, count, splits))
    lags = any(side * log_ratio(average, each, splits) <= _NEAR / 2 for each in recent)
    return None if lags and any(near(count, each, splits) for each in witnesses) else average
