"""What reading one table gives: its rows, and an account of how they were understood."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lastpassage.inputs import Batch, Kind


@dataclass(frozen=True)
class Skip:
    """Rows left out for one reason, and the place of the first of them.

    With `only`, the rows were kept and lost just that field. `places` has the `line` of each and, where
    known, its `ticker` and `date`.
    """

    reason: str
    rows: int
    first: str
    only: str | None = None
    places: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False, compare=False)


@dataclass(frozen=True)
class ColumnUse:
    """A column of the file, the field that it fills, and the unit that it was read in."""

    header: str
    field: str
    unit: str


@dataclass(frozen=True)
class Reading:
    """One file, zip member or sheet.

    `lines` gives, for each row of each table of the batch, where it stood: a line of text, a row of
    a sheet or, where dates run across the page, a column. `line_word` says which.
    `currencies` holds the currency of each ticker for which the file states one.
    """

    batch: Batch
    layout: str
    form: str
    date_order: str
    columns: tuple[ColumnUse, ...] = ()
    ignored: tuple[str, ...] = ()
    skipped: tuple[Skip, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    currencies: Mapping[str, str] = field(default_factory=dict, repr=False)
    lines: Mapping[Kind, NDArray[np.int32]] = field(default_factory=dict, repr=False)
    line_word: str = "line"

    @property
    def origin(self) -> str:
        return self.batch.origin

    @property
    def units(self) -> dict[str, str]:
        """The unit in which the file gave each field."""
        return {use.field: use.unit for use in self.columns if use.unit}

    @property
    def rows_kept(self) -> int:
        return self.batch.rows

    @property
    def rows_skipped(self) -> int:
        return sum(skip.rows for skip in self.skipped if not skip.only)

    @property
    def values_skipped(self) -> int:
        """Single values left out of rows that were kept."""
        return sum(skip.rows for skip in self.skipped if skip.only)
