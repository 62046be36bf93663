"""`lastpassage export`."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from lastpassage.analysis.export import FileFormat, checked_target, export_answer, file_format
from lastpassage.cli.cautions import query_cautions
from lastpassage.cli.options import DEFAULTS, Common
from lastpassage.cli.sql import given_query
from lastpassage.cli.terminal import err, printable
from lastpassage.warehouse.reading.opening import open_warehouse
from lastpassage.warehouse.reading.queries import answering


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
    target = checked_target(output, warehouse)
    format = format or file_format(output)
    with open_warehouse(warehouse) as connection, answering(connection, given_query(query)) as answer:
        notes = query_cautions(connection, answer.columns)
        export_answer(answer, target, format, notes)
    err.print(printable(f"Wrote {target}."))
    if notes:
        err.print(" ".join(notes), style="dim")
