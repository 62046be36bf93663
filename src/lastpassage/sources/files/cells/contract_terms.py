"""What a name says of a CDS contract, as `F CDS USD SR 5Y D14 Corp` or `ACME CORP SUB MM 1Y E` does.

The codes of Datastream, LSEG and Bloomberg follow descriptions, and have not been seen in a real export.
"""

import re
from typing import NamedTuple

from lastpassage.sources.files.cells.units import CURRENCY_WORDS

CLAUSES = ("XR14", "XR", "MR14", "MR", "MM14", "MM", "CR14", "CR")
SENIOR = re.compile(r"snrfor|sr|snr|sen|senior([ _-]?unsecured)?", re.IGNORECASE)
OTHER_TIER = re.compile(r"sub|sublt2|subord|subordinated|jrsubut2|preft1|secdom|snrlac|sla", re.IGNORECASE)
UPFRONT = re.compile(r".*(up[ _-]?front|\bupf\b|of par).*|p?uf|u|points|pts", re.IGNORECASE)
RUNNING = re.compile(r".*spread|par|running|conv(entional)?|s|bps?|basis points", re.IGNORECASE)
TENOR = re.compile(r"(\d\d?(?:[.,]\d+)?)[- ]?(?:y|yrs?|years?|(m|mo|months?))", re.IGNORECASE)

# Not the span of a history, as in "last 10 years" or "10 years of quotes".
_TENOR_IN_TEXT = re.compile(rf"(?<![\d.,])(?<!LAST )(?<!PAST ){TENOR.pattern}(?![A-Z]| OF )", re.IGNORECASE)
_DATASTREAM_CURRENCY = re.compile(r"\d[YM] ([EY£])(?: |$)")
_CODES = (
    re.compile(r"[\w&]{3}(?P<tenor>\d)(?P<money>[$EXY£])(?P<tier>[AB])(?P<clause>[XRMC])"),  # Datastream
    re.compile(r".+?(?P<tenor>\d\d?[YM])(?P<money>US|EU|JP|GB)(?P<tier>[AB])(?P<clause>[XRMC])=\w+"),  # LSEG
    re.compile(r"C\w+(?P<tier>[12])(?P<money>[UEJ])(?P<tenor>\d\d?)(?: \w+)? CURNCY"),  # Bloomberg
)
_CURRENCY_LETTERS = {"E": "EUR", "EU": "EUR", "Y": "JPY", "J": "JPY", "JP": "JPY", "£": "GBP", "GB": "GBP"}
_CLAUSE_LETTERS = {"X": "XR", "R": "MR", "M": "MM", "C": "CR"}
_FILLERS = {"CDS", "D14", "D03", "CORP", "SPREAD", "MID"}


class Terms(NamedTuple):
    """Empty, or None, where the name is silent."""

    years: float | None = None
    currency: str = ""
    clause: str = ""
    is_junior: bool = False


def tenor_years(text: str) -> float | None:
    """The last tenor that a text mentions."""
    found = _TENOR_IN_TEXT.findall(text.replace("_", " "))
    return (float(found[-1][0].replace(",", ".")) / (12 if found[-1][1] else 1) or None) if found else None


def stated_terms(name: str) -> Terms:
    """The first word is the company's, which may well be 3M or CR. Of the other words, the last counts."""
    name = name.upper()
    if match := next(filter(None, (code.fullmatch(name) for code in _CODES)), None):
        code = match.groupdict()
        return Terms(
            tenor_years(code["tenor"]) or float(code["tenor"]) or None,
            _CURRENCY_LETTERS.get(code["money"], ""),
            _CLAUSE_LETTERS.get(code.get("clause", ""), ""),
            code["tier"] in "B2",
        )
    words = _words(name)[1:]
    currencies = [CURRENCY_WORDS[word.lower()] for word in words if word.lower() in CURRENCY_WORDS]
    currencies += [_CURRENCY_LETTERS[letter] for letter in _DATASTREAM_CURRENCY.findall(name)]
    tiers = [word for word in words if SENIOR.fullmatch(word) or OTHER_TIER.fullmatch(word)]
    return Terms(
        tenor_years(" ".join(words)),
        next(reversed(currencies), ""),
        next((word for word in reversed(words) if word in CLAUSES), ""),
        bool(tiers) and not SENIOR.fullmatch(tiers[-1]),
    )


def is_contract_name(text: str) -> bool:
    """A remark may mention a year too, so a tenor alone makes no name."""
    terms = stated_terms(text)
    return bool(
        terms.years and (terms.clause or terms.currency or "CDS" in text or entity(text) or " " not in text)
    )


def entity(name: str) -> str | None:
    """The first word of a name whose other words are all terms of a contract."""
    first, *words = _words(name.upper()) or [""]
    is_contract = "CDS" in words or any(map(TENOR.fullmatch, words))
    return first if is_contract and all(map(_is_term, words)) else None


def _is_term(word: str) -> bool:
    patterns = (TENOR, SENIOR, OTHER_TIER)
    return (
        word in (*_FILLERS, *CLAUSES)
        or word.lower() in CURRENCY_WORDS
        or any(p.fullmatch(word) for p in patterns)
    )


def _words(name: str) -> list[str]:
    return re.findall(r"[^\s_(),]+", name)
