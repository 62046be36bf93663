import itertools
import shutil
import subprocess
import sys
import time
from dataclasses import dataclass
from multiprocessing.process import BaseProcess
from pathlib import Path

import psutil
import pytest

from support import saboteur
from support.commands import COMMAND, environment
from support.markets import batch, estimate_plainly, load, market, query, write_files

_NUMBERS = itertools.count()


@dataclass
class Run:
    process: BaseProcess
    log: Path

    def end(self):
        self.process.join(400)
        self.process.kill()
        output = self.log.read_text()
        assert "Traceback" not in output, output
        return self.process.exitcode, output


@dataclass
class Desk:
    """A warehouse with one run, and files with one more day. `run` loads and estimates that day."""

    warehouse: Path
    files: Path
    old: bytes

    @property
    def arguments(self):
        return ["run", "--data", self.files, "--warehouse", self.warehouse]

    def start(self, *planted, env=None, prepare=None):
        """It needs `prefect_api`, or a PREFECT_API_URL in `env`."""
        log = Path(f"run-{next(_NUMBERS)}.log").absolute()
        log.touch()
        return Run(
            saboteur.forked(saboteur.command, self.arguments, environment(env), log, planted, prepare), log
        )

    def run(self, *planted, **options):
        return self.start(*planted, **options).end()

    def start_afresh(self, *planted, env):
        """A whole new program, which starts its own server."""
        program = [sys.executable, "-P", saboteur.__file__, *planted] if planted else COMMAND
        return subprocess.Popen(
            [*program, *self.arguments],
            env=environment(env),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )

    def is_old(self):
        return self.warehouse.read_bytes() == self.old

    def is_new(self):
        sql = "SELECT count(*) FROM lgd_latest WHERE as_of = '2025-06-30' AND status = 'ok'"
        return query(self.warehouse, sql).iloc[0, 0] == 3

    def leftovers(self):
        name = self.warehouse.name
        return {path.name for path in self.warehouse.parent.iterdir()} - {
            name,
            f".{name}.lock",
            f"{name}.previous",
        }


@pytest.fixture(scope="session")
def yesterday(tmp_path_factory):
    folder = tmp_path_factory.mktemp("yesterday")
    whole = market()
    earlier = {
        kind.value: rows[rows["date"] < "2025-06-30"] if "date" in rows else rows
        for kind, rows in whole.tables.items()
    }
    load(folder / "w.duckdb", batch(**earlier))
    estimate_plainly(folder / "w.duckdb")
    return folder / "w.duckdb", write_files(whole, folder / "files")


@pytest.fixture
def desk(yesterday, tmp_path):
    warehouse, files = yesterday
    (tmp_path / "desk").mkdir()
    return Desk(Path(shutil.copy(warehouse, tmp_path / "desk")), files, warehouse.read_bytes())


@pytest.fixture
def processes_left():
    """The processes that still use a Prefect home, after giving them time to stop."""

    def using(home):
        every = psutil.process_iter(["environ", "status"])
        return [
            process
            for process in every
            if (process.info["environ"] or {}).get("PREFECT_HOME") == str(home)
            and process.info["status"] != "zombie"
        ]

    def left(home):
        deadline = time.monotonic() + 30
        while using(home) and time.monotonic() < deadline:
            time.sleep(0.2)
        return using(home)

    return left
