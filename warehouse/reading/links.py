"""What must hold between the tables. The rules come from the declared schema, so a new table gets its own."""

from collections.abc import Iterator
from typing import NamedTuple

from lastpassage.output.wording import and_more, some_of
from lastpassage.vocabulary import Status
from lastpassage.warehouse.schema.columns import COLUMNS
from lastpassage.warehouse.schema.declarations import RESULT_KEY
from lastpassage.warehouse.schema.macros import MACROS
from lastpassage.warehouse.schema.results import DENSITIES, GRID_TABLES, RESULTS, STEP_TABLES
from lastpassage.warehouse.schema.tables import DROPPED_DENSITIES, INPUT_TABLES, TABLES
from lastpassage.warehouse.sql import Connection
from lastpassage.warehouse.standing.views import views

_KEY = ", ".join(RESULT_KEY)
# `loads` gives out the numbers in every `load_id` and `last_load_id`, and so on.
_NUMBERED = {table.columns[0]: table.name for table in TABLES if table.columns[0] == f"{table.name[:-1]}_id"}
# One from each of the paper's five steps, which every `ok` result of every format has passed.
_OF_EVERY_RESULT = {"window_start", "sigma", "alpha", "expected_lgd", "model_spread_bp"}


class Link(NamedTuple):
    """`offenders` is a query for the rows that break the link."""

    fault: str
    offenders: str


def broken_links(connection: Connection) -> list[str]:
    """A line for each link that is broken, with the first row that breaks it."""
    if missing := _missing_parts(connection):
        return [f"missing from the schema: {some_of(missing, 5)}"]
    lines = []
    for link in LINKS:
        found = connection.execute(f"SELECT *, count(*) OVER () FROM ({link.offenders}) ORDER BY ALL LIMIT 1")
        names = [column[0] for column in found.description]
        for *values, count in found.fetchall():
            first = ", ".join(f"{name} {value}" for name, value in zip(names, values, strict=False))
            lines.append(f"{link.fault}: {first}{and_more(count - 1)}")
    return lines


def _missing_parts(connection: Connection) -> list[str]:
    query = """
        SELECT table_name, list(column_name) FROM duckdb_columns() WHERE NOT internal GROUP BY ALL
        UNION ALL SELECT function_name, [] FROM duckdb_functions() WHERE NOT internal
    """
    present = dict(connection.execute(query).fetchall())
    declared = {part.name: part.columns for part in TABLES} | {part.name: part.columns for part in views()}
    missing = []
    for name, columns in (declared | {macro.name: () for macro in MACROS}).items():
        if name in present:
            missing += [f"{name}.{column}" for column in columns if column not in present[name]]
        else:
            missing.append(name)
    return missing


def _numbers() -> Iterator[Link]:
    for number, owner in _NUMBERED.items():
        yield Link(
            f"{owner} lacks a row, or has it twice",
            f"""SELECT {number} FROM {owner} AS stored FULL JOIN (
                SELECT unnest(range(1, count(*) + 1)) AS {number} FROM {owner}
            ) USING ({number}) GROUP BY ALL HAVING count(stored.{number}) <> 1""",
        )
        for table in TABLES:
            for column in table.columns:
                if table.name != owner and column.endswith(number) and COLUMNS[column].type == "INTEGER":
                    # 0 stands for the time before the first one.
                    yield Link(
                        f"{table.name} refers to a row that is not in {owner}",
                        f"""SELECT DISTINCT {column} FROM {table.name}
                        WHERE {column} <> 0 AND {column} NOT IN (SELECT {number} FROM {owner})""",
                    )


def _counts() -> Iterator[Link]:
    # A correction can add versions to a load that is long past.
    inputs = " UNION ALL ".join(
        f"SELECT load_id FROM {table.name} WHERE change_id IS NULL" for table in INPUT_TABLES.values()
    )
    for owner, number, recorded, rows in (
        ("runs", "run_id", "n_results", "SELECT run_id FROM results"),
        ("loads", "load_id", "rows_added", inputs),
    ):
        yield Link(
            f"{owner} counts other rows than are stored",
            f"""SELECT {number}, {recorded}, coalesce(n, 0) AS stored FROM {owner}
            LEFT JOIN (SELECT {number}, count(*) AS n FROM ({rows}) GROUP BY ALL) USING ({number})
            WHERE {recorded} IS DISTINCT FROM stored""",
        )


def _results() -> Iterator[Link]:
    for table in TABLES:
        if table is not RESULTS and set(RESULT_KEY) <= set(table.columns):
            yield Link(
                f"{table.name} has rows of a result that is not in results",
                f"SELECT DISTINCT {_KEY} FROM {table.name} ANTI JOIN results USING ({_KEY})",
            )
    for table in (RESULTS, *STEP_TABLES):
        yield Link(
            f"{table.name} has a result twice",
            f"SELECT {_KEY} FROM {table.name} GROUP BY ALL HAVING count(*) > 1",
        )
        if _OF_EVERY_RESULT & set(table.columns):
            yield Link(
                f"{table.name} lacks the row of an ok result",
                f"""SELECT {_KEY} FROM results ANTI JOIN {table.name} USING ({_KEY})
                WHERE status = '{Status.OK}'""",
            )


def _grids() -> Iterator[Link]:
    last = f"""
        SELECT run_id, ticker, max(as_of) AS as_of FROM results GROUP BY ALL
        HAVING arg_max(status, results.as_of) = '{Status.OK}'
    """
    for table in GRID_TABLES:
        dropped = f"ANTI JOIN {DROPPED_DENSITIES.name} USING ({_KEY})" if table is DENSITIES else ""
        yield Link(
            f"{table.name} lacks the rows of a company's last result in a run",
            f"SELECT {_KEY} FROM ({last}) AS last ANTI JOIN {table.name} USING ({_KEY}) {dropped}",
        )


LINKS = (*_numbers(), *_counts(), *_results(), *_grids())
