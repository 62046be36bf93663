"""Reads what can stand in for a company's CDS quote: its assumed spread, and its ratings."""

from collections import defaultdict
from typing import NamedTuple

from lastpassage.inputs import SETTINGS_SOURCE, Kind
from lastpassage.inputs.ratings import rating_grade
from lastpassage.vocabulary import BASE_SCENARIO
from lastpassage.warehouse.sql import Connection, column_of, days
from lastpassage.warehouse.standing.changes import Snapshot, read_snapshot
from lastpassage.warehouse.standing.rows import current_inputs, described_companies, ratings_in_force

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


def spread_proxies(
    connection: Connection, where: str = "true", scenario: str = BASE_SCENARIO
) -> dict[str, SpreadProxy]:
    """Of each company that has one today. `where` may be `FROM_SETTINGS`, as last stored, or `FROM_FILES`."""
    companies = described_companies(read_snapshot(connection, scenario), where)
    rows = connection.execute(f"SELECT ticker, rating, assumed_spread_bp FROM ({companies})").fetchall()
    return {ticker: proxy for ticker, *given in rows if (proxy := SpreadProxy(*given)).usable}


def grade_histories(connection: Connection, snapshot: Snapshot) -> dict[str, dict[int, str | None]]:
    """Each company's grade from each day number on, in order. A rating such as NR has none."""
    query = f"SELECT ticker, {days('date')} AS day, rating FROM ({ratings_in_force(snapshot)}) ORDER BY day"
    found: dict[str, dict[int, str | None]] = defaultdict(dict)
    for ticker, day, rating in connection.execute(query).fetchall():
        found[ticker][day] = rating_grade(rating)
    return dict(found)


def grades_needed(connection: Connection, snapshot: Snapshot) -> dict[str, set[str]]:
    """Those whose bond spreads each company's results can rest on. An assumed spread makes them needless."""
    companies = current_inputs(Kind.COMPANIES, snapshot)
    assumed = column_of(connection, f"SELECT ticker FROM ({companies}) WHERE assumed_spread_bp IS NOT NULL")
    return {
        ticker: set(filter(None, history.values()))
        for ticker, history in grade_histories(connection, snapshot).items()
        if ticker not in assumed
    }


def stored_by_experiments(connection: Connection) -> dict[str, int]:
    """The companies whose official proxy came with an experiment's settings, as before format 3. By load."""
    rows = current_inputs(Kind.COMPANIES, read_snapshot(connection), FROM_SETTINGS)
    query = f"""
        SELECT ticker, load_id FROM ({rows}) JOIN runs ON last_load_id = load_id
        WHERE rating IS NOT NULL OR assumed_spread_bp IS NOT NULL GROUP BY ALL
        HAVING arg_min(scenario <> '{BASE_SCENARIO}' AND coalesce(format_version, 1) < 3, run_id) ORDER BY ALL
    """
    return dict(connection.execute(query).fetchall())
