"""A company's LGD over time by both methods, cut to a length that a page can hold."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from lastpassage.report.changes import other_settings
from lastpassage.report.formats import counted
from lastpassage.report.methods import METHODS, MIXTURE
from lastpassage.vocabulary import Basis
from lastpassage.warehouse.reading.company_results import OUTCOMES, Arrays

# A page holds about this many days of history in all, and always each company's last year in full.
_DAYS_PER_PAGE = 400_000
_RECENT_DAYS = 260
_LONGEST_GAP_DAYS = 7


class History(NamedTuple):
    """`series` has `NAME_joined` for each mean: 1 where a line may run to this point from the last."""

    series: Arrays
    summary: str
    thinned: bool
    outdated_days: int


def history(days: Arrays, settings_by_run: Mapping[int, str], companies: int) -> History:
    kept, step = _kept(len(days["day"]), max(_DAYS_PER_PAGE // companies, 2 * _RECENT_DAYS))
    series = {name: values[kept] for name, values in days.items() if name != "run_id"}
    # A step from an outdated result to a current one is no move of the market.
    apart = (np.diff(days["day"]) > _LONGEST_GAP_DAYS) | np.diff(days["outdated"])
    for method in METHODS:
        blank = np.isnan(days[method.mean])
        breaks = np.append(True, apart | blank[1:] | blank[:-1])
        series[f"{method.mean}_joined"] = np.diff(np.cumsum(breaks)[kept], prepend=0) == 0

    counts = np.bincount(days["outcome"], minlength=len(OUTCOMES)).tolist()
    fitted, constrained = (counts[OUTCOMES.index(basis)] for basis in (Basis.FITTED, Basis.CONSTRAINED))
    summary = (
        f"{counted(sum(counts), 'day')}. By the paper's method {fitted:,} fitted, {constrained:,} "
        f"constrained and {sum(counts) - fitted - constrained:,} without an LGD; "
        f"{np.isfinite(days[MIXTURE.mean]).sum():,} with a mixture."
    )
    if step > 1:
        summary += (
            f" The last {_RECENT_DAYS} are all drawn; before those, one day in {step}, so a short spike "
            "may be missing. The view lgd_history has every day."
        )
    if any(other_settings(days["run_id"], settings_by_run, method).any() for method in METHODS):
        summary += " These days come from runs with different model settings, which can itself cause a step."
    return History(series, summary, step > 1, int(days["outdated"].sum()))


def _kept(count: int, most: int) -> tuple[np.ndarray, int]:
    if count <= most:
        return np.arange(count), 1
    older = count - _RECENT_DAYS
    step = math.ceil(older / (most - _RECENT_DAYS))
    return np.append(np.arange(0, older, step), np.arange(older, count)), step
