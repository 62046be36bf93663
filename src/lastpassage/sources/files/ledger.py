"""The running account of one table: what was skipped, what is worth saying, and what is refused."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from lastpassage.errors import InputError
from lastpassage.inputs.arrays import BIT
from lastpassage.output.wording import and_more
from lastpassage.settings.files import ReadOptions
from lastpassage.sources.files.cells.table import Place
from lastpassage.sources.files.cells.units import FIELDS
from lastpassage.sources.files.outcome import Skip
from lastpassage.vocabulary import Flag

Explain = Callable[[pd.Series], str]


@dataclass
class Ledger:
    """Frames here have the column `row`, the index of each row's place in the table.

    What is invalid is always left out, and reading goes on. `settle` then refuses the table unless the user
    allowed that, so a refusal can count all that `--skip-invalid` would cost.
    """

    place: Place
    options: ReadOptions
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    _skips: dict[tuple[str, str | None], list[pd.DataFrame]] = field(default_factory=dict)
    _lost: dict[str, list[int]] = field(default_factory=dict)
    _faults: dict[str, "_Fault"] = field(default_factory=dict)

    @property
    def skips(self) -> tuple[Skip, ...]:
        skips = []
        for (reason, only), parts in self._skips.items():
            places = pd.concat(parts, ignore_index=True).sort_values("row", kind="stable")
            first = self.place.line(places["row"].iloc[0])
            skips.append(Skip(reason, len(places), first, only, places.assign(line=places.pop("row") + 1)))
        return tuple(skips)

    def count(self, reason: str, rows: pd.DataFrame | ArrayLike, only: str | None = None) -> None:
        """Note rows as left out, or with `only` just that field of them."""
        frame = rows if isinstance(rows, pd.DataFrame) else pd.DataFrame({"row": np.asarray(rows)})
        if len(frame):
            self._skips.setdefault((reason, only), []).append(frame.filter(["row", "ticker", "date"]))

    def lost(self, name: str) -> list[int]:
        """The rows whose cell of this field held something, but was left out."""
        return self._lost.get(name, [])

    def skip(
        self, frame: pd.DataFrame, unwanted: ArrayLike, reason: str, only: str | None = None
    ) -> pd.DataFrame:
        """The frame without the unwanted rows or, given `only`, without that field of them."""
        mask = np.asarray(unwanted, dtype=bool)
        if not mask.any():
            return frame
        if only:
            self._lost.setdefault(only, []).extend(frame["row"][mask])
            frame = frame.assign(**{only: frame[only].mask(mask)})
            kept = mask & has_values(frame)
            self.count(reason, frame[kept], only)
            mask = mask & ~kept
        self.count(reason, frame[mask])
        return frame[~mask]

    def refuse(
        self, frame: pd.DataFrame, invalid: ArrayLike, reason: str, explain: Explain, only: str | None = None
    ) -> pd.DataFrame:
        """Leave out what is invalid. A bad quote at another tenor must not cost the five-year ones."""
        mask = np.asarray(invalid, dtype=bool)
        if not mask.any():
            return frame
        aside = (frame["tenor"] != 5) & frame["tenor"].notna() if "tenor" in frame else False
        for part, stops in ((mask & ~np.asarray(aside), True), (mask & np.asarray(aside), False)):
            if part.any():
                first = first_of(frame, part)
                self.fault(reason, first["row"], explain(first), int(part.sum()), stops=stops)
        return self.skip(frame, mask, reason, only)

    def refuse_lines(self, rows: Sequence[int] | NDArray[np.integer], reason: str, text: str) -> None:
        """For rows that reach no frame. `text` explains the first."""
        self.fault(reason, rows[0], text, len(rows))
        self.count(reason, rows)

    def fault(
        self, reason: str, row: int, text: str, count: int, *, stops: bool = True, outcome: str = "left out"
    ) -> None:
        """Note what is invalid, which the caller leaves out. Only a fault that `stops` refuses the table."""
        key = reason if stops else f"{reason}, at another tenor"
        self._faults.setdefault(key, _Fault(row, text, stops, outcome)).count += count

    @property
    def has_only_excused_faults(self) -> bool:
        return bool(self._faults) and not self.refusal(rest_loads=False)

    def refusal(self, *, rest_loads: bool) -> InputError | None:
        """The error for what was invalid, if there is one to raise."""
        faults = [fault for fault in self._faults.values() if fault.stops]
        if not faults or self.options.skip_invalid:
            return None
        first, total = faults[0], sum(fault.count for fault in faults)
        text = first.text + (f" {first.count:,} rows are like this." if first.count > 1 else "")
        if total > first.count:
            counts = (f"{reason} ({fault.count:,})" for reason, fault in self._faults.items() if fault.stops)
            text += f" There are {total:,} faults in all: {'; '.join(counts)}."
        if rest_loads:
            text += " To load the other rows, give --skip-invalid."
        return self.place.error(text, first.row)

    def settle(self) -> None:
        """Refuse the table for its faults so far, or else warn of them."""
        if error := self.refusal(rest_loads=True):
            raise error
        for fault in self._faults.values():
            self.warn_at(fault.row, fault.count, f"{fault.outcome}, since {fault.text}")
        self._faults.clear()

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def warn_of(self, frame: pd.DataFrame, doubtful: ArrayLike, explain: Explain) -> None:
        """One warning for all the doubtful rows, about the first."""
        mask = np.asarray(doubtful, dtype=bool)
        if count := int(mask.sum()):
            first = first_of(frame, mask)
            self.warn_at(first["row"], count, explain(first))

    def warn_at(self, row: int, count: int, text: str) -> None:
        self.warn(f"{self.place.line(row).capitalize()}{and_more(count - 1)}: {text}")


@dataclass
class _Fault:
    row: int
    text: str
    stops: bool
    outcome: str
    count: int = 0


def has_values(frame: pd.DataFrame) -> NDArray[np.bool_]:
    """Whether each row says anything. A recovery means nothing without its quote."""
    names = [name for name in FIELDS if name in frame and name != "recovery"]
    found = np.zeros(len(frame), dtype=bool)
    for name in names:
        found |= frame[name].notna().to_numpy()
    return found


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
