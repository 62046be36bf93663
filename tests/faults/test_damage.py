"""Bytes that changed on the disk, and rows that another program changed."""

import random
import shutil
from pathlib import Path

import duckdb
import pytest

from lastpassage import WarehouseError, read_view
from lastpassage.warehouse.damage import find_damage, previous_version
from lastpassage.warehouse.writing import publishing
from support.markets import batch, load, query

HEADERS, BLOCK = 3 * 4096, 262_144
NOISE = random.Random(5).randbytes(64)


def overwrite(path, offset, content=NOISE):
    path.chmod(0o644)
    with path.open("rb+") as file:
        file.seek(offset)
        file.write(content)


def start_of(block):
    return HEADERS + int(block) * BLOCK


def blocks_of(path, table):
    stored = query(path, f"FROM pragma_storage_info('{table}') WHERE block_id >= 0")
    return {*stored["block_id"], *(block for more in stored["additional_block_ids"] for block in more)}


def unused_blocks(path):
    tables = query(path, "FROM duckdb_tables()")["table_name"]
    used = set(query(path, "FROM pragma_metadata_info()")["block_id"]).union(
        *(blocks_of(path, t) for t in tables)
    )
    return sorted(set(range((path.stat().st_size - HEADERS) // BLOCK)) - used)


def in_the_results(path):
    for block in blocks_of(path, "results") | blocks_of(path, "runs"):
        overwrite(path, start_of(block) + 100)


def in_the_catalogue(path):
    for block in query(path, "FROM pragma_metadata_info()")["block_id"]:
        overwrite(path, start_of(block) + 100)


def blanked(path):
    for block in blocks_of(path, "results") | blocks_of(path, "runs"):
        overwrite(path, start_of(block), bytes(BLOCK))


def cut_at_a_block(path):
    path.chmod(0o644)
    with path.open("rb+") as file:
        file.truncate(start_of(2))


def one_more_rate(path, day=1):
    load(path, batch(rates={"date": [f"2020-01-{day:02d}"], "rate_pct": 1.5}))


def test_64_bytes_are_found_in_any_block_or_header(desk):
    assert find_damage(desk.warehouse, read_tables=True) is None
    moments = random.Random(1)
    offsets = [0, 4096 + 40, 8192 + 2000]
    offsets += [start + moments.randrange(BLOCK - 64) for start in range(HEADERS, len(desk.old), BLOCK)]
    assert len(offsets) > 10
    for offset in offsets:
        overwrite(desk.warehouse, offset)
        with pytest.raises(WarehouseError, match=r"is damaged: the checksum fails for the block at byte"):
            one_more_rate(desk.warehouse)
        overwrite(desk.warehouse, offset, desk.old[offset : offset + 64])
        assert desk.is_old()


@pytest.mark.parametrize("spoil", [in_the_results, in_the_catalogue, blanked, cut_at_a_block])
def test_every_command_names_damage_and_none_publishes_it(desk, cli, spoil):
    spoil(desk.warehouse)
    spoiled = desk.warehouse.read_bytes()
    Path("holdings.csv").write_text("ticker,exposure\nSIM-BANK,100\n")
    commands = (
        *("check", "compact", "run", "status", "runs", "report", "show SIM-BANK", "replay 1", "diff 1 1"),
        *("sql lgd_latest", "export lgd_latest -o out.csv", "export lgd_latest -o out.parquet"),
        *("what-if SIM-BANK --spread-bp 300", "holdings holdings.csv", "demo", f"ingest {desk.files}"),
    )
    for command in commands:
        done = cli(*command.split(), "--warehouse", desk.warehouse)
        assert (done.returncode, f"{desk.warehouse} is damaged: " in done.stderr) == (1, True), (
            command,
            done,
        )
        assert "space" not in done.stderr
    with pytest.raises(WarehouseError, match="is damaged"):
        read_view(warehouse=desk.warehouse)
    assert desk.warehouse.read_bytes() == spoiled
    assert desk.leftovers() == set()


def test_the_way_back_that_check_gives_works(desk, cli):
    one_more_rate(desk.warehouse)
    in_the_results(desk.warehouse)
    done = cli("check", "--warehouse", desk.warehouse)
    assert done.returncode == 1
    assert "results" in done.stderr
    assert "move w.duckdb away, copy w.duckdb.previous to w.duckdb" in done.stderr
    assert "w.duckdb.previous, is sound. It has 1 load, 1 run and 0 changes" in done.stdout

    desk.warehouse.rename("damaged.duckdb")
    shutil.copy(previous_version(desk.warehouse), desk.warehouse)
    assert desk.is_old()
    one_more_rate(desk.warehouse)
    done = cli("check", "--warehouse", desk.warehouse)
    assert done.returncode == 0
    assert "is sound: every block" in done.stdout


def test_a_damaged_fallback_is_reported_but_is_no_failure(desk, cli):
    one_more_rate(desk.warehouse)
    in_the_results(previous_version(desk.warehouse))
    done = cli("check", "--warehouse", desk.warehouse)
    assert done.returncode == 0
    assert "is damaged: do not go back to it" in done.stdout


def test_a_warehouse_that_was_emptied_is_damaged_and_not_foreign(desk, cli):
    one_more_rate(desk.warehouse)
    desk.warehouse.unlink()
    desk.warehouse.touch()
    assert "is damaged: it is empty" in cli("runs", "--warehouse", desk.warehouse).stderr


def test_compact_mends_damage_in_unused_space_and_keeps_the_sound_fallback(desk, cli):
    one_more_rate(desk.warehouse)
    results = query(desk.warehouse, "FROM lgd_versions ORDER BY ALL")
    overwrite(desk.warehouse, start_of(unused_blocks(desk.warehouse)[0]) + 100)
    done = cli("check", "--warehouse", desk.warehouse)
    assert (done.returncode, "`lastpassage compact`" in done.stderr) == (1, True)
    assert "No row was lost" in cli("compact", "--warehouse", desk.warehouse).stdout
    assert cli("check", "--warehouse", desk.warehouse).returncode == 0
    assert query(desk.warehouse, "FROM lgd_versions ORDER BY ALL").equals(results)
    assert previous_version(desk.warehouse).read_bytes() == desk.old


def test_a_blank_block_that_is_unused_is_no_damage(desk):
    one_more_rate(desk.warehouse)
    overwrite(desk.warehouse, start_of(unused_blocks(desk.warehouse)[0]), bytes(BLOCK))
    assert find_damage(desk.warehouse) is None


def test_damage_to_the_staged_copy_is_not_published(desk, monkeypatch):
    real = publishing.Draft.publish

    def publish(draft):
        overwrite(draft.file, start_of(1) + 100)
        real(draft)

    monkeypatch.setattr(publishing.Draft, "publish", publish)
    with pytest.raises(WarehouseError, match="damaged as it was written"):
        one_more_rate(desk.warehouse)
    assert desk.is_old()


@pytest.mark.parametrize(
    ("edit", "fault"),
    [
        ("DELETE FROM runs", "results refers to a row that is not in runs: run_id 1"),
        ("DELETE FROM loads", "runs refers to a row that is not in loads: last_load_id 1"),
        ("INSERT INTO loads FROM loads", "loads lacks a row, or has it twice: load_id 1"),
        ("UPDATE runs SET last_change_id = 7", "runs refers to a row that is not in changes"),
        ("DELETE FROM cds_versions WHERE date = '2025-01-02'", "loads counts other rows than are stored"),
        ("DELETE FROM results WHERE ticker = 'SIM-BANK'", "runs counts other rows than are stored"),
        ("UPDATE asset_fits SET ticker = 'X'", "asset_fits has rows of a result that is not in results"),
        ("INSERT INTO calibrations FROM calibrations", "calibrations has a result twice"),
        ("DELETE FROM cds_checks", "cds_checks lacks the row of an ok result: run_id 1, ticker SIM-AIRLINE"),
        ("DELETE FROM densities WHERE ticker = 'SIM-BANK'", "densities lacks the rows"),
        ("DROP VIEW lgd_latest; DROP MACRO lgd_cdf_of", "missing from the schema: lgd_latest, lgd_cdf_of"),
    ],
)
def test_check_names_a_broken_link(desk, cli, edit, fault):
    desk.warehouse.chmod(0o644)
    with duckdb.connect(desk.warehouse) as client:
        client.execute(edit)
    done = cli("check", "--warehouse", desk.warehouse)
    assert done.returncode == 1
    assert "is damaged" in done.stderr
    assert fault in done.stderr
