import csv
from datetime import datetime
from pathlib import Path

import duckdb
import openpyxl
import pandas as pd
import pytest

from lastpassage.vocabulary import CAVEATS
from support.histories import assert_refused, with_history
from support.markets import query

FORMULAS = ["=1+1", "+SUM(A1)", "-2+3", "@cmd", "\t=1", " =1", "{=1}", "<r><t>x</t></r>", "mailto:a", "007"]
TEXTS = f"SELECT unnest({FORMULAS}) AS \"=head\", -1.5e-7 AS n, '-3.5' AS t".replace(
    "'\\t=1'", "chr(9) || '=1'"
)


@pytest.fixture(autouse=True)
def warehouse(clean_desk):
    return with_history()


def test_every_format_holds_the_view(cli, warehouse):
    stored = query(warehouse, "FROM lgd_history ORDER BY ticker, as_of")
    for name in ("out.csv", "out.parquet", "out.XLSX"):
        assert cli("export", "lgd_history", name).returncode == 0
    frames = {
        "csv": duckdb.connect().sql("FROM 'out.csv'").df(),
        "parquet": duckdb.connect().sql("FROM 'out.parquet'").df(),
        "xlsx": pd.read_excel("out.XLSX", engine="openpyxl"),
    }
    for kind, frame in frames.items():
        frame = frame.sort_values(["ticker", "as_of"])
        assert list(frame) == list(stored)
        assert list(frame["as_of"]) == list(stored["as_of"])
        for name in ("drift", "expected_lgd"):
            precision = 1e-15 if kind == "xlsx" else 0
            assert list(frame[name]) == pytest.approx(list(stored[name]), rel=precision, abs=0, nan_ok=True)
    assert set(CAVEATS) <= {row[0] for row in openpyxl.load_workbook("out.XLSX")["Notes"].values}


def test_text_is_text_in_a_workbook(cli):
    assert cli("export", TEXTS, "--output", "out.xlsx").returncode == 0
    sheet = openpyxl.load_workbook("out.xlsx")["Data"]
    assert [(cell.value, cell.data_type) for cell in sheet["A"]] == [
        (text, "s") for text in ["=head", *FORMULAS]
    ]
    assert (sheet["B2"].value, sheet["C2"].value) == (-1.5e-7, "-3.5")


def test_text_is_text_in_csv_and_numbers_are_whole(cli):
    assert cli("export", TEXTS, "out.csv").returncode == 0
    with Path("out.csv").open(newline="") as file:
        head, *rows = csv.reader(file)
    assert head == ["'=head", "n", "t"]
    assert [row[0] for row in rows] == [f"'{text}" for text in FORMULAS[:6]] + FORMULAS[6:]
    assert {(float(row[1]), row[2]) for row in rows} == {(-1.5e-7, "-3.5")}


def test_what_a_cell_cannot_hold_exactly_becomes_text(cli):
    values = "1234567890123456789, 'inf'::DOUBLE, DATE '1899-01-01', DATE '2025-01-02', true, NULL, [1, 2]"
    assert cli("export", f"SELECT {values}", "out.xlsx").returncode == 0
    _, row = openpyxl.load_workbook("out.xlsx")["Data"].values
    assert row == ("1234567890123456789", "inf", "1899-01-01", datetime(2025, 1, 2), True, None, "[1, 2]")


@pytest.mark.parametrize(
    ("sql", "name", "cause"),
    [
        ("FROM range(1048576)", "out.xlsx", "1,048,575 rows"),
        ("SELECT repeat('x', 32768) AS long", "out.xlsx", "32,767"),
        ("SELECT if(range < 300000, range, error('late')) FROM range(300001)", "out.csv", "late"),
        ("DELETE FROM runs", "out.csv", "read-only"),
        ("runs", "out.txt", "--format"),
    ],
)
def test_a_failure_leaves_the_earlier_file_and_nothing_else(cli, warehouse, sql, name, cause):
    Path(name).write_text("earlier")
    assert_refused(cli("export", sql, name), cause)
    assert Path(name).read_text() == "earlier"
    assert set(Path().iterdir()) == {Path(name), warehouse}


def test_a_file_is_replaced_with_its_permissions_kept(cli):
    Path("it's [a].txt").touch(0o600)
    assert cli("export", "SELECT 1 AS a, 2 AS a", "it's [a].txt", "--format", "csv").returncode == 0
    assert Path("it's [a].txt").read_text() == "a,a_2\n1,2\n"
    assert Path("it's [a].txt").stat().st_mode & 0o777 == 0o600


def test_no_warehouse_is_ever_overwritten(cli, warehouse):
    before = warehouse.read_bytes()
    Path("link.csv").symlink_to(warehouse)
    Path("backup.duckdb").write_bytes(before)
    for name in (warehouse, "link.csv", "backup.duckdb", f"{warehouse}.wal"):
        assert_refused(cli("export", "runs", name, "--format", "csv"), "never overwritten")
    assert warehouse.read_bytes() == Path("backup.duckdb").read_bytes() == before


def test_the_output_must_be_a_file_in_a_folder(cli):
    assert_refused(cli("export", "runs", "absent/out.csv"), "no folder")
    assert_refused(cli("export", "runs", ".", "--format", "csv"), "is a folder")
