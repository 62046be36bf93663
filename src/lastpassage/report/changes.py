"""How each method's LGD has moved, and when two days must not be compared."""

import json
import math
from collections.abc import Mapping
from datetime import date
from enum import Enum
from functools import cache
from typing import NamedTuple

import numpy as np

from lastpassage.inputs.arrays import Columns, calendar_date, day_number, take
from lastpassage.methods import METHODS
from lastpassage.methods.description import LgdMethod
from lastpassage.output.wording import counted
from lastpassage.vocabulary import Basis
from lastpassage.warehouse.reading.company_results import OUTCOMES, ScenarioResults

_YEAR = 365
_FEWEST_FOR_RANGE = 20


class Break(Enum):
    """What lies between two days, as a word for a cell and a sentence. Only `RESTATED` leaves a figure."""

    OUTDATED = (
        "outdated",
        "The inputs of one of the two days have been revised since it was computed.",
    )
    SETTINGS = "settings", "The two results have different model settings."
    PROXY = "proxy", "The two results take their spread from different sources, such as a quote and a proxy."
    RESTATED = (
        "restated",
        "A filing between the two days restated the debt, so the change is partly a revision.",
    )

    def __init__(self, word: str, meaning: str) -> None:
        self.word, self.meaning = word, meaning


class Move(NamedTuple):
    """A method's LGD now, less that of an earlier day. `difference` is None where it would mislead."""

    since: date
    difference: float | None
    across: Break | None = None


class YearRange(NamedTuple):
    since: date
    low: float
    high: float


class Moves(NamedTuple):
    """Each is None where there is no earlier result to compare with."""

    day: Move | None = None
    month: Move | None = None
    year: YearRange | None = None


def moves(
    results: ScenarioResults, days: Columns, earlier: tuple[date | None, date | None], restated: date | None
) -> dict[LgdMethod, Moves]:
    """For the last of `days`. `earlier` are the trading days a day and a month before it."""
    year = take(days, slice(np.searchsorted(days["day"], days["day"][-1] - _YEAR), None))
    found = {}
    for method in METHODS:
        if not np.isnan(year[method.name][-1]):
            breaks = {
                Break.OUTDATED: year["outdated"] | year["outdated"][-1],
                Break.SETTINGS: other_settings(year["run_id"], results.settings_by_run, method),
                Break.PROXY: year["source"] != year["source"][-1],
            }
            day, month = (_change(year["day"], year[method.name], breaks, then, restated) for then in earlier)
            found[method] = Moves(day, month, _range(year["day"], year[method.name], breaks))
    return found


def other_settings(run_ids: np.ndarray, settings_by_run: Mapping[int, str], method: LgdMethod) -> np.ndarray:
    """The days whose settings differ from the last one's in a way that moves this method's LGD."""
    now = settings_by_run[int(run_ids[-1])]
    runs = np.unique(run_ids).tolist()
    return np.isin(run_ids, [run for run in runs if _differ(settings_by_run[run], now, method)])


@cache
def _differ(one: str, other: str, method: LgdMethod) -> bool:
    """A setting that only one of the two runs records did not exist for the other.

    Where `equity_spread` matters, it shows in the source of the spread.
    """
    first, second = json.loads(one), json.loads(other)
    names = (first.keys() & second.keys()) - {*method.indifferent_to, "equity_spread"}
    return any(first[name] != second[name] for name in names)


def _change(
    days: np.ndarray,
    lgd: np.ndarray,
    breaks: Mapping[Break, np.ndarray],
    since: date | None,
    restated: date | None,
) -> Move | None:
    if since is None:
        return None
    at = np.searchsorted(days, day_number(since))
    if days[at] != day_number(since) or np.isnan(lgd[at]):
        return None
    for kind, across in breaks.items():
        if across[at]:
            return Move(since, None, kind)
    return Move(since, float(lgd[-1] - lgd[at]), Break.RESTATED if restated and restated > since else None)


def _range(days: np.ndarray, lgd: np.ndarray, breaks: Mapping[Break, np.ndarray]) -> YearRange | None:
    """Over the days since the last one that cannot be compared with today."""
    known = ~np.isnan(lgd)
    last_break = days[known & np.any(list(breaks.values()), axis=0)].max(initial=days[0] - 1)
    kept = known & (days > last_break)
    if kept.sum() < _FEWEST_FOR_RANGE:
        return None
    return YearRange(calendar_date(days[kept][0]), float(lgd[kept].min()), float(lgd[kept].max()))


# A page holds about this many days of history in all, and always each company's last year in full.
_DAYS_PER_PAGE = 400_000
_RECENT_DAYS = 260
_LONGEST_GAP_DAYS = 7


class Past(NamedTuple):
    """`series` has `NAME_joined` for each method: 1 where a line may run to this point from the last."""

    series: Columns
    summary: str
    thinned: bool
    outdated_days: int


def history(days: Columns, settings_by_run: Mapping[int, str], companies: int) -> Past:
    kept, step = _kept(len(days["day"]), max(_DAYS_PER_PAGE // companies, 2 * _RECENT_DAYS))
    series = {name: values[kept] for name, values in days.items() if name not in ("run_id", "source")}
    # A step from an outdated result to a current one, or to another source of the spread, is no
    # move of the market.
    apart = (
        (np.diff(days["day"]) > _LONGEST_GAP_DAYS)
        | np.diff(days["outdated"])
        | (np.diff(days["source"]) != 0)
    )
    for method in METHODS:
        blank = np.isnan(days[method.name])
        breaks = np.append(True, apart | blank[1:] | blank[:-1])
        series[f"{method.name}_joined"] = np.diff(np.cumsum(breaks)[kept], prepend=0) == 0

    counts = dict(zip(OUTCOMES, np.bincount(days["outcome"], minlength=len(OUTCOMES)).tolist(), strict=True))
    summary = f"{counted(len(days['day']), 'day')}."
    for method in METHODS:
        bases = f" ({', '.join(f'{counts[basis]:,} {basis}' for basis in Basis)})" if method.qualifier else ""
        summary += f" {np.isfinite(days[method.name]).sum():,} have an LGD by {method.title}{bases}."
    if step > 1:
        summary += (
            f" The last {_RECENT_DAYS} are all drawn; before those, one day in {step}, so a short spike "
            "may be missing. The view lgd_history has every day."
        )
    if any(other_settings(days["run_id"], settings_by_run, method).any() for method in METHODS):
        summary += " These days come from runs with different model settings, which can itself cause a step."
    return Past(series, summary, step > 1, int(days["outdated"].sum()))


def _kept(count: int, most: int) -> tuple[np.ndarray, int]:
    if count <= most:
        return np.arange(count), 1
    older = count - _RECENT_DAYS
    step = math.ceil(older / (most - _RECENT_DAYS))
    return np.append(np.arange(0, older, step), np.arange(older, count)), step
