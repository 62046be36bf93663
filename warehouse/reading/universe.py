"""Which companies the warehouse knows."""

from difflib import get_close_matches

import duckdb


def known_tickers(connection: duckdb.DuckDBPyConnection) -> list[str]:
    """Every company with a price, a balance sheet or a CDS quote."""
    query = """
        SELECT ticker FROM equity_versions UNION SELECT ticker FROM balance_sheets_versions
        UNION SELECT ticker FROM cds_versions ORDER BY ticker
    """
    return [row[0] for row in connection.execute(query).fetchall()]


def suggest_tickers(ticker: str, known: list[str]) -> str:
    """A sentence that offers the nearest known tickers, or some of them if none is near."""
    near = get_close_matches(ticker, known, n=3) or [name for name in known if ticker in name][:3]
    if near:
        return f"Did you mean {' or '.join(near)}?"
    if not known:
        return "The warehouse has no companies yet."
    return f"The warehouse has {', '.join(known[:8])}{' and others' if len(known) > 8 else ''}."
