"""Runs yfinance with our address, pace, trust and kinds of error."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from typing import Any
from urllib.parse import urlsplit

from lastpassage.errors import TransientSourceError
from lastpassage.sources.live.client import Client, excerpt, is_local
from lastpassage.sources.live.failures import NotCoveredError
from lastpassage.sources.live.interface import Query
from lastpassage.sources.live.trust import named_bundle, untrusted

# The other paths are for cookies and tokens, which must stay out of a transcript.
_DATA_PATHS = ("/v8/finance/chart/", "/ws/fundamentals-timeseries/")
# CURLSSLOPT_NATIVE_CA adds the store of Windows. Elsewhere curl_cffi starts from OpenSSL's own file.
_NATIVE_STORE = 16


@cache
def _session(base_url: str | None, bundle: str | None) -> Any:
    """yfinance's hosts are fixed, but each of its requests goes through the session that it is given.

    There is one per address for the life of the process, as yfinance ties its token to a session's cookie.
    """
    from curl_cffi import CurlOpt
    from curl_cffi.requests import Session

    class YahooSession(Session):  # type: ignore[type-arg]
        client: Client
        last_reply: Any = None

        def request(self, method: Any, url: str, *args: Any, **options: Any) -> Any:
            options["timeout"], self.last_reply = self.client.timeout_seconds, None
            parts = urlsplit(url)
            if base_url:
                url = base_url + (parts.path or "/") + (f"?{parts.query}" if parts.query else "")
                options["allow_redirects"] = False
            reply = self.last_reply = super().request(method, url, *args, **options)
            if parts.path.startswith(_DATA_PATHS):
                self.client.record("Yahoo", url.partition("?")[0], reply.status_code, reply.text)
            return reply

    options: dict[CurlOpt, Any] = dict.fromkeys(
        (CurlOpt.SSL_OPTIONS, CurlOpt.PROXY_SSL_OPTIONS), _NATIVE_STORE
    )
    if base_url and is_local(base_url):
        options[CurlOpt.NOPROXY] = "*"
    verify: Any = bundle or True
    return YahooSession(impersonate="chrome", verify=verify, curl_options=options)


@contextmanager
def yahoo_session(query: Query) -> Iterator[Any]:
    """Gives the session to pass to yfinance, and turns what yfinance raises into our errors."""
    import yfinance
    from curl_cffi.requests.exceptions import CertificateVerifyError
    from yfinance import exceptions

    session = _session(query.settings.yahoo_url, named_bundle())
    session.client, session.last_reply = query.client, None
    forget_replies(session)
    logger = logging.getLogger("yfinance")
    hidden, yfinance.config.debug.hide_exceptions = yfinance.config.debug.hide_exceptions, False
    logger.addFilter(_is_not_repeated)
    query.client.pace("Yahoo")
    try:
        yield session
    except Exception as error:
        status = 0 if session.last_reply is None else session.last_reply.status_code
        curls_words = str(error).partition(". See ")[0]
        if isinstance(error, CertificateVerifyError):
            raise untrusted("Yahoo", curls_words.rpartition(": ")[2]) from None
        if isinstance(error, exceptions.YFRateLimitError) or status == 429:
            raise TransientSourceError("Yahoo answered 429: too many requests.") from None
        if status >= 500 or status in (401, 403):
            raise TransientSourceError(f"Yahoo answered {status}.") from None
        if isinstance(error, exceptions.YFTickerMissingError) or status == 404:
            raise NotCoveredError(
                f"Yahoo has no data for {query.symbol}. Check the ticker, or set symbol under {query.table}."
            ) from None
        if isinstance(error, json.JSONDecodeError | exceptions.YFDataException):
            raise TransientSourceError("Yahoo sent a web page or a reply that is cut short.") from None
        if isinstance(error, OSError):
            raise TransientSourceError(f"Yahoo gave no whole reply{excerpt(curls_words)}.") from None
        raise
    finally:
        yfinance.config.debug.hide_exceptions = hidden
        logger.removeFilter(_is_not_repeated)


def _is_not_repeated(record: logging.LogRecord) -> bool:
    """yfinance warns of each step that fails on the way to an error that we report once."""
    return record.levelno < logging.WARNING


def forget_replies(session: Any) -> None:
    """yfinance remembers bad replies too. Unless it forgets them, a retry may fail as the first try did."""
    with suppress(Exception):
        import_module("yfinance.data").YfData(session=session).cache_get.cache_clear()


def balance_sheet_codes() -> dict[str, str]:
    """Yahoo's `dataIdV2` code for each item that yfinance knows one for. Version 1.9 knows none."""
    with suppress(Exception):
        return dict(import_module("yfinance.const").fundamentals_v2_fallback_keys["balance-sheet"])
    return {}
