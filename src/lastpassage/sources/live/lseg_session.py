"""Runs LSEG's library with our timeout, pace, trust and kinds of error."""

import json
from collections.abc import Mapping
from importlib import import_module
from typing import Any

import httpx

from lastpassage.errors import SourceError, TransientSourceError
from lastpassage.sources.live.client import excerpt, may_pass
from lastpassage.sources.live.failures import NotCoveredError, RefusedError
from lastpassage.sources.live.interface import Query
from lastpassage.sources.live.trust import certificate_fault, system_trust, untrusted

_UNKNOWN_INSTRUMENT = 412
# Workspace reports its servers' troubles under codes of its own. The last two are for a garbled reply.
_PASSING_WORDS = (
    "timed out",
    "time-out",
    "timeout",
    "backend error",
    "failed to process http",
    "content-type",
)


def grid(query: Query, rics: list[str], fields: list[str], parameters: Mapping[str, str]) -> list[list[Any]]:
    """Rows of an instrument and then each field.

    The library's `get_data` would be shorter, but it drops an error's code and type.
    """
    library = query.client.keep("lseg", lambda: _open(query))
    subject = f"{fields[-1]} of {', '.join(rics)}"
    query.client.pace("LSEG")
    try:
        request = library.content.fundamental_and_reference.Definition(rics, fields, dict(parameters) or None)
        raw = request.get_data().data.raw
    except Exception as error:
        raise _explained(error, subject) from None
    query.client.record("LSEG", subject, 200, json.dumps(raw))
    rows: list[list[Any]] = raw.get("data") or []
    if not rows or any(len(row) != 1 + len(fields) for row in rows):
        raise SourceError(
            f"LSEG left {subject} out of its reply. Check that your licence covers it, or name another "
            "field under [sources.lseg]."
        )
    return rows


def _explained(error: Exception, subject: str) -> SourceError:
    if fault := certificate_fault(error):
        return untrusted("LSEG", fault)
    code = getattr(error, "code", None)
    if code == _UNKNOWN_INSTRUMENT:
        return NotCoveredError(f"LSEG has no {subject}. Check the RIC.")
    passing = (
        isinstance(error, httpx.RequestError | OSError)
        or (isinstance(code, int) and may_pass(code))
        or any(words in str(error).lower() for words in _PASSING_WORDS)
    )
    kind = TransientSourceError if passing else SourceError
    return kind(f"LSEG failed to give {subject}{excerpt(str(error) or type(error).__name__)}.")


def _open(query: Query) -> Any:
    try:
        library = import_module("lseg.data")
    except ImportError:
        raise RefusedError(
            "LSEG's library is not installed. Install lastpassage with its `lseg` extra."
        ) from None
    try:
        library.get_config().set_param("http.request-timeout", query.client.timeout_seconds)
        with system_trust():
            session = library.open_session(query.settings.lseg.session)
        query.client.callback(library.close_session)
        # A session that failed to connect is returned closed. The library's own words may hold a key.
        state = session.open_state.name
    except (AttributeError, TypeError):
        raise RefusedError(
            f"LSEG's library does not work with what is installed beside it, such as httpx "
            f"{httpx.__version__}. Install lastpassage with its `lseg` extra, which picks versions that fit."
        ) from None
    except Exception as error:
        state = type(error).__name__
    if state != "Opened":
        raise RefusedError(
            f"LSEG's session did not open ({state}). Start Workspace and sign in, or set up a platform "
            "session in lseg-data.config.json and name it as session under [sources.lseg]."
        )
    return library
