"""The whole pipeline on a simulated market: backfills, one more day, and the size of the file."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from lastpassage.flows.server import local_server
from lastpassage.inputs import Batch, Kind
from lastpassage.sources.simulated import random_companies, simulate_market
from lastpassage.warehouse.reading import open_warehouse
from lastpassage.warehouse.staging import staged

RESULT_DAYS, WARM_UP, LATER_DAYS = 2520, 126, 5
DAYS = pd.bdate_range(end="2025-12-31", periods=WARM_UP + RESULT_DAYS + LATER_DAYS)
CORES = sorted(os.sched_getaffinity(0))
LASTPASSAGE = ("-m", "lastpassage")


class Cost(NamedTuple):
    seconds: float
    gigabytes: float
    output: str


def python(*arguments: object, cores: int = 2) -> Cost:
    """Wall time and peak memory of one child process."""
    started = time.perf_counter()
    command = ["taskset", "-c", ",".join(map(str, CORES[:cores])), sys.executable, *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        child = subprocess.Popen(command, stdout=output, stderr=errors)
        # The kernel's figure for a child includes its parent's size at the fork, so read the child's own.
        peak = 0
        while child.poll() is None:
            status = Path(f"/proc/{child.pid}/status").read_text()
            peak = int(status.partition("VmHWM:")[2].split()[0]) if "VmHWM:" in status else peak
            time.sleep(0.02)
        seconds = time.perf_counter() - started
        output.seek(0), errors.seek(0)
        if child.returncode:
            raise RuntimeError(f"{command} gave {child.returncode}:\n{output.read()}\n{errors.read()}")
        return Cost(seconds, peak * 1024 / 1e9, output.read())


def between(market: Batch, first: pd.Timestamp, last: pd.Timestamp) -> Batch:
    """What became known in those days."""
    tables = {
        kind: rows[rows["filed" if kind is Kind.BALANCE_SHEETS else "date"].between(first, last)]
        for kind, rows in market.tables.items()
    }
    return replace(market, tables=tables)


def load(warehouse: Path, rows: Batch) -> None:
    with staged(warehouse) as staging:
        staging.load(rows)


def backfill(warehouse: Path, market: Batch, cores: int) -> Cost:
    load(warehouse, between(market, pd.Timestamp("1900"), DAYS[-LATER_DAYS - 1]))
    return python(*LASTPASSAGE, "run", "--from", DAYS[WARM_UP].date(), "--warehouse", warehouse, cores=cores)


def backfills(folder: Path, market: Batch) -> Iterator[tuple[str, str]]:
    two = backfill(folder / "500.duckdb", market, cores=2)
    with open_warehouse(folder / "500.duckdb") as connection:
        [(rows, ok)] = connection.execute("SELECT n_results, n_ok FROM runs").fetchall()
    yield (
        "Backfill, 500 companies × 10 years, two cores",
        f"{two.seconds:.0f} s for {rows:,} rows ({ok:,} ok)",
    )
    yield "Its peak memory", f"{two.gigabytes:.2f} GB"
    one = backfill(folder / "one-core.duckdb", market, cores=1)
    yield "Two cores against one", f"{one.seconds / two.seconds:.2f}× ({one.seconds:.0f} s on one)"
    seconds = {
        count: backfill(folder / f"{count}.duckdb", simulate_market(random_companies(count), DAYS), 2).seconds
        for count in (50, 275)
    } | {500: two.seconds}
    slopes = (seconds[275] - seconds[50]) / 225, (seconds[500] - seconds[275]) / 225
    yield "Backfill of 50, 275 and 500 companies", ", ".join(f"{each:.0f} s" for each in seconds.values())
    yield "Time per added company, 50 to 275 and 275 to 500", " and ".join(f"{each:.3f} s" for each in slopes)


def more_days(warehouse: Path, market: Batch) -> Iterator[tuple[str, str]]:
    """Each day is loaded, then estimated as a refresh would, beside a flow of as many empty tasks."""
    script = Path(__file__).with_name("one_flow.py")
    sizes, real, empty, copies = [warehouse.stat().st_size], [], [], []
    for day in DAYS[-LATER_DAYS:]:
        load(warehouse, between(market, day, day))
        real.append(python(script, warehouse, DAYS[WARM_UP].date()))
        empty.append(python(script))
        sizes.append(warehouse.stat().st_size)
        started = time.perf_counter()
        with warehouse.with_suffix(".copy").open("wb") as copy:
            shutil.copyfile(warehouse, copy.name)
            os.fsync(copy.fileno())
        copies.append(time.perf_counter() - started)
    copying = statistics.median(copies)
    for label, seconds in (("whole process", lambda c: c.seconds), ("flow alone", lambda c: float(c.output))):
        day_cost, idle = (statistics.median(map(seconds, costs)) for costs in (real, empty))
        figure = f"{(day_cost - copying) / idle:.2f}× = ({day_cost:.1f} s − {copying:.1f} s) / {idle:.1f} s"
        yield f"One more day, less the copy, against 250 empty tasks: {label}", figure
    yield "Warehouse after the backfill", f"{sizes[0] / 1e6:.0f} MB"
    yield f"Growth per daily run, mean of {LATER_DAYS}", f"{(sizes[-1] - sizes[0]) / LATER_DAYS / 1e6:.1f} MB"


def readers(warehouse: Path) -> Iterator[tuple[str, str]]:
    for command in (("show", "SIM-0250"), ("sql", "FROM lgd_latest"), ("report",)):
        seconds = statistics.median(
            python(*LASTPASSAGE, *command, "--warehouse", warehouse).seconds for _ in range(3)
        )
        yield f"`{' '.join(command)}` on that warehouse", f"{seconds:.1f} s"
    yield "That report's size", f"{warehouse.with_suffix('.html').stat().st_size / 1e6:.0f} MB"


def measure() -> Iterator[tuple[str, str]]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ["PREFECT_HOME"] = str(folder / "prefect")
        with local_server() as os.environ["PREFECT_API_URL"]:
            market = simulate_market(random_companies(500), DAYS)
            yield from backfills(folder, market)
            yield from more_days(folder / "500.duckdb", market)
            yield from readers(folder / "500.duckdb")
