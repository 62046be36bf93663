"""How each method's LGD has moved, and when two days must not be compared."""

import json
from collections.abc import Mapping
from datetime import date
from enum import Enum
from functools import cache
from typing import NamedTuple

import numpy as np

from lastpassage.market import calendar_date, day_number, take
from lastpassage.report.methods import METHODS, ShownMethod
from lastpassage.vocabulary import Flag
from lastpassage.warehouse.reading.company_results import Arrays, ScenarioResults

_YEAR = 365
_FEWEST_FOR_RANGE = 20


class Break(Enum):
    """What lies between two days, as a word for a cell and a sentence. Only `RESTATED` leaves a figure."""

    OUTDATED = (
        "outdated",
        "The inputs of one of the two days have been revised since it was computed.",
    )
    SETTINGS = "settings", "The two results have different model settings."
    PROXY = "proxy", "One of the two results rests on a CDS quote, and the other on a proxy spread."
    RESTATED = (
        "restated",
        "A filing between the two days restated the debt, so the change is partly a revision.",
    )

    def __init__(self, word: str, meaning: str) -> None:
        self.word, self.meaning = word, meaning


class Change(NamedTuple):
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

    day: Change | None = None
    month: Change | None = None
    year: YearRange | None = None


def moves(
    results: ScenarioResults, days: Arrays, earlier: tuple[date | None, date | None], restated: date | None
) -> dict[ShownMethod, Moves]:
    """For the last of `days`. `earlier` are the trading days a day and a month before it."""
    year = take(days, slice(np.searchsorted(days["day"], days["day"][-1] - _YEAR), None))
    proxy = _by_code(
        year["flags"], {code: _has_proxy(results.flag_sets[code]) for code in {*year["flags"].tolist()}}
    )
    found = {}
    for method in METHODS:
        if not np.isnan(year[method.mean][-1]):
            breaks = {
                Break.OUTDATED: year["outdated"] | year["outdated"][-1],
                Break.SETTINGS: other_settings(year["run_id"], results.settings_by_run, method),
                Break.PROXY: proxy != proxy[-1],
            }
            day, month = (_change(year["day"], year[method.mean], breaks, then, restated) for then in earlier)
            found[method] = Moves(day, month, _range(year["day"], year[method.mean], breaks))
    return found


def other_settings(
    run_ids: np.ndarray, settings_by_run: Mapping[int, str], method: ShownMethod
) -> np.ndarray:
    """The days whose settings differ from the last one's in a way that moves this method's LGD."""
    now = settings_by_run[int(run_ids[-1])]
    runs = np.unique(run_ids).tolist()
    return _by_code(run_ids, {run: _differ(settings_by_run[run], now, method) for run in runs})


@cache
def _differ(one: str, other: str, method: ShownMethod) -> bool:
    """A setting that only one of the two runs records did not exist for the other."""
    first, second = json.loads(one), json.loads(other)
    names = (first.keys() & second.keys()) - set(method.indifferent_to)
    return any(first[name] != second[name] for name in names)


def _has_proxy(flags: str) -> bool:
    return Flag.PROXY_SPREAD in flags.split(",")


def _by_code(codes: np.ndarray, answers: Mapping[int, bool]) -> np.ndarray:
    return np.isin(codes, [code for code, answer in answers.items() if answer])


def _change(
    days: np.ndarray,
    lgd: np.ndarray,
    breaks: Mapping[Break, np.ndarray],
    since: date | None,
    restated: date | None,
) -> Change | None:
    if since is None:
        return None
    at = np.searchsorted(days, day_number(since))
    if days[at] != day_number(since) or np.isnan(lgd[at]):
        return None
    for kind, across in breaks.items():
        if across[at]:
            return Change(since, None, kind)
    return Change(since, float(lgd[-1] - lgd[at]), Break.RESTATED if restated and restated > since else None)


def _range(days: np.ndarray, lgd: np.ndarray, breaks: Mapping[Break, np.ndarray]) -> YearRange | None:
    """Over the days since the last one that cannot be compared with today."""
    known = ~np.isnan(lgd)
    last_break = days[known & np.any(list(breaks.values()), axis=0)].max(initial=days[0] - 1)
    kept = known & (days > last_break)
    if kept.sum() < _FEWEST_FOR_RANGE:
        return None
    return YearRange(calendar_date(days[kept][0]), float(lgd[kept].min()), float(lgd[kept].max()))
