"""Reads one scenario's results company by company, for the report and for `show`.

No query here has parameters: binding one makes DuckDB import pandas, which costs more than the query.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import Any

import duckdb
import numpy as np
from numpy.typing import NDArray

from lastpassage.errors import InputError
from lastpassage.vocabulary import BASE_SCENARIO, SIMULATED_SOURCE, Basis, Curve, Status
from lastpassage.warehouse.schema.views import joined_results

Row = dict[str, Any]
Arrays = dict[str, NDArray[Any]]

# What became of a day in a history: its basis, or else why it has no LGD.
OUTCOMES = (*Basis, *(status for status in Status if status is not Status.OK))
# A weekend with a holiday: how far back the trading day before, or a month before, may lie.
_CLOSED_DAYS = 4


class ScenarioResults:
    """Where several runs have a row for one company and date, the newest run's counts."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, scenario: str) -> None:
        self._connection = connection
        runs = connection.execute("SELECT run_id, scenario, settings, last_as_of FROM runs").fetchall()
        own = [run for run in runs if run[1] == scenario]
        self.other_scenarios: list[str] = sorted({run[1] for run in runs} - {scenario})
        if not own and scenario != BASE_SCENARIO:
            known = ", ".join(self.other_scenarios[:12]) or "no runs yet"
            raise InputError(f"--scenario {scenario}: no run has this scenario. The warehouse has {known}.")
        self.settings_by_run: dict[int, str] = {run[0]: run[2] for run in own}
        self.newest_day: date | None = max((run[3] for run in own), default=None)
        self._in_scenario = f"run_id IN ({_listed(self.settings_by_run)})"

    def tickers(self) -> list[str]:
        query = f"SELECT DISTINCT ticker FROM results WHERE {self._in_scenario} ORDER BY ticker"
        return [row[0] for row in self._connection.execute(query).fetchall()]

    @cached_property
    def flag_sets(self) -> list[str]:
        """Every value that `flags` takes. A history gives a day's flags as a position in this list."""
        query = f"SELECT DISTINCT flags FROM results WHERE {self._in_scenario} ORDER BY flags"
        return [row[0] for row in self._connection.execute(query).fetchall()]

    def first_day(self, ticker: str) -> date:
        query = f"SELECT min(as_of) FROM results WHERE {self._about([ticker])}"
        day: date = self._connection.execute(query).fetchall()[0][0]
        return day

    def simulated_tickers(self) -> set[str]:
        """Companies with simulated prices. A row that failed early has no flag to say so."""
        query = f"""SELECT DISTINCT ticker FROM equity_versions
            WHERE load_id IN (SELECT load_id FROM loads WHERE source = '{SIMULATED_SOURCE}')"""
        return {row[0] for row in self._connection.execute(query).fetchall()}

    def latest(self, tickers: Sequence[str], until: date = date.max, only_ok: bool = False) -> list[Row]:
        """Each company's newest row up to a date, with the columns of `lgd_history`."""
        if not tickers:
            return []
        days = f"""
            SELECT max(run_id) AS run_id, ticker, as_of FROM results
            WHERE {self._about(tickers)} AND as_of <= {_literal(until)} GROUP BY ticker, as_of
            HAVING arg_max(status, run_id) = '{Status.OK}'
        """
        rows = (
            f"({days})" if only_ok else f"results WHERE {self._about(tickers)} AND as_of <= {_literal(until)}"
        )
        newest = f"SELECT ticker, max(as_of) FROM {rows} GROUP BY ticker"
        return self._rows_on(self._connection.execute(newest).fetchall())

    def earlier(self, rows: Sequence[Row], months: int) -> dict[str, Row]:
        """Per ticker, the row of the trading day before (`months` = 0), or of that many months before."""
        if not rows:
            return {}
        last = f"(as_of - INTERVAL {months} MONTH)::DATE" if months else "as_of - 1"
        first = f"{last} - {_CLOSED_DAYS}" if months else f"as_of - {_CLOSED_DAYS}"
        query = f"""
            SELECT ticker, max(date) FROM equity_versions
            JOIN {_table(rows, "ticker", "as_of")} USING (ticker)
            WHERE date BETWEEN {first} AND {last} AND (close IS NOT NULL OR market_cap IS NOT NULL)
                AND date >= {_literal(min(row["as_of"] for row in rows))} - {31 * months + _CLOSED_DAYS}
            GROUP BY ticker
        """
        return {row["ticker"]: row for row in self._rows_on(self._connection.execute(query).fetchall())}

    def densities(self, rows: Sequence[Row]) -> dict[str, dict[Curve, Arrays]]:
        """Per ticker and curve: `x`, `density`, `cdf` and `atom`, for those rows that have them stored."""
        curves = tuple(Curve)
        found: dict[str, dict[Curve, Arrays]] = {}
        columns = f"list_position([{_listed(curves)}], curve) - 1 AS curve, x, density, cdf, atom"
        for ticker, points in self._points("densities", columns, "curve, x, cdf", rows):
            codes = points.pop("curve")
            found[ticker] = {
                curves[code]: {name: values[codes == code] for name, values in points.items()}
                for code in np.unique(codes)
            }
        return found

    def term_structures(self, rows: Sequence[Row]) -> dict[str, Arrays]:
        columns = "horizon_years, model_pd, lgd_given_default, model_spread_bp"
        return dict(self._points("term_structures", columns, "horizon_years", rows))

    def histories(self, tickers: Sequence[str]) -> Iterator[tuple[str, Arrays]]:
        """Per ticker, in date order: `day` since 1970, `run_id`, `outcome`, `flags`, mean and interval."""
        if not tickers:
            return
        wanted = _table(
            [{"ticker": name, "company": at} for at, name in enumerate(tickers)], "ticker", "company"
        )
        outcome = f"CASE WHEN status = '{Status.OK}' THEN basis ELSE status END"
        query = f"""
            SELECT company, (as_of - DATE '1970-01-01')::INTEGER AS day, run_id,
                coalesce(list_position([{_listed(OUTCOMES)}], {outcome}), {len(OUTCOMES)}) - 1 AS outcome,
                list_position([{_listed(self.flag_sets)}], flags) - 1 AS flags,
                expected_lgd, expected_lgd_low, expected_lgd_high
            FROM results JOIN {wanted} USING (ticker)
            LEFT JOIN calibrations USING (run_id, ticker, as_of)
            LEFT JOIN lgd_distributions USING (run_id, ticker, as_of)
            WHERE {self._in_scenario} ORDER BY company, day, run_id DESC
        """
        for ticker, days in self._by_company(query, tickers):
            newest = np.append(True, np.diff(days["day"]) > 0)
            yield ticker, {name: values[newest] for name, values in days.items()}

    def _about(self, tickers: Iterable[str]) -> str:
        return f"{self._in_scenario} AND ticker IN ({_listed(tickers)})"

    def _rows_on(self, days: Sequence[tuple[str, date]]) -> list[Row]:
        if not days:
            return []
        wanted = _table([{"ticker": ticker, "as_of": day} for ticker, day in days], "ticker", "as_of")
        chosen = f"""
            SELECT max(run_id) AS run_id, ticker, as_of FROM results JOIN {wanted} USING (ticker, as_of)
            WHERE {self._in_scenario} GROUP BY ticker, as_of
        """
        answer = self._connection.execute(f"{joined_results(chosen)} ORDER BY ticker")
        names = [column[0] for column in answer.description]
        return [dict(zip(names, values, strict=True)) for values in answer.fetchall()]

    def _points(
        self, table: str, columns: str, order: str, rows: Sequence[Row]
    ) -> Iterator[tuple[str, Arrays]]:
        if not rows:
            return
        numbered = [row | {"company": at} for at, row in enumerate(rows)]
        wanted = _table(numbered, "company", "run_id", "ticker", "as_of")
        query = f"""SELECT company, {columns} FROM {table} JOIN {wanted} USING (run_id, ticker, as_of)
            ORDER BY company, {order}"""
        yield from self._by_company(query, [row["ticker"] for row in rows])

    def _by_company(self, query: str, tickers: Sequence[str]) -> Iterator[tuple[str, Arrays]]:
        answer = self._connection.execute(query).fetchnumpy()
        columns = {
            name: values.filled(np.nan) if isinstance(values, np.ma.MaskedArray) else np.asarray(values)
            for name, values in answer.items()
        }
        bounds = np.searchsorted(columns.pop("company"), np.arange(len(tickers) + 1))
        for ticker, (first, last) in zip(tickers, pairwise(bounds), strict=True):
            if last > first:
                yield ticker, {name: values[first:last] for name, values in columns.items()}


def _literal(value: str | int | date) -> str:
    if isinstance(value, date):
        return f"DATE '{value.isoformat()}'"
    if isinstance(value, int):
        return str(value)
    return "'" + value.replace("'", "''").replace("\0", "' || chr(0) || '") + "'"


def _listed(values: Iterable[str | int | date]) -> str:
    return ", ".join(map(_literal, values)) or "NULL"


def _table(rows: Sequence[Mapping[str, Any]], *names: str) -> str:
    values = ", ".join(f"({_listed(row[name] for name in names)})" for row in rows)
    return f"(VALUES {values}) AS wanted({', '.join(names)})"
