"""`lastpassage inspect`: how a file would be read."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from rich.table import Table

from lastpassage.analysis.formulas import kept_as_text
from lastpassage.cli.file_options import FILE_DEFAULTS, FileOptions
from lastpassage.cli.file_summary import print_reading, read_given
from lastpassage.cli.options import DEFAULTS, Common
from lastpassage.cli.terminal import err, out, printable
from lastpassage.errors import WarehouseError

if TYPE_CHECKING:
    import pandas as pd

    from lastpassage.sources.files import Reading

_PREVIEW_ROWS = 6


def inspect(
    file: Path,
    /,
    *more: Path,
    format: Literal["table", "csv"] = "table",
    files: FileOptions = FILE_DEFAULTS,
    common: Common = DEFAULTS,
) -> None:
    """Show how a file would be read, and store nothing.

    Parameters
    ----------
    file
        A file or a folder.
    more
        Further files or folders, checked against each other as in one ingest.
    format
        table gives the layout, the units and the first and last rows. csv gives every value as
        ticker,date,field,value, in native units.
    """
    from lastpassage.sources.files.listing import listed_values
    from lastpassage.sources.files.opening.containers import within_memory
    from lastpassage.warehouse.reading.universe import settings_today

    settings = common.settings()
    # The warehouse only tells of renamed tickers, and a file can be inspected without it.
    with suppress(WarehouseError):
        settings = settings_today(settings)
    readings = read_given([file, *more], files, settings.files)
    if format == "csv":
        for reading in readings:
            print_reading(reading, err)
        with within_memory(str(file)):
            values = listed_values(readings)
            values = values.assign(
                ticker=values["ticker"].map(kept_as_text), value=values["value"].map(_exact)
            )
            values.to_csv(sys.stdout, index=False, lineterminator="\n")
        return
    for reading in readings:
        print_reading(reading, out)
        _print_method(reading)
        for frame in reading.batch.tables.values():
            out.print(_preview(frame))
    err.print("Nothing was stored. `lastpassage ingest` takes the same options.")


def _exact(value: object) -> str:
    return kept_as_text(printable(value)) if isinstance(value, str) else str(value).removesuffix(".0")


def _print_method(reading: "Reading") -> None:
    lines = [("Format", reading.form), *([("Dates", reading.date_order)] if reading.date_order else [])]
    for use in reading.columns:
        lines.append(
            (
                "Column",
                f"{use.header} -> {use.field}"
                + (f", in {use.unit.replace('ones', 'plain units')}" if use.unit else ""),
            )
        )
    if reading.ignored:
        shown, others = reading.ignored[:12], len(reading.ignored) - 12
        lines.append(("Not read", ", ".join(shown) + (f" and {others} more" if others > 0 else "")))
    for label, text in lines:
        out.print(f"  {label:<9}{printable(text)}", soft_wrap=True)


def _preview(frame: "pd.DataFrame") -> Table:
    import pandas as pd

    def shown(value: object) -> str:
        if isinstance(value, pd.Timestamp):
            return f"{value:%Y-%m-%d}"
        if isinstance(value, str):
            return printable(value)
        return f"{value:,.15g}" if isinstance(value, float) and value == value else ""

    table = Table()
    for name in frame:
        table.add_column(
            str(name), justify="right" if frame[name].dtype == float else "left", overflow="fold"
        )
    half = _PREVIEW_ROWS // 2
    for part in [frame] if len(frame) <= _PREVIEW_ROWS else [frame.head(half), frame.tail(half)]:
        for row in part.itertuples(index=False):
            table.add_row(*map(shown, row))
        table.add_section()
    return table
