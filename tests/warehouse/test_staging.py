import os
import signal
import stat
import threading
from contextlib import suppress
from pathlib import Path
from unittest.mock import Mock

import duckdb
import pytest

from lastpassage.errors import InputError, WarehouseError
from lastpassage.warehouse.damage import previous_version
from lastpassage.warehouse.opening import open_warehouse
from lastpassage.warehouse.writing import publishing
from lastpassage.warehouse.writing.staging import staged
from support.markets import batch, load, query


def rate(day):
    return batch(rates={"date": [f"2025-03-{day:02d}"], "rate_pct": 4.0})


def count(warehouse):
    return len(query(warehouse, "FROM rates"))


@pytest.fixture
def warehouse(tmp_path):
    path = tmp_path / "it's a %s #1 ünï.duckdb"
    load(path, rate(3))
    return path


def test_an_error_publishes_nothing_and_leaves_nothing(warehouse):
    before = set(warehouse.parent.iterdir())
    with pytest.raises(ZeroDivisionError), staged(warehouse) as staging:
        staging.load(rate(4))
        raise ZeroDivisionError
    assert count(warehouse) == 1
    assert set(warehouse.parent.iterdir()) == before


def test_nested_blocks_publish_once(warehouse):
    with staged(warehouse):
        load(warehouse, rate(4))
        load(warehouse, rate(5))
        assert count(warehouse) == 1
    assert count(warehouse) == 3


def test_an_open_reader_keeps_its_version_and_a_new_one_sees_the_next(warehouse):
    with open_warehouse(warehouse) as early:
        load(warehouse, rate(4))
        assert early.execute("SELECT count(*) FROM rates").fetchone() == (1,)
        assert count(warehouse) == 2


def test_the_published_file_is_read_only_and_keeps_its_readers(warehouse):
    warehouse.chmod(0o640)
    load(warehouse, rate(4))
    assert stat.S_IMODE(warehouse.stat().st_mode) == 0o440


def test_the_staged_copy_is_private_without_the_mode_that_windows_takes_for_owner_only(
    warehouse, monkeypatch
):
    modes, real = [], os.mkdir
    monkeypatch.setattr(os, "mkdir", lambda path, mode=0o777: modes.append(mode) or real(path, mode))
    warehouse.parent.chmod(0o2775)  # a team's folder, whose files get its group
    with staged(warehouse):
        [folder] = warehouse.parent.glob(".*.staging")
        assert stat.S_IMODE(folder.stat().st_mode) == 0o2700
    assert set(modes) == {0o777}


def test_publishing_under_the_rule_of_windows_that_no_read_only_file_is_replaced_or_deleted(
    warehouse, monkeypatch
):
    def refusing(real, position):
        def call(*paths, dir_fd=None):
            with suppress(FileNotFoundError):
                if not os.stat(paths[position], dir_fd=dir_fd).st_mode & stat.S_IWUSR:
                    raise PermissionError
            real(*paths, **({} if dir_fd is None else {"dir_fd": dir_fd}))

        return call

    monkeypatch.setattr(os, "replace", refusing(os.replace, 1))
    monkeypatch.setattr(os, "unlink", refusing(os.unlink, 0))
    folder = warehouse.with_name(f".{warehouse.name}.staging")
    folder.mkdir()
    (folder / "staged.duckdb").touch(mode=0o444)
    load(warehouse, rate(4))
    load(warehouse, rate(5))
    files = (warehouse, previous_version(warehouse))
    assert [count(file) for file in files] == [3, 2]
    assert [file.stat().st_mode & stat.S_IWUSR for file in files] == [0, 0]
    assert not folder.exists()


@pytest.mark.parametrize("links", [True, False], ids=["linked", "copied"])
def test_the_file_that_a_write_replaces_is_kept_with_its_access(warehouse, monkeypatch, links):
    if not links:
        monkeypatch.setattr(Path, "hardlink_to", Mock(side_effect=PermissionError))
    previous = previous_version(warehouse)
    assert not previous.exists()
    warehouse.chmod(0o440)
    before = warehouse.read_bytes()
    load(warehouse, rate(4))
    load(warehouse, rate(4))  # changes nothing, so it replaces neither file
    assert previous.read_bytes() == before
    assert stat.S_IMODE(previous.stat().st_mode) == 0o440


def test_a_new_folder_is_confirmed_once(tmp_path, caplog):
    path = tmp_path / "wraehouses" / "w.duckdb"
    load(path, rate(3))
    load(path, rate(4))
    assert caplog.messages == [f"Created the folder {path.parent}, for a new warehouse: {path}"]


def test_the_fallback_of_a_warehouse_that_is_gone_is_pointed_out(warehouse, caplog):
    load(warehouse, rate(4))
    warehouse.unlink()
    with pytest.raises(InputError, match=r"copy .*\.previous to"):
        count(warehouse)
    load(warehouse, rate(5))
    assert "a later write will replace it" in caplog.text


def test_a_link_to_the_warehouse_stays_a_link(warehouse, tmp_path):
    link = tmp_path / "link.duckdb"
    link.symlink_to(warehouse)
    load(link, rate(4))
    assert link.is_symlink()
    assert count(warehouse) == 2


def test_older_duckdb_clients_can_open_the_file(warehouse):
    [tags] = query(warehouse, "SELECT tags FROM duckdb_databases() WHERE database_name = 'warehouse'")["tags"]
    assert tags["storage_version"].startswith("v1.0.0")


def test_a_log_that_appears_during_a_run_stops_the_publish(warehouse):
    log = Path(f"{warehouse}.wal")
    with pytest.raises(WarehouseError, match="open for writing"), staged(warehouse) as staging:
        staging.load(rate(4))
        log.write_bytes(b"unsaved")
    log.unlink()
    assert count(warehouse) == 1


def test_an_edit_by_another_program_during_a_run_is_not_overwritten(warehouse):
    with pytest.raises(WarehouseError, match="another program"), staged(warehouse) as staging:
        staging.load(rate(4))
        warehouse.chmod(0o644)
        with duckdb.connect(warehouse) as client:
            client.execute("CREATE TABLE mine AS SELECT 42 AS answer")
    load(warehouse, rate(5))
    assert query(warehouse, "FROM mine")["answer"].tolist() == [42]


def test_a_swap_that_the_system_refuses_keeps_the_new_file(warehouse, monkeypatch):
    """Windows does this while a reader holds the file."""
    real = os.replace

    def replace(source, target):
        if Path(target) == warehouse:
            raise PermissionError
        real(source, target)

    monkeypatch.setattr(os, "replace", replace)
    monkeypatch.setattr(publishing, "_RENAME_WAITS", (0, 0))
    with pytest.raises(WarehouseError, match="is kept as"):
        load(warehouse, rate(4))
    [kept] = warehouse.parent.glob("*.unpublished-*")
    assert (count(warehouse), count(kept)) == (1, 2)
    assert not warehouse.stat().st_mode & stat.S_IWUSR


def test_a_missing_warehouse_points_to_the_demo_beside_it(tmp_path):
    load(tmp_path / "lastpassage-demo.duckdb", rate(3))
    with pytest.raises(InputError, match=r"--warehouse lastpassage-demo\.duckdb"):
        count(tmp_path / "lastpassage.duckdb")


@pytest.mark.parametrize(
    "query", ["SELECT ctrl_c()", "SELECT count(*) FROM range(1e11::BIGINT) WHERE range % 7 = 1"]
)
def test_ctrl_c_inside_duckdb_is_still_ctrl_c(warehouse, query):
    def ctrl_c():
        signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt), staged(warehouse) as staging:
        staging.load(rate(4))
        staging.connection.create_function("ctrl_c", ctrl_c, [], "INTEGER")
        staging.connection.execute("SET threads = 1")  # Python handles a signal in its main thread
        if "range" in query:
            threading.Timer(0.5, ctrl_c).start()
        staging.connection.execute(query).fetchall()
    assert count(warehouse) == 1
