"""A Prefect server on 127.0.0.1, started with Prefect's own commands and documented settings."""

import os
import re
import socket
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import IO

import httpx
from filelock import FileLock
from prefect.settings import get_current_settings

from lastpassage.errors import LastPassageError

_START_SECONDS = 300
_STOP_SECONDS = 10
_SQLITE = "sqlite+aiosqlite:///"
_CHECK_HOME = (
    "Check that PREFECT_HOME (~/.prefect) can be written and has free space, or set it to a new folder."
)
_CHECK_PACKAGES = (
    "Some installed package does not suit Prefect. `pip check` may name it; "
    "or install lastpassage in a new environment."
)
_CODE_FAULT = re.compile(r"(Attribute|Import|ModuleNotFound|Name|Type)Error\b")
_SERVICES = "PREFECT_SERVER_SERVICES_"
# Without these the server records tasks one at a time, and drops its backlog when it stops.
_RECORDER = {
    f"{_SERVICES}TASK_RUN_RECORDER_{name}": value
    for name, value in (("BATCH_SIZE", "200"), ("READ_BATCH_SIZE", "200"), ("FLUSH_INTERVAL", "1"))
}
# A temporary server shares its database with the user's own, whose schedules and workers it must leave alone.
_RECORDS_ONLY = dict.fromkeys(
    (
        "PREFECT_SERVER_UI_ENABLED",
        f"{_SERVICES}CANCELLATION_CLEANUP_ENABLED",
        f"{_SERVICES}CLEANUP_RECONCILER_ENABLED",
        f"{_SERVICES}FOREMAN_ENABLED",
        f"{_SERVICES}LATE_RUNS_ENABLED",
        f"{_SERVICES}PAUSE_EXPIRATIONS_ENABLED",
        f"{_SERVICES}REPOSSESSOR_ENABLED",
        f"{_SERVICES}SCHEDULER_ENABLED",
    ),
    "false",
)


@contextmanager
def local_server(port: int | None = None, ui: bool = False) -> Iterator[str]:
    """Run a server and give its API's URL. It ends with this process, even on SIGKILL.

    With `ui` it is a full server, with its scheduler. Without, it only records runs.
    """
    port = _free_port(port or 0)
    url = f"http://127.0.0.1:{port}/api"
    start = ["server", "start", "--host", "127.0.0.1", "--port", str(port)]
    chosen = {"PREFECT_SERVER_UI_API_URL": url} | ({} if ui else _RECORDS_ONLY)
    home = get_current_settings().home
    with ExitStack() as stack:
        log = stack.enter_context(tempfile.TemporaryFile())
        try:
            home.mkdir(parents=True, exist_ok=True)
            # Two servers that set up one database at the same time both fail.
            with FileLock(home / "lastpassage-start.lock"):
                _create_database(log)
                _await_start(stack.enter_context(_prefect(start, chosen, log)), url, log)
        except (OSError, sqlite3.Error) as error:
            raise _not_started(str(error), _CHECK_HOME) from None
        yield url


@contextmanager
def _prefect(
    arguments: list[str], settings: Mapping[str, str], log: IO[bytes]
) -> Iterator["subprocess.Popen[bytes]"]:
    # In a session of its own, Ctrl-C leaves a server up for long enough to record the interrupted run.
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", "lastpassage.flows.server_process", "--no-prompt", *arguments],
        stdin=subprocess.PIPE,
        stdout=log,
        stderr=log,
        env={**_RECORDER, **os.environ, **settings},
        start_new_session=True,
    )
    try:
        yield process
    finally:
        with suppress(subprocess.TimeoutExpired):
            process.communicate(timeout=_STOP_SECONDS)
        process.kill()
        process.wait()


def _create_database(log: IO[bytes]) -> None:
    """Build a missing one aside: Prefect cannot start on a database whose first migrations were cut short."""
    secret = get_current_settings().server.database.connection_url
    url = secret.get_secret_value() if secret else ""
    file = Path(url.removeprefix(_SQLITE))
    if not url.startswith(_SQLITE) or file.exists():
        return
    draft = file.with_name(f"{file.name}.first-start")
    _remove_all(draft)
    aside = {f"PREFECT_{name}_DATABASE_CONNECTION_URL": f"{_SQLITE}{draft}" for name in ("API", "SERVER")}
    with _prefect(["server", "database", "upgrade", "--yes"], aside, log) as process:
        built = process.wait() == 0 and draft.exists()
    # If that failed, the server builds its own database, or says why it cannot.
    if built:
        with closing(sqlite3.connect(draft)) as parts, closing(sqlite3.connect(f"{draft}-whole")) as whole:
            parts.backup(whole)
        Path(f"{file}-wal").unlink(missing_ok=True)  # the log of a database that the user deleted
        Path(f"{draft}-whole").replace(file)
    _remove_all(draft)


def _remove_all(draft: Path) -> None:
    for leftover in draft.parent.glob(f"{draft.name}*"):
        leftover.unlink(missing_ok=True)


def _free_port(wanted: int) -> int:
    with socket.socket() as probe:
        if os.name != "nt":
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", wanted))
        except OSError as error:
            raise LastPassageError(
                f"Port {wanted} of 127.0.0.1 cannot be used: {error.strerror}. Choose another, or, if a "
                f"Prefect server runs there, set PREFECT_API_URL=http://127.0.0.1:{wanted}/api."
            ) from None
        return int(probe.getsockname()[1])


def _await_start(process: "subprocess.Popen[bytes]", url: str, log: IO[bytes]) -> None:
    deadline = time.monotonic() + _START_SECONDS
    with httpx.Client(trust_env=False) as client:
        while process.poll() is None and time.monotonic() < deadline:
            with suppress(httpx.TransportError):
                if client.get(f"{url}/health").is_success:
                    return
            time.sleep(0.1)
    log.seek(0)
    lines = [line for line in log.read().decode(errors="replace").splitlines() if "Error" in line]
    cause = lines[-1] if lines else "it gave no answer in time"
    raise _not_started(cause, _CHECK_PACKAGES if _CODE_FAULT.match(cause) else _CHECK_HOME)


def _not_started(cause: str, cure: str) -> LastPassageError:
    return LastPassageError(f"The local Prefect server did not start: {cause}. {cure}")
