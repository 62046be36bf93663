"""How far each method's LGD moves in a day and in a month. A flat LGD, the benchmark, never moves."""

from dataclasses import dataclass, field

import numpy as np

from lastpassage.analysis.run_settings import settings_of
from lastpassage.analysis.validation.noise import Estimate, Sample
from lastpassage.market import Array, Columns, as_datetimes, take
from lastpassage.steps.inputs.panels import keys
from lastpassage.warehouse.reading.result_history import History, trading_days
from lastpassage.warehouse.reading.stored_runs import Connection, read_runs

SPANS = (1, 21)
SIZES = (0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3, 0.5)


@dataclass(frozen=True)
class Moves:
    """Absolute changes of LGD. `shares_over` has the share that exceed each of `Steadiness.sizes`."""

    n: int = 0
    median: float | None = None
    over_5_points: float | None = None
    over_10_points: float | None = None
    shares_over: list[float] = field(default_factory=list)


@dataclass(frozen=True)
class Span:
    """`mixture_less_paper` compares the shares of moves over 5 points, among those that both methods have."""

    trading_days: int
    n: int
    n_companies: int
    left_out: dict[str, int]
    paper: Moves
    mixture: Moves
    flat: Moves
    mixture_less_paper: Estimate | None


@dataclass(frozen=True)
class Steadiness:
    """`n` counts the moves of the span that has most, and `n_proxy` the results with a proxy spread."""

    n: int
    n_proxy: int
    sizes: tuple[float, ...]
    spans: list[Span]


def check_steadiness(connection: Connection, history: History) -> Steadiness:
    rows = take(history.rows, ~np.isnan(history.rows["paper"]) | ~np.isnan(history.rows["mixture"]))
    rows["recipe"] = _recipes(connection)[rows["run_id"]]
    closes = trading_days(connection, history.tickers)
    known, sought = keys(closes["company"], closes["day"]), keys(rows["company"], rows["day"])
    # The number of the row's day among all the closes, and whether it has a close of its own.
    rows["close"] = np.searchsorted(known, sought)
    rows["traded"] = np.append(known, -1)[rows["close"]] == sought
    spans = [_span(rows, days) for days in SPANS]
    return Steadiness(max(span.n for span in spans), int(rows["proxy"].sum()), SIZES, spans)


def _recipes(connection: Connection) -> Array:
    """By run, a number that is equal for runs that would give the same result from the same inputs."""
    runs, seen = read_runs(connection), dict[tuple[str, str], int]()
    recipes = np.zeros(runs[-1]["run_id"] + 1, dtype=np.int64)
    for run in runs:
        recipe = run["package_version"], settings_of(run).model_dump_json()
        recipes[run["run_id"]] = seen.setdefault(recipe, len(seen))
    return recipes


def _span(rows: Columns, days: int) -> Span:
    """Every result that is `days` closes or more after its company's first ends a move, or is left out."""
    close, traded = rows["close"], np.flatnonzero(rows["traded"])
    ends = np.flatnonzero(close - days >= close[np.searchsorted(rows["company"], rows["company"])])
    row_at = np.full(close.max(initial=0) + 1, -1)
    row_at[close[traded]] = traded
    starts = row_at[close[ends] - days]
    weekdays = np.busday_count(as_datetimes(rows["day"][starts]), as_datetimes(rows["day"][ends]))
    # Holidays may stretch a span a little. Any more is a hole in the prices.
    whole = rows["traded"][ends] & (starts >= 0) & (weekdays <= days + 1 + days // 5)
    revised = rows["outdated"][starts] | rows["outdated"][ends]
    for name in ("recipe", "proxy"):
        revised |= rows[name][starts] != rows[name][ends]
    left_out = {"gap": int((~whole).sum()), "revision": int((whole & revised).sum())}
    starts, ends = starts[whole & ~revised], ends[whole & ~revised]
    paper, mixture = (abs(rows[method][ends] - rows[method][starts]) for method in ("paper", "mixture"))
    company, both, gap = rows["company"][ends], ~np.isnan(paper + mixture), None
    if both.any():
        sample = Sample(company[both])
        gap = sample.difference(sample.mean(mixture[both] > 0.05), sample.mean(paper[both] > 0.05))
    flat = _moves(np.zeros(len(ends)))
    return Span(days, len(ends), len(np.unique(company)), left_out, _moves(paper), _moves(mixture), flat, gap)


def _moves(changes: Array) -> Moves:
    changes = changes[~np.isnan(changes)]
    if not len(changes):
        return Moves()
    over = {size: float((changes > size).mean()) for size in SIZES}
    return Moves(len(changes), float(np.median(changes)), over[0.05], over[0.1], list(over.values()))
