import resource
import sqlite3
from contextlib import closing
from functools import partial
from pathlib import Path

import duckdb
import pytest

from support.saboteur import obey_permissions


@pytest.mark.parametrize("room", [0.5, 1.0], ids=["while copying", "while writing"])
def test_a_full_disk_publishes_nothing_and_the_next_run_works(desk, prefect_api, room):
    """A limit on file size makes the kernel refuse writes, as a full disk does, and needs no mount."""
    limit = int(len(desk.old) * room)
    code, output = desk.run(prepare=partial(resource.setrlimit, resource.RLIMIT_FSIZE, (limit, limit)))
    assert code == 1
    assert "nothing was published" in output
    assert "free space" in output
    assert desk.is_old()
    assert desk.leftovers() == set()
    assert desk.run()[0] == 0
    assert desk.is_new()


def test_a_folder_that_cannot_be_written(desk, prefect_api):
    desk.warehouse.parent.chmod(0o555)
    code, output = desk.run(prepare=obey_permissions)
    desk.warehouse.parent.chmod(0o755)
    assert code == 1
    assert f"Get write access to {desk.warehouse.parent}" in output
    assert desk.is_old()
    assert desk.run(prepare=obey_permissions)[0] == 0
    assert desk.is_new()
    assert desk.leftovers() == set()


def test_a_leftover_that_is_read_only_blocks_no_run(desk, prefect_api):
    """Windows deletes no read-only file. The nearest thing on Linux is a read-only folder."""
    inner = desk.warehouse.with_name(".w.duckdb.staging") / "staged.duckdb.tmp"
    inner.mkdir(parents=True)
    (inner / "spilled").touch(mode=0o444)
    inner.chmod(0o555)
    inner.parent.chmod(0o555)
    assert desk.run(prepare=obey_permissions)[0] == 0
    assert desk.is_new()
    assert desk.leftovers() == set()


def edited(path, sql):
    path.chmod(0o644)
    with duckdb.connect(path) as client:
        client.execute(sql)


def other_database(path):
    path.unlink()
    with duckdb.connect(path) as client:
        client.execute("CREATE TABLE runs (mile INTEGER)")


def sqlite_database(path):
    path.unlink()
    with closing(sqlite3.connect(path)) as client:
        client.execute("CREATE TABLE t (x)")


def rewritten(path, content):
    path.unlink()
    path.write_bytes(content)


@pytest.mark.parametrize(
    "spoil, advice",
    [
        (lambda path: Path(f"{path}.wal").write_bytes(b"unsaved"), "move it away"),
        (lambda path: rewritten(path, b"ticker,date,close\n"), "not a DuckDB file"),
        (lambda path: rewritten(path, b""), "it is empty"),
        (lambda path: rewritten(path, path.read_bytes()[:20_000]), "is damaged"),
        (sqlite_database, "not a DuckDB file"),
        (other_database, "some other DuckDB database"),
        (lambda path: edited(path, "INSERT INTO formats VALUES (99, now(), '9.0')"), "Upgrade lastpassage"),
    ],
    ids=["stray log", "text", "empty", "cut short", "sqlite", "other database", "newer format"],
)
def test_a_file_that_cannot_be_used_is_refused_untouched(desk, cli, spoil, advice):
    spoil(desk.warehouse)
    before = {path: path.read_bytes() for path in desk.warehouse.parent.glob("w.*")}
    for command in (("run", "--data", desk.files), ("ingest", desk.files), ("sql", "FROM runs")):
        outcome = cli(*command, "--warehouse", desk.warehouse)
        assert outcome.returncode == 1
        assert advice in outcome.stderr
    assert {path: path.read_bytes() for path in desk.warehouse.parent.glob("w.*")} == before
    assert desk.leftovers() <= {"w.duckdb.wal"}
