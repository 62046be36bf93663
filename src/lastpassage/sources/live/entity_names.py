"""Compares a company's registered name with the clipped names of the CDS market."""

import re
from collections.abc import Mapping
from difflib import SequenceMatcher

_LEGAL_FORMS = {
    *("the", "inc", "incorporated", "corp", "corporation", "co", "company", "cos", "companies"),
    *("ltd", "limited", "plc", "and"),
}
_ALIKE = 0.75


def _words(name: str) -> list[str]:
    # The SEC adds the state of incorporation, as in "WHIRLPOOL CORP /DE/".
    plain = re.sub(r"\s*/\s*[a-z]{2,3}/?\s*$|['’.]", "", name.lower())
    return [word for word in re.findall(r"[a-z0-9]+", plain) if word not in _LEGAL_FORMS]


def _clips(short: str, word: str) -> bool:
    """Whether `short` is `word` with letters left out, as "mtr" is of "motor"."""
    letters = iter(word)
    return short == word or (
        len(short) > 2 and short[0] == word[0] and all(each in letters for each in short)
    )


def same_entity(registered: str, market: str) -> bool:
    """Word for word, with the first in full. So Ford Motor Credit is not Ford Motor."""
    ours, theirs = _words(registered), _words(market)
    return (
        0 < len(ours) == len(theirs)
        and ours[0] == theirs[0]
        and all(_clips(short, word) for word, short in zip(ours, theirs, strict=True))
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
