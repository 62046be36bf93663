"""Dropping density grids on request, and `compact`."""

from pathlib import Path

import duckdb
import pytest

from lastpassage.settings.root import RetentionSettings
from lastpassage.sources.simulated import random_companies
from lastpassage.warehouse.damage import previous_version
from lastpassage.warehouse.opening import open_warehouse
from lastpassage.warehouse.writing.compacting import drop_old_densities
from lastpassage.warehouse.writing.staging import staged
from support import formats
from support.markets import DAYS, correct, estimate_plainly, load, market, query
from support.sharing import built_once

WAREHOUSE = Path("lastpassage.duckdb")
GRIDS = "SELECT DISTINCT run_id, ticker FROM {} ORDER BY ALL"


@built_once
def built(path):
    """Only run 1 has SIM-AIRLINE, run 4 repeats run 3, 5 is an experiment, and 6 goes back in time."""
    load(path, market())
    estimate_plainly(path, as_of="2025-06-20", tickers=["SIM-AIRLINE", "SIM-BANK"])
    for day in ("2025-06-27", "2025-06-30", "2025-06-30"):
        estimate_plainly(path, as_of=day, tickers=["SIM-BANK"])
    estimate_plainly(path, as_of="2025-06-02", tickers=["SIM-BANK"], scenario="trial")
    estimate_plainly(path, as_of="2025-05-01", tickers=["SIM-BANK"])


@pytest.fixture
def warehouse():
    return built(WAREHOUSE)


def drop(warehouse, days):
    with staged(warehouse) as staging:
        return drop_old_densities(staging, RetentionSettings(density_days=days))


def grids(table="densities"):
    return {tuple(row) for row in query(WAREHOUSE, GRIDS.format(table)).to_numpy()}


def everything(path):
    with open_warehouse(path) as connection:
        return formats.contents(connection), formats.shape(connection)


@pytest.mark.parametrize(
    ("days", "runs"), [(None, []), (10, [3]), (3, [1, 3]), (2, [1, 2, 3]), (0, [1, 2, 3])]
)
def test_old_and_replaced_grids_go_and_are_listed(warehouse, days, runs):
    before, gone = grids(), {(run, "SIM-BANK") for run in runs}
    assert drop(warehouse, days) == len(gone)
    assert (grids(), grids("dropped_densities")) == (before - gone, gone)
    assert grids("term_structures") == before
    assert drop(warehouse, days) == 0


def test_a_void_run_does_not_displace_the_grids_of_the_official_result(warehouse, cli):
    for run in (3, 4):
        assert cli("void", run, "--reason", "a slip").returncode == 0
    drop(warehouse, 0)
    assert {run for run, ticker in grids() if ticker == "SIM-BANK"} == {2, 5, 6}


def test_every_date_is_still_shown_reported_and_replayed(warehouse, cli):
    def pages():
        assert cli("report").returncode == 0
        return [cli("show", "SIM-BANK", "--as-of", day) for day in ("2025-06-20", "2025-06-27", "2025-06-30")]

    before = pages()
    assert "Dropped the density grids of 3 older results" in cli("compact", "--density-days", 0).stdout
    assert pages() == before
    assert [shown.returncode for shown in before] == [0, 0, 0]
    assert [cli("replay", run).returncode for run in range(1, 7)] == [0] * 6
    assert cli("check").returncode == 0


def test_a_grid_that_was_lost_is_not_taken_for_a_dropped_one(warehouse, cli):
    drop(warehouse, 0)
    warehouse.chmod(0o644)
    with duckdb.connect(warehouse) as client:
        client.execute("DELETE FROM densities WHERE run_id = 1")
    assert (cli("replay", 1).returncode, cli("check").returncode) == (1, 1)


def test_compact_keeps_every_row_correction_and_comment_and_the_users_own_tables(warehouse, cli):
    correct(warehouse, "rename", ticker="SIM-BANK", new_ticker="SIM-TRUST")
    correct(warehouse, "withdraw", load_id=1, kind="cds")
    assert cli("check").returncode == 0
    warehouse.chmod(0o640)
    with duckdb.connect(warehouse) as client:
        client.execute("CREATE TABLE mine AS SELECT 42 AS answer")
    before, old = everything(warehouse), warehouse.read_bytes()
    done = cli("compact")
    assert (done.returncode, "Every density grid was kept" in done.stdout) == (0, True)
    assert everything(warehouse) == before
    assert warehouse.stat().st_size < len(old)
    assert warehouse.stat().st_mode & 0o777 == 0o440
    assert previous_version(warehouse).read_bytes() == old
    [tags] = query(warehouse, "SELECT tags FROM duckdb_databases() WHERE database_name = 'warehouse'")["tags"]
    assert tags["storage_version"].startswith("v1.0.0")

    assert "would be no smaller" in cli("compact").stdout
    assert previous_version(warehouse).read_bytes() == old


def test_compact_follows_the_setting_and_refuses_what_makes_no_sense(cli):
    assert cli("compact").returncode == 2
    assert list(Path().iterdir()) == []
    built(WAREHOUSE)
    assert cli("compact", "--density-days", -1).returncode == 2
    Path("lastpassage.toml").write_text("[retention]\ndensity_days = 3\n")
    assert cli("compact").returncode == 0
    assert len(grids("dropped_densities")) == 2


def test_a_run_applies_the_setting_that_init_writes(warehouse, cli, prefect_api):
    assert cli("init", "--contact", "analyst@example.com").returncode == 0
    assert cli("run", "--tickers", "SIM-BANK").returncode == 0
    assert grids() == {(1, "SIM-AIRLINE"), (5, "SIM-BANK"), (7, "SIM-BANK")}


def test_the_space_of_dropped_grids_is_used_again():
    """A fifth of the benchmark's companies, so a fifth of its megabyte a day. The last run is a repeat."""
    load(WAREHOUSE, market(random_companies(100), DAYS[-140:]))
    sizes = []
    for day in (*DAYS[-9:], DAYS[-1]):
        with staged(WAREHOUSE):
            assert estimate_plainly(WAREHOUSE, as_of=day.date()).n_ok > 90
            drop(WAREHOUSE, 0)
        sizes.append(WAREHOUSE.stat().st_size)
    # DuckDB frees blocks only after it has written their successors, so the first days make room for that.
    assert max(sizes[-2:]) - max(sizes[2:4]) < 6 * 0.2e6, sizes
