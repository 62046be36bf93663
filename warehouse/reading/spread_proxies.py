"""Reads what may stand in for a company's CDS quote."""

from typing import NamedTuple

import duckdb

from lastpassage.inputs import SETTINGS_SOURCE, Kind
from lastpassage.ratings import rating_grade
from lastpassage.warehouse.schema.snapshots import read_snapshot
from lastpassage.warehouse.schema.visibility import current_inputs


class SpreadProxy(NamedTuple):
    rating: str | None = None
    assumed_spread_bp: float | None = None

    @property
    def grade(self) -> str | None:
        """The grade whose bond spread is needed. An assumed spread makes it needless."""
        return rating_grade(self.rating) if self.rating and self.assumed_spread_bp is None else None

    def over(self, other: "SpreadProxy") -> "SpreadProxy":
        return SpreadProxy(self.rating or other.rating, self.assumed_spread_bp or other.assumed_spread_bp)

    @property
    def usable(self) -> bool:
        return self.assumed_spread_bp is not None or self.grade is not None


def spread_proxies(
    connection: duckdb.DuckDBPyConnection, with_settings: bool = True
) -> dict[str, SpreadProxy]:
    """Of each company that has one, from a file or from the settings as they were last stored."""
    where = "true" if with_settings else f"source <> '{SETTINGS_SOURCE}'"
    companies = current_inputs(Kind.COMPANIES, read_snapshot(connection), where)
    rows = connection.execute(f"SELECT ticker, rating, assumed_spread_bp FROM ({companies})").fetchall()
    return {ticker: proxy for ticker, *given in rows if (proxy := SpreadProxy(*given)).usable}
