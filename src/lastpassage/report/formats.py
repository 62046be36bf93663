"""Numbers and users' text, as a reader sees them. A missing number gives an empty string."""

import math
import re

# Control characters, those that reorder or hide text, and halves of a UTF-16 pair.
_UNSEEN = re.compile(r"[\x00-\x1f\x7f-\x9f\u061c\u200b\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_SIZES = ((1e12, " trillion"), (1e9, " billion"), (1e6, " million"))


def visible(text: str) -> str:
    """The text on one line, with anything that could steer a terminal or a page spelled out."""
    return _UNSEEN.sub(lambda match: ascii(match[0])[1:-1], text)


def number(value: float | None, form: str, unit: str = "") -> str:
    if value is None or math.isnan(value):
        return ""
    text = format(value, form)
    if not text.strip("+-0.,%"):
        text = text.lstrip("+-")
    return text.replace("-", "−") + unit


def percent(value: float | None, digits: int = 1) -> str:
    """Rounding never turns a chance into a certainty, or into none."""
    step = 0.01 / 10**digits
    if value is not None and 0 < value < step / 2:
        return f"<{step:.{digits}%}"
    if value is not None and 1 - step / 2 <= value < 1:
        return f">{1 - step:.{digits}%}"
    return number(value, f".{digits}%")


def points(difference: float | None) -> str:
    """A difference of two fractions, in percentage points."""
    return number(None if difference is None else 100 * difference, "+.1f")


def money(value: float | None) -> str:
    for size, word in _SIZES:
        if value is not None and abs(value) >= size:
            return number(value / size, ",.2f", word)
    return number(value, ",.0f")


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"
