"""Finds the Prefect server that the user configured, or runs a local one for as long as it is needed."""

import logging
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import IO

import httpx
from prefect.client.orchestration import get_client
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_URL, PREFECT_CLIENT_MAX_RETRIES, temporary_settings

from lastpassage.errors import LastPassageError

_START_SECONDS = 300
_STOP_SECONDS = 10
_ANSWER_SECONDS = 10
# Without these the server records tasks one at a time, and drops its backlog when it stops.
_RECORDER = {"BATCH_SIZE": "200", "READ_BATCH_SIZE": "200", "FLUSH_INTERVAL": "1"}


@contextmanager
def prefect_api() -> Iterator[str]:
    """Inside the block flows have a server that answers: the configured one, or else a temporary one."""
    configured = PREFECT_API_URL.value()
    try:
        if configured:
            check_server(configured)
            try:
                yield configured
            finally:
                send_events()
        else:
            print("Starting a temporary Prefect server (set PREFECT_API_URL to skip this).", file=sys.stderr)
            with local_server() as url, temporary_settings({PREFECT_API_URL: url}):
                try:
                    yield url
                finally:
                    _hand_over_history(url)
    except httpx.TransportError as error:
        raise LastPassageError(
            f"The Prefect server stopped answering ({type(error).__name__}). Start it, and run again."
        ) from error


def check_server(url: str) -> None:
    """Fail within seconds, where Prefect's client would keep trying for a minute."""
    try:
        with (
            temporary_settings({PREFECT_API_URL: url, PREFECT_CLIENT_MAX_RETRIES: 0}),
            get_client(sync_client=True, httpx_settings={"timeout": _ANSWER_SECONDS}) as client,
        ):
            client.hello().json()
    except Exception as error:
        cause = error.__cause__ or error
        answer = getattr(cause, "response", None)
        why = f"it answered {answer.status_code}" if answer is not None else type(cause).__name__
        place = url.rpartition("@")[2]  # a password may stand before the host
        raise LastPassageError(
            f"The Prefect server at {place} cannot be used ({why}). Start it, correct PREFECT_API_URL "
            "(it ends in /api), or unset that to use a temporary server."
        ) from None


@contextmanager
def local_server(port: int | None = None, ui: bool = False) -> Iterator[str]:
    """Run a server on 127.0.0.1 and give its API's URL. It ends with this process, even on SIGKILL.

    With `ui` it is a full server, with its scheduler. Without, it only records runs.
    """
    port = _free_port(port or 0)
    url = f"http://127.0.0.1:{port}/api"
    defaults = {
        f"PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_{name}": value for name, value in _RECORDER.items()
    }
    command = [
        sys.executable,
        "-P",
        "-m",
        "lastpassage.flows.server_process",
        str(port),
        "full" if ui else "temporary",
    ]
    with tempfile.TemporaryFile() as log:
        # In a session of its own, Ctrl-C leaves it up for long enough to record the interrupted run.
        process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            env=defaults | dict(os.environ) | {"PREFECT_SERVER_UI_API_URL": url},
            start_new_session=True,
        )
        try:
            _await_start(process, url, log)
            yield url
        finally:
            with suppress(subprocess.TimeoutExpired):
                process.communicate(timeout=_STOP_SECONDS)
            process.kill()
            process.wait()


def quiet_console() -> None:
    """Keep Prefect's own lines and tracebacks off the terminal, unless PREFECT_LOGGING_LEVEL is set.

    They still reach the server, and the commands explain errors themselves.
    """
    if "PREFECT_LOGGING_LEVEL" not in os.environ:
        import_module("prefect.main")  # sets up Prefect's logging, which would replace these changes
        for handler in logging.getLogger().handlers:
            if handler.name == "console":
                handler.addFilter(_is_not_from_prefect)
                handler.setFormatter(logging.Formatter("%(message)s"))


def _is_not_from_prefect(record: logging.LogRecord) -> bool:
    return not record.name.startswith(("prefect", "EventsWorker", "APILogWorker"))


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
    raise LastPassageError(
        f"The local Prefect server did not start: {lines[-1] if lines else 'it gave no answer in time'}. "
        "Check that PREFECT_HOME (~/.prefect) can be written and has free space, or set it to a new folder."
    )


def send_events() -> None:
    """Wait until the server has this process's events and log lines."""
    EventsWorker.drain_all(timeout=_STOP_SECONDS)
    APILogWorker.drain_all(timeout=_STOP_SECONDS)


def _hand_over_history(url: str) -> None:
    """Let the server record the last tasks before it stops."""
    send_events()
    finished = {"task_runs": {"state": {"type": {"any_": ["COMPLETED", "FAILED"]}}}}
    with suppress(httpx.HTTPError), httpx.Client(trust_env=False) as client:
        counts: list[str] = []
        while len(counts) < 2 or (counts[-1] != counts[-2] and len(counts) < _STOP_SECONDS):
            time.sleep(1.2 if counts else 0)
            counts.append(client.post(f"{url}/task_runs/count", json=finished).text)
