"""A company's expected LGD over time, cut to a length that a page can hold."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from lastpassage.report.formats import counted
from lastpassage.vocabulary import Basis
from lastpassage.warehouse.reading.company_results import OUTCOMES, Arrays

# A page holds about this many days of history in all, and always each company's last year in full.
_DAYS_PER_PAGE = 400_000
_RECENT_DAYS = 260
_LONGEST_GAP_DAYS = 7
_LOSSES = ("expected_lgd", "expected_lgd_low", "expected_lgd_high")


class History(NamedTuple):
    """`series` has `joined`: 1 where a line may run from the point before to this one."""

    series: Arrays
    summary: str
    thinned: bool


def history(days: Arrays, settings_by_run: Mapping[int, str], companies: int) -> History:
    has_lgd = days["outcome"] < len(Basis)
    kept, step = _kept(len(has_lgd), max(_DAYS_PER_PAGE // companies, 2 * _RECENT_DAYS))
    breaks = np.append(True, (np.diff(days["day"]) > _LONGEST_GAP_DAYS) | ~has_lgd[1:] | ~has_lgd[:-1])
    series = {name: days[name][kept] for name in ("day", "outcome", "flags")}
    series |= {name: np.where(has_lgd, days[name], np.nan)[kept] for name in _LOSSES}
    series["joined"] = np.diff(np.cumsum(breaks)[kept], prepend=0) == 0

    counts = np.bincount(days["outcome"], minlength=len(OUTCOMES)).tolist()
    fitted, constrained = (counts[OUTCOMES.index(basis)] for basis in (Basis.FITTED, Basis.CONSTRAINED))
    summary = (
        f"{counted(len(has_lgd), 'day')}: {fitted:,} fitted, {constrained:,} constrained, "
        f"{len(has_lgd) - fitted - constrained:,} without an LGD."
    )
    if step > 1:
        summary += (
            f" The last {_RECENT_DAYS} are all drawn; before those, one day in {step}, so a short spike "
            "may be missing. The view lgd_history has every day."
        )
    if len({settings_by_run[run] for run in np.unique(days["run_id"]).tolist()}) > 1:
        summary += " These days come from runs with different model settings, which can itself cause a step."
    return History(series, summary, step > 1)


def _kept(count: int, most: int) -> tuple[np.ndarray, int]:
    if count <= most:
        return np.arange(count), 1
    older = count - _RECENT_DAYS
    step = math.ceil(older / (most - _RECENT_DAYS))
    return np.append(np.arange(0, older, step), np.arange(older, count)), step
