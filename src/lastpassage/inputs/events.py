"""Corporate events: which ratios are splits, and whether a series has been adjusted for one.

Services list a spin-off among their splits, at the ratio by which they divide the earlier closes. Such a
ratio does not tell the new share count. These rules serve files, live sources and step 1 alike.
"""

import math
from fractions import Fraction

# Of the close before it. A smaller payout is an ordinary dividend, and stays in the day's move.
LARGE_PAYOUT = 0.05
# Sources store a payout above this share of the close on either side, which a split can set far apart.
NOTABLE_PAYOUT = 0.04
# Prices move this far in a day, and counts in a quarter, too often for a smaller step to prove anything.
TELLING_STEP = math.log(1.2)
# In days. Closes that lie further apart do not show what happened between them.
CLOSES_APART = 10

NO_SPLIT = "is no ratio that a board would declare, so it is taken for a spin-off."

_LARGEST_STOCK_DIVIDEND = 1.05
_EXACT = 1e-5
_ROUNDED = 1.5e-3


def is_split(ratio: float) -> bool:
    """Whether a board would declare this ratio of new shares to old.

    >>> [is_split(ratio) for ratio in (3, 3 / 2, 1.05, 1 / 20, 0.0667, 1241 / 1000, 1907 / 2000)]
    [True, True, True, True, True, False, False]
    """
    # A file may give 4 for 3 as 1.333, and 1 for 30 as 0.033.
    repeating = round(3 * ratio) / 3 if ratio > 1 else 1 / max(round(1 / ratio), 2)
    if any(math.isclose(ratio, round(repeating, digits)) for digits in (3, 4)):
        return True
    if ratio < 1:
        simple = Fraction(1 / ratio).limit_denominator(10)
        is_declared = simple != 1 and (simple.denominator <= 2 or simple.numerator <= 10)
        return is_declared and math.isclose(1 / ratio, simple, rel_tol=_ROUNDED)
    is_stock_dividend = ratio <= _LARGEST_STOCK_DIVIDEND and abs(ratio - round(ratio, 2)) < _EXACT
    return is_stock_dividend or abs(ratio - Fraction(ratio).limit_denominator(10)) < _EXACT


def shows(move: float, step: float) -> bool | None:
    """Whether a series that changed by the factor `move` took an event's `step`. None if it cannot tell.

    A close that halves at a two-for-one split is as traded, and one that does not has been adjusted.

    >>> shows(0.52, 1 / 2), shows(0.97, 1 / 2), shows(0.97, 1 / 1.05)
    (True, False, None)
    """
    if math.isnan(move) or abs(math.log(step)) < TELLING_STEP:
        return None
    return abs(math.log(move / step)) < abs(math.log(move))
