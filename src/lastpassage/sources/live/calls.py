"""Calls a source so that whatever goes wrong comes out as an error of ours."""

from collections.abc import Callable
from typing import TypeVar

from lastpassage.errors import SourceError
from lastpassage.sources.live.client import excerpt
from lastpassage.sources.live.failures import NotCoveredError
from lastpassage.sources.live.interface import Reply
from lastpassage.sources.live.keys import redacted

Value = TypeVar("Value")
Call = Callable[[], Reply | NotCoveredError]


def guarded(source: str, ask: Callable[[], Value]) -> Value | NotCoveredError:
    """An error is a fresh one that holds no key. A gap is no error, so it is returned."""
    try:
        return ask()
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
