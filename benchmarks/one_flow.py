"""Prints the seconds of one flow.

With no argument it is 125 empty tasks. With `tuned` they get the garbage collector's settings of the
`lastpassage` command, and so does `WAREHOUSE START`, which is a refresh's estimate.
"""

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
    tuned = len(sys.argv) > 1
    if tuned:
        gc.set_threshold(100_000)
    print(pending(Path(sys.argv[1]), date.fromisoformat(sys.argv[2])) if len(sys.argv) > 2 else idle())
    if tuned:
        gc.freeze()
