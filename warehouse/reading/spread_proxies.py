"""Reads what may stand in for a company's CDS quote."""

from typing import NamedTuple

import duckdb

from lastpassage.ratings import rating_grade


class SpreadProxy(NamedTuple):
    rating: str | None = None
    assumed_spread_bp: float | None = None

    @property
    def grade(self) -> str | None:
        """The grade whose bond spread is needed. An assumed spread makes it needless."""
        return rating_grade(self.rating) if self.rating and self.assumed_spread_bp is None else None

    @property
    def usable(self) -> bool:
        return self.assumed_spread_bp is not None or self.grade is not None


def spread_proxies(connection: duckdb.DuckDBPyConnection) -> dict[str, SpreadProxy]:
    """Of each company that has one, from the settings or from a file."""
    rows = connection.execute("SELECT ticker, rating, assumed_spread_bp FROM companies").fetchall()
    return {ticker: proxy for ticker, *given in rows if (proxy := SpreadProxy(*given)).usable}
