"""Tells a bank or an insurer, whose deposits and policies are not in its debt."""

import re

# Banks and thrifts, brokers and dealers, insurers, and bank holding companies.
_SIC_RANGES = ((6000, 6099), (6211, 6211), (6300, 6399), (6712, 6712))
_SIC = re.compile(r"\d{3,4}(?!\d)")
_NAMED = re.compile(r"\b(bank(s|ing)?|thrifts?|savings|(re)?insur(ance|ers?))\b(?! (broker|agen))")
# Mostly banks and insurers, but also exchanges and card networks.
_BROAD = re.compile(r"\bfinanc(e|ials?)\b")
_DENIED = re.compile(r"\b(non|ex)[- ]?\w+")


def is_bank_or_insurer(sector: str | None, sic: str | None) -> bool:
    """A sector as broad as Financials counts, unless a SIC code says otherwise.

    >>> [is_bank_or_insurer(*said) for said in (("Banking", None), (None, "6331"), ("Financials", "7389"))]
    [True, True, False]
    """
    words = _DENIED.sub("", (sector or "").lower().replace("_", " "))
    if _NAMED.search(words):
        return True
    if code := _SIC.match(sic or ""):
        return any(low <= int(code[0]) <= high for low, high in _SIC_RANGES)
    return bool(_BROAD.search(words))
