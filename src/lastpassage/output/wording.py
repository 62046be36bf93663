"""Numbers, lists and users' text as a reader sees them. A missing number gives an empty string."""

import math
import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import TypeVar

_Item = TypeVar("_Item")

BLANK = "–"

# Control characters, those that reorder or hide text, and halves of a UTF-16 pair.
_UNSEEN = re.compile(r"[\x00-\x1f\x7f-\x9f\u061c\u200b\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_SHARE = re.compile(r"\.(\d)%")
_SIZES = ((1e12, " trillion"), (1e9, " billion"), (1e6, " million"))
# A share that lies nearer to 1 than this differs from it by the rounding of floats alone.
_FLOAT_NOISE = 1e-12


class Figure(str):
    """A number in words. A table aligns it as a number."""


def visible(text: object) -> str:
    """The text on one line, with anything that could steer a terminal or a page spelled out."""
    return _UNSEEN.sub(lambda match: ascii(match[0])[1:-1], str(text))


def is_known(value: object) -> bool:
    return value is not None and not (isinstance(value, float) and math.isnan(value))


def number(value: float | None, form: str, unit: str = "") -> Figure:
    """In a form such as `.1%`, rounding never turns a chance into a certainty, or into none."""
    if value is None or math.isnan(value):
        return Figure()
    if share := _SHARE.fullmatch(form):
        step = 0.01 / 10 ** int(share[1])
        if 0 < value < step / 2:
            return Figure(f"<{step:{form}}")
        if 1 - step / 2 <= value < 1 - _FLOAT_NOISE:
            return Figure(f">{1 - step:{form}}")
    text = format(value, form)
    if not text.strip("+-0.,%"):
        text = text.lstrip("+-")
    return Figure(text.replace("-", "−") + unit)


def percent(value: float | None, digits: int = 1) -> Figure:
    return number(value, f".{digits}%")


def points(difference: float | None, form: str = "+.1f", unit: str = "") -> Figure:
    """A difference of two fractions, in percentage points."""
    return number(None if difference is None else 100 * difference, form, unit)


def between(low: str, high: str, word: str = " to ") -> Figure:
    return Figure(f"{low}{word}{high}" if low and high else "")


def money(value: float | None) -> Figure:
    for size, word in _SIZES:
        if value is not None and abs(value) >= size:
            return number(value / size, ",.2f", word)
    return number(value, ",.0f")


def plain(value: object) -> str:
    """Any value of a table. A float that has not been worded keeps six digits."""
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.0f}" if 1e5 <= abs(value) < 1e16 else f"{value:.6g}"
    return f"{value:%Y-%m-%d %H:%M:%S}" if isinstance(value, datetime) else visible(value)


def minute(time: datetime) -> str:
    return f"{time:%Y-%m-%d %H:%M}"


def span(first: object, last: object) -> str:
    return str(first) if first == last else f"{first} to {last}"


def sentence_case(words: str) -> str:
    return words[:1].upper() + words[1:]


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def listed(names: Sequence[str]) -> str:
    """`a, b and c`."""
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def and_more(count: int) -> str:
    """What follows a list that leaves `count` out. Every list that is cut says so through this."""
    return f" and {count:,} more" if count > 0 else ""


def some_of(names: Iterable[str], most: int = 8) -> str:
    distinct = list(dict.fromkeys(names))
    return ", ".join(distinct[:most]) + and_more(len(distinct) - most)


def left_out(count: int, rest: str) -> str:
    """The line under a table or list that leaves `count` out: "And 3 more `rest`."."""
    return f"{sentence_case(and_more(count).strip())} {rest}." if count > 0 else ""


def capped(items: Sequence[_Item], most: int, rest: str) -> list[_Item | str]:
    return [*items[:most], left_out(len(items) - most, rest)] if len(items) > most else list(items)


def grouped(pairs: Iterable[tuple[_Item, str]]) -> dict[_Item, list[str]]:
    """Each remark with the distinct names that it is about, in the order in which they came."""
    found: dict[_Item, dict[str, None]] = {}
    for remark, name in pairs:
        found.setdefault(remark, {})[name] = None
    return {remark: list(names) for remark, names in found.items()}
