"""Computes, for stored results of any date, the grids that a run stores for its last date alone."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple, TypeVar

import numpy as np

from lastpassage.analysis.quoted_curves import other_tenors_seen
from lastpassage.analysis.run_settings import settings_of
from lastpassage.market import NO_DATE, Array, Columns, take
from lastpassage.steps.cds_check import check_against_cds
from lastpassage.steps.handover.stages import Calibrated, Firms, Quotes
from lastpassage.steps.handover.verdicts import Verdicts
from lastpassage.steps.lgd_density import compute_lgd_density
from lastpassage.vocabulary import Status
from lastpassage.warehouse.reading.stored_runs import Connection, Record, read_runs
from lastpassage.warehouse.schema.results import AssetFit, Calibration, Densities, TermStructures

_Step = TypeVar("_Step", AssetFit, Calibration)
_PERCENTILES = ("mixture_lgd_p05", "mixture_lgd_p50", "mixture_lgd_p95")


class Redone(NamedTuple):
    """Under the stored columns' names. A word is its position in its enum."""

    densities: Columns
    terms: Columns
    percentiles: dict[str, float]


def redone(connection: Connection, rows: Sequence[Record]) -> dict[str, Redone]:
    """Per ticker, from rows of `lgd_history` that have an LGD by either method, one for each company."""
    runs, by_run = {run["run_id"]: run for run in read_runs(connection)}, itemgetter("run_id")
    return {
        ticker: grids
        for run_id, alike in groupby(sorted(rows, key=by_run), by_run)
        for ticker, grids in _last_two_steps(connection, runs[run_id], list(alike))
    }


def _last_two_steps(connection: Connection, run: Record, rows: list[Record]) -> Iterator[tuple[str, Redone]]:
    failed = np.array([row["status"] != Status.OK for row in rows])
    verdicts = Verdicts.passing(np.zeros(len(rows), dtype=np.int64)).failed(failed, Status.PD_UNREACHABLE, "")
    firms = Firms(
        model=settings_of(run),
        fit=_record(AssetFit, rows),
        n_obs=_numbers(rows, "n_obs"),
        long_term_share=_numbers(rows, "long_term_share"),
        secured_share=_numbers(rows, "secured_share"),
        subordinated_share=_numbers(rows, "subordinated_share"),
        quotes=_quotes(connection, rows),
        detailed=np.ones(len(rows), dtype=bool),
        verdicts=verdicts,
    )
    calibrated = Calibrated(calibration=_record(Calibration, rows), verdicts=verdicts)
    losses = compute_lgd_density(firms, calibrated)
    terms = check_against_cds(firms, calibrated, losses).term_structures
    for at, row in enumerate(rows):
        percentiles = {name: float(getattr(losses.distribution, name)[at]) for name in _PERCENTILES}
        yield row["ticker"], Redone(_points(losses.densities, at), _points(terms, at), percentiles)


def _quotes(connection: Connection, rows: Sequence[Record]) -> Quotes:
    curves = other_tenors_seen(connection, rows)
    tenors = sorted({tenor for curve in curves.values() for tenor in curve})
    return Quotes(
        rate=_numbers(rows, "rate"),
        spread_bp=_numbers(rows, "market_spread_bp"),
        pd=_numbers(rows, "market_pd"),
        recovery=_numbers(rows, "recovery"),
        other_tenors=tuple(tenors),
        other_spreads_bp=np.array([[curves[row["ticker"]].get(t, np.nan) for t in tenors] for row in rows]),
        rate_date=np.full(len(rows), NO_DATE),
        quote_date=np.full(len(rows), NO_DATE),
    )


def _numbers(rows: Sequence[Record], name: str) -> Array:
    """NaN for a blank, and for the dates and words, which these two steps do not read."""
    return np.array([row[name] if isinstance(row[name], int | float) else np.nan for row in rows])


def _record(step: type[_Step], rows: Sequence[Record]) -> _Step:
    return step(**{name: _numbers(rows, name) for name in step.stored})


def _points(grid: Densities | TermStructures, row: int) -> Columns:
    first, stop = np.searchsorted(grid.row, [row, row + 1])
    return take({name: getattr(grid, name) for name in grid.stored}, slice(first, stop))
