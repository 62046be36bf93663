"""All that we use of yfinance beyond its public interface. A version that lacks it works without it."""

from contextlib import suppress
from importlib import import_module
from typing import Any


def forget_replies(session: Any) -> None:
    """yfinance remembers bad replies too. Unless it forgets them, a retry may fail as the first try did."""
    with suppress(Exception):
        import_module("yfinance.data").YfData(session=session).cache_get.cache_clear()


def balance_sheet_codes() -> dict[str, str]:
    """Yahoo's `dataIdV2` code for each item that yfinance knows one for. Version 1.9 knows none."""
    with suppress(Exception):
        return dict(import_module("yfinance.const").fundamentals_v2_fallback_keys["balance-sheet"])
    return {}
