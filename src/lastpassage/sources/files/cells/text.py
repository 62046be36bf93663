"""What the text of a cell means before its column is known: noise, and marks for a missing value."""

import re
import unicodedata

# A number that a workbook or Parquet file stored as a number gets an exponent, so that its point
# is never taken for a thousands mark.
TYPED = "e0"

_TYPED_NUMBER = re.compile(r"(-?\d+)(?:\.0|(\.\d+))e0")
_TEXT_FORMULA = re.compile(r'="(.*)"')
# Not NFKC, which would turn a footnote's superscript into one more digit.
_PLAIN = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},
    **dict.fromkeys((0x00AD, 0x200B, 0x200E, 0x200F, 0x202A, 0x202C, 0x2060, 0xFEFF)),
    **dict.fromkeys((0x2010, 0x2011, 0x2012, 0x2013, 0x2014, 0x2212), ord("-")),
    0x2019: ord("'"),
}
_MISSING = re.compile(
    r"|\.{1,3}|-{1,3}|\?|n[./]?[am]\.?|nan|nat|null|none|nd|<na>|\\n|\.[a-z_]|missing|@na|na\(.*\)"
    r"|#n/?a\b.*|#n/?[vd]|#n\.a\.?|#error.*|#(value|ref|div/0|num|null|calc|spill|wert|valeur)!|#name\?"
    r"|\$\$er:.*|unable to (collect|resolve) .*",
    re.IGNORECASE,
)
_UNFINISHED = re.compile(r"requesting data|retrieving", re.IGNORECASE)


def tidy(text: str) -> str:
    """The cell without padding, invisible characters and typographic look-alikes."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_PLAIN)
    text = " ".join(text.split())
    if text.startswith("=") and (formula := _TEXT_FORMULA.fullmatch(text)):
        return formula[1].strip()
    return text


def untyped(text: str) -> str:
    """A tidy cell as its owner sees it, without the exponent that marks a stored number."""
    number = _TYPED_NUMBER.fullmatch(text) if text.endswith(TYPED) else None
    return number[1] + (number[2] or "") if number else text


def is_missing(text: str) -> bool:
    """Whether a tidy cell is empty or a mark for no value. A formula still waiting for data is neither."""
    return bool(_MISSING.fullmatch(text)) and not _UNFINISHED.search(text)


def is_comment(text: str) -> bool:
    return text.startswith(("#", "//")) and not _MISSING.fullmatch(text)


def quoted(text: str) -> str:
    """A cell for a message."""
    text = untyped(text)
    return repr(text if len(text) <= 60 else f"{text[:57]}...")
