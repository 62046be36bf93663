"""What we rely on in Prefect, which users may have in a newer version."""

import logging
import sys

from prefect.settings import Settings

from lastpassage.flows import local_server
from lastpassage.flows.server import send_events


def test_prefect_knows_each_setting_that_a_temporary_server_gets(monkeypatch):
    usual = Settings().model_dump()
    for name, value in (local_server._RECORDS_ONLY | local_server._RECORDER).items():
        with monkeypatch.context() as changed:
            changed.setenv(name, value)
            assert Settings().model_dump() != usual, name


def test_the_one_internal_call_may_fail(monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "prefect.events.worker", None)
    with caplog.at_level(logging.DEBUG, "lastpassage.flows.server"):
        send_events()
    assert caplog.messages == ["Prefect's events could not be sent at once."]
