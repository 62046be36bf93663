"""Estimates as data frames with the warehouse's names and types."""

from collections.abc import Sequence
from enum import StrEnum

import numpy as np
import pandas as pd

from lastpassage.inputs.arrays import NO_DATE, Array, as_datetimes, flag_names
from lastpassage.steps.handover import flags_of_format
from lastpassage.steps.runs.chain import Estimates
from lastpassage.vocabulary import Curve, Status
from lastpassage.warehouse.schema.columns import COLUMNS
from lastpassage.warehouse.schema.declarations import StepRecord
from lastpassage.warehouse.schema.results import GRID_RECORDS, STEP_RECORDS, ResultFrames
from lastpassage.warehouse.schema.tables import current_format


def result_frames(parts: Sequence[Estimates]) -> ResultFrames:
    """No company may be in two of the parts. What came after their format is left out."""
    version = parts[0].format_version
    lengths = [len(part.rows.as_of) for part in parts]
    flags = np.concatenate([part.verdicts.flags for part in parts]) & flags_of_format(version)
    masks, mask_codes = np.unique(flags, return_inverse=True)
    company = _shifted([part.rows.company for part in parts], [len(part.rows.tickers) for part in parts])
    columns = {
        "ticker": _words(company, [ticker for part in parts for ticker in part.rows.tickers]),
        "as_of": _dates(np.concatenate([part.rows.as_of for part in parts])),
        "status": _words(np.concatenate([part.verdicts.status for part in parts]), list(Status)),
        "message": pd.Series(np.concatenate([part.verdicts.message for part in parts]), dtype=object),
        "flags": _words(mask_codes, [flag_names(mask) for mask in masks]),
        "fingerprint": np.concatenate([part.rows.fingerprint for part in parts]),
    }
    for kind in STEP_RECORDS:
        columns |= _stored(kind, _records(kind, parts), lengths, version)
    results, grids = pd.DataFrame(columns), {}
    for grid in GRID_RECORDS:
        records = _records(grid, parts)
        rows = _shifted([getattr(record, "row", np.empty(0, dtype=int)) for record in records], lengths)
        keys = results[["ticker", "as_of"]].iloc[rows].reset_index(drop=True)
        points = keys.assign(**_stored(grid, records, [0] * len(parts), version))
        grids[grid.table] = points if version == current_format() else _of_format(points, grid, version)
    return ResultFrames(results, grids)


def _records(kind: type[StepRecord], parts: Sequence[Estimates]) -> list[StepRecord | None]:
    return [next((record for record in part.records if isinstance(record, kind)), None) for part in parts]


def _shifted(positions: Sequence[Array], lengths: Sequence[int]) -> Array:
    """Positions within each part, as positions in the parts laid end to end."""
    firsts = np.cumsum([0, *lengths[:-1]])
    return np.concatenate([each + first for each, first in zip(positions, firsts, strict=True)])


def _stored(
    kind: type[StepRecord], records: Sequence[StepRecord | None], blanks: Sequence[int], version: int
) -> dict[str, Array | pd.Categorical]:
    """The records' columns end to end. One whose step did not run gives its number of `blanks`."""
    columns: dict[str, Array | pd.Categorical] = {}
    for name, field in kind.stored.items():
        is_date = COLUMNS[name].type == "DATE"
        blank = -1 if field.words else NO_DATE if is_date else np.nan
        values = np.concatenate(
            [
                getattr(each, name) if each else np.full(n, blank)
                for each, n in zip(records, blanks, strict=True)
            ]
        )
        if field.since > version:
            values = np.full(len(values), blank)
        columns[name] = (
            _words(values, list(field.words)) if field.words else _dates(values) if is_date else values
        )
    return columns


def _of_format(points: pd.DataFrame, grid: type[StepRecord], version: int) -> pd.DataFrame:
    """Less the points that only later formats have: those of a later curve, or with no value left."""
    later = [curve for curve in Curve if curve.since > version]
    kept = points[list(grid.stored)].notna().sum(axis=1) > 1
    return points[kept & ~points["curve"].isin(later) if "curve" in points else kept]


def _dates(days: Array) -> Array:
    return as_datetimes(days).astype("datetime64[s]")


def _words(codes: Array, words: Sequence[str | StrEnum]) -> pd.Categorical:
    return pd.Categorical.from_codes(
        codes.astype(np.int32), pd.Index([str(word) for word in words], dtype=object)
    )
