"""Writes small simulated tables in the ways that people save them, and reads them back as plain rows."""

import csv
import datetime as dt
import io
from pathlib import Path

import duckdb
import pandas as pd
import pytest
import xlsxwriter
import xlwt

from lastpassage.errors import InputError
from lastpassage.sources.files import FileSettings, ReadOptions, read_file, read_files

DAY = dt.date.fromisoformat

# Each native kind: the header, then rows in the order in which the reader returns them.
NATIVE = {
    "equity": [
        ["ticker", "date", "close", "market_cap", "shares"],
        ["ACME", DAY("2024-03-11"), 41.2, 10_300_000_000, 250_000_000],
        ["BRK-B", DAY("2024-03-13"), 1141.75, None, 1_250_000],
        ["NA", DAY("2024-03-14"), 0.125, 1_250_000, None],
    ],
    "balance_sheets": [
        ["ticker", "period_end", "filed", "short_term_debt", "long_term_debt", "shares"],
        ["ACME", DAY("2023-09-30"), DAY("2023-11-02"), 1_250_000_000, 8_400_000_000, 251_000_000],
        ["NA", DAY("2023-12-31"), None, 0, 650_000, None],
    ],
    "cds": [
        ["ticker", "date", "tenor", "spread_bp", "pd_5y", "recovery"],
        ["ACME", DAY("2024-03-11"), 5, 131.5, 0.105, 0.35],
        ["ACME", DAY("2024-03-28"), 5, 1133.125, None, None],
    ],
    "rates": [["date", "rate_pct"], [DAY("2024-03-11"), 4.08], [DAY("2024-03-25"), 4.125]],
}


def spelled(number, point=".", group=""):
    return f"{number:_}".replace(".", point).replace("_", group)


def as_text(
    table, *, separator=",", date=str, number=spelled, missing="", quoting=csv.QUOTE_MINIMAL, end="\n"
):
    def cell(value):
        if value is None:
            return missing
        if isinstance(value, dt.date):
            return date(value)
        return value if isinstance(value, str) else number(value)

    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=end)
    writer.writerows([map(cell, row) for row in table])
    return text.getvalue()


def saved(content, name="data.csv"):
    """A file in the working folder, which is each test's own."""
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def xlsx(sheets, name="data.xlsx", hidden=(), **options):
    with xlsxwriter.Workbook(name, {"default_date_format": "dd/mm/yyyy", **options}) as workbook:
        for title, table in (sheets if isinstance(sheets, dict) else {"Sheet1": sheets}).items():
            sheet = workbook.add_worksheet(title)
            for index, row in enumerate(table):
                sheet.write_row(index, 0, row)
            if title in hidden:
                sheet.hide()
    return Path(name)


def xls(table, name="data.xls"):
    workbook, dates = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    sheet = workbook.add_sheet("Sheet1")
    for index, row in enumerate(table):
        for column, value in enumerate(row):
            sheet.write(index, column, value, *[dates] * isinstance(value, dt.date))
    workbook.save(name)
    return Path(name)


def parquet(table, name="data.parquet"):
    with duckdb.connect() as database:
        marks = ", ".join([f"({', '.join('?' * len(table[0]))})"] * len(table[1:]))
        cells = [value for row in table[1:] for value in row]
        database.execute(f"CREATE TABLE t AS FROM (VALUES {marks}) AS v({', '.join(table[0])})", cells)
        database.table("t").write_parquet("plain.parquet")
    return Path("plain.parquet").rename(name)


def read(content, settings=None, **options):
    """The one reading of a path, or of text or bytes."""
    path = content if isinstance(content, Path) else saved(content)
    [reading] = read_file(path, ReadOptions(**options), FileSettings(**settings or {}))
    return reading


def refusal(content, settings=None, **options):
    with pytest.raises(InputError) as caught:
        read(content, settings, **options)
    return str(caught.value)


def table_of(reading, kind=None):
    """A reading's frame in the form of `NATIVE`."""

    def plain(value):
        return None if pd.isna(value) else value.date() if isinstance(value, pd.Timestamp) else value

    [frame] = [frame for name, frame in reading.batch.tables.items() if kind in (None, name)]
    return [list(frame.columns), *([plain(value) for value in row] for row in frame.itertuples(index=False))]


def column(reading, name, kind=None):
    header, *rows = table_of(reading, kind)
    return [row[header.index(name)] for row in rows]


def skips(reading):
    return {skip.reason: (skip.rows, skip.first) for skip in reading.skipped}


def warned(reading):
    return "\n".join(reading.warnings)


def rows_of(reading, *names, kind=None):
    """Some columns as tuples, with dates as text, and None for a column that is absent."""
    header, *rows = table_of(reading, kind)
    cells = [[row[header.index(name)] if name in header else None for name in names] for row in rows]
    return [tuple(str(cell) if isinstance(cell, dt.date) else cell for cell in row) for row in cells]


def ingest(options=None, settings=None, **files):
    """The readings of several texts, each saved under its name."""
    paths = [saved(text, f"{name}.csv") for name, text in files.items()]
    return read_files(paths, ReadOptions(**options or {}), FileSettings(**settings or {}))
