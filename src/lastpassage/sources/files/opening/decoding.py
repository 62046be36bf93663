"""Bytes to text, in whatever encoding the file was saved."""

import codecs
from collections.abc import Iterator
from pathlib import Path

from lastpassage.sources.files.cells.table import MAX_LINE, Place

WINDOWS = "cp1252"

_CHUNK = 1 << 18
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def marked_encoding(opening: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16 without one."""
    for mark, encoding in _MARKS:
        if opening.startswith(mark):
            return encoding
    even, odd = opening[::2].count(0), opening[1::2].count(0)
    if max(even, odd) > len(opening) / 4 and min(even, odd) < len(opening) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def text_chunks(path: Path, encoding: str, place: Place, *, lenient: bool = False) -> Iterator[str]:
    """The text in pieces that end at line ends, which become LF. Only the last may lack one."""
    with path.open(encoding=encoding, errors="replace" if lenient else "strict") as stream:
        while chunk := stream.read(_CHUNK):
            rest = stream.readline(MAX_LINE - _CHUNK)
            if len(rest) >= MAX_LINE - _CHUNK:
                raise place.error(
                    "a line runs to millions of characters, so this is no table. Export it as CSV."
                )
            # Old Windows programs end a file with Ctrl-Z, and fixed-width exports pad with NUL.
            yield (chunk + rest).removeprefix("\ufeff").removesuffix("\x1a").replace("\0", " ")
