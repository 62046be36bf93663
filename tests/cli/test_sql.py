import subprocess
import sys
from pathlib import Path

import pytest

from lastpassage.vocabulary import POINTER
from support.commands import COMMAND
from support.histories import AIRLINE, assert_refused, latest, parsed_csv, parsed_json, with_history


@pytest.fixture(autouse=True)
def warehouse(clean_desk):
    return with_history()


def test_csv_and_json_keep_full_precision(cli):
    stored = latest(AIRLINE)
    query = f"FROM lgd_latest WHERE ticker = '{AIRLINE}'"
    [as_csv] = parsed_csv(cli("sql", query, "--format", "csv"))
    [as_json] = parsed_json(cli("sql", query, "--format", "json"))
    for name in ("sigma", "expected_lgd", "market_cap"):
        assert float(as_csv[name]) == as_json[name] == stored[name]
    assert as_csv["as_of"] == as_json["as_of"] == "2025-06-30"
    assert (as_csv["message"], as_json["message"]) == ("", None)


def test_json_is_strict_and_loses_no_column(cli):
    query = """SELECT 'nan'::DOUBLE AS a, ['inf'::DOUBLE, 1] AS a, 3 AS a_2,
        12345678901234567890.123 AS d, TIMESTAMPTZ '2025-06-01 12:00:00+00' AS t"""
    outcome = cli("sql", query, "--format", "json")
    [row] = parsed_json(outcome)
    assert (row["a"], row["a_3"], row["a_2"]) == (None, [None, 1], 3)
    assert "12345678901234567890.123" in outcome.stdout
    assert row["t"].startswith("2025-06-0")


def test_an_empty_answer_keeps_its_shape(cli):
    query = "SELECT ticker FROM lgd_latest WHERE false"
    assert parsed_json(cli("sql", query, "--format", "json")) == []
    assert cli("sql", query, "--format", "csv").stdout == "ticker\n"
    assert cli("sql", query).stdout == "ticker\n------\n"


@pytest.mark.parametrize(
    "query",
    [
        "lgd_latest",
        "-- a comment first\nFROM lgd_latest;",
        "PIVOT lgd_latest ON status USING count(*) GROUP BY scenario",
        "DESCRIBE runs",
        "SHOW TABLES",
        "SUMMARIZE rates",
        "EXPLAIN ANALYZE FROM runs",
    ],
)
def test_every_kind_of_query_is_answered(cli, query):
    outcome = cli("sql", query)
    assert outcome.returncode == 0
    assert len(outcome.stdout.splitlines()) >= 3


@pytest.mark.parametrize(
    "statement",
    [
        "DELETE FROM results",
        "CREATE TEMP TABLE mine AS FROM runs",
        "COPY runs TO 'made.csv'",
        "EXPLAIN ANALYZE COPY runs TO 'made.csv'",
        "EXPLAIN (ANALYZE) COPY runs TO 'made.csv'",
        "SELECT 1; COPY runs TO 'made.csv'",
        "CREATE TABLE mine AS PIVOT results ON status",
        "ATTACH 'made.duckdb'",
        "EXPORT DATABASE 'made'",
        "SET threads = 1",
    ],
)
def test_anything_else_is_refused_and_changes_nothing(cli, warehouse, statement):
    before = warehouse.read_bytes()
    assert_refused(cli("sql", statement), "read-only")
    assert warehouse.read_bytes() == before
    assert not list(Path().glob("made*"))


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("SELEC 1", "syntax error"),
        ("SELECT tickr FROM lgd_latest", '"ticker"'),
        ("SELECT ticker::INTEGER FROM lgd_latest", "Could not convert"),
        ("lgd_lates", "Did you mean lgd_latest"),
        ("SELECT 1; SELECT 2", "one at a time"),
        (" ", "empty"),
        ("SELECT '\udcff'", "UTF-8"),
    ],
)
def test_a_mistake_is_bad_input(cli, query, cause):
    assert_refused(cli("sql", query), cause)


def test_an_error_after_many_rows_still_fails(cli):
    query = "SELECT CASE WHEN range < 500000 THEN range ELSE error('late') END FROM range(500001)"
    outcome = cli("sql", query, "--format", "csv")
    assert outcome.returncode == 2
    assert "Traceback" not in outcome.stderr


def test_text_stays_text(cli):
    query = "SELECT '[red]x' || chr(27) || '[2J' AS a, '=1+1' AS b, 'p' || chr(13) || 'q' AS c"
    assert "[red]x\\x1b[2J" in cli("sql", query).stdout
    outcome = cli("sql", query, "--format", "csv")
    assert parsed_csv(outcome) == [{"a": "[red]x\x1b[2J", "b": "=1+1", "c": "p\rq"}]
    assert "lastpassage export" in outcome.stderr


def test_an_lgd_without_its_marks_comes_with_a_pointer(cli):
    outcome = cli("sql", "SELECT expected_lgd, basis FROM lgd_latest", "--format", "csv")
    assert outcome.stderr == f"Read each LGD with its flags. {POINTER}\n"
    assert cli("sql", "SELECT expected_lgd, basis, flags FROM lgd_latest").stderr == ""
    assert cli("sql", "SELECT count(*) FROM runs").stderr == ""


def test_an_endless_answer_streams_from_a_query_on_standard_input():
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([*COMMAND, "sql", "-", "--format", "csv"], **pipes) as process:
        process.stdin.write("FROM range(1000000000000)".encode("utf-16"))
        process.stdin.close()
        lines = [process.stdout.readline().strip() for _ in range(3)]
        process.stdout.close()
        assert process.stderr.read() == b""
    assert (lines, process.returncode) == ([b"range", b"0", b"1"], 0)


def test_no_reading_command_needs_prefect():
    Path("book.csv").write_text(f"ticker,exposure\n{AIRLINE},1\n")
    commands = [
        "sql runs",
        "runs",
        "replay",
        "diff",
        f"what-if {AIRLINE}",
        "holdings book.csv",
        "export runs r.xlsx",
    ]
    program = f"""
import sys
from lastpassage.cli.app import call
assert [call(command.split()) for command in {commands}] == [0] * {len(commands)}
assert not {{"prefect", "sqlalchemy"}} & set(sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
