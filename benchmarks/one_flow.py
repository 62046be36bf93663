"""Prints the seconds of one flow: a warehouse's pending estimate, or, with no arguments, 125 empty tasks."""

import gc
import sys
import time
from datetime import date
from pathlib import Path


def pending(warehouse: Path, start: date) -> float:
    from lastpassage.flows.estimate import estimate
    from lastpassage.request import Request
    from lastpassage.settings import Settings

    started = time.perf_counter()
    summary = estimate(Settings(warehouse=warehouse), Request(pending=True, start=start))
    if summary.n_results != 500:
        raise RuntimeError(f"expected one day of 500 companies, and got {summary.n_results} rows")
    return time.perf_counter() - started


def idle() -> float:
    from prefect import flow, task
    from prefect.cache_policies import NO_CACHE

    @task(cache_policy=NO_CACHE)
    def nothing() -> None:
        pass

    @flow
    def empty() -> None:
        for future in [nothing.submit() for _ in range(125)]:
            future.result()

    started = time.perf_counter()
    empty()
    return time.perf_counter() - started


if __name__ == "__main__":
    gc.set_threshold(100_000)  # as the command does, and for the empty flow too
    print(pending(Path(sys.argv[1]), date.fromisoformat(sys.argv[2])) if sys.argv[1:] else idle())
    gc.freeze()
