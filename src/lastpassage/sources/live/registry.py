"""Finds a source by its name, and calls it so that a failure holds no key."""

import pkgutil
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from functools import cache
from importlib import import_module
from typing import TypeVar

from lastpassage.errors import InputError, SourceError
from lastpassage.settings import Settings
from lastpassage.settings.live import Feed
from lastpassage.sources import live
from lastpassage.sources.live.client import excerpt
from lastpassage.sources.live.failures import NotCoveredError
from lastpassage.sources.live.interface import Fetch, Reply
from lastpassage.sources.live.keys import redacted


@cache
def sources() -> Mapping[str, Mapping[Feed, Fetch]]:
    modules = (import_module(f"{live.__name__}.{each.name}") for each in pkgutil.iter_modules(live.__path__))
    return {
        module.__name__.rpartition(".")[2]: module.FEEDS for module in modules if hasattr(module, "FEEDS")
    }


def check_sources(settings: Settings) -> None:
    """Refuse settings that name no company, or list a source for an input that it does not serve."""
    if not settings.tickers:
        raise InputError(
            "No tickers are configured. Run `lastpassage init`, list them under `tickers` in "
            "lastpassage.toml, or name that file with --config or LASTPASSAGE_CONFIG."
        )
    tables = {"sources": None} | {f"companies.{name}": each for name, each in settings.companies.items()}
    for feed in Feed:
        known = [name for name, feeds in sources().items() if feed in feeds]
        for table, company in tables.items():
            for name in settings.sources.order(feed, company):
                if name not in known:
                    near = get_close_matches(name, known, n=1)
                    cure = f"Did you mean {near[0]}?" if near else f"Choose from {', '.join(known)}."
                    if name.startswith(("file", "inbox")):
                        cure = "Leave it out: your own files are always read, and win over every source."
                    raise InputError(f"{table}.{feed}: {name} is not a source of {feed}. {cure}")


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
