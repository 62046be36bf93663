"""Fetches sets of dates as the bits of 32-day blocks, since a market's history has millions of rows."""

import numpy as np

from lastpassage.market import Array, Columns

BLOCK_BITS = 5
_DAY_IN_BLOCK = 2**BLOCK_BITS - 1


def blocks_query(rows: str, date: str, *summaries: str) -> str:
    """Each `wanted` company's blocks in order. Bit i of `days` says that a block's day i is in `rows`."""
    day = f"({date} - DATE '1970-01-01')"
    aggregates = ", ".join((f"bit_or(1::BIGINT << ({day} & {_DAY_IN_BLOCK})) AS days", *summaries))
    return f"""
        SELECT company, blocks.* EXCLUDE (ticker) FROM wanted JOIN (
            SELECT ticker, {day} >> {BLOCK_BITS} AS block, {aggregates}
            FROM (FROM {rows}) WHERE ticker IN (SELECT ticker FROM wanted) GROUP BY ALL
        ) AS blocks USING (ticker)
        ORDER BY company, block
    """


def days_of(blocks: Columns) -> Array:
    """The dates that one company's blocks hold, in order."""
    bits = np.unpackbits(blocks["days"].astype("<u4").view(np.uint8), bitorder="little")
    places = np.flatnonzero(bits.view(bool))
    return np.asarray((blocks["block"][places >> BLOCK_BITS] << BLOCK_BITS) + (places & _DAY_IN_BLOCK))
