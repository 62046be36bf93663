"""Keys: read from the environment at the moment of use, and kept out of every message."""

import logging
import os
from urllib.parse import quote, quote_plus

from lastpassage.sources.live.failures import RefusedError

_HIDDEN = "[key]"
# httpx logs each URL, and httpcore the headers of each reply, where a redirect repeats the URL.
_LOGGERS = ("httpx", "httpcore.http11", "httpcore.http2")
_in_use: set[str] = set()


def api_key(name: str) -> str | None:
    """The value of `LASTPASSAGE_<name>` or `<name>`. From now on `redacted` and HTTP logs hide it."""
    variable = next(
        (each for each in (f"LASTPASSAGE_{name}", name) if os.environ.get(each, "").strip()), None
    )
    if variable is None:
        return None
    key = os.environ[variable].strip()
    if not (key.isascii() and key.isprintable()) or any(mark in key for mark in " \"'\\"):
        raise RefusedError(f"{variable} holds a space, a quote or an odd character. Set it to the key alone.")
    _in_use.update((key, quote(key), quote(key, safe=""), quote_plus(key)))
    for logger in _LOGGERS:
        logging.getLogger(logger).addFilter(_hide_keys)
    return key


def redacted(text: str) -> str:
    for key in sorted(_in_use, key=len, reverse=True):
        text = text.replace(key, _HIDDEN)
    return text


def _hide_keys(record: logging.LogRecord) -> bool:
    record.msg, record.args = redacted(record.getMessage()), None
    return True
