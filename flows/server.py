"""Finds the Prefect server that the user configured, or runs a local one for as long as it is needed."""

import logging
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import httpx
from prefect import get_client
from prefect.logging.handlers import APILogHandler
from prefect.settings import PREFECT_API_URL, PREFECT_CLIENT_MAX_RETRIES, temporary_settings

from lastpassage.errors import LastPassageError
from lastpassage.flows.local_server import local_server
from lastpassage.output.terminal import err, say

_log = logging.getLogger(__name__)
_ANSWER_SECONDS = 10


@contextmanager
def prefect_api() -> Iterator[str]:
    """Inside the block flows have a server that answers: the configured one, or else a temporary one.

    A temporary one keeps its history in PREFECT_HOME. To skip the wait for it, keep a server running::

        PREFECT_SERVER_ANALYTICS_ENABLED=false prefect server start --background
        export PREFECT_API_URL=http://127.0.0.1:4200/api
    """
    configured = PREFECT_API_URL.value()
    try:
        if configured:
            check_server(configured)
            try:
                yield configured
            finally:
                send_events()
        else:
            say("Starting a temporary Prefect server (set PREFECT_API_URL to skip this).", to=err)
            with local_server() as url, temporary_settings({PREFECT_API_URL: url}):
                try:
                    yield url
                finally:
                    _hand_over_history(url)
    except Exception as error:
        if isinstance(error, LastPassageError) or not (why := _server_fault(error)):
            raise
        raise LastPassageError(
            f"The Prefect server stopped serving this run ({why}). Restart it or wait, and run again. "
            "Or unset PREFECT_API_URL, to use a temporary server."
        ) from error


def _server_fault(error: BaseException | None) -> str | None:
    """Prefect wraps its client's errors in several of its own. A data service's never get this far."""
    while error is not None:
        if isinstance(error, httpx.HTTPStatusError):
            return f"it answered {error.response.status_code}"
        if isinstance(error, httpx.TransportError):
            return type(error).__name__
        error = error.__cause__
    return None


def check_server(url: str) -> None:
    """Fail within seconds, where Prefect's client would keep trying for a minute."""
    try:
        with (
            temporary_settings({PREFECT_API_URL: url, PREFECT_CLIENT_MAX_RETRIES: 0}),
            get_client(sync_client=True, httpx_settings={"timeout": _ANSWER_SECONDS}) as client,
        ):
            client.hello().json()
    except Exception as error:
        why = _server_fault(error) or type(error).__name__
        place = url.rpartition("@")[2]  # a password may stand before the host
        raise LastPassageError(
            f"The Prefect server at {place} cannot be used ({why}). Start it, correct PREFECT_API_URL "
            "(it ends in /api), or unset that to use a temporary server."
        ) from None


def quiet_console() -> None:
    """Keep Prefect's own lines and tracebacks off the terminal, unless PREFECT_LOGGING_LEVEL is set.

    They still reach the server, and the commands explain errors themselves.
    """
    if "PREFECT_LOGGING_LEVEL" not in os.environ:
        # Importing `get_client` has set up Prefect's logging, which would otherwise replace these changes.
        for handler in logging.getLogger().handlers:
            if handler.name == "console":
                handler.addFilter(_is_not_from_prefect)
                handler.setFormatter(logging.Formatter("%(message)s"))


def _is_not_from_prefect(record: logging.LogRecord) -> bool:
    return not record.name.startswith(("prefect", "EventsWorker", "APILogWorker"))


def send_events() -> None:
    """Wait until the server has this process's events and log lines."""
    APILogHandler().flush()
    # Our one use of Prefect's internals: it has no public way to send the events that record tasks. Should
    # this call go, Prefect still sends them in the background, and at worst its history lacks the last few.
    try:
        from prefect.events.worker import EventsWorker

        EventsWorker.drain_all(timeout=_ANSWER_SECONDS)
    except Exception:
        _log.debug("Prefect's events could not be sent at once.", exc_info=True)


def _hand_over_history(url: str) -> None:
    """Let the server record the last tasks before it stops."""
    send_events()
    finished = {"task_runs": {"state": {"type": {"any_": ["COMPLETED", "FAILED"]}}}}
    with suppress(httpx.HTTPError), httpx.Client(trust_env=False) as client:
        counts: list[str] = []
        while len(counts) < 2 or (counts[-1] != counts[-2] and len(counts) < _ANSWER_SECONDS):
            time.sleep(1.2 if counts else 0)
            counts.append(client.post(f"{url}/task_runs/count", json=finished).text)
