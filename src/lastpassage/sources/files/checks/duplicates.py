"""Sorts rows by key and merges those that agree. Rows that disagree are a conflict."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lastpassage.sources.files.cells.units import NATIVE_UNITS
from lastpassage.sources.files.labels import categorical

KEY_PARTS = ("ticker", "tenor", "date", "filed")

_DAY = 86_400_000_000
# A spreadsheet keeps 15 digits of a number that had 17.
_TOLERANCE = 1e-12


@dataclass
class Conflict(Exception):
    """Two rows with one key give `field` different values."""

    field: str
    one: pd.Series
    other: pd.Series

    def describe(self, other_place: str) -> str:
        """The message for the place of `one`."""
        who = f" of {self.one['ticker']}" if "ticker" in self.one else ""
        return (
            f"{self.field}{who} on {self.one['date']:%Y-%m-%d} is {self.one[self.field]:.15g} here, "
            f"and {self.other[self.field]:.15g} at {other_place}."
        )


def joined(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """One frame, whose ticker is still categorical."""
    if len(frames) == 1:
        return frames[0]
    if "ticker" not in frames[0]:
        return pd.concat(frames, ignore_index=True)
    texts: list[str] = []
    codes = []
    for frame in frames:
        codes.append(frame["ticker"].cat.codes.to_numpy().astype(np.int32) + len(texts))
        texts += list(frame["ticker"].cat.categories)
    whole = pd.concat([frame.drop(columns="ticker") for frame in frames], ignore_index=True)
    if "caveat" in whole:
        whole["caveat"] = whole["caveat"].fillna(0).astype(np.int64)
    return whole.assign(ticker=categorical(np.concatenate(codes), texts))


def merged(frame: pd.DataFrame) -> tuple[pd.DataFrame, NDArray[np.int32]]:
    """One row per key, in the key's order, and the places of the rows that only repeated another."""
    key = _key(frame)
    if not (key[1:] >= key[:-1]).all():
        order = np.argsort(key, kind="stable")
        frame, key = frame.take(order), key[order]
    frame = frame.reset_index(drop=True)
    repeats = np.concatenate([[False], key[1:] == key[:-1]])
    if not repeats.any():
        return frame, np.zeros(0, np.int32)
    starts, group = np.flatnonzero(~repeats), np.cumsum(~repeats) - 1
    result = frame.take(starts).reset_index(drop=True)
    adds = ~repeats
    for name in [name for name in NATIVE_UNITS if name in frame]:
        values = frame[name].to_numpy()
        first = _first_present(~np.isnan(values), starts)
        differs = np.abs(values - values[first][group]) > _TOLERANCE * np.abs(values)
        if differs.any():
            index = int(np.argmax(differs))
            raise Conflict(name, frame.iloc[index], frame.iloc[int(first[group[index]])])
        result[name] = values[first]
        adds[first] = True
    if "caveat" in frame:
        result["caveat"] = np.bitwise_or.reduceat(frame["caveat"].to_numpy(), starts)
    if "split_basis" in frame:
        result["split_basis"] = frame["split_basis"].to_numpy()[
            _first_present(frame["split_basis"].notna().to_numpy(), starts)
        ]
    return result, frame["row"].to_numpy()[~adds]


def _first_present(present: NDArray[np.bool_], starts: NDArray[np.intp]) -> NDArray[np.intp]:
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
