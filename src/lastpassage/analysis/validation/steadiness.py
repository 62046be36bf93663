"""How far each method's LGD moves in a day and in a month. A flat LGD, the benchmark, never moves."""

from dataclasses import dataclass, field

import numpy as np

from lastpassage.analysis.validation.noise import FLAT, Estimate, Sample
from lastpassage.inputs import HAS_PRICE
from lastpassage.inputs.arrays import Array, Columns, as_datetimes, take
from lastpassage.methods import METHODS
from lastpassage.steps.inputs.panels import keys
from lastpassage.warehouse.reading.results import History, with_any_lgd
from lastpassage.warehouse.reading.runs import read_runs, settings_of
from lastpassage.warehouse.sql import Connection, arrays, days, numbered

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
    """`less_first` sets each later method's share of moves over 5 points against the first method's."""

    trading_days: int
    n: int
    n_companies: int
    left_out: dict[str, int]
    by_name: dict[str, Moves]
    less_first: dict[str, Estimate | None]


@dataclass(frozen=True)
class Steadiness:
    """`n` counts the moves of the span that has most, and `n_proxy` the results with a proxy spread."""

    n: int
    n_proxy: int
    sizes: tuple[float, ...]
    spans: list[Span]


def check_steadiness(connection: Connection, history: History) -> Steadiness:
    rows = take(history.rows, with_any_lgd(history.rows))
    rows["recipe"] = _recipes(connection)[rows["run_id"]]
    query = f"""
        SELECT company, {days("date")} AS day FROM equity JOIN {numbered(history.tickers)} USING (ticker)
        WHERE {HAS_PRICE} ORDER BY company, day
    """
    closes = arrays(connection, query)
    known, sought = keys(closes["company"], closes["day"]), keys(rows["company"], rows["day"])
    # The number of the row's day among all the closes, and whether it has a close of its own.
    rows["close"] = np.searchsorted(known, sought)
    rows["traded"] = np.append(known, -1)[rows["close"]] == sought
    spans = [_span(rows, length) for length in SPANS]
    return Steadiness(max(span.n for span in spans), int(rows["proxy"].sum()), SIZES, spans)


def _recipes(connection: Connection) -> Array:
    """By run, a number that is equal for runs that would give the same result from the same inputs."""
    runs, seen = read_runs(connection), dict[tuple[str, str], int]()
    recipes = np.zeros(runs[-1]["run_id"] + 1, dtype=np.int64)
    for run in runs:
        recipe = run["package_version"], settings_of(run).model_dump_json()
        recipes[run["run_id"]] = seen.setdefault(recipe, len(seen))
    return recipes


def _span(rows: Columns, length: int) -> Span:
    """Every result that is `length` closes or more after its company's first ends a move, or is left out."""
    close, traded = rows["close"], np.flatnonzero(rows["traded"])
    ends = np.flatnonzero(close - length >= close[np.searchsorted(rows["company"], rows["company"])])
    row_at = np.full(close.max(initial=0) + 1, -1)
    row_at[close[traded]] = traded
    starts = row_at[close[ends] - length]
    weekdays = np.busday_count(as_datetimes(rows["day"][starts]), as_datetimes(rows["day"][ends]))
    # Holidays may stretch a span a little. Any more is a hole in the prices.
    whole = rows["traded"][ends] & (starts >= 0) & (weekdays <= length + 1 + length // 5)
    revised = rows["outdated"][starts] | rows["outdated"][ends]
    for name in ("recipe", "source"):
        revised |= rows[name][starts] != rows[name][ends]
    left_out = {"gap": int((~whole).sum()), "revision": int((whole & revised).sum())}
    starts, ends = starts[whole & ~revised], ends[whole & ~revised]
    changes = {str(each.name): abs(rows[each.name][ends] - rows[each.name][starts]) for each in METHODS}
    company, (first, *later) = rows["company"][ends], changes
    gaps = {name: _more_often(changes[name], changes[first], company) for name in later}
    moves = {name: _moves(sizes) for name, sizes in (changes | {FLAT: np.zeros(len(ends))}).items()}
    return Span(length, len(ends), len(np.unique(company)), left_out, moves, gaps)


def _more_often(one: Array, other: Array, company: Array) -> Estimate | None:
    both = ~np.isnan(one + other)
    if not both.any():
        return None
    sample = Sample(company[both])
    return sample.difference(sample.mean(one[both] > 0.05), sample.mean(other[both] > 0.05))


def _moves(changes: Array) -> Moves:
    changes = changes[~np.isnan(changes)]
    if not len(changes):
        return Moves()
    over = {size: float((changes > size).mean()) for size in SIZES}
    return Moves(len(changes), float(np.median(changes)), over[0.05], over[0.1], list(over.values()))
