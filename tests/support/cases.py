"""Runs a folder of `tests/data/hard_cases`, or files written on the spot, with no Prefect."""

import tempfile
from dataclasses import replace
from pathlib import Path

import pandas as pd

from lastpassage.settings.files import ReadOptions
from lastpassage.sources.files import read_files
from lastpassage.sources.files.listing import listed_values
from support.markets import estimate_plainly, load, query
from support.places import ROOT

CASES = ROOT / "tests" / "data" / "hard_cases"


def written(case=None, **files):
    """A new folder with the case's files. Each of `files` is a text or a frame, or None to leave it out."""
    folder = Path(tempfile.mkdtemp(dir=Path.cwd()))
    own = {path.stem: path.read_text() for path in (CASES / case).iterdir()} if case else {}
    for name, content in (own | files).items():
        if content is not None:
            text = content if isinstance(content, str) else content.to_csv(index=False)
            (folder / f"{name}.csv").write_text(text)
    return folder


def frame_of(name):
    return pd.read_csv(CASES / name, dtype={"iid": str})


def ingested(warehouse, folder, **options):
    readings = read_files([folder], ReadOptions(**options))
    return load(warehouse, *(replace(reading.batch, by_hand=True) for reading in readings))


def results(folder, asked=None, **options):
    """The rows of a run on a new warehouse, by ticker and date, with `flags` as a set."""
    warehouse = Path(tempfile.mkdtemp(dir=Path.cwd())) / "w.duckdb"
    ingested(warehouse, folder, **options)
    estimate_plainly(warehouse, **asked or {})
    return stored(warehouse)


def stored(warehouse):
    rows = query(warehouse, "FROM lgd_history ORDER BY ticker, as_of")
    return rows.assign(flags=[set(each.split(",")) - {"", "drift_rejected"} for each in rows["flags"]])


def result(folder, **options):
    return results(folder, **options).iloc[0]


def values(path, field, **options):
    """(ticker, date, value) as `inspect` lists them."""
    rows = listed_values(read_files([path], ReadOptions(**options))).query("field == @field")
    return [(row.ticker, str(row.date)[:10], row.value) for row in rows.itertuples()]
