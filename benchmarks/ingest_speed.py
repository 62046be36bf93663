"""Five million simulated price rows: reading, checking and storing, against DuckDB's own `read_csv`.

Each side writes a new database file, in a process of its own, so that peak memory is that side's alone.
Imports are not timed. Run it as `python benchmarks/ingest_speed.py [ROWS]`.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import duckdb

ROWS = 5_000_000
DAYS = 2_500
REPEATS = 3

_OFFLINE = {"autoinstall_known_extensions": False, "autoload_known_extensions": False}


def write_prices(path: Path, rows: int) -> None:
    """Ten years of weekdays per ticker, each a slow wave with noise."""
    with duckdb.connect(config=_OFFLINE) as database:
        prices = database.sql(
            f"""SELECT 'T' || lpad(company::VARCHAR, 4, '0') AS ticker,
                DATE '2012-01-02' + (day // 5 * 7 + day % 5)::INTEGER AS date,
                round((20 + company % 180) * (1 + 0.3 * sin(day / 90 + company) + hash(i) % 1000 / 40000), 2)
                    AS close
            FROM (SELECT i, i // {DAYS} AS company, i % {DAYS} AS day FROM range({rows}) AS numbers(i))"""
        )
        prices.write_csv(str(path))


def _baseline(prices: Path, target: Path) -> tuple[float, int]:
    start = time.perf_counter()
    with duckdb.connect(target, config=_OFFLINE) as database:
        [(rows,)] = database.execute("CREATE TABLE prices AS FROM read_csv(?)", [str(prices)]).fetchall()
    return time.perf_counter() - start, rows


def _ingest(prices: Path, target: Path) -> tuple[float, int]:
    from lastpassage.sources.files import read_files
    from lastpassage.warehouse.writing.staging import staged

    start = time.perf_counter()
    readings = read_files([prices])
    with staged(target) as staging:
        rows = sum(staging.load(reading.batch).added for reading in readings)
    return time.perf_counter() - start, rows


def _peak_bytes() -> int:
    if sys.platform == "win32":
        import psutil

        return int(psutil.Process().memory_info().peak_wset)
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _in_child(*arguments: object) -> str:
    command = [sys.executable, __file__, "--child", *map(str, arguments)]
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout


def _child(job: str, prices: str, argument: str) -> None:
    if job == "write":
        write_prices(Path(prices), int(argument))
    else:
        seconds, rows = {"baseline": _baseline, "ingest": _ingest}[job](Path(prices), Path(argument))
        print("\n" + json.dumps([seconds, rows, _peak_bytes()]))


def measure(rows: int = ROWS) -> list[tuple[str, str]]:
    """The best of three for each side, taken in turn, and the ingest's highest peak of memory."""
    seconds: dict[str, list[float]] = {"baseline": [], "ingest": []}
    peak = 0
    with tempfile.TemporaryDirectory() as folder:
        prices = Path(folder) / "prices.csv"
        _in_child("write", prices, rows)
        for repeat in range(REPEATS):
            for side, times in seconds.items():
                output = _in_child(side, prices, Path(folder) / f"{side}{repeat}.duckdb")
                took, stored, memory = json.loads(output.splitlines()[-1])
                if stored != rows:
                    raise RuntimeError(f"the {side} stored {stored:,} of {rows:,} rows")
                times.append(took)
                peak = max(peak, memory) if side == "ingest" else peak
    ingest, baseline = min(seconds["ingest"]), min(seconds["baseline"])
    return [
        (f"Ingest of {rows:,} price rows", f"{ingest:.2f} s"),
        ("DuckDB's read_csv of the same file into a table", f"{baseline:.2f} s"),
        ("Ingest over read_csv", f"{ingest / baseline:.1f}"),
        ("Peak memory of the ingest", f"{peak / 1e9:.2f} GB"),
    ]


if __name__ == "__main__":
    if sys.argv[1:2] == ["--child"]:
        _child(*sys.argv[2:])
    else:
        for label, figure in measure(*map(int, sys.argv[1:2])):
            print(f"{label}: {figure}")
