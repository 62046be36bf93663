"""Compares a company's registered name with the clipped names of the CDS market and of funds' holdings.

A wrong match is worse than none. On 42 model-labelled pairs of Markit's and the SEC's names, all 30 true
pairs match and none of the 12 false ones. The short forms were listed with those pairs in view, so expect
more misses on other names. Among the SEC's 7,919 companies, those 42 market names match no wrong one.
"""

import re
from collections.abc import Iterable, Mapping
from difflib import SequenceMatcher
from functools import cache

_WORDS = """
    adv:advanced amer:america amer:american amern:american assoc:associated assoc:associates atl:atlantic
    auto:automatic auto:automotive bk:bank brit:british cap:capital cdn:canadian cent:central chem:chemical
    cmnty:community coml:commercial comwlth:commonwealth consol:consolidated contl:continental cr:credit
    elec:electric engy:energy entpers:enterprise entpers:enterprises estn:eastern fed:federal fid:fidelity
    finl:financial gen:general gp:group grp:group gt:great hosp:hospitality indl:industrial ins:insurance
    intl:international invt:investment lab:laboratory mfrs:manufacturers mtg:mortgage mtn:mountain mut:mutual
    nat:natural natl:national nthn:northern pac:pacific pk:park pkg:packaging prin:principal pub:public
    reins:reinsurance rep:republic res:resource res:resources rlty:realty std:standard sthn:southern
    svc:service swstn:southwestern tel:telephone tr:trust un:union unvl:universal utd:united wstn:western
"""
_STATES = """
    al:alabama ak:alaska az:arizona ar:arkansas ca:california ct:connecticut de:delaware fl:florida ga:georgia
    hi:hawaii id:idaho il:illinois in:indiana ia:iowa ks:kansas ky:kentucky la:louisiana me:maine md:maryland
    ma:massachusetts mi:michigan mn:minnesota ms:mississippi mo:missouri mt:montana ne:nebraska nv:nevada
    oh:ohio ok:oklahoma or:oregon pa:pennsylvania tn:tennessee tx:texas ut:utah vt:vermont va:virginia
    wa:washington wi:wisconsin wy:wyoming
"""


def _table(text: str) -> Mapping[str, frozenset[str]]:
    pairs = [pair.split(":") for pair in text.split()]
    return {short: frozenset(word for each, word in pairs if each == short) for short, _ in pairs}


MEANINGS = _table(_WORDS + _STATES)


_FORMS = {
    **{"inc": "inc", "incorporated": "inc", "corp": "corp", "corporation": "corp"},
    **{"co": "co", "company": "co", "ltd": "ltd", "limited": "ltd", "plc": "plc"},
}
_LEGAL_FORMS = {*_FORMS, "cos", "companies", "the", "and", "of"}
# iShares cuts a name at 34 characters, and the last may be a space.
_CUT_AT = (33, 34)
# The SEC adds the state of incorporation, as in "WHIRLPOOL CORP /DE/".
_STATE = re.compile(r"\s*[/\\]\s*[a-z]{2,3}\s*[/\\]?\s*$")
_ALIKE = 0.75


def _spelling(name: str) -> list[str]:
    return re.findall(r"[a-z0-9]+", re.sub(r"['’.]", "", _STATE.sub("", name.lower())))


@cache
def _words(name: str) -> tuple[str, ...]:
    return tuple(word for word in _spelling(name) if word not in _LEGAL_FORMS)


def _stands_for(short: str, word: str, first: bool) -> bool:
    """A first word is mostly a proper name, and Intel is not short for Intelsat. So it is never guessed."""
    if short == word or word in MEANINGS.get(short, ()):
        return True
    # The market's plural of "ppty" is "pptys".
    return not first and (_clips(short, word) or _clips(short, re.sub("ies$", "ys", word)))


def _clips(short: str, word: str) -> bool:
    """Whether `short` is `word` with letters left out, as "mtr" is of "motor"."""
    letters = iter(word)
    return len(short) > 2 and short[0] == word[0] and all(each in letters for each in short)


def same_entity(registered: str, market: str, others: Iterable[str] = ()) -> bool:
    """Word for word, so Ford Motor Credit is not Ford Motor.

    A market name that also fits one of the `others`, the names of other companies, goes only to the one
    that it spells exactly: "Toro Co" is not Toro Corp.
    """

    def fits(name: str) -> bool:
        return bool(_words(name)) and _aligned(_words(name), _words(market), first=True)

    if not fits(registered):
        return False
    rivals = list(filter(fits, others))
    exact = [name for name in (registered, *rivals) if _spelling(name) == _spelling(market)]
    return not rivals or exact == [registered]


class Register:
    """Companies' names, by ticker, among which to find a bond's issuer."""

    def __init__(self, names: Mapping[str, str]) -> None:
        self._by_initial: dict[str, dict[str, str]] = {}
        for ticker, name in names.items():
            self._by_initial.setdefault("".join(_words(name))[:2], {})[ticker] = name

    def only_match(self, issuer: str) -> str | None:
        """The legal form must agree too: Medtronic Inc is a subsidiary of Medtronic plc."""
        near = self._by_initial.get("".join(_words(issuer))[:2], {})
        found = {
            ticker
            for whole in _uncut(issuer)
            for ticker, name in near.items()
            if same_entity(name, whole) and _same_form(name, whole)
        }
        return found.pop() if len(found) == 1 else None


@cache
def plain_name(name: str) -> str:
    """The same for each way of punctuating a name, and of abbreviating its legal form."""
    words = re.findall(r"\w+", re.sub(r"['’.]", "", name.lower()))
    return " ".join(_FORMS.get(word, word) for word in words if word not in ("the", "and"))


def _uncut(name: str) -> list[str]:
    """A name that fills a fund's column may end in a part of its legal form."""
    start, _, last = name.rpartition(" ")
    forms = [form for form in _FORMS if form.startswith(last.lower())] if len(name) in _CUT_AT else []
    return [name, *(f"{start} {form}" for form in forms)]


def _same_form(registered: str, issuer: str) -> bool:
    ours, theirs = (
        {_FORMS[word] for word in _spelling(name) if word in _FORMS} for name in (registered, issuer)
    )
    if ours and not theirs and _words(issuer)[-1:] == ("bank",):
        return False  # M&T Bank belongs to M&T Bank Corp.
    if not ours:
        # Phillips 66 Co is the operating company of Phillips 66.
        return "co" not in theirs
    return not theirs or ours == theirs or (theirs < ours and ours - theirs <= {"co", "inc"} and "co" in ours)


def _aligned(ours: tuple[str, ...], theirs: tuple[str, ...], first: bool = False) -> bool:
    if not ours or not theirs:
        return ours == theirs
    if _stands_for(theirs[0], ours[0], first) and _aligned(ours[1:], theirs[1:]):
        return True
    # One side may write as two words what the other runs together: "Coca Cola", "L P", "Macy s".
    return any(
        "".join(ours[:i]) == "".join(theirs[:j]) and _aligned(ours[i:], theirs[j:])
        for i, j in ((1, 2), (2, 1), (1, 3), (3, 1))
        if i <= len(ours) and j <= len(theirs)
    )


def similar_entities(names: Mapping[str, str], registered: str, code: str) -> list[str]:
    """Up to five codes that a person might want to look at, the likeliest first."""
    ours = _words(registered)

    def likeness(candidate: str) -> float:
        theirs = _words(names[candidate])
        by_name = SequenceMatcher(None, " ".join(ours), " ".join(theirs)).ratio() if ours else 0
        same_start = bool(ours) and ours[:1] == theirs[:1]
        return max(by_name + same_start, SequenceMatcher(None, code, candidate).ratio())

    scores = {candidate: likeness(candidate) for candidate in names}
    return sorted((each for each in names if scores[each] >= _ALIKE), key=lambda each: -scores[each])[:5]
