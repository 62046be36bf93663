"""Summaries of many overlapping windows `[start, stop)` of one array, by running sums."""

import numpy as np

from lastpassage.inputs.arrays import Array

_ODD = np.uint64(0x9E3779B97F4A7C15)
# A split rescales closes and counts, which moves the last bits of their product. That is no change.
_NOISE_BITS = np.uint64(24)
_UNIT = 2.0**52  # leaves room for 4,095 days, and a window has at most 2,520


def window_sums(values: Array, start: Array, stop: Array) -> Array:
    sums = np.cumsum(values)
    sums = np.concatenate([np.zeros(1, dtype=sums.dtype), sums])
    return np.asarray(sums[stop] - sums[np.minimum(start, stop)])


def window_means(fractions: Array, start: Array, stop: Array) -> Array:
    """Means of numbers in [0, 1]. They are summed as integers, so that no other window's rounding enters."""
    sums = window_sums(np.rint(fractions * _UNIT).astype(np.uint64), start, stop)
    return np.asarray(sums / _UNIT / np.maximum(stop - start, 1))


def window_bits(bits: Array, start: Array, stop: Array) -> Array:
    """The bits that are set anywhere in each window."""
    found = np.zeros(len(start), dtype=np.int64)
    remaining = int(np.bitwise_or.reduce(bits))
    while remaining:
        bit = remaining & -remaining
        found |= np.where(window_sums(bits & bit != 0, start, stop) > 0, bit, 0)
        remaining ^= bit
    return found


def row_hashes(*columns: Array) -> Array:
    """A 64-bit hash of each row, the same on every machine. Floats count to eight digits."""
    hashes = np.zeros(len(columns[0]), dtype=np.uint64)
    for column in columns:
        if column.dtype.kind == "f":
            exact = np.where(np.isnan(column), -np.inf, column).view(np.uint64)
            words = (exact + (np.uint64(1) << (_NOISE_BITS - np.uint64(1)))) >> _NOISE_BITS
        else:
            words = column.astype(np.uint64)
        hashes = (hashes + words + _ODD) * _ODD
        hashes = (hashes ^ (hashes >> np.uint64(32))) * _ODD
        hashes ^= hashes >> np.uint64(29)
    return hashes
