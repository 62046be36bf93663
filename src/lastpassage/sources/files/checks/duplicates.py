"""Sorts rows by key, finds the rows that disagree, and merges those that agree."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lastpassage.sources.files.cells.text import is_missing, quoted
from lastpassage.sources.files.cells.units import COMPANIONS, FIELDS, NATIVE_UNITS
from lastpassage.sources.files.labels import categorical, looked_up
from lastpassage.sources.files.ledger import Ledger

KEY_PARTS = ("ticker", "tenor", "date", "filed")

_DAY = 86_400_000_000
# A spreadsheet keeps 15 digits of a number that had 17.
_TOLERANCE = 1e-12
_SAME_COUNT = 0.01

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Conflict:
    """Rows with one key give `field` different values. `one` and `other` are such a pair.

    `losers` marks the sorted rows whose value must go: all that are in doubt or, if the conflict
    `is_settled`, those that yield to a row with a lower `precedence`.
    """

    field: str
    losers: Mask
    is_settled: bool
    one: pd.Series
    other: pd.Series

    @property
    def reason(self) -> str:
        return (
            "the other row at a change of fiscal year" if self.is_settled else f"two values of {self.field}"
        )

    def report(self, text: str, ledger: Ledger) -> None:
        """To the ledger of `one`. A bad quote at another tenor must not cost the five-year ones."""
        ledger.fault(
            self.reason,
            self.one["row"],
            text,
            int(self.losers.sum()),
            stops=self.one.get("tenor", 5) == 5,
            outcome="both were left out"
            if self.losers[np.array([self.one.name, self.other.name])].all()
            else "the last was kept",
        )

    def describe(self, other_place: str) -> str:
        """The message for the place of `one`."""
        who = f" of {self.one['ticker']}" if "ticker" in self.one else ""
        when = f" on {self.one['date']:%Y-%m-%d}" if "date" in self.one else ""
        one, other = (
            quoted(v) if isinstance(v, str) else f"{v:.15g}"
            for v in (self.one[self.field], self.other[self.field])
        )
        return f"{self.field}{who}{when} is {one} here, and {other} at {other_place}."


def joined(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """One frame, whose ticker is still categorical."""
    if len(frames) == 1:
        return frames[0]
    whole = pd.concat([frame.drop(columns="ticker", errors="ignore") for frame in frames], ignore_index=True)
    if "caveat" in whole:
        whole["caveat"] = whole["caveat"].fillna(0).astype(np.int64)
    if "ticker" not in frames[0]:
        return whole
    texts: list[str] = []
    codes = []
    for frame in frames:
        codes.append(frame["ticker"].cat.codes.to_numpy().astype(np.int32) + len(texts))
        texts += list(frame["ticker"].cat.categories)
    return whole.assign(ticker=categorical(np.concatenate(codes), texts))


def with_fiscal_precedence(frame: pd.DataFrame) -> pd.DataFrame:
    """At a change of fiscal year Compustat gives a date twice. The row that belongs to a quarter is the one.

    If both do, the later fiscal year or quarter is.
    """

    def ranks(role: str) -> NDArray[np.int64]:
        """Missing cells come last, and the others in falling order."""
        if role not in frame:
            return np.zeros(len(frame), np.int64)
        return np.where(looked_up(frame[role], is_missing), 1, -frame[role].cat.codes.to_numpy(np.int64))

    year, quarter, calendar = map(ranks, ("fiscal_year", "fiscal_quarter", "calendar_quarter"))
    order = np.column_stack([quarter > 0, calendar > 0, year, quarter])
    return frame.assign(precedence=np.unique(order, axis=0, return_inverse=True)[1].ravel())


def without_repeats(frame: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """One row per key, in the key's order."""
    frame, repeats = in_order(frame)
    if not repeats.any():
        return frame
    for conflict in list(conflicts(frame, repeats)):
        one, other = conflict.one, conflict.other
        text = conflict.describe(
            "another column" if one["row"] == other["row"] else ledger.place.line(other["row"])
        )
        losers = conflict.losers[frame.index]
        if conflict.is_settled:
            ledger.warn_at(
                one["row"], int(losers.sum()), f"{text} The fiscal year changed, and that row was taken."
            )
        else:
            conflict.report(f"{text} Keep one of them.", ledger)
        frame = ledger.skip(frame, losers, conflict.reason, conflict.field)
    frame, idle = merged(*in_order(frame))
    ledger.count("repeats another row", idle)
    return frame


def in_order(frame: pd.DataFrame) -> tuple[pd.DataFrame, Mask]:
    """The rows in the key's order, and whether each has the key of the one before."""
    if "precedence" in frame:
        frame = frame.sort_values("precedence", kind="stable")
    key = _key(frame)
    if not (key[1:] >= key[:-1]).all():
        order = np.argsort(key, kind="stable")
        frame, key = frame.take(order), key[order]
    repeats = np.zeros(len(key), dtype=bool)
    repeats[1:] = key[1:] == key[:-1]
    return frame.reset_index(drop=True), repeats


def conflicts(frame: pd.DataFrame, repeats: Mask) -> Iterator[Conflict]:
    """For each field, those that precedence settles, those at other tenors, and the rest."""
    starts, group = np.flatnonzero(~repeats), np.cumsum(~repeats) - 1
    precedence = frame["precedence"].to_numpy() if "precedence" in frame else np.zeros(len(frame))
    aside = (frame["tenor"] != 5).to_numpy() if "tenor" in frame else np.zeros(len(frame), dtype=bool)
    for name in [name for name in FIELDS if name in frame]:
        present = frame[name].notna().to_numpy()
        values = frame[name].to_numpy() if name in NATIVE_UNITS else pd.factorize(frame[name])[0]
        first = _first_present(present, starts)[group]
        gaps = np.where(present, np.abs(values - values[first]), 0)
        differs = gaps > _TOLERANCE * np.abs(values)
        if not differs.any():
            continue
        open_ = differs & (precedence == precedence[first])
        doubtful = present & np.logical_or.reduceat(open_, starts)[group]
        if name == "shares":
            # A vendor's successive counts of one day: either gives the same result, so the last may stay.
            near = np.maximum.reduceat(gaps, starts)[group] < _SAME_COUNT * values
            doubtful &= ~(near & np.append(~repeats[1:], True))
        settled = differs & ~open_ & ~doubtful
        for shown, losers in (
            (settled, settled),
            (open_ & ~aside, doubtful & ~aside),
            (open_ & aside, doubtful & aside),
        ):
            if shown.any():
                index = int(np.argmax(shown))
                yield Conflict(
                    name, losers, shown is settled, frame.iloc[index], frame.iloc[int(first[index])]
                )


def merged(frame: pd.DataFrame, repeats: Mask) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Of sorted rows that do not disagree, one per key, and those that added nothing to it."""
    if not repeats.any():
        return frame, frame[:0]
    starts = np.flatnonzero(~repeats)
    result = frame.take(starts).reset_index(drop=True)
    adds = ~repeats
    for name in [name for name in (*FIELDS, *COMPANIONS) if name in frame]:
        first = _first_present(frame[name].notna().to_numpy(), starts)
        result[name] = frame[name].to_numpy()[first]
        adds[first] |= name in FIELDS
    if "caveat" in frame:
        result["caveat"] = np.bitwise_or.reduceat(frame["caveat"].to_numpy(), starts)
    return result, frame[~adds]


def _first_present(present: Mask, starts: NDArray[np.intp]) -> NDArray[np.intp]:
    """Each group's first row that has a value, or its first row."""
    size = len(present)
    first = np.minimum.reduceat(np.where(present, np.arange(size), size), starts)
    return np.where(first < size, first, starts)


def _key(frame: pd.DataFrame) -> NDArray[np.int64]:
    key = np.zeros(len(frame), np.int64)
    for name in [name for name in KEY_PARTS if name in frame]:
        if name == "ticker":
            part = frame[name].cat.codes.to_numpy()
        elif name == "date":
            part = day_numbers(frame[name])
            part -= part.min(initial=0)
        else:
            part = pd.factorize(frame[name], sort=True)[0] + 1
        key *= int(part.max(initial=0)) + 1
        key += part
    return key


def day_numbers(dates: pd.Series) -> NDArray[np.int64]:
    """Days since 1970-01-01, a Thursday."""
    return dates.to_numpy("datetime64[us]").view(np.int64) // _DAY
