"""Writes the answer to a query to a file, which appears whole or not at all."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal, cast, get_args

import duckdb

from lastpassage.errors import InputError
from lastpassage.output.data import FORMULA_START, PLAIN_NUMBER, kept_as_text
from lastpassage.output.files import replacing
from lastpassage.warehouse.reading.queries import column_names
from lastpassage.warehouse.sql import identifier

FileFormat = Literal["csv", "parquet", "xlsx"]


def file_format(output: Path) -> FileFormat:
    suffix = output.suffix.lower().removeprefix(".")
    if suffix not in get_args(FileFormat):
        raise InputError(f"{output}: end the name with .csv, .parquet or .xlsx, or give --format.")
    return cast(FileFormat, suffix)


def export_answer(
    answer: duckdb.DuckDBPyRelation, target: Path, format: FileFormat, notes: list[str]
) -> None:
    """`notes` go on a second sheet of a workbook."""
    with _replacing(target) as draft:
        if format == "xlsx":
            from lastpassage.analysis.workbook import write_workbook

            write_workbook(answer, draft, notes)
        elif format == "parquet":
            _renamed(answer, column_names(answer)).write_parquet(str(draft))
        else:
            names = [kept_as_text(name) for name in column_names(answer)]
            _renamed(_with_text_guarded(answer), names).write_csv(str(draft), header=True)


@contextmanager
def _replacing(target: Path) -> Iterator[Path]:
    with replacing(target) as draft:
        try:
            yield draft
        except duckdb.IOException as error:
            if str(draft.parent) not in str(error):
                raise
            raise OSError(str(error)) from None


def _renamed(answer: duckdb.DuckDBPyRelation, names: list[str]) -> duckdb.DuckDBPyRelation:
    return answer.project(", ".join(f"#{at} AS {identifier(name)}" for at, name in enumerate(names, 1)))


def _with_text_guarded(answer: duckdb.DuckDBPyRelation) -> duckdb.DuckDBPyRelation:
    """`kept_as_text` in SQL, on the text columns alone."""
    columns = []
    for position, kind in enumerate(answer.types, 1):
        text = f"#{position}::VARCHAR"
        risky = f"regexp_matches({text}, '^({FORMULA_START})')"
        risky += f" AND NOT regexp_full_match({text}, '{PLAIN_NUMBER}')"
        guarded = f"CASE WHEN {risky} THEN '''' || {text} ELSE {text} END"
        columns.append(guarded if kind.id in ("varchar", "enum", "blob", "union") else f"#{position}")
    return answer.project(", ".join(columns))
