"""Agency ratings to the seven grades for which bond spreads are published."""

import re

GRADES = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC")

# The lowest published grade is "CCC and lower". A company in default (D, SD, RD) has no grade.
_SP_AND_FITCH = {grade: grade for grade in GRADES} | {"CC": "CCC", "C": "CCC"}
_MOODYS = {"AAA": "AAA", "AA": "AA", "A": "A", "BAA": "BBB", "BA": "BB", "B": "B", "CAA": "CCC", "CA": "CCC"}

_LETTERS = _SP_AND_FITCH | _MOODYS
_RATING = re.compile(
    r"""
    (?:\(P\)\s*)?                                   # provisional
    (?P<letters>[ABC]{1,3})
    (?: \s?(?P<digit>[123]) | \s?[+-] | \s?\((?:HIGH|LOW|H|L)\) )?
    (?:U|PI)?                                       # unsolicited, or from public information
    (?: [\s/,(]* (?: \*[+-]? | (?:WATCH|OUTLOOK)?\s?(?:STABLE|POS(?:ITIVE)?|NEG(?:ATIVE)?|DEVELOPING) ) \)? )?
    """,
    re.VERBOSE,
)


def rating_grade(text: str) -> str | None:
    """The grade of a long-term rating, or None for anything else, such as `NR`, `D` or the short-term `A-1`.

    Notches, outlooks and watches are dropped. A split rating has a grade only if its parts agree on it.

    >>> [rating_grade(text) for text in ("BBB-", "Baa3", "CC", "BB+ *-", "BBB/Baa2", "BBB-/Ba1", "NR")]
    ['BBB', 'BBB', 'CCC', 'BB', 'BBB', None, None]

    ICE's indices write Moody's notches after S&P's letters.

    >>> rating_grade("BBB2")
    'BBB'
    """
    tidy = re.sub("[\u2010-\u2015\u2212]", "-", " ".join(text.upper().split()))
    grades = {_one_grade(part.strip()) for part in tidy.split("/")}
    return _one_grade(tidy) or (grades.pop() if len(grades) == 1 else None)


def _one_grade(text: str) -> str | None:
    match = _RATING.fullmatch(text)
    return _LETTERS.get(match["letters"]) if match else None
