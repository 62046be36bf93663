"""How the warehouse grows over a quarter, and what it costs to look after a large one."""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import pandas as pd
from pipeline_speed import LASTPASSAGE, between, load, python

from lastpassage.flows.estimate import estimate
from lastpassage.flows.server import prefect_api
from lastpassage.inputs import Batch
from lastpassage.request import Request
from lastpassage.settings import Settings
from lastpassage.settings.root import RetentionSettings
from lastpassage.sources.simulated import random_companies, simulate_market
from lastpassage.warehouse.damage import find_damage
from lastpassage.warehouse.writing.staging import staged

COMPANIES = random_companies(500)
WARM_UP, QUARTER, FEW, TEN_YEARS = 126, 63, 5, 2520
LONG_AGO = pd.Timestamp("1900")


def megabytes(path: Path) -> float:
    return path.stat().st_size / 1e6


def refresh(settings: Settings, market: Batch, day: pd.Timestamp) -> None:
    """What a refresh stores: the day's inputs, four requests for each company, and the day's results."""
    with staged(settings.warehouse) as staging:
        staging.load(between(market, day, day))
        for company in COMPANIES:
            for kind in ("prices", "debt", "shares", "cds"):
                staging.record_fetch(market.source, kind, company.ticker, succeeded=True)
        summary = estimate(settings, Request(pending=True, start=day.date()))
    if summary.n_results != len(COMPANIES):
        raise RuntimeError(f"expected one day of each company, and got {summary.n_results} rows")


def growth(folder: Path, density_days: int | None, n_days: int) -> Iterator[tuple[str, str]]:
    """From the warehouse's first run, so that the room which DuckDB keeps for rewriting counts as growth."""
    days = pd.bdate_range(end="2025-12-31", periods=WARM_UP + 1 + n_days)
    market = simulate_market(COMPANIES, days)
    retention = RetentionSettings(density_days=density_days)
    settings = Settings(warehouse=folder / f"{density_days}.duckdb", retention=retention)
    load(settings.warehouse, between(market, LONG_AGO, days[WARM_UP - 1]))
    sizes = []
    for day in days[WARM_UP:]:
        refresh(settings, market, day)
        sizes.append(megabytes(settings.warehouse))
    name = "every grid kept" if density_days is None else f"density_days = {density_days}"
    yield (
        f"Growth over {n_days} days, {name}",
        f"{(sizes[-1] - sizes[0]) / n_days:.2f} MB a day, from {sizes[0]:.0f} to {sizes[-1]:.0f} MB; "
        f"at most {max(sizes):.0f}",
    )
    for _ in range(FEW):
        estimate(settings, Request(as_of=days[-1].date()))
    yield f"An identical run, {name}", f"{(megabytes(settings.warehouse) - sizes[-1]) / FEW:.2f} MB"
    python(*LASTPASSAGE, "compact", "--density-days", 0, "--warehouse", settings.warehouse)
    yield "After compact --density-days 0", f"{megabytes(settings.warehouse):.0f} MB"


def seconds(work: Callable[[], object]) -> str:
    """Processor time, with that of the commands that `work` runs."""
    started = sum(os.times()[:4])
    work()
    return f"{sum(os.times()[:4]) - started:.2f} s"


def upkeep(folder: Path) -> Iterator[tuple[str, str]]:
    days = pd.bdate_range(end="2025-12-31", periods=WARM_UP + TEN_YEARS)
    warehouse = folder / "ten-years.duckdb"
    load(warehouse, simulate_market(COMPANIES, days))
    estimate(Settings(warehouse=warehouse), Request(start=days[WARM_UP].date()))
    yield "Ten years of results", f"{megabytes(warehouse):.0f} MB"
    yield "Copying it", seconds(lambda: shutil.copyfile(warehouse, folder / "copy"))
    yield "Verifying its blocks", seconds(lambda: find_damage(warehouse))
    for command in ("check", "compact"):
        yield command, seconds(partial(python, *LASTPASSAGE, command, "--warehouse", warehouse))
    yield "After compact", f"{megabytes(warehouse):.0f} MB"


def measure() -> Iterator[tuple[str, str]]:
    with tempfile.TemporaryDirectory() as name, prefect_api():
        yield from growth(Path(name), 0, QUARTER)
        yield from growth(Path(name), None, FEW)
        yield from upkeep(Path(name))
