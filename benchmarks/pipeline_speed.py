"""The whole pipeline on a simulated market: backfills, one more day, and the size of the file."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import psutil

from lastpassage.flows.local_server import local_server
from lastpassage.inputs import Batch, Kind
from lastpassage.sources.simulated import random_companies, simulate_market
from lastpassage.warehouse.reading.opening import open_warehouse
from lastpassage.warehouse.writing.staging import staged

RESULT_DAYS, WARM_UP, LATER_DAYS = 2520, 126, 9
DAYS = pd.bdate_range(end="2025-12-31", periods=WARM_UP + RESULT_DAYS + LATER_DAYS)
PAIRS = 3
CORES = sorted(os.sched_getaffinity(0))
LASTPASSAGE = ("-m", "lastpassage")


class Cost(NamedTuple):
    seconds: float
    gigabytes: float
    output: str


def note_peaks(pid: int, peaks: dict[int, int]) -> None:
    """The most memory that each process of a tree has held so far, in bytes."""
    with suppress(psutil.Error, OSError, IndexError):
        for each in (pid, *(child.pid for child in psutil.Process(pid).children(recursive=True))):
            peaks[each] = 1024 * int(
                Path(f"/proc/{each}/status").read_text().partition("VmHWM:")[2].split()[0]
            )


def python(*arguments: object, cores: int = 2, memory: bool = False) -> Cost:
    """Wall time of one command, and on request the sum of its processes' peak memory."""
    time.sleep(2)  # Prefect's server is still recording the command before
    started = time.perf_counter()
    command = ["taskset", "-c", ",".join(map(str, CORES[:cores])), sys.executable, *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        child = subprocess.Popen(command, stdout=output, stderr=errors)
        peaks: dict[int, int] = {}
        while memory and child.poll() is None:
            note_peaks(child.pid, peaks)
            with suppress(subprocess.TimeoutExpired):
                child.wait(0.2)
        child.wait()
        seconds = time.perf_counter() - started
        output.seek(0), errors.seek(0)
        if child.returncode:
            raise RuntimeError(f"{command} gave {child.returncode}:\n{output.read()}\n{errors.read()}")
        return Cost(seconds, sum(peaks.values()) / 1e9, output.read())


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
    warehouse.unlink(missing_ok=True)
    load(warehouse, between(market, pd.Timestamp("1900"), DAYS[-LATER_DAYS - 1]))
    command = (*LASTPASSAGE, "run", "--from", DAYS[WARM_UP].date(), "--warehouse", warehouse)
    return python(*command, cores=cores, memory=True)


def backfills(folder: Path, market: Batch) -> Iterator[tuple[str, str]]:
    """Runs on one core and on two take turns, since a shared machine's speed drifts."""
    pairs = [
        [
            backfill(folder / name, market, cores)
            for name, cores in (("one-core.duckdb", 1), ("500.duckdb", 2))
        ]
        for _ in range(PAIRS)
    ]
    ones, twos = ([cost.seconds for cost in costs] for costs in zip(*pairs, strict=True))
    with open_warehouse(folder / "500.duckdb") as connection:
        [(rows, ok)] = connection.execute("SELECT n_results, n_ok FROM runs").fetchall()
    yield "Backfill, 500 companies × 10 years", f"{rows:,} rows ({ok:,} ok)"
    yield "On two cores", spread(twos, ".0f", " s")
    yield "On one core", spread(ones, ".0f", " s")
    yield (
        "Two cores against one",
        spread([one / two for one, two in zip(ones, twos, strict=True)], ".2f", "×"),
    )
    yield "Peak memory on two", f"{max(two.gigabytes for _, two in pairs):.2f} GB"
    seconds = {
        count: backfill(folder / f"{count}.duckdb", simulate_market(random_companies(count), DAYS), 2).seconds
        for count in (50, 275)
    } | {500: statistics.median(twos)}
    slopes = (seconds[275] - seconds[50]) / 225, (seconds[500] - seconds[275]) / 225
    yield "Backfill of 50, 275 and 500 companies", ", ".join(f"{each:.0f} s" for each in seconds.values())
    yield "Time per added company, 50 to 275 and 275 to 500", " and ".join(f"{each:.3f} s" for each in slopes)


def spread(values: Sequence[float], form: str, unit: str) -> str:
    """The median, and the range."""
    return f"{statistics.median(values):{form}}{unit} ({min(values):{form}} to {max(values):{form}})"


def copy_seconds(warehouse: Path, copy: Path) -> float:
    copy.unlink(missing_ok=True)
    started = time.perf_counter()
    with copy.open("wb") as file:
        shutil.copyfile(warehouse, copy)
        os.fsync(file.fileno())
    return time.perf_counter() - started


def more_days(warehouse: Path, market: Batch) -> Iterator[tuple[str, str]]:
    """Each day is loaded and then estimated, by `run` and, on a copy, as a refresh does it."""
    script, twin = Path(__file__).with_name("one_flow.py"), warehouse.with_name("twin.duckdb")
    sizes, days = [warehouse.stat().st_size], defaultdict(list)
    for day in DAYS[-LATER_DAYS:]:
        load(warehouse, between(market, day, day))
        copying = copy_seconds(warehouse, twin)
        command = python(*LASTPASSAGE, "run", "--as-of", day.date(), "--warehouse", warehouse)
        empty, pending = python(script), python(script, twin, DAYS[WARM_UP].date())
        tuned = python(script, "tuned")
        days["`run --as-of`"].append((command.seconds, copying, empty.seconds))
        days["a refresh's estimate"].append((pending.seconds, copying, empty.seconds))
        days["`run --as-of`, and a tuned empty flow"].append((command.seconds, copying, tuned.seconds))
        days["a refresh's estimate, both without start-up"].append(
            (float(pending.output), copying, float(empty.output))
        )
        sizes.append(warehouse.stat().st_size)
    for label, timings in days.items():
        ours, copying, idle = map(statistics.median, zip(*timings, strict=True))
        ratios = spread([(our - copy) / empty for our, copy, empty in timings], ".2f", "×")
        figure = f"{ratios}; {ours:.1f} s with a copy of {copying:.1f} s, against {idle:.1f} s"
        yield f"One more day, less the copy, against 125 empty tasks: {label}", figure
    yield "Warehouse after the backfill", f"{sizes[0] / 1e6:.0f} MB"
    yield f"Growth per daily run, mean of {LATER_DAYS}", f"{(sizes[-1] - sizes[0]) / LATER_DAYS / 1e6:.1f} MB"


def without_a_server(warehouse: Path) -> tuple[str, str]:
    command = python(*LASTPASSAGE, "run", "--as-of", DAYS[-1].date(), "--warehouse", warehouse).seconds
    empty = python(Path(__file__).with_name("one_flow.py")).seconds
    figure = f"{command / empty:.2f}× = {command:.1f} s / {empty:.1f} s"
    return "One more day against 125 empty tasks, each with a temporary server", figure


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
        del os.environ["PREFECT_API_URL"]
        yield without_a_server(folder / "500.duckdb")
        yield from readers(folder / "500.duckdb")
