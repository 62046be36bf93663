"""Reads clean native CSV files and FRED's CSV."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from lastpassage.errors import InputError
from lastpassage.inputs import FILE_SOURCE, KEYS, VALUES, Batch, Kind
from lastpassage.settings.files import FileSettings, ReadOptions
from lastpassage.sources.files.finding import find_files
from lastpassage.sources.files.reading import Reading
from lastpassage.tickers import canonical_ticker

NO_OPTIONS = ReadOptions()
DEFAULT_SETTINGS = FileSettings()


def read_file(
    path: Path, options: ReadOptions = NO_OPTIONS, settings: FileSettings = DEFAULT_SETTINGS
) -> list[Reading]:
    try:
        frame = pd.read_csv(path, keep_default_na=False, na_values=["", "."], float_precision="round_trip")
        frame = frame.rename(columns=str.lower).rename(
            columns={"observation_date": "date", "dgs5": "rate_pct"}
        )
        for kind in (Kind.RATES, Kind.BALANCE_SHEETS, Kind.CDS, Kind.EQUITY):
            if values := [name for name in VALUES[kind] if name in frame and name != "shares"]:
                break
        else:
            raise ValueError("no known columns")
        frame = frame.dropna(subset=values, how="all")[[c for c in KEYS[kind] + VALUES[kind] if c in frame]]
        for name in frame:
            if name == "ticker":
                frame[name] = frame[name].map(canonical_ticker).astype("category")
            elif name in ("date", "period_end", "filed"):
                frame[name] = pd.to_datetime(frame[name], format="%Y-%m-%d")
            else:
                frame[name] = frame[name].astype(float)
    except (ValueError, OSError) as error:
        raise InputError(f"{path}: {error}") from None
    batch = Batch(FILE_SOURCE, str(path), {kind: frame.drop_duplicates().reset_index(drop=True)})
    return [Reading(batch, "native", "CSV", "year first")]


def read_files(
    paths: Sequence[Path], options: ReadOptions = NO_OPTIONS, settings: FileSettings = DEFAULT_SETTINGS
) -> list[Reading]:
    return [reading for path in find_files(paths) for reading in read_file(path, options, settings)]
