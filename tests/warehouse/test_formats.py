"""A warehouse of any released format opens whole."""

import json
import lzma

import pytest

from lastpassage.warehouse.opening import open_warehouse
from lastpassage.warehouse.schema import ddl, tables
from lastpassage.warehouse.schema.tables import CHANGES
from lastpassage.warehouse.standing.changes import read_snapshot
from lastpassage.warehouse.writing.staging import staged
from support.formats import FIXTURES, digest, shape
from support.markets import batch, estimate_plainly, load, query

FORMATS = range(1, tables.current_format() + 1)
A_RATE = batch(rates={"date": ["2025-06-30"], "rate_pct": 3.21})


def thawed(version, folder):
    path = folder / "old.duckdb"
    path.write_bytes(lzma.decompress((FIXTURES / f"format-{version}.duckdb.xz").read_bytes()))
    return path


def assert_whole(path, version, but=None):
    recorded = json.loads((FIXTURES / f"format-{version}.json").read_text())
    recorded.pop(but, None)
    with open_warehouse(path) as client:
        assert {name: digest(client, name, was["columns"]) for name, was in recorded.items()} == recorded
    assert all(was["rows"] > 0 for was in recorded.values())


@pytest.mark.parametrize("version", FORMATS)
def test_every_row_is_there_and_the_schema_is_todays(version, tmp_path):
    old = thawed(version, tmp_path)
    assert_whole(old, version)
    load(tmp_path / "new.duckdb", A_RATE)
    # The views have the corrections written into them, so the new file gets the same ones.
    with open_warehouse(old) as upgraded, staged(tmp_path / "new.duckdb") as staging:
        for change in read_snapshot(upgraded).changes:
            staging.insert_row(CHANGES, **change._asdict())
        ddl.build_views(staging.connection)
    with open_warehouse(old) as upgraded, open_warehouse(tmp_path / "new.duckdb") as new:
        assert shape(upgraded) == shape(new), "The schema changed: add a migration and a fixture."


@pytest.mark.parametrize("version", FORMATS)
def test_its_runs_replay_and_it_takes_a_new_one(version, tmp_path, cli):
    old = thawed(version, tmp_path)
    assert [cli("replay", run, "--warehouse", old).returncode for run in (1, 2, 3)] == [0, 0, 0]
    # Earlier formats had no forecast, which the first refresh fills in.
    assert (estimate_plainly(old, pending=True, start="2025-06-24").run_id is None) == (version > 2)
    assert query(
        old, "FROM lgd_history WHERE scenario = 'base' AND status = 'ok' AND forecast_lgd IS NULL"
    ).empty
    assert estimate_plainly(old, pending=True, start="2025-06-24").run_id is None
    load(old, A_RATE)
    assert estimate_plainly(old, pending=True, start="2025-06-24").run_id is not None


@pytest.mark.parametrize("version", FORMATS)
def test_a_load_marks_only_the_results_that_it_changes(version, tmp_path):
    old = thawed(version, tmp_path)
    load(old)
    before = query(old, "FROM lgd_versions WHERE outdated AND status = 'ok'")
    # Every result since 2020 has to be checked, and none rests on this rate.
    load(old, batch(rates={"date": ["2020-01-02"], "rate_pct": 1.5}))
    assert len(query(old, "FROM lgd_versions WHERE outdated AND status = 'ok'")) == len(before)
    assert query(old, "FROM lgd_latest WHERE outdated AND status = 'ok'").empty
    load(old, A_RATE)
    assert query(old, "FROM lgd_latest WHERE status = 'ok'")["outdated"].tolist() == [True, True]


def test_a_migration_runs_on_a_copy_for_readers_and_for_good_at_the_next_write(tmp_path):
    version = tables.current_format()
    old = thawed(version, tmp_path)
    before = old.read_bytes()
    tables.MIGRATIONS.append(("ALTER TABLE runs ADD COLUMN owner VARCHAR", "UPDATE runs SET owner = 'desk'"))
    try:
        assert query(old, "SELECT DISTINCT owner FROM runs")["owner"].tolist() == ["desk"]
        assert old.read_bytes() == before
        load(old)
        assert old.read_bytes() != before
        assert query(old, "FROM formats ORDER BY 1")["format_version"].tolist()[-2:] == [version, version + 1]
        assert_whole(old, version, but="refresh_checks")  # the first write in a new format checks all results
    finally:
        tables.MIGRATIONS.pop()
