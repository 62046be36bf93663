"""Calls one source for one input, so that whatever goes wrong comes out as an error of ours."""

from collections.abc import Callable

from lastpassage.errors import SourceError
from lastpassage.settings.live import Feed
from lastpassage.sources.live.client import excerpt
from lastpassage.sources.live.failures import NotCoveredError
from lastpassage.sources.live.interface import Query, Reply
from lastpassage.sources.live.keys import redacted
from lastpassage.sources.live.registry import sources

Call = Callable[[], Reply | NotCoveredError]


def call_source(source: str, feed: Feed, query: Query) -> Reply | NotCoveredError:
    """An error is a fresh one that holds no key. A gap is no error, so it is returned."""
    try:
        return sources()[source][feed](query)
    except SourceError as error:
        failure = type(error)(redacted(str(error)))
    except Exception as error:
        failure = SourceError(
            f"The reply of {source} is not as expected ({type(error).__name__}{excerpt(str(error))}). "
            "The service may have changed: upgrade lastpassage, or list another source."
        )
    if isinstance(failure, NotCoveredError):
        return failure
    raise failure
