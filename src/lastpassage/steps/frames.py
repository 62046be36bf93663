"""Estimates as data frames with the warehouse's names and types."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from lastpassage.market import NO_DATE, Array, Columns, as_datetimes, flag_names
from lastpassage.steps.density import CURVES
from lastpassage.steps.estimates import STATUSES, Estimates
from lastpassage.steps.lanes import joined
from lastpassage.vocabulary import Basis
from lastpassage.warehouse.schema.columns import COLUMNS
from lastpassage.warehouse.schema.results import STEP_TABLES

_STEP_COLUMNS = [name for table in STEP_TABLES for name in table.columns[3:] if name != "basis"]


class ResultFrames(NamedTuple):
    """`results` has every column of every step. A step that did not run leaves its columns missing."""

    results: pd.DataFrame
    densities: pd.DataFrame
    term_structures: pd.DataFrame


def result_frames(parts: Sequence[Estimates]) -> ResultFrames:
    def column(name: str) -> Array:
        missing = NO_DATE if _is_date(name) else np.nan
        return np.concatenate([part.columns.get(name, np.full(len(part), missing)) for part in parts])

    tickers, codes = np.unique([ticker for part in parts for ticker in part.tickers], return_inverse=True)
    firsts = np.cumsum([0] + [len(part.tickers) for part in parts[:-1]])
    company = codes[
        np.concatenate([part["company"] + first for part, first in zip(parts, firsts, strict=True)])
    ]
    masks, mask_codes = np.unique(column("flags"), return_inverse=True)
    results = pd.DataFrame(
        {
            "ticker": _words(company, tickers.tolist()),
            "as_of": _dates(column("as_of")),
            "status": _words(column("status"), STATUSES),
            "message": pd.Series(column("message"), dtype=object),
            "flags": _words(mask_codes, [flag_names(mask) for mask in masks]),
            "fingerprint": column("fingerprint"),
            "basis": _words(np.nan_to_num(column("constrained"), nan=-1), (Basis.FITTED, Basis.CONSTRAINED)),
        }
        | {name: _dates(column(name)) if _is_date(name) else column(name) for name in _STEP_COLUMNS}
    )
    densities = _per_row(results, parts, [part.densities for part in parts])
    if len(densities):
        densities["curve"] = _words(densities["curve"].to_numpy(), CURVES)
    return ResultFrames(
        results, densities, _per_row(results, parts, [part.term_structures for part in parts])
    )


def _per_row(results: pd.DataFrame, parts: Sequence[Estimates], tables: Sequence[Columns]) -> pd.DataFrame:
    firsts = np.cumsum([0] + [len(part) for part in parts[:-1]])
    shifted = [
        table | {"row": table["row"] + first} for table, first in zip(tables, firsts, strict=True) if table
    ]
    if not shifted:
        return pd.DataFrame()
    columns = joined(shifted)
    return results[["ticker", "as_of"]].iloc[columns.pop("row")].reset_index(drop=True).assign(**columns)


def _is_date(name: str) -> bool:
    return name in COLUMNS and COLUMNS[name].type == "DATE"


def _dates(days: Array) -> Array:
    return as_datetimes(days).astype("datetime64[s]")


def _words(codes: Array, words: Sequence[str]) -> pd.Categorical:
    return pd.Categorical.from_codes(
        codes.astype(np.int32), pd.Index([str(word) for word in words], dtype=object)
    )
