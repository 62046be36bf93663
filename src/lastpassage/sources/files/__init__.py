"""Reads the files that analysts have.

`read_files` gives the checked rows of files and folders, and `read_file` those of one file. The stages:

| Stage | Modules |
|---|---|
| bytes to a table of text | containers, decoding, separators, delimited, workbooks, parquet, table |
| table to a layout | planning, headers, layouts, long_form, wide_forms, plan |
| cells to native units | extraction, stray_lines, dates, numbers, units, scaling |
| checked rows | assembly, companies, contracts, share_classes, bounds, duplicates, series_checks |

A new vendor is one more declaration in `layouts`.

Other kinds of file, such as a list of holdings, can use the lower stages::

    for table in read_tables(path):
        keys = [header_key(cell) for cell in table.head[0]]
        [amounts] = read_numbers(table, [[keys.index("exposure")]], start=1)
        for row, cells in table.rows():
            ...

`table.head` holds the first hundred rows and `table.rows()` gives all, as tidied text. Row `i` is line
`i + 1`, and `table.place.error(message, i)` names it. A number that a workbook stored as a number may end
in `e0`: `read_numbers` and `parse_number` understand that, and `quoted` hides it in a message.
"""

from lastpassage.settings.files import FileSettings, ReadOptions
from lastpassage.sources.files.cells import is_missing, quoted
from lastpassage.sources.files.containers import read_tables
from lastpassage.sources.files.finding import find_files
from lastpassage.sources.files.headers import bracketed, header_key
from lastpassage.sources.files.numbers import Numbers, parse_number, read_numbers
from lastpassage.sources.files.reader import read_file, read_files
from lastpassage.sources.files.reading import Reading, Skip
from lastpassage.sources.files.table import Table

__all__ = [
    "FileSettings",
    "Numbers",
    "ReadOptions",
    "Reading",
    "Skip",
    "Table",
    "bracketed",
    "find_files",
    "header_key",
    "is_missing",
    "parse_number",
    "quoted",
    "read_file",
    "read_files",
    "read_numbers",
    "read_tables",
]
