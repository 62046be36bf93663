"""The running account of one table: what was skipped, what is worth saying, and what is refused."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lastpassage.market import BIT
from lastpassage.settings.files import ReadOptions
from lastpassage.sources.files.cells.table import Place
from lastpassage.sources.files.outcome import Skip
from lastpassage.vocabulary import Flag


@dataclass
class Ledger:
    """Frames here have the column `row`, the index of each row's place in the table."""

    place: Place
    options: ReadOptions
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    _skips: dict[str, tuple[int, int]] = field(default_factory=dict)

    @property
    def skips(self) -> tuple[Skip, ...]:
        return tuple(
            Skip(reason, count, self.place.line(row)) for reason, (count, row) in self._skips.items()
        )

    def count(self, reason: str, rows: int, first: int) -> None:
        before, earliest = self._skips.get(reason, (0, first))
        self._skips[reason] = (before + rows, min(earliest, first))

    def skip(self, frame: pd.DataFrame, unwanted: ArrayLike, reason: str) -> pd.DataFrame:
        """The frame without the unwanted rows."""
        mask = np.asarray(unwanted, dtype=bool)
        if not mask.any():
            return frame
        self.count(reason, int(mask.sum()), int(frame["row"].to_numpy()[mask].min()))
        return frame[~mask]

    def refuse(
        self, frame: pd.DataFrame, invalid: ArrayLike, reason: str, explain: Callable[[pd.Series], str]
    ) -> pd.DataFrame:
        """Stop at the first invalid row or, if the user asked for that, skip them all."""
        mask = np.asarray(invalid, dtype=bool)
        if self.options.skip_invalid or not mask.any():
            return self.skip(frame, mask, reason)
        first, count = first_of(frame, mask), int(mask.sum())
        others = f" {count:,} rows are like this." if count > 1 else ""
        way_out = "" if mask.all() else " To load the other rows, give --skip-invalid."
        raise self.place.error(explain(first) + others + way_out, first["row"])

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def warn_of(self, frame: pd.DataFrame, doubtful: ArrayLike, explain: Callable[[pd.Series], str]) -> None:
        """One warning for all the doubtful rows, about the first."""
        mask = np.asarray(doubtful, dtype=bool)
        if count := int(mask.sum()):
            first = first_of(frame, mask)
            self.warn_at(first["row"], count, explain(first))

    def warn_at(self, row: int, count: int, text: str) -> None:
        others = f" (and {count - 1:,} more)" if count > 1 else ""
        self.warn(f"{self.place.line(row).capitalize()}{others}: {text}")


def first_of(frame: pd.DataFrame, mask: ArrayLike) -> pd.Series:
    """The marked row that stands first in the file."""
    marked = np.flatnonzero(mask)
    return frame.iloc[int(marked[np.argmin(frame["row"].to_numpy()[marked])])]


def flagged(frame: pd.DataFrame, doubtful: ArrayLike, flag: Flag) -> pd.DataFrame:
    """Caveats are bits until the frame is finished, so that merging rows is a bitwise or."""
    mask = np.asarray(doubtful, dtype=bool)
    if not mask.any():
        return frame
    return frame.assign(caveat=np.asarray(frame.get("caveat", 0), np.int64) | mask * BIT[flag])


def caveat_texts(bits: pd.Series) -> pd.Series:
    texts = {
        mask: ",".join(sorted(f for f, bit in BIT.items() if mask & bit)) or None for mask in bits.unique()
    }
    return bits.map(texts).astype(object)
