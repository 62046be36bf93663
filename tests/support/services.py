"""A stand-in on 127.0.0.1 for every data service. A test module gets its fixtures with `pytest_plugins`.

PYTEST_DONT_REWRITE, since such a module has imported this one before pytest reads that line.
"""

import json
import threading
from collections import deque
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, urlsplit

import pytest

from lastpassage.settings.live import SourceSettings

URL_KEYS = [name for name in SourceSettings.model_fields if name.endswith("_url")]
CONTACT = "analyst@example.com"
NOTICES = "/hooks/notice0secret0"


class Asked(NamedTuple):
    path: str
    params: dict
    headers: dict
    body: bytes = b""


class Answer(NamedTuple):
    """With `cut`, the connection closes half-way through the promised body."""

    body: object = ""
    status: int = 200
    headers: tuple = ()
    cut: bool = False


TOO_MANY = Answer("Too Many Requests", 429)
GATEWAY_TIMEOUT = Answer("<html><body>504 Gateway Time-out</body></html>", 504)
ERROR_PAGE = Answer("<!DOCTYPE html>\n<html><body>We will be back soon.</body></html>")
NOT_FOUND = Answer("<html><body>Not found</body></html>", 404)
TRUNCATED = "the usual reply, cut off"


class Services:
    """Answers by the longest route that a path starts with, unless a fault is queued for that path."""

    def __init__(self):
        self.url = None
        self.asked = []
        self.routes = {"/v1/test/getcrumb": "made-up-crumb"}
        self.faults = {}

    def fail(self, prefix, *answers):
        self.faults.setdefault(prefix, deque()).extend(answers)

    def requests(self, prefix):
        return [asked for asked in self.asked if asked.path.startswith(prefix)]

    def answer(self, asked):
        self.asked.append(asked)
        queues = (queue for prefix, queue in self.faults.items() if queue and asked.path.startswith(prefix))
        fault = next((queue.popleft() for queue in queues), None)
        if isinstance(fault, Answer):
            return fault
        prefix = max((each for each in self.routes if asked.path.startswith(each)), key=len, default=None)
        found = self.routes.get(prefix, NOT_FOUND)
        found = found(asked) if callable(found) else found
        return (found if isinstance(found, Answer) else Answer(found))._replace(cut=fault == TRUNCATED)

    def take_notices(self, monkeypatch):
        """Makes this the address for notices, and gives the list in which they will arrive."""
        arrived = []
        self.routes[NOTICES] = lambda asked: arrived.append(json.loads(asked.body)) or ""
        monkeypatch.setenv("LASTPASSAGE_NOTICE_URL", f"{self.url.replace('http', 'json')}{NOTICES}")
        return arrived

    def environment(self):
        """Sends every source here, with no waiting."""
        return {f"LASTPASSAGE_{key.upper()}": self.url for key in URL_KEYS} | {
            "LASTPASSAGE_RETRY_DELAYS_SECONDS": "0,0",
            "LASTPASSAGE_REQUESTS_PER_SECOND": "9",
            # Without this, LSEG's library looks for Workspace on ports of its own.
            "DP_PROXY_BASE_URL": self.url,
        }

    def settings(self, **changes):
        usual = {"contact": CONTACT, "requests_per_second": 9, "retry_delays_seconds": [0, 0]}
        return SourceSettings(**dict.fromkeys(URL_KEYS, self.url) | usual | changes)


@contextmanager
def standing_in(tls=None):
    """`tls` is a server's SSL context, for https."""
    services = Services()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            parts = urlsplit(self.path)
            sent = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            answer = services.answer(
                Asked(parts.path, dict(parse_qsl(parts.query)), dict(self.headers), sent)
            )
            is_text = isinstance(answer.body, str | bytes)
            body = answer.body if is_text else json.dumps(answer.body)
            body = body.encode() if isinstance(body, str) else body
            self.send_response(answer.status)
            kind = "text/plain" if is_text else "application/json"
            for name, value in (("Content-Length", len(body)), ("Content-Type", kind), *answer.headers):
                self.send_header(name, str(value))
            with suppress(ConnectionError):  # a client that timed out has gone
                self.end_headers()
                self.wfile.write(body[: len(body) // 2] if answer.cut else body)

        do_POST = do_GET

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        services.url = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield services
        finally:
            server.shutdown()


@pytest.fixture(scope="session")
def yahoo_cache(tmp_path_factory):
    """yfinance keeps time zones and cookies on disk, and made-up ones must not reach the developer's."""
    import yfinance

    folder = tmp_path_factory.mktemp("cache")
    yfinance.set_tz_cache_location(str(folder / "py-yfinance"))
    return folder


@pytest.fixture
def tls():
    """A module that wants the stand-in on https gives a server's context under this name."""


@pytest.fixture
def services(clean_desk, yahoo_cache, monkeypatch, tls):
    """The stand-in, with this process and those that it starts pointed at it."""
    from curl_cffi.requests import Session

    send = Session.request

    def only_to_the_stand_in(session, method, url, *arguments, **options):
        if not url.startswith(f"{running.url}/"):
            pytest.fail(f"yfinance was about to ask {url}")
        return send(session, method, url, *arguments, **options)

    monkeypatch.setattr(Session, "request", only_to_the_stand_in)
    # For libraries that would send even a request for 127.0.0.1 to the developer's proxy.
    for name in ("HTTP_PROXY", "HTTPS_PROXY", "ALL_PROXY"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.lower(), raising=False)
    with standing_in(tls) as running:
        for name, value in (running.environment() | {"XDG_CACHE_HOME": str(yahoo_cache)}).items():
            monkeypatch.setenv(name, value)
        yield running
