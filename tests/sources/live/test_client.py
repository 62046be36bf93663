import logging
import time
import traceback

import pytest

from lastpassage.errors import SourceError, TransientSourceError
from lastpassage.sources.live import client as client_module
from lastpassage.sources.live import fred, tiingo
from lastpassage.sources.live.client import Client
from lastpassage.sources.live.failures import NotFoundError, RefusedError
from support import replies
from support.commands import free_port
from support.services import ERROR_PAGE, GATEWAY_TIMEOUT, NOT_FOUND, TOO_MANY, TRUNCATED, Answer

pytest_plugins = ["support.services"]

KEY = "s3cret+key/0123456789"


def get(services, **settings):
    with Client(services.settings(**settings)) as client:
        return client.json("The service", f"{services.url}/data")


@pytest.mark.parametrize(
    ("fault", "kind"),
    [
        (TOO_MANY, TransientSourceError),
        (GATEWAY_TIMEOUT, TransientSourceError),
        (ERROR_PAGE, TransientSourceError),
        (TRUNCATED, TransientSourceError),
        (Answer('{"values": [1, 2'), TransientSourceError),
        (Answer(""), TransientSourceError),
        (Answer(b"not gzip", headers=[("Content-Encoding", "gzip")]), TransientSourceError),
        (Answer("bad request", 400), SourceError),
        (Answer("<html>blocked</html>", 403), RefusedError),
        (NOT_FOUND, NotFoundError),
    ],
)
def test_each_fault_is_passing_or_lasting(services, fault, kind):
    services.routes["/data"] = {"values": [1, 2, 3]}
    services.fail("/data", fault)
    with pytest.raises(SourceError, match="The service") as caught:
        get(services)
    assert type(caught.value) is kind
    assert get(services) == {"values": [1, 2, 3]}


def test_a_silent_service_times_out(services):
    services.routes["/data"] = lambda asked: time.sleep(0.5) or ""
    with pytest.raises(TransientSourceError, match="ReadTimeout"):
        get(services, timeout_seconds=0.05)


def test_a_closed_port_may_pass(services):
    with Client(services.settings()) as client, pytest.raises(TransientSourceError, match="ConnectError"):
        client.text("The service", f"http://127.0.0.1:{free_port()}/")


def test_an_endless_reply_is_refused(services, monkeypatch):
    monkeypatch.setattr(client_module, "_MOST_BYTES", 1000)
    services.routes["/data"] = "1" * 2000
    with pytest.raises(SourceError, match="sent over"):
        get(services)


def test_requests_keep_their_pace_and_obey_retry_after(services, monkeypatch):
    waits = []
    monkeypatch.setattr(client_module.time, "sleep", waits.append)
    monkeypatch.setattr(client_module.time, "monotonic", lambda: 100.0)
    services.routes["/data"] = "1"
    services.fail("/data", Answer("", 429, [("Retry-After", "30")]))
    with Client(services.settings(requests_per_second=4)) as client:
        with pytest.raises(TransientSourceError):
            client.text("A", f"{services.url}/data")
        for service in "AAB":
            client.text(service, f"{services.url}/data")
    assert waits == [0, 30, 0.25, 0]


@pytest.mark.parametrize(
    "fault",
    [
        Answer({"error_code": 400, "error_message": f"The key {KEY} is not registered."}, 400),
        Answer(f"{'x' * 190} {KEY}", 500),
        Answer("", 302, [("Location", f"{replies.FRED_API}?api_key={KEY}")]),
        TRUNCATED,
    ],
)
def test_a_key_reaches_neither_logs_nor_errors(services, monkeypatch, caplog, fault):
    monkeypatch.setenv("FRED_API_KEY", f" {KEY}\n")
    services.routes[replies.FRED_API] = {"count": 0, "observations": []}
    services.fail(replies.FRED_API, fault)
    with caplog.at_level(logging.DEBUG), pytest.raises(SourceError) as caught:
        replies.ask(services, fred.rates)
    assert services.asked[0].params["api_key"] == KEY
    assert "api_key=[key]" in caplog.text
    assert KEY[:6] not in caplog.text + "".join(traceback.format_exception(caught.value))


def test_a_mangled_key_is_refused_unseen(services, monkeypatch):
    monkeypatch.setenv("LASTPASSAGE_TIINGO_API_KEY", "s3cret\nkey")
    with pytest.raises(RefusedError, match="LASTPASSAGE_TIINGO_API_KEY holds") as caught:
        replies.ask(services, tiingo.prices)
    assert "s3cret" not in str(caught.value)
    assert not services.asked
