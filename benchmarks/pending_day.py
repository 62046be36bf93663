"""The estimate that a refresh runs, as a program of its own: `pending_day.py WAREHOUSE START`."""

import sys
from datetime import date
from pathlib import Path

from lastpassage.flows.estimate import estimate
from lastpassage.request import Request
from lastpassage.settings import Settings

if __name__ == "__main__":
    request = Request(pending=True, start=date.fromisoformat(sys.argv[2]))
    summary = estimate(Settings(warehouse=Path(sys.argv[1])), request)
    if summary.n_results != 500:
        raise RuntimeError(f"expected one day of 500 companies, and got {summary.n_results} rows")
