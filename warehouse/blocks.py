"""Compares each block of a DuckDB file with the checksum that begins it.

DuckDB makes this comparison only when a query needs the block, and has no command that visits them all.
Reading every column through it costs over ten times as much, and still skips the unused blocks. The layout is
that of the storage format that we write, 1.0. A file in which no header fits it gets no verdict here.
"""

import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np

_HEADER_BYTES, _HEADERS = 4096, 3
_USUAL_BLOCK_BYTES = 262_144
_SEED, _MULTIPLIER = 5381, 0xBF58476D1CE4E5B9


class Survey(NamedTuple):
    """`wrong` has the offset of each block that differs from its checksum.

    `whole` is False if a block is blank, missing or in an unknown layout. DuckDB leaves unused blocks blank
    or cuts them off, so only reading the tables shows whether that is damage.
    """

    blocks: int
    wrong: list[int]
    whole: bool


def survey_blocks(path: Path) -> Survey:
    with path.open("rb") as file:
        headers = [file.read(_HEADER_BYTES) for _ in range(_HEADERS)]
        wrong = [place * _HEADER_BYTES for place, header in enumerate(headers) if not _fits(header)]
        if wrong:
            return Survey(0, wrong if len(wrong) < _HEADERS else [], whole=False)
        # The last two headers take turns, and begin with the number of the turn.
        _, _, _, declared, size = max(struct.unpack_from("<5Q", header, 8) for header in headers[1:])
        blocks, blank = 0, False
        while block := file.read(size or _USUAL_BLOCK_BYTES):
            if not _fits(block):
                if block.strip(b"\0"):
                    wrong.append(file.tell() - len(block))
                else:
                    blank = True
            blocks += 1
    return Survey(blocks, wrong, whole=not blank and blocks >= declared)


def _fits(block: bytes) -> bool:
    if not block or len(block) % _HEADER_BYTES:
        return False
    words = np.frombuffer(block, "<u8")
    return bool(words[0] == np.bitwise_xor.reduce(words[1:] * np.uint64(_MULTIPLIER)) ^ np.uint64(_SEED))
