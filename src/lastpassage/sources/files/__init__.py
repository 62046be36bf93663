"""Reads the files that analysts have.

`read_files` gives the checked rows of files and folders, and `read_file` those of one file. A subpackage
holds each stage:

| Stage | From | To |
|---|---|---|
| `opening` | bytes | a table of text for each file, sheet or zip member |
| `layouts` | a table | a plan: where the header is, and what each column holds |
| `extraction` | a plan | frames of numbers in native units |
| `checks` | frames | rows that can be stored |

`cells` holds the table itself and what one cell can mean. `assembly` takes one table through the stages,
with a `ledger` of what was left out, and gives a `draft`. `pipeline` does so for every file, checks the
drafts against each other, and finishes each as the `Reading` of `outcome`.
A new vendor is one more declaration in `layouts.vendors`.

Other kinds of file, such as a list of holdings, use `opening` and `cells` through the names exported here::

    for table in read_tables(path, options, settings):
        chosen = options_for(table.place, options, settings)
        header, start = with_units_row(table, at=0)
        keys = [bracketed(cell)[1].key for cell in header]
        [amounts] = read_numbers(table, [[keys.index("exposure")]], start, chosen.decimal)
        [dates] = read_dates(table, [[keys.index("date")]], start, chosen.date_order).columns
        for row, cells in table.rows(range(start, table.height)):
            ticker = TickerNames(settings.tickers).ticker(untyped(cells[keys.index("ticker")]))

`table.head` holds the first hundred rows and `table.rows()` gives all, as tidied text. Row `i` is line
`i + 1`, and `table.place.error(message, i)` names it. A number that a workbook stored as a number may end
in `e0`: `read_numbers` and `parse_number` understand that, and `untyped` and `quoted` hide it.
"""

from lastpassage.settings.files import FileSettings, ReadOptions
from lastpassage.sources.files.cells.codes import TickerNames, looks_like_ticker
from lastpassage.sources.files.cells.dates import read_dates
from lastpassage.sources.files.cells.numbers import Numbers, parse_number, read_numbers
from lastpassage.sources.files.cells.table import Table
from lastpassage.sources.files.cells.text import is_missing, quoted, untyped
from lastpassage.sources.files.layouts.headers import bracketed, header_key, stated_units, with_units_row
from lastpassage.sources.files.opening.containers import read_tables
from lastpassage.sources.files.opening.finding import find_files, options_for
from lastpassage.sources.files.outcome import Reading, Skip
from lastpassage.sources.files.pipeline import read_file, read_files

__all__ = [
    "FileSettings",
    "Numbers",
    "ReadOptions",
    "Reading",
    "Skip",
    "Table",
    "TickerNames",
    "bracketed",
    "find_files",
    "header_key",
    "is_missing",
    "looks_like_ticker",
    "options_for",
    "parse_number",
    "quoted",
    "read_dates",
    "read_file",
    "read_files",
    "read_numbers",
    "read_tables",
    "stated_units",
    "untyped",
    "with_units_row",
]
