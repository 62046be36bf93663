"""Runs yfinance with our address, pace and kinds of error."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any
from urllib.parse import urlsplit

from lastpassage.errors import TransientSourceError
from lastpassage.sources.live.client import excerpt, is_local
from lastpassage.sources.live.failures import NotCoveredError
from lastpassage.sources.live.interface import Query


@cache
def _session(base_url: str | None) -> Any:
    """yfinance's hosts are fixed, but each of its requests goes through the session that it is given.

    There is one per address for the life of the process, as yfinance ties its token to a session's cookie.
    """
    from curl_cffi import CurlOpt
    from curl_cffi.requests import Session

    class YahooSession(Session):  # type: ignore[type-arg]
        last_status = 0
        patience = 30.0

        def request(self, method: Any, url: str, *args: Any, **options: Any) -> Any:
            options["timeout"], self.last_status = self.patience, 0
            if base_url:
                parts = urlsplit(url)
                url = base_url + (parts.path or "/") + (f"?{parts.query}" if parts.query else "")
                options["allow_redirects"] = False
            response = super().request(method, url, *args, **options)
            self.last_status = response.status_code
            return response

    direct = {CurlOpt.NOPROXY: "*"} if base_url and is_local(base_url) else {}
    return YahooSession(impersonate="chrome", curl_options=direct)


@contextmanager
def yahoo_session(query: Query) -> Iterator[Any]:
    """Gives the session to pass to yfinance, and turns what yfinance raises into our errors."""
    import yfinance
    from yfinance import exceptions
    from yfinance.data import YfData

    session = _session(query.settings.yahoo_url)
    session.patience, session.last_status = query.settings.timeout_seconds, 0
    # yfinance remembers bad replies too, which would make every retry fail.
    YfData(session=session).cache_get.cache_clear()
    logger = logging.getLogger("yfinance")
    hidden, yfinance.config.debug.hide_exceptions = yfinance.config.debug.hide_exceptions, False
    logger.addFilter(_is_not_repeated)
    query.client.pace("Yahoo")
    try:
        yield session
    except exceptions.YFRateLimitError:
        raise TransientSourceError("Yahoo answered 429: too many requests.") from None
    except Exception as error:
        if session.last_status >= 500 or session.last_status in (401, 403):
            raise TransientSourceError(f"Yahoo answered {session.last_status}.") from None
        if isinstance(error, exceptions.YFTickerMissingError) or session.last_status == 404:
            raise NotCoveredError(
                f"Yahoo has no data for {query.symbol}. Check the ticker, or set symbol under {query.table}."
            ) from None
        if isinstance(error, json.JSONDecodeError | exceptions.YFDataException):
            raise TransientSourceError("Yahoo sent a web page or a reply that is cut short.") from None
        if isinstance(error, OSError):
            cause = excerpt(str(error).partition(". See ")[0])
            raise TransientSourceError(f"Yahoo gave no whole reply{cause}.") from None
        raise
    finally:
        yfinance.config.debug.hide_exceptions = hidden
        logger.removeFilter(_is_not_repeated)


def _is_not_repeated(record: logging.LogRecord) -> bool:
    """yfinance warns of each step that fails on the way to an error that we report once."""
    return record.levelno < logging.WARNING
