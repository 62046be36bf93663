"""The companies in the SEC's list whose own common shares are listed.

The list does not say what a symbol is. It also has issuers whose only symbols are bonds or preferred shares,
and banks that sponsor others' depositary receipts. So a symbol that might be one of those is not taken.
"""

import re

from lastpassage.sources.live.client import Client
from lastpassage.sources.live.sec.edgar import Listing, listings

# Up to four letters, and perhaps a class. A fifth letter that is no class marks a preferred share, a note, a
# warrant, or shares that trade over the counter. Alphabet's L is a class by exception.
_COMMON = re.compile(r"[A-Z]{1,4}(-[ABC]|[ABK])?|GOOGL")
# A company with no shares of its own, or a sponsor of others'.
_NO_SHARES = re.compile(r"\bl\.?l\.?c\b|\b(authority|cooperative)\b|/ ?adr\b", re.IGNORECASE)
# A utility within a group, or a group's finance arm. Its listed notes have symbols of four letters.
_LISTS_NOTES = re.compile(r"\b(power|light|electric|edison|gas) co(mpany)?$|\bfunding\b", re.IGNORECASE)


def common_shares(client: Client) -> dict[str, str]:
    """Each one's name, by the symbol that the list gives first."""
    symbols: dict[Listing, list[str]] = {}
    for symbol, company in listings(client).items():
        symbols.setdefault(company, []).append(symbol)
    found = {_symbol(company.name, own): company.name for company, own in symbols.items()}
    return {symbol: name for symbol, name in found.items() if symbol}


def _symbol(name: str, symbols: list[str]) -> str:
    stem = symbols[0].partition("-")[0]
    symbol = stem if stem in symbols and not _COMMON.fullmatch(symbols[0]) else symbols[0]
    # A series of notes, as QVCC and QVCD are.
    is_series = len(symbols) > 1 and all(
        re.fullmatch(f"{re.escape(symbol[:2])}.[^AK]", each) for each in symbols
    )
    # A bank's exchange-traded notes, whose symbols are named for their indices, as those of UBS AG are.
    is_programme = len({each[0] for each in symbols}) > 2 and symbols[0][0] != name[:1].upper()
    is_note = is_programme or (len(symbol) == 4 and (is_series or _LISTS_NOTES.search(name)))
    return symbol if _COMMON.fullmatch(symbol) and not (is_note or _NO_SHARES.search(name)) else ""
