"""The account of a file that `inspect` and `ingest` both print."""

from typing import TYPE_CHECKING

from rich.console import Console

from lastpassage.cli.terminal import printable
from lastpassage.inputs import KEYS, Kind

if TYPE_CHECKING:
    import pandas as pd

    from lastpassage.sources.files import Reading


def print_reading(reading: "Reading", console: Console) -> None:
    """Print the layout, the rows kept and skipped, the notes and the warnings."""

    def line(text: str, style: str | None = None) -> None:
        console.print(printable(text).replace("\n", " "), style=style, soft_wrap=True)

    counts = f"{_counted(reading.rows_kept, 'row')} kept, {reading.rows_skipped:,} skipped"
    line(f"{reading.origin} ({reading.layout}): {counts}", "bold")
    for kind, frame in reading.batch.tables.items():
        line(f"  Kept     {_extent(kind, frame)}")
    for skip in reading.skipped:
        place = skip.first if skip.rows == 1 else f"first at {skip.first}"
        line(f"  Skipped  {_counted(skip.rows, 'row')}: {skip.reason} ({place})")
    for note in reading.notes:
        line(f"  Note     {note}")
    for warning in reading.warnings:
        line(f"  Warning  {warning}", "yellow")


def _extent(kind: Kind, frame: "pd.DataFrame") -> str:
    dates = frame["period_end" if "period_end" in KEYS[kind] else "date"]
    text = f"{_counted(len(frame), 'row')} of {kind.replace('_', ' ')}"
    if "ticker" in frame:
        tickers = frame["ticker"].unique()
        text += f" for {', '.join(tickers) if len(tickers) <= 5 else _counted(len(tickers), 'ticker')}"
    return f"{text}, {dates.min():%Y-%m-%d} to {dates.max():%Y-%m-%d}"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
