"""Describes a warehouse with plain DuckDB, so that fixtures can be compared across formats."""

import hashlib

from support.places import ROOT

FIXTURES = ROOT / "tests" / "data" / "warehouses"


def digest(client, name, columns):
    rows = client.execute(f"SELECT {columns} FROM {name} ORDER BY ALL").fetchall()
    return {"columns": columns, "rows": len(rows), "sha256": hashlib.sha256(repr(rows).encode()).hexdigest()}


def contents(client):
    """The columns, row count and checksum of every table and view, apart from the list of formats."""
    relations = client.execute(
        """SELECT table_name, string_agg(column_name, ', ' ORDER BY column_index) FROM duckdb_columns()
        WHERE NOT internal AND table_name <> 'formats' GROUP BY ALL ORDER BY ALL"""
    ).fetchall()
    return {name: digest(client, name, columns) for name, columns in relations}


def shape(client):
    """Everything that the schema declares."""
    queries = (
        "SELECT table_name, column_name, data_type, comment FROM duckdb_columns()",
        "SELECT view_name, sql, comment FROM duckdb_views()",
        "SELECT function_name, parameters, macro_definition FROM duckdb_functions()",
    )
    return [client.execute(f"{query} WHERE NOT internal ORDER BY ALL").fetchall() for query in queries]
