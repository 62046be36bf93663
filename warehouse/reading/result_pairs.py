"""Pairs each company's stored results on two sides, where a side is a run or a date."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import pandas as pd

from lastpassage.methods import METHODS
from lastpassage.vocabulary import BASE_SCENARIO
from lastpassage.warehouse.reading.runs import check_scenario, read_run
from lastpassage.warehouse.sql import Connection, among, scalar
from lastpassage.warehouse.standing.rows import results_of_run, standing_results
from lastpassage.warehouse.standing.views import joined_results

# Two expected LGDs that are closer than this differ by rounding alone.
SAME_LGD = 1e-10

_SHARED = """run_id as_of status message basis flags expected_lgd sigma drift_fitted drift asset_to_debt
    long_term_share market_pd market_spread_bp recovery rate jump_rate n_obs"""
SHARED_COLUMNS = tuple(_SHARED.split())
PAIRED_COLUMNS = tuple(
    dict.fromkeys(
        (*SHARED_COLUMNS, *(name for each in METHODS for name in each.compared), "outdated", "spread_source")
    )
)
SIDES = ("before", "after")


class Side(NamedTuple):
    """`rows` is a query for run_id, ticker and as_of, with at most one row per company and date."""

    name: str
    rows: str
    is_date: bool = False


def choose_sides(
    connection: Connection, first: int | date | None, second: int | date | None, scenario: str
) -> tuple[Side, Side]:
    """A lone date is set against the newest results, and a lone run against what it superseded."""
    if first is not None and second is not None:
        return _side(connection, first, scenario), _side(connection, second, scenario)
    if isinstance(first, date):
        newest = Side("the newest results", _history(scenario), is_date=True)
        return _side(connection, first, scenario), newest
    run = read_run(connection, first)
    after = _side(connection, run["run_id"], scenario)
    official = run["scenario"] == BASE_SCENARIO
    earlier = _history(BASE_SCENARIO, f"run_id < {run['run_id']}" if official else "true")
    rows = f"""
        FROM ({earlier}) WHERE ticker IN (SELECT ticker FROM ({after.rows}))
        UNION ALL
        FROM ({after.rows}) WHERE ticker NOT IN (SELECT ticker FROM ({earlier}))
        QUALIFY as_of < max(as_of) OVER (PARTITION BY ticker)
    """
    return Side("the previous results" if official else "the base scenario", rows), after


def last_pairs(before: Side, after: Side) -> str:
    """Each company's last row on the second side, and the first side's last row up to that date.

    Between two runs this compares the same date wherever it can. A date chooses its own row.
    """
    distance = "a.as_of - b.as_of"
    order = "b.as_of DESC" if before.is_date else f"{distance} < 0, abs({distance}), b.as_of DESC"
    return f"""
        SELECT ticker, b.run_id AS run_id_before, b.as_of AS as_of_before,
            a.run_id AS run_id_after, a.as_of AS as_of_after
        FROM ({before.rows}) AS b
        FULL JOIN (FROM ({after.rows}) QUALIFY as_of = max(as_of) OVER (PARTITION BY ticker)) AS a
            USING (ticker)
        QUALIFY row_number() OVER (PARTITION BY ticker ORDER BY {order}) = 1
    """


def changed_pairs(before: Side, after: Side) -> str:
    """Every company and date on both sides whose status or a method's LGD differs."""

    def outcomes(side: Side) -> str:
        key = "USING (run_id, ticker, as_of)"
        return f"FROM ({side.rows}) AS side JOIN lgd_versions {key}"

    moved = " OR ".join(f"abs(a.{each.mean} - b.{each.mean}) > {SAME_LGD}" for each in METHODS)
    return f"""
        SELECT ticker, b.run_id AS run_id_before, as_of AS as_of_before,
            a.run_id AS run_id_after, as_of AS as_of_after
        FROM ({outcomes(before)}) AS b JOIN ({outcomes(after)}) AS a USING (ticker, as_of)
        WHERE a.status <> b.status OR {moved}
    """


def read_pairs(connection: Connection, pairs: str, tickers: Sequence[str]) -> pd.DataFrame:
    """`PAIRED_COLUMNS` with `_before` and `_after`. No tickers means all."""
    columns = [f'"{side}".{name} AS {name}_{side}' for name in PAIRED_COLUMNS for side in SIDES]
    joins = [
        f"""LEFT JOIN (
            {joined_results(f"SELECT run_id_{side} AS run_id, ticker, as_of_{side} AS as_of FROM pairs")}
        ) AS "{side}" ON "{side}".ticker = pairs.ticker AND "{side}".as_of = pairs.as_of_{side}"""
        for side in SIDES
    ]
    query = f"""
        WITH pairs AS MATERIALIZED ({_of_tickers(pairs, tickers)})
        SELECT pairs.ticker, {", ".join(columns)} FROM pairs {" ".join(joins)}
        ORDER BY pairs.ticker, pairs.as_of_after
    """
    found = connection.execute(query).df()
    return found.astype({f"{name}_{side}": "Int64" for name in ("run_id", "n_obs") for side in SIDES})


def count_pairs(connection: Connection, pairs: str, tickers: Sequence[str]) -> int:
    return int(scalar(connection, f"SELECT count(*) FROM ({_of_tickers(pairs, tickers)})"))


def _of_tickers(pairs: str, tickers: Sequence[str]) -> str:
    return f"FROM ({pairs}) WHERE {among('ticker', tickers)}" if tickers else pairs


def _side(connection: Connection, given: int | date, scenario: str) -> Side:
    if isinstance(given, date):
        check_scenario(connection, scenario)
        return Side(str(given), _history(scenario, f"as_of <= DATE '{given}'"), is_date=True)
    run = read_run(connection, given)
    label = "" if run["scenario"] == BASE_SCENARIO else f" (scenario {run['scenario']})"
    rows = f"SELECT run_id, ticker, as_of FROM ({results_of_run(given)})"
    return Side(f"run {given}{label}", rows)


def _history(scenario: str, where: str = "true") -> str:
    rows = standing_results(scenario, where)
    return f"SELECT max(run_id) AS run_id, ticker, as_of FROM ({rows}) GROUP BY ticker, as_of"
