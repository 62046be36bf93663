"""Every service behind a TLS proxy whose certificate only the company knows."""

import ssl
import sys

import pytest

from lastpassage.settings import load_settings
from lastpassage.sources.live import fred, trust, yahoo
from lastpassage.sources.live.failures import RefusedError
from lastpassage.sources.live.gathering import Verdict
from support import replies
from support.certificates import self_signed
from support.live_market import LiveMarket, gather, write_settings

pytest_plugins = ["support.services"]


@pytest.fixture
def tls(tmp_path, monkeypatch):
    for name in ("SSL_CERT_FILE", "CURL_CA_BUNDLE", "REQUESTS_CA_BUNDLE"):
        monkeypatch.delenv(name, raising=False)
    return self_signed(tmp_path)[0]


@pytest.mark.parametrize("fetch", [fred.rates, yahoo.prices, yahoo.debt])
def test_an_untrusted_certificate_is_named_and_is_no_passing_error(services, fetch):
    with pytest.raises(RefusedError, match=r"not trusted \(.*self.signed.*\).*trust store"):
        replies.ask(services, fetch)
    assert not services.asked


@pytest.mark.parametrize("variable", ["SSL_CERT_FILE", "REQUESTS_CA_BUNDLE"])
def test_a_named_file_is_trusted_by_every_client(services, tmp_path, monkeypatch, variable):
    LiveMarket(services)
    write_settings(tickers=["ACME"])
    monkeypatch.setenv(variable, str(tmp_path / "proxy.pem"))
    fetched = gather(load_settings())
    assert {(each.source, each.verdict) for each in fetched.values()} == {
        (source, Verdict.SERVED) for source in ("fred", "yahoo", "sec", "ice")
    }


@pytest.mark.skipif(sys.platform != "linux", reason="only here can a test move the system's store")
def test_the_systems_store_is_trusted(services, tmp_path, monkeypatch):
    LiveMarket(services)
    # To OpenSSL this variable is the system's store. Our own reading of it is switched off.
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "proxy.pem"))
    monkeypatch.setattr(trust, "_BUNDLE_VARIABLES", ())
    assert replies.ask(services, fred.rates, start="2000-01-01").origin == "FRED DGS5"


@pytest.mark.parametrize(
    ("name", "words"), [("absent.pem", "is not a file"), ("proxy.key", "no certificate")]
)
def test_a_bad_file_of_certificates_is_named(services, tmp_path, monkeypatch, name, words):
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / name))
    with pytest.raises(RefusedError, match=f"SSL_CERT_FILE names .*{words}"):
        replies.ask(services, fred.rates)


def test_other_libraries_get_the_systems_store_only_for_the_block():
    usual = ssl.SSLContext
    with trust.system_trust():
        with trust.system_trust():
            pass
        assert type(ssl.create_default_context()).__module__.startswith("truststore")
    assert ssl.SSLContext is usual
