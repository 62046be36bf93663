"""The whole pipeline on a simulated market: a backfill, one more day, and the commands that read.

`BESIDE=REVISION` also times that revision's code, in turns with this one's and with the same libraries.
"""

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
from lastpassage.sources.simulated import random_companies, simulate_market, with_curves
from lastpassage.warehouse.opening import open_warehouse
from lastpassage.warehouse.writing.staging import staged

RESULT_DAYS, WARM_UP, LATER_DAYS = 2520, 126, 5
DAYS = pd.bdate_range(end="2025-12-31", periods=WARM_UP + RESULT_DAYS + LATER_DAYS)
TURNS = 3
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


def python(*arguments: object, code: Path | None = None, memory: bool = False) -> Cost:
    """Wall time of one command on two cores, and on request the sum of its processes' peak memory."""
    time.sleep(2)  # Prefect's server is still recording the command before
    started = time.perf_counter()
    command = ["taskset", "-c", ",".join(map(str, CORES[:2])), sys.executable, *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        child = subprocess.Popen(
            command, stdout=output, stderr=errors, env=os.environ | {"PYTHONPATH": str(code or "")}
        )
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


def code_of(revision: str, folder: Path) -> Path:
    """A folder that holds that revision's package, laid out as it is installed."""
    checkout = folder / revision
    checkout.mkdir()
    archive = subprocess.check_output(["git", "archive", revision], cwd=Path(__file__).parents[1])
    subprocess.run(["tar", "-x"], input=archive, cwd=checkout, check=True)
    for part in ("flows", "tasks", "warehouse"):
        (checkout / part).rename(checkout / "src" / "lastpassage" / part)
    return checkout / "src"


class Side(NamedTuple):
    """One version of the code, with a warehouse of its own."""

    name: str
    code: Path | None
    warehouse: Path

    def run(self, *arguments: object, memory: bool = False) -> Cost:
        return python(*LASTPASSAGE, *arguments, "--warehouse", self.warehouse, code=self.code, memory=memory)

    def ingest(self, rows: Batch) -> None:
        with tempfile.TemporaryDirectory() as folder:
            for kind, frame in rows.tables.items():
                if len(frame):
                    frame.to_csv(Path(folder) / f"{kind}.csv", index=False)
            self.run("ingest", folder)


def spread(values: Sequence[float], form: str, unit: str) -> str:
    """The median, and the range."""
    return f"{statistics.median(values):{form}}{unit} ({min(values):{form}} to {max(values):{form}})"


def backfills(sides: Sequence[Side], market: Batch, turns: int) -> Iterator[tuple[str, str]]:
    """The sides take turns, since a shared machine's speed drifts."""
    costs = defaultdict(list)
    for side in sides:
        side.ingest(between(market, pd.Timestamp("1900"), DAYS[-LATER_DAYS - 1]))
        shutil.copyfile(side.warehouse, side.warehouse.with_suffix(".inputs"))
    for _ in range(turns):
        for side in sides:
            side.warehouse.unlink()
            shutil.copyfile(side.warehouse.with_suffix(".inputs"), side.warehouse)
            costs[side].append(side.run("run", "--from", DAYS[WARM_UP].date(), memory=True))
    for side, found in costs.items():
        with open_warehouse(side.warehouse) as connection:
            [(rows, ok)] = connection.execute("SELECT n_results, n_ok FROM runs").fetchall()
        figures = (
            spread([cost.seconds for cost in found], ".0f", " s"),
            f"{max(cost.gigabytes for cost in found):.2f} GB of memory",
            f"a file of {side.warehouse.stat().st_size / 1e6:.0f} MB",
        )
        yield f"Backfill of {rows:,} rows ({ok:,} ok), {side.name}", ", ".join(figures)


def more_days(sides: Sequence[Side], market: Batch) -> Iterator[tuple[str, str]]:
    """Each day is loaded and then estimated, by `run` and, on a copy, as a refresh does it."""
    script, seconds = Path(__file__).with_name("pending_day.py"), defaultdict(list)
    for day in DAYS[-LATER_DAYS:]:
        for side in sides:
            side.ingest(between(market, day, day))
            twin = side.warehouse.with_suffix(".twin")
            twin.unlink(missing_ok=True)
            shutil.copyfile(side.warehouse, twin)
            seconds["`run --as-of`", side.name].append(side.run("run", "--as-of", day.date()).seconds)
            pending = python(script, twin, DAYS[WARM_UP].date(), code=side.code)
            seconds["a refresh's estimate", side.name].append(pending.seconds)
    for (label, name), found in sorted(seconds.items()):
        yield f"One more day by {label}, {name}", spread(found, ".1f", " s")


def readers(side: Side) -> Iterator[tuple[str, str]]:
    for command in (("show", "SIM-0250"), ("sql", "FROM lgd_latest"), ("report",), ("validate",)):
        seconds = statistics.median(side.run(*command).seconds for _ in range(3))
        yield f"`{' '.join(command)}` on that warehouse", f"{seconds:.1f} s"
    yield "That report's size", f"{side.warehouse.with_suffix('.html').stat().st_size / 1e6:.0f} MB"


def measure() -> Iterator[tuple[str, str]]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        ours, curved = (Side(name, None, folder / f"{name}.duckdb") for name in ("this code", "whole curves"))
        revisions = os.environ.get("BESIDE", "").split()
        sides = [ours, *(Side(each, code_of(each, folder), folder / f"{each}.duckdb") for each in revisions)]
        os.environ["PREFECT_HOME"] = str(folder / "prefect")
        with local_server() as os.environ["PREFECT_API_URL"]:
            market = simulate_market(random_companies(500), DAYS)
            yield from backfills(sides, market, TURNS)
            yield from more_days(sides, market)
            yield from backfills([curved], with_curves(market), 1)
        del os.environ["PREFECT_API_URL"]
        yield from readers(ours)
