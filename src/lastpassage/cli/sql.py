"""`lastpassage sql`."""

import sys
from collections.abc import Iterable, Iterator
from typing import Annotated

from cyclopts import Parameter

from lastpassage.analysis.formulas import looks_like_formula
from lastpassage.cli.cautions import query_cautions
from lastpassage.cli.formats import Format, Row, write_rows
from lastpassage.cli.options import DEFAULTS, Common
from lastpassage.cli.terminal import err
from lastpassage.errors import InputError
from lastpassage.warehouse.reading.opening import open_warehouse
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

    Parameters
    ----------
    query
        One query in DuckDB's SQL, or the name of a view or table. A lone - reads it from standard input.
    format
        A table rounds to six digits. csv and json keep full precision.
    """
    text = given_query(query)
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
        if notes := query_cautions(connection, names):
            err.print(" ".join(notes), style="dim")


def given_query(query: str) -> str:
    """The query itself, or standard input for a lone hyphen."""
    try:
        if query != "-":
            return query.encode().decode()
        raw = sys.stdin.buffer.read()
        return raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeError:
        raise InputError("The query is not UTF-8 text. Save it as UTF-8.") from None


def _watched_for_formulas(rows: Iterable[Row], texts: list[int]) -> Iterator[Row]:
    """Programs read this CSV, so its text is exact. Someone who means to open it has to be told."""
    rows = iter(rows)
    for row in rows:
        yield row
        if any(looks_like_formula(row[position]) for position in texts):
            err.print(
                "Some text begins with =, +, - or @, which a spreadsheet would run as a formula. "
                "For a spreadsheet, use `lastpassage export`.",
                style="yellow",
            )
            break
    yield from rows
