"""One spelling per company."""

import re

_SHARE_CLASS = re.compile(r"^([A-Z]{1,6})[./ ]([ABC])$")


def canonical_ticker(text: str) -> str:
    """Upper case, with a hyphen before a share class: `brk.b` and `BRK/B` become `BRK-B`.

    Only classes A to C count, since other suffixes name an exchange (`VOD.L`).
    """
    return _SHARE_CLASS.sub(r"\1-\2", text.strip().upper())


def ticker_list(text: str) -> list[str]:
    """The distinct tickers of a comma-separated list, in order."""
    return list(dict.fromkeys(canonical_ticker(part) for part in text.split(",") if part.strip()))
