"""Reads one scenario's results company by company, for the report and for `show`."""

from collections.abc import Sequence
from datetime import date
from functools import cached_property

import numpy as np

from lastpassage.errors import InputError
from lastpassage.inputs import HAS_PRICE, Kind
from lastpassage.inputs.arrays import NO_DATE, Columns, take
from lastpassage.methods import METHODS
from lastpassage.output.wording import some_of
from lastpassage.vocabulary import (
    BASE_SCENARIO,
    SIMULATED_SOURCE,
    Basis,
    Curve,
    PdSource,
    SpreadSource,
    Status,
)
from lastpassage.warehouse.reading.results import LGDS
from lastpassage.warehouse.schema.declarations import RESULT_KEY
from lastpassage.warehouse.schema.results import STEP_TABLES, TermStructures
from lastpassage.warehouse.sql import (
    Connection,
    Record,
    among,
    by_company,
    column_of,
    days,
    literal,
    numbered,
    position,
    values_of,
)
from lastpassage.warehouse.standing.changes import read_snapshot
from lastpassage.warehouse.standing.rows import (
    described_companies,
    standing_results,
    visible_inputs,
)
from lastpassage.warehouse.standing.views import SPREAD_SOURCE

# What became of a day under the paper's method: its basis, or else why it has no LGD.
OUTCOMES = (*Basis, *(status for status in Status if status is not Status.OK))
# A weekend with a holiday: how far back the trading day before, or a month before, may lie.
_CLOSED_DAYS = 4
# Filers round and reclassify. A smaller difference between two filings is no restatement.
_RESTATED = 0.01


class ScenarioResults:
    """Where several runs have a row for one company and date, the newest that is not voided counts."""

    def __init__(self, connection: Connection, scenario: str) -> None:
        self.connection, self.scenario, self.snapshot = (
            connection,
            scenario,
            read_snapshot(connection, scenario),
        )
        runs = connection.execute("SELECT run_id, scenario, settings FROM runs").fetchall()
        self.settings_by_run: dict[int, str] = {run[0]: run[2] for run in runs if run[1] == scenario}
        self.other_scenarios: list[str] = sorted({run[1] for run in runs} - {scenario})
        if not self.settings_by_run and scenario != BASE_SCENARIO:
            known = some_of(self.other_scenarios, 12) or "no runs yet"
            raise InputError(f"--scenario {scenario}: no run has this scenario. The warehouse has {known}.")
        self._standing = standing_results(scenario)

    @cached_property
    def last_days(self) -> dict[str, date]:
        """Every company that has a result, in order, with its newest date."""
        query = f"SELECT ticker, max(as_of) FROM ({self._standing}) GROUP BY 1 ORDER BY 1"
        return dict(self.connection.execute(query).fetchall())

    @cached_property
    def flag_sets(self) -> list[str]:
        """Every value that `flags` takes. A history gives a day's flags as a position in this list."""
        return column_of(self.connection, f"SELECT DISTINCT flags FROM ({self._standing}) ORDER BY flags")

    @cached_property
    def descriptions(self) -> dict[str, tuple[str, str, str]]:
        """Name, sector and rating, each empty where it is not known."""
        query = f"SELECT ticker, name, sector, rating FROM ({described_companies(self.snapshot)})"
        rows = self.connection.execute(query).fetchall()
        return {ticker: (name or "", sector or "", rating or "") for ticker, name, sector, rating in rows}

    def simulated_tickers(self) -> set[str]:
        """Companies with simulated prices. A row that failed early has no flag to say so."""
        query = f"""SELECT DISTINCT ticker FROM ({visible_inputs(Kind.EQUITY, self.snapshot)})
            WHERE load_id IN (SELECT load_id FROM loads WHERE source = '{SIMULATED_SOURCE}')"""
        return set(column_of(self.connection, query))

    def histories(self, tickers: Sequence[str]) -> dict[str, Columns]:
        """Per ticker: `day`, `run_id`, `outcome`, `flags`, `outdated`, `source`, `LGDS` and intervals."""
        symbols = self.snapshot.symbols_of(*tickers)
        ends = [(end, each) for each in METHODS for end in each.interval]
        needed = {
            "basis",
            "spread_source",
            "quote_date",
            *(each.mean for each in METHODS),
            *(end for end, _ in ends),
        }
        # DuckDB would join the whole of each table, so each is cut to the symbols that these companies had.
        joins = " ".join(
            f"""LEFT JOIN (SELECT ticker AS stored_ticker, run_id, as_of, {", ".join(columns)}
                FROM {table.name} WHERE {among("ticker", symbols)}) USING (run_id, stored_ticker, as_of)"""
            for table in STEP_TABLES
            if (columns := needed.intersection(table.columns))
        )
        intervals = "".join(
            f", if({among('status', each.statuses)}, {end}, NULL) AS {end}" for end, each in ends
        )
        outcome = f"if(status = '{Status.OK}', basis, status)"
        query = f"""
            SELECT company, {days("as_of")} AS day, run_id, outdated, {LGDS} {intervals},
                {position(outcome, OUTCOMES, len(OUTCOMES) - 1)} AS outcome,
                {position(SPREAD_SOURCE, SpreadSource)} AS source,
                {position("flags", self.flag_sets)} AS flags
            FROM ({self._standing}) JOIN {numbered(tickers)} USING (ticker) {joins}
            WHERE {among("stored_ticker", symbols)} ORDER BY company, day, run_id DESC
        """
        return {
            ticker: take(rows, np.diff(rows["day"], prepend=NO_DATE) > 0)
            for ticker, rows in by_company(self.connection, query, tickers).items()
        }

    def closes_before(self, rows: Sequence[Record], months: int) -> dict[str, date]:
        """Per ticker, the trading day before its row (`months` = 0), or that many months before."""
        if not rows:
            return {}
        last = f"(as_of - INTERVAL {months} MONTH)::DATE" if months else "as_of - 1"
        first = f"{last} - {_CLOSED_DAYS}" if months else f"as_of - {_CLOSED_DAYS}"
        query = f"""
            SELECT ticker, max(date) FROM ({visible_inputs(Kind.EQUITY, self.snapshot)})
            JOIN {values_of(rows, "ticker", "as_of")} USING (ticker)
            WHERE date BETWEEN {first} AND {last} AND {HAS_PRICE}
                AND date >= {literal(min(row["as_of"] for row in rows))} - {31 * months + _CLOSED_DAYS}
            GROUP BY ticker
        """
        return dict(self.connection.execute(query).fetchall())

    def restatements(self, rows: Sequence[Record]) -> dict[str, date]:
        """Per ticker, the last day up to its row on which a filing changed debt that its window rests on."""
        if not rows:
            return {}
        query = f"""
            WITH filings AS (
                SELECT ticker, filed, short_term_debt AS short, long_term_debt AS long,
                    abs(short - lag(short) OVER period) + abs(long - lag(long) OVER period) AS moved,
                    min(period_end) OVER later AS next_period_end
                FROM balance_sheets JOIN {values_of(rows, "ticker", "as_of")} USING (ticker)
                WHERE coalesce(filed, period_end) <= as_of AND short + long IS NOT NULL
                WINDOW period AS (PARTITION BY ticker, period_end ORDER BY filed NULLS FIRST), later AS (
                    PARTITION BY ticker ORDER BY period_end
                    RANGE BETWEEN INTERVAL 1 DAY FOLLOWING AND UNBOUNDED FOLLOWING
                )
            )
            SELECT ticker, max(filed) FROM filings
            JOIN {values_of(rows, "ticker", "window_start")} USING (ticker)
            WHERE moved > {_RESTATED} * (short + long) AND coalesce(next_period_end > window_start, true)
            GROUP BY ticker
        """
        return dict(self.connection.execute(query).fetchall())

    def densities(self, rows: Sequence[Record]) -> dict[str, Columns]:
        """Per ticker whose row has them stored. `curve` holds positions in `Curve`."""
        columns = f"{position('curve', Curve)} AS curve, x, density, cdf, atom"
        return self._points("densities", columns, "curve, x, cdf", rows)

    def term_structures(self, rows: Sequence[Record]) -> dict[str, Columns]:
        """The same. `market_pd_source` holds positions in `PdSource`, or −1 where the run stored none."""
        numbers = [name for name, field in TermStructures.stored.items() if field.words is None]
        columns = ", ".join([*numbers, f"{position('market_pd_source', PdSource)} AS market_pd_source"])
        return self._points("term_structures", columns, "horizon_years", rows)

    def _points(self, table: str, columns: str, order: str, rows: Sequence[Record]) -> dict[str, Columns]:
        stored = [row | {"company": at, "ticker": row["stored_ticker"]} for at, row in enumerate(rows)]
        query = f"""
            SELECT company, {columns} FROM {table} JOIN {values_of(stored, "company", *RESULT_KEY)}
            USING (run_id, ticker, as_of) ORDER BY company, {order}
        """
        found = by_company(self.connection, query, [row["ticker"] for row in rows])
        return {ticker: points for ticker, points in found.items() if any(map(len, points.values()))}
