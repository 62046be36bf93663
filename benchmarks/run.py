"""`make bench`: the figures of docs/operating.md, as a Markdown table. `ARGS=pipeline` runs one part."""

import importlib
import multiprocessing
import os
import sys
from pathlib import Path

PARTS = ("model", "row", "ingest", "pipeline", "storage", "portfolio")


def report(part: str) -> None:
    for label, figure in importlib.import_module(f"{part}_speed").measure():
        print(f"| {label} | {figure} |", flush=True)


if __name__ == "__main__":
    # The machine's own settings must not steer a benchmark, least of all to a real server or warehouse.
    for name in [name for name in os.environ if name.startswith(("LASTPASSAGE_", "PREFECT_"))]:
        del os.environ[name]
    os.chdir(Path(__file__).resolve().parent)  # away from any lastpassage.toml
    os.environ["PREFECT_LOGGING_LEVEL"] = "WARNING"
    os.environ["PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS"] = "120"
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    print("| Measure | Figure |\n| --- | --- |", flush=True)
    for part in sys.argv[1:] or PARTS:
        # A process each: Prefect reads its settings once, and a part's home goes when the part ends.
        process = multiprocessing.get_context("spawn").Process(target=report, args=(part,))
        process.start()
        process.join()
        if process.exitcode:
            sys.exit(process.exitcode)
