"""Parts a bond's name, as funds write it, into its issuer and its rank."""

import re

# "Sub" alone may be a subsidiary, as in Utah Acquisition Sub Inc, and "Secured" a fund's first word.
_RANK = re.compile(
    r"(?<=[\s(])(?<!not )(?:(?:sr|snr|senior|jr|junior)\.? )?"
    r"(?:(?:un)?secured(?! (?:income|lending|credit))|unsec|subordina(?:ted?)?|sub(?= notes?| debt|"
    r" bonds?|\)?$)|"
    r"(?:1st|first|2nd|second) (?:lien|mortgage))\b",
    re.IGNORECASE,
)
_LOAN = re.compile(r"\b(?:term loan|tl ?[ab]|revolver)\b", re.IGNORECASE)
# Where the terms begin: a programme, a guarantee, a kind of coupon, a branch, the coupon or the maturity.
_TERMS = re.compile(
    r"\s(?:mtn|144a|reg ?s|company guar|sr notes?|senior notes?|notes|frn|var)\b|"
    r"[\s(]fxd?[-\s)]|\s\((?:new york|ny|london) br|\s\d+(?:\.\d+)? ?%|\s\d+\.\d+\b|\s\d+ \d/\d\b|"
    r"\s\d\d?/\d\d",
    re.IGNORECASE,
)
_LOOSE_END = re.compile(r"(?:/the|\(the\)|[\s(,-])+$", re.IGNORECASE)


def rank_in(name: str) -> str:
    """The words that state a rank, if any do: of several, the most junior. A guarantee states none.

    >>> rank_in("BANK CORP UNSECURED SUBORDINATED 01/37 6.11"), rank_in("HCA INC COMPANY GUAR 09/30 3.5")
    ('SUBORDINATED', '')
    """
    ranks = _RANK.findall(name)
    junior_first = (
        rank for word in ("sub", "2nd", "second", "unsec", "") for rank in ranks if word in rank.lower()
    )
    return next(junior_first, "")


def names_a_loan(name: str) -> bool:
    return bool(_LOAN.search(name))


def issuer_in(name: str) -> str:
    """In capitals.

    >>> issuer_in("Goldman Sachs Group Inc/The MTN"), issuer_in("PHILLIPS 66 SR UNSECURED 11/44 4.875")
    ('GOLDMAN SACHS GROUP INC', 'PHILLIPS 66')
    """
    ends = [found.start() for pattern in (_RANK, _LOAN, _TERMS) if (found := pattern.search(name))]
    return (_LOOSE_END.sub("", name[: min(ends, default=len(name))]) or name).upper()
