"""Running an array formula over many rows, in pieces of modest size.

A piece is large enough that NumPy's loops, which release the GIL, outweigh the Python between them.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]


def keep_freed_memory() -> None:
    """Let the temporaries of one piece reuse the pages of the last.

    glibc hands freed memory back to the system until it has seen a large block freed, and faulting
    it in again took a third of the time. The block is never touched, so elsewhere this costs nothing.
    """
    np.empty(30 * 2**20, dtype=np.uint8)


def over_rows(
    formula: Callable[..., Sequence[Floats]], columns: Sequence[Floats], rows_at_once: int
) -> list[Floats]:
    """Broadcast `columns`, pass them flat to `formula`, and give each of its results their shape.

    A result may have further axes after the row's. A row with a missing (NaN) value is not
    passed on, and all its results are NaN.
    """
    keep_freed_memory()
    shaped = np.broadcast_arrays(*columns)
    flat = [column.ravel() for column in shaped]
    complete = np.flatnonzero(~np.isnan(flat).any(axis=0))
    results: list[Floats] = []
    for rows in np.array_split(complete, max(1, -(-complete.size // rows_at_once))):
        pieces = formula(*(column[rows] for column in flat))
        results = results or [np.full((flat[0].size, *piece.shape[1:]), np.nan) for piece in pieces]
        for result, piece in zip(results, pieces, strict=True):
            result[rows] = piece
    return [result.reshape(shaped[0].shape + result.shape[1:]) for result in results]
