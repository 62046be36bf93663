"""Reads what may stand in for a company's CDS quote."""

from typing import NamedTuple

import duckdb

from lastpassage.inputs import SETTINGS_SOURCE, Kind
from lastpassage.ratings import rating_grade
from lastpassage.warehouse.schema.snapshots import read_snapshot
from lastpassage.warehouse.schema.visibility import current_inputs

FROM_SETTINGS = f"source = '{SETTINGS_SOURCE}'"
FROM_FILES = f"NOT {FROM_SETTINGS}"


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


def spread_proxies(connection: duckdb.DuckDBPyConnection, where: str = "true") -> dict[str, SpreadProxy]:
    """Of each company that has one. `where` may be `FROM_SETTINGS`, as last stored, or `FROM_FILES`."""
    companies = current_inputs(Kind.COMPANIES, read_snapshot(connection), where)
    rows = connection.execute(f"SELECT ticker, rating, assumed_spread_bp FROM ({companies})").fetchall()
    return {ticker: proxy for ticker, *given in rows if (proxy := SpreadProxy(*given)).usable}
