"""Share counts: one per day, with no placeholders, each marked with the splits that it allows for."""

import math
from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from itertools import groupby
from typing import NamedTuple

import pandas as pd

# Filers put 1, 100 or 1,000 where they have no single count to give.
FEWEST_SHARES = 100_000
# A count can keep the old units until the next report, or take the new ones from the record date.
_LAGS_SPLIT = timedelta(days=120)
_LEADS_SPLIT = timedelta(days=30)
# Buy-backs and issues seldom move a count this far, so only then is its basis in doubt.
_BREAK = math.log(1.2)


class Count(NamedTuple):
    """`split_basis` is the date whose units the count should be in, by the source's convention."""

    day: date
    filed: date | None
    shares: float
    split_basis: date
    caveat: str | None = None


def count_table(counts: Iterable[Count], splits: Mapping[date, float]) -> pd.DataFrame:
    """Of two counts for one day, the one nearer to the counts around it is kept."""
    real = sorted((count for count in counts if count.shares >= FEWEST_SHARES), key=_key)
    days = [list(rivals) for _, rivals in groupby(real, key=_key)]
    # Until a count has been kept, the yardstick is the first that is beyond doubt.
    plain = (day[0] for day in days if len({c.shares for c in day}) == 1 and not _rebased(day[0], splits))
    last = next(plain, days[0][-1] if days else None)
    kept = []
    for rivals in days:
        assert last is not None
        last = _nearest(rivals, _size(last, splits), splits)
        kept.append(last)
    table = (
        pd.DataFrame(kept, columns=Count._fields).astype({"shares": float}).rename(columns={"day": "date"})
    )
    return table.assign(**{name: pd.to_datetime(table[name]) for name in ("date", "filed", "split_basis")})


def log_ratio(one: Count, other: Count, splits: Mapping[date, float]) -> float:
    """Of two counts in the same units. Near a split, a count is taken on whichever side fits better."""
    sizes = (_size(each, splits) for each in (one, *_rebased(one, splits)))
    return min((size - _size(other, splits) for size in sizes), key=abs)


def _key(count: Count) -> tuple[date, date]:
    return count.day, count.filed or count.day


def _size(count: Count, splits: Mapping[date, float]) -> float:
    """The logarithm of the count in today's shares."""
    return math.log(count.shares * math.prod(r for day, r in splits.items() if day > count.split_basis))


def _rebased(count: Count, splits: Mapping[date, float]) -> list[Count]:
    """The count as it would read on the other side of each split near it."""
    basis = count.split_basis
    return [
        count._replace(split_basis=day - timedelta(days=1) if day <= basis else day)
        for day in splits
        if basis - _LAGS_SPLIT <= day <= basis + _LEADS_SPLIT
    ]


def _nearest(rivals: list[Count], size: float, splits: Mapping[date, float]) -> Count:
    def distance(count: Count) -> float:
        return abs(_size(count, splits) - size)

    best = min(rivals, key=distance)
    if distance(best) < _BREAK:
        return best
    others = [other for count in rivals for other in _rebased(count, splits) if distance(other) < _BREAK]
    return min(others, key=distance, default=best)
