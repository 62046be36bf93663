"""`sql` and `export`: the answer to a query, printed or saved."""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from lastpassage.analysis.export import FileFormat, export_answer, file_format
from lastpassage.cli.options import DEFAULTS, Common
from lastpassage.errors import InputError
from lastpassage.output.data import Format, Values, looks_like_formula, write_rows
from lastpassage.output.document import quiet, warning
from lastpassage.output.files import checked_output
from lastpassage.output.terminal import err, say
from lastpassage.report.marks import gives_lgd, query_notes
from lastpassage.vocabulary import CAVEATS, CONSTRAINED
from lastpassage.warehouse.opening import open_warehouse
from lastpassage.warehouse.reading.queries import answering, column_names, streamed_rows


def sql(
    query: Annotated[str, Parameter(allow_leading_hyphen=True)],
    /,
    *,
    format: Format = "table",
    common: Common = DEFAULTS,
) -> None:
    """Query the warehouse, read-only.

    Start with "FROM lgd_latest". "SHOW TABLES" lists the views and tables.

    A query may read your own files, as in `FROM lgd_latest JOIN 'sectors.csv' USING (ticker)`. Rows are
    written as they come, so an error can follow some output. Check the exit code.

    Parameters
    ----------
    query
        One query in DuckDB's SQL, or the name of a view or table. A lone - reads it from standard input.
    format
        A table rounds to six digits. csv and json keep full precision. In json, NaN and infinity are null.
    """
    text = _given_query(query)
    with open_warehouse(common.settings().warehouse) as connection:
        with answering(connection, text) as answer:
            names, rows = column_names(answer), streamed_rows(answer)
            if format == "table" and names == ["explain_key", "explain_value"]:
                sys.stdout.writelines(plan for _, plan in rows)
            elif format == "csv":
                texts = [position for position, kind in enumerate(answer.types) if kind.id == "varchar"]
                write_rows(names, _watched_for_formulas(rows, texts), format)
            else:
                write_rows(names, rows, format)
        sys.stdout.flush()
        say(*map(quiet, query_notes(connection, names)), to=err)


def _given_query(query: str) -> str:
    """The query itself, or standard input for a lone hyphen."""
    try:
        if query != "-":
            return query.encode().decode()
        raw = sys.stdin.buffer.read()
        return raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeError:
        raise InputError("The query is not UTF-8 text. Save it as UTF-8.") from None


def _watched_for_formulas(rows: Iterable[Values], texts: list[int]) -> Iterator[Values]:
    """Programs read this CSV, so its text is exact. Someone who means to open it has to be told."""
    rows = iter(rows)
    for row in rows:
        yield row
        if any(looks_like_formula(row[position]) for position in texts):
            risk = "Some text begins with =, +, - or @, which a spreadsheet would run as a formula."
            say(warning(f"{risk} For a spreadsheet, use `lastpassage export`."), to=err)
            break
    yield from rows


def export(
    query: Annotated[str, Parameter(allow_leading_hyphen=True)],
    /,
    output: Annotated[Path, Parameter(alias="-o")],
    *,
    format: FileFormat | None = None,
    common: Common = DEFAULTS,
) -> None:
    """Write a view or a query to CSV, Parquet or xlsx.

    In CSV, text that a spreadsheet would run as a formula gets a leading apostrophe.

    In xlsx, text is never a formula. Infinities, integers of over 15 digits and dates before March 1900
    become text. A workbook with an LGD column has the model's caveats on a second sheet.

    Parameters
    ----------
    query
        The name of a view or table, such as lgd_latest, or one query. A lone - reads standard input.
    output
        The file to write. An earlier one is replaced once the new one is complete.
    format
        Default: from the end of the file's name.
    """
    warehouse = common.settings().warehouse
    target = checked_output(output, warehouse)
    format = format or file_format(output)
    with open_warehouse(warehouse) as connection, answering(connection, _given_query(query)) as answer:
        notes = list(query_notes(connection, answer.columns))
        # A workbook travels without the commands that would explain it.
        export_answer(
            answer, target, format, [*notes, CONSTRAINED, *CAVEATS] if gives_lgd(answer.columns) else notes
        )
    say(f"Wrote {target}.", *map(quiet, notes), to=err)
