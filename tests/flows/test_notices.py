import logging
import os

import pytest

from lastpassage.analysis.diff.moves import Moves
from lastpassage.flows.notices import failure_noticed, send_notice
from lastpassage.flows.refreshed import Refreshed
from lastpassage.settings import load_settings
from lastpassage.sources.live.inbox import Delivery
from lastpassage.sources.live.keys import api_key
from support.certificates import self_signed
from support.services import GATEWAY_TIMEOUT, NOTICES, standing_in

pytest_plugins = ["support.services"]


def test_with_no_address_nothing_is_sent(services):
    assert (send_notice("A title", "A body"), services.asked) == (None, [])


def test_the_address_reaches_no_log_whether_it_works_or_not(services, monkeypatch, caplog):
    notices = services.take_notices(monkeypatch)
    services.fail(NOTICES, GATEWAY_TIMEOUT)
    with caplog.at_level(logging.DEBUG):
        refused, taken = send_notice("A title", "A body"), send_notice("<b>A title</b>", "σ & <i>so</i>")
        monkeypatch.setenv("LASTPASSAGE_NOTICE_URL", "nonsense://0secret0")
        unknown = send_notice("A title", "A body")
        logging.getLogger("lastpassage").debug("Logging is back.")
    assert ("did not take" in refused, taken, "not an address" in unknown) == (True, None, True)
    assert [(each["title"], each["message"]) for each in notices] == [("<b>A title</b>", "σ & <i>so</i>")]
    assert "Logging is back." in caplog.text
    assert "0secret0" not in caplog.text + refused + unknown


def test_each_of_several_addresses_gets_it(services, monkeypatch):
    notices = services.take_notices(monkeypatch)
    monkeypatch.setenv("LASTPASSAGE_NOTICE_URL", "{0}/a {0}/b".format(os.environ["LASTPASSAGE_NOTICE_URL"]))
    assert (send_notice("A title", "A body"), len(notices)) == (None, 2)


def test_a_bug_is_told_of_without_a_key_and_ctrl_c_is_not(services, monkeypatch):
    notices = services.take_notices(monkeypatch)
    monkeypatch.setenv("FRED_API_KEY", "fred0secret0")
    for error in (KeyError(api_key("FRED_API_KEY")), KeyboardInterrupt()):
        with pytest.raises(type(error)), failure_noticed(None):
            raise error
    assert [each["message"].splitlines()[0] for each in notices] == ["KeyError: '[key]'"]


def test_a_notice_passes_a_tls_proxy_that_the_system_trusts(services, tmp_path, monkeypatch):
    context, certificate = self_signed(tmp_path)
    with standing_in(context) as secure:
        notices = secure.take_notices(monkeypatch)
        assert "did not take" in send_notice("A title", "A body")
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        assert (send_notice("A title", "A body"), len(notices)) == (None, 1)


@pytest.mark.parametrize(
    ("past", "without_lgd", "incomplete", "title"),
    [
        ([], [], True, None),
        ([], ["B"], False, None),
        ([], ["B"], True, "the refresh is incomplete"),
        (["A"], ["B"], False, "LGD moved by 5 points or more for A"),
        (["A"], ["B"], True, "the refresh is incomplete; LGD moved by 5 points or more for A"),
    ],
)
def test_what_is_worth_a_message(past, without_lgd, incomplete, title):
    outcome = Refreshed([], Delivery(), None, without_lgd, None, Moves(["A moved."], past))
    notice = outcome.notice(load_settings(notices={"incomplete": incomplete}))
    assert (notice and notice.title.removeprefix("lastpassage: ")) == title
    assert notice is None or ("No LGD for B." in notice.body and "- A moved." in notice.body)


def test_a_long_notice_is_split_to_fit_its_service(services, monkeypatch):
    monkeypatch.setattr("apprise.plugins.custom_json.NotifyJSON.body_maxlen", 1024)  # as Pushover's
    notices, lines = services.take_notices(monkeypatch), [f"Line {number}." for number in range(200)]
    assert send_notice("A title", "\n".join(lines)) is None
    assert max(len(each["message"]) for each in notices) <= 1024
    assert [line for each in notices for line in each["message"].splitlines()] == lines
