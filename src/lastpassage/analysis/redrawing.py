"""Puts stored results back through the later steps, since a run stores grids of its last date alone."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from lastpassage.analysis.market_curves import Quoted, quoted_as_seen
from lastpassage.inputs.arrays import NO_DATE, Array, Columns, take
from lastpassage.methods import METHODS
from lastpassage.settings.estimation import ModelSettings
from lastpassage.steps.cds_check import check_against_cds
from lastpassage.steps.handover import Calibrated, Firms, Quotes, Verdicts
from lastpassage.steps.lgd_density import compute_lgd_density
from lastpassage.vocabulary import Status
from lastpassage.warehouse.reading.runs import runs_by_id, settings_of
from lastpassage.warehouse.schema.results import AssetFit, Calibration, Densities, TermStructures
from lastpassage.warehouse.sql import Connection, Record

_Step = TypeVar("_Step", AssetFit, Calibration)


class Redone(NamedTuple):
    """Under the stored columns' names. A word is its position in its enum."""

    densities: Columns
    terms: Columns
    percentiles: dict[str, float]


def redone(connection: Connection, rows: Sequence[Record]) -> dict[str, Redone]:
    """Per ticker, from rows of `lgd_history` that have an LGD by some method, one for each company."""
    found, quoted = {}, quoted_as_seen(connection, rows)
    names = [method.column(f"lgd_{name}") for method in METHODS for name in ("p05", "p50", "p95")]
    for run_id, run in runs_by_id(connection).items():
        if not (alike := [row for row in rows if row["run_id"] == run_id]):
            continue
        failed = np.array([row["status"] != Status.OK for row in alike])
        verdicts = Verdicts.passing(np.zeros(len(alike), dtype=np.int64)).failed(
            failed, Status.PD_UNREACHABLE, ""
        )
        firms = firms_of(alike, [quoted[row["ticker"]] for row in alike], settings_of(run), verdicts)
        calibrated = Calibrated(calibration=_record(Calibration, alike), verdicts=verdicts)
        losses = compute_lgd_density(firms, calibrated)
        terms = check_against_cds(firms, calibrated, losses).term_structures
        for at, row in enumerate(alike):
            percentiles = {name: float(getattr(losses.distribution, name)[at]) for name in names}
            found[row["ticker"]] = Redone(_points(losses.densities, at), _points(terms, at), percentiles)
    return found


def firms_of(
    rows: Sequence[Record], quoted: Sequence[Quoted], model: ModelSettings, verdicts: Verdicts
) -> Firms:
    """What the last three steps start from, out of rows with the stored columns' names."""
    tenors = sorted({tenor for each in quoted for tenor in each.other_tenors})
    quotes = Quotes(
        rate=_numbers(rows, "rate"),
        spread_bp=_numbers(rows, "market_spread_bp"),
        pd=np.array([each.pd for each in quoted]),
        recovery=_numbers(rows, "recovery"),
        other_tenors=tuple(tenors),
        other_spreads_bp=np.array(
            [[each.other_tenors.get(tenor, np.nan) for tenor in tenors] for each in quoted]
        ),
        rate_date=np.full(len(rows), NO_DATE),
        quote_date=np.full(len(rows), NO_DATE),
        source=np.full(len(rows), -1),
        cure=np.full(len(rows), ""),
        is_rated=np.zeros(len(rows), dtype=bool),
    )
    return Firms(
        model=model,
        fit=_record(AssetFit, rows),
        n_obs=_numbers(rows, "n_obs"),
        long_term_share=_numbers(rows, "long_term_share"),
        secured_share=_numbers(rows, "secured_share"),
        subordinated_share=_numbers(rows, "subordinated_share"),
        quotes=quotes,
        detailed=np.ones(len(rows), dtype=bool),
        verdicts=verdicts,
    )


def _numbers(rows: Sequence[Record], name: str) -> Array:
    """NaN for a blank, and for the dates and words, which these steps do not read."""
    return np.array([row[name] if isinstance(row.get(name), int | float) else np.nan for row in rows])


def _record(step: type[_Step], rows: Sequence[Record]) -> _Step:
    return step(**{name: _numbers(rows, name) for name in step.stored})


def _points(grid: Densities | TermStructures, row: int) -> Columns:
    first, stop = np.searchsorted(grid.row, [row, row + 1])
    return take({name: getattr(grid, name) for name in grid.stored}, slice(first, stop))
