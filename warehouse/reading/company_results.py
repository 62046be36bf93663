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
from lastpassage.inputs import Kind
from lastpassage.vocabulary import BASE_SCENARIO, SIMULATED_SOURCE, Basis, Curve, PdSource, Status
from lastpassage.warehouse.reading.stored_runs import records
from lastpassage.warehouse.schema.results import TermStructures
from lastpassage.warehouse.schema.snapshots import read_snapshot
from lastpassage.warehouse.schema.views import joined_results
from lastpassage.warehouse.schema.visibility import among, literal, visible_inputs

Row = dict[str, Any]
Arrays = dict[str, NDArray[Any]]

# What became of a day under the paper's method: its basis, or else why it has no LGD.
OUTCOMES = (*Basis, *(status for status in Status if status is not Status.OK))
# With any other status a step broke off, and what it left of the mixture is not to be trusted.
WITH_MIXTURE = (Status.OK, Status.PD_UNREACHABLE)
# A weekend with a holiday: how far back the trading day before, or a month before, may lie.
_CLOSED_DAYS = 4
# Filers round and reclassify. A smaller difference between two filings is no restatement.
_RESTATED = 0.01


class ScenarioResults:
    """Where several runs have a row for one company and date, the newest that is not voided counts."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, scenario: str) -> None:
        self.connection, self.scenario, self.snapshot = connection, scenario, read_snapshot(connection)
        runs = connection.execute("SELECT run_id, scenario, settings FROM runs").fetchall()
        self.settings_by_run: dict[int, str] = {run[0]: run[2] for run in runs if run[1] == scenario}
        self.other_scenarios: list[str] = sorted({run[1] for run in runs} - {scenario})
        if not self.settings_by_run and scenario != BASE_SCENARIO:
            known = ", ".join(self.other_scenarios[:12]) or "no runs yet"
            raise InputError(f"--scenario {scenario}: no run has this scenario. The warehouse has {known}.")
        self._standing = f"scenario = {literal(scenario)} AND NOT voided"

    @cached_property
    def last_days(self) -> dict[str, date]:
        """Every company that has a result, in order, with its newest date."""
        query = f"SELECT ticker, max(as_of) FROM result_index WHERE {self._standing} GROUP BY 1 ORDER BY 1"
        return dict(self.connection.execute(query).fetchall())

    @cached_property
    def flag_sets(self) -> list[str]:
        """Every value that `flags` takes. A history gives a day's flags as a position in this list."""
        query = f"SELECT DISTINCT flags FROM result_index WHERE {self._standing} ORDER BY flags"
        return [row[0] for row in self.connection.execute(query).fetchall()]

    @cached_property
    def descriptions(self) -> dict[str, tuple[str, str, str]]:
        """Name, sector and rating, each empty where it is not known."""
        rows = self.connection.execute("SELECT ticker, name, sector, rating FROM companies").fetchall()
        return {ticker: (name or "", sector or "", rating or "") for ticker, name, sector, rating in rows}

    def simulated_tickers(self) -> set[str]:
        """Companies with simulated prices. A row that failed early has no flag to say so."""
        query = f"""SELECT DISTINCT ticker FROM ({visible_inputs(Kind.EQUITY, self.snapshot)})
            WHERE load_id IN (SELECT load_id FROM loads WHERE source = '{SIMULATED_SOURCE}')"""
        return {row[0] for row in self.connection.execute(query).fetchall()}

    def histories(self, tickers: Sequence[str]) -> dict[str, Arrays]:
        """Per ticker, in date order: `day` since 1970, `run_id`, `outcome`, `flags`, `outdated` and LGDs."""
        if not tickers:
            return {}
        numbered = [{"ticker": name, "company": at} for at, name in enumerate(tickers)]
        # DuckDB would join the whole of each table, so each is cut to the symbols that these companies had.
        symbols = {*tickers, *(str(rename.ticker) for rename, now in self.snapshot.renames if now in tickers)}
        joins = " ".join(
            f"""LEFT JOIN (SELECT ticker AS stored_ticker, run_id, as_of, {columns} FROM {table}
                WHERE {among("ticker", symbols)}) USING (run_id, stored_ticker, as_of)"""
            for table, columns in (
                ("calibrations", "basis, expected_lgd_low, expected_lgd_high, mixture_lgd"),
                ("lgd_distributions", "expected_lgd"),
                ("outdated_results", "true AS marked"),
            )
        )
        outcome = f"CASE WHEN status = '{Status.OK}' THEN basis ELSE status END"
        query = f"""
            SELECT company, (as_of - DATE '1970-01-01')::INTEGER AS day, run_id,
                coalesce(list_position([{_listed(OUTCOMES)}], {outcome}), {len(OUTCOMES)}) - 1 AS outcome,
                list_position([{_listed(self.flag_sets)}], flags) - 1 AS flags,
                marked IS NOT NULL AS outdated,
                if(status = '{Status.OK}', COLUMNS('^expected_lgd.*'), NULL) AS "\\0",
                if({among("status", WITH_MIXTURE)}, mixture_lgd, NULL) AS mixture_lgd
            FROM result_index JOIN {_table(numbered, "ticker", "company")} USING (ticker) {joins}
            WHERE {self._standing} AND {among("stored_ticker", symbols)} ORDER BY company, day, run_id DESC
        """
        found = {}
        for ticker, days in self._by_company(query, tickers):
            newest = np.append(True, np.diff(days["day"]) > 0)
            found[ticker] = days if newest.all() else {name: values[newest] for name, values in days.items()}
        return found

    def rows(self, keys: Sequence[Row]) -> list[Row]:
        """Whole rows, with the columns of `lgd_history`, for these values of run_id, ticker and as_of."""
        if not keys:
            return []
        chosen = f"FROM {_table(keys, 'run_id', 'ticker', 'as_of')}"
        return records(self.connection, f"FROM ({joined_results(chosen)}) ORDER BY ticker")

    def closes_before(self, rows: Sequence[Row], months: int) -> dict[str, date]:
        """Per ticker, the trading day before its row (`months` = 0), or that many months before."""
        if not rows:
            return {}
        last = f"(as_of - INTERVAL {months} MONTH)::DATE" if months else "as_of - 1"
        first = f"{last} - {_CLOSED_DAYS}" if months else f"as_of - {_CLOSED_DAYS}"
        query = f"""
            SELECT ticker, max(date) FROM ({visible_inputs(Kind.EQUITY, self.snapshot)})
            JOIN {_table(rows, "ticker", "as_of")} USING (ticker)
            WHERE date BETWEEN {first} AND {last} AND (close IS NOT NULL OR market_cap IS NOT NULL)
                AND date >= {literal(min(row["as_of"] for row in rows))} - {31 * months + _CLOSED_DAYS}
            GROUP BY ticker
        """
        return dict(self.connection.execute(query).fetchall())

    def restatements(self, rows: Sequence[Row]) -> dict[str, date]:
        """Per ticker, the last day up to its row on which a filing changed debt that its window rests on."""
        if not rows:
            return {}
        query = f"""
            WITH filings AS (
                SELECT ticker, filed, short_term_debt AS short, long_term_debt AS long,
                    abs(short - lag(short) OVER period) + abs(long - lag(long) OVER period) AS moved,
                    min(period_end) OVER later AS next_period_end
                FROM balance_sheets JOIN {_table(rows, "ticker", "as_of")} USING (ticker)
                WHERE coalesce(filed, period_end) <= as_of AND short + long IS NOT NULL
                WINDOW period AS (PARTITION BY ticker, period_end ORDER BY filed NULLS FIRST), later AS (
                    PARTITION BY ticker ORDER BY period_end
                    RANGE BETWEEN INTERVAL 1 DAY FOLLOWING AND UNBOUNDED FOLLOWING
                )
            )
            SELECT ticker, max(filed) FROM filings
            JOIN {_table(rows, "ticker", "window_start")} USING (ticker)
            WHERE moved > {_RESTATED} * (short + long) AND coalesce(next_period_end > window_start, true)
            GROUP BY ticker
        """
        return dict(self.connection.execute(query).fetchall())

    def densities(self, rows: Sequence[Row]) -> dict[str, Arrays]:
        """Per ticker whose row has them stored. `curve` holds positions in `Curve`."""
        columns = f"{_position('curve', Curve)}, x, density, cdf, atom"
        return dict(self._points("densities", columns, "curve, x, cdf", rows))

    def term_structures(self, rows: Sequence[Row]) -> dict[str, Arrays]:
        """The same. `market_pd_source` holds positions in `PdSource`, or −1 where the run stored none."""
        numbers = [name for name, field in TermStructures.stored.items() if field.words is None]
        columns = ", ".join([*numbers, _position("market_pd_source", PdSource)])
        return dict(self._points("term_structures", columns, "horizon_years", rows))

    def _points(
        self, table: str, columns: str, order: str, rows: Sequence[Row]
    ) -> Iterator[tuple[str, Arrays]]:
        if not rows:
            return
        numbered = [row | {"company": at, "ticker": row["stored_ticker"]} for at, row in enumerate(rows)]
        wanted = _table(numbered, "company", "run_id", "ticker", "as_of")
        query = f"""SELECT company, {columns} FROM {table} JOIN {wanted} USING (run_id, ticker, as_of)
            ORDER BY company, {order}"""
        yield from self._by_company(query, [row["ticker"] for row in rows])

    def _by_company(self, query: str, tickers: Sequence[str]) -> Iterator[tuple[str, Arrays]]:
        answer = self.connection.execute(query).fetchnumpy()
        columns = {
            name: values.filled(np.nan) if isinstance(values, np.ma.MaskedArray) else np.asarray(values)
            for name, values in answer.items()
        }
        bounds = np.searchsorted(columns.pop("company"), np.arange(len(tickers) + 1))
        for ticker, (first, last) in zip(tickers, pairwise(bounds), strict=True):
            if last > first:
                yield ticker, {name: values[first:last] for name, values in columns.items()}


def _listed(values: Iterable[str | int | date]) -> str:
    return ", ".join(map(literal, values)) or "NULL"


def _position(column: str, words: Iterable[str]) -> str:
    return f"coalesce(list_position([{_listed(words)}], {column}), 0) - 1 AS {column}"


def _table(rows: Sequence[Mapping[str, Any]], *names: str) -> str:
    values = ", ".join(f"({_listed(row[name] for name in names)})" for row in rows)
    return f"(VALUES {values}) AS wanted({', '.join(names)})"
