"""Runs a user's own SQL: one query, which changes nothing."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any

import duckdb

from lastpassage.errors import InputError, LastPassageError, interruptible
from lastpassage.warehouse.schema.tables import TABLES
from lastpassage.warehouse.sql import Connection
from lastpassage.warehouse.standing.views import views

_NAMES = [view.name for view in views()] + [table.name for table in TABLES]
_BARE_NAME = re.compile(r"\s*(\w+)\s*;?\s*")
_EXPLAINED = re.compile(
    r"\s*explain\s+(?:analy[sz]e\s|\((?:analy[sz]e|format)[\w\s,]*\))?(.*)", re.IGNORECASE | re.DOTALL
)
_BATCH_ROWS = 5000
# Python has no faithful value for these, or needs a further package for one.
_AS_TEXT = re.compile(r"WITH TIME ZONE|^(INTERVAL|BLOB|TIMESTAMP_NS)$")


@contextmanager
def answering(connection: Connection, query: str) -> Iterator[duckdb.DuckDBPyRelation]:
    """The answer to a query, or all rows of a view or table that is given by its bare name.

    Rows are computed as they are fetched, so an error can come at any time within the block.
    """
    with interruptible():
        try:
            if bare := _BARE_NAME.fullmatch(query):
                yield connection.sql(f"SELECT * FROM {_known_name(bare[1])}")
            else:
                _refuse_all_but_queries(connection, query)
                yield connection.sql(query)
        except duckdb.OutOfMemoryException as error:
            raise LastPassageError(f"{str(error).splitlines()[0]}. Ask for fewer rows or columns.") from None
        except duckdb.Error as error:
            raise InputError(f"The query failed. {error}") from None


def column_names(answer: duckdb.DuckDBPyRelation) -> list[str]:
    """The answer's names, with `_2`, `_3` and so on after a repeated one, so that none hides another."""
    taken = {name.lower() for name in answer.columns}
    seen: set[str] = set()
    names = []
    for given in answer.columns:
        name, copy = given, 1
        while name.lower() in (taken if copy > 1 else seen):
            copy += 1
            name = f"{given}_{copy}"
        seen.add(name.lower())
        taken.add(name.lower())
        names.append(name)
    return names


def streamed_rows(answer: duckdb.DuckDBPyRelation) -> Iterator[tuple[Any, ...]]:
    """The first batch is fetched at once, so that most errors come before anything is written."""
    columns = [
        f"#{position}::VARCHAR" if _AS_TEXT.search(str(kind)) else f"#{position}"
        for position, kind in enumerate(answer.types, 1)
    ]
    plain = answer.project(", ".join(columns))

    def rows(batch: list[tuple[Any, ...]]) -> Iterator[tuple[Any, ...]]:
        while batch:
            yield from batch
            batch = plain.fetchmany(_BATCH_ROWS)

    return rows(plain.fetchmany(_BATCH_ROWS))


def _known_name(name: str) -> str:
    if name.lower() in _NAMES:
        return name.lower()
    near = get_close_matches(name.lower(), _NAMES, n=2)
    cure = f"Did you mean {' or '.join(near)}?" if near else "Give a query, or a view such as lgd_latest."
    raise InputError(f"The warehouse has no view or table named {name}. {cure}")


def _refuse_all_but_queries(connection: Connection, query: str) -> None:
    # EXPLAIN ANALYZE runs what it explains.
    explained = _EXPLAINED.fullmatch(query)
    statements = connection.extract_statements(explained[1] if explained else query)
    # DuckDB puts a statement with no text before a PIVOT, to collect its column names.
    kinds = [each.type.name for each in statements if each.query or each.type.name != "CREATE"]
    if not kinds:
        raise InputError('The query is empty. Try "SELECT * FROM lgd_latest".')
    if set(kinds) != {"SELECT"}:
        raise InputError(
            "The warehouse is read-only here, so only a query is run: SELECT, FROM, WITH, PIVOT, DESCRIBE, "
            "SHOW, SUMMARIZE or EXPLAIN. To correct an input, load it with `lastpassage ingest`; "
            "to write a file, use `lastpassage export`."
        )
    if len(kinds) > 1:
        raise InputError(f"That is {len(kinds)} queries. Give one at a time.")
