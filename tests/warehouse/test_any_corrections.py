"""After any sequence and `run --outdated`, the views equal those of a new warehouse built from what stands.

`Desk` keeps its own account of the loads and runs, by company and not by symbol. The new warehouse gets the
same ones in the same order, without what was withdrawn or voided, and under the final symbols.
"""

import os
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from lastpassage.analysis import corrections
from lastpassage.analysis.replay import Replay
from lastpassage.errors import InputError
from lastpassage.inputs import Kind
from lastpassage.settings.root import Settings
from lastpassage.sources.live.company_settings import store_company_settings
from lastpassage.sources.simulated import DEMO_COMPANIES
from lastpassage.warehouse.opening import open_warehouse
from lastpassage.warehouse.reading.links import broken_links
from lastpassage.warehouse.reading.runs import read_runs
from lastpassage.warehouse.standing.changes import read_snapshot
from lastpassage.warehouse.writing.staging import staged
from support.markets import DAYS, assert_same_results, batch, correct, estimate_plainly, load, market, query

COMPANIES = QUOTED, OTHER, UNQUOTED = [company.ticker for company in DEMO_COMPANIES[:3]]
NEAR_THE_END = DAYS[-14:]
FIRST_RESULT = NEAR_THE_END[2].date()
PERIOD_ENDS = pd.to_datetime(["2024-12-31", "2025-03-31"])
FIGURES = {
    Kind.EQUITY: {"close": 50.0, "shares": 4e8},
    Kind.CDS: {"spread_bp": 150.0, "pd_5y": 0.1},
    Kind.BALANCE_SHEETS: {"short_term_debt": 3e9, "long_term_debt": 2e10, "secured_debt": 1e9},
    Kind.RATES: {"rate_pct": 4.0},
    Kind.COMPANIES: {"assumed_spread_bp": 200.0},
}
# More seeds make a longer search: CORRECTION_SEEDS=100 make test ARGS=tests/warehouse/test_any_corrections.py
SEEDS = range(int(os.environ.get("CORRECTION_SEEDS", 3)))


def first_load():
    tables = dict(market(DEMO_COMPANIES[:3], DAYS[-122:-10]).tables)
    tables[Kind.CDS] = tables[Kind.CDS].query("ticker != @UNQUOTED")
    tables[Kind.COMPANIES] = pd.DataFrame({"ticker": [UNQUOTED], "assumed_spread_bp": 150.0})
    return batch(**{kind.value: rows for kind, rows in tables.items()})


@dataclass
class Withdrawal:
    load_id: int
    kind: Kind | None
    company: str | None
    first_date: date | None

    def spares(self, kind, rows):
        taken = pd.Series(self.kind in (None, kind), rows.index)
        if self.company:
            taken &= rows["ticker"] == self.company if kind.per_company else False
        if self.first_date:
            taken &= rows[kind.dated_by] >= pd.Timestamp(self.first_date) if kind.dated_by else False
        return rows[~taken]


@dataclass
class Run:
    run_id: int
    companies: list
    asked: dict
    # What an experiment's own settings assume of the unquoted company.
    assumed: float | None


def under(symbols, rows):
    tables = {
        kind: each.assign(ticker=each["ticker"].astype(str).map(symbols)) if kind.per_company else each
        for kind, each in rows.tables.items()
    }
    return replace(rows, tables=tables)


def estimate(path, symbols, run):
    if run.assumed:
        settings = Settings(companies={symbols[UNQUOTED]: {"assumed_spread_bp": run.assumed}})
        with staged(path) as staging:
            store_company_settings(staging, settings, None, run.asked["scenario"])
    with suppress(InputError):  # a date with no price is refused
        return estimate_plainly(path, tickers=[symbols[each] for each in run.companies], **run.asked).run_id


class Desk:
    def __init__(self, path, seed):
        self.path, self.rng = path, np.random.default_rng(seed)
        self.symbols = {company: company for company in COMPANIES}
        self.events, self.in_force, self.done = [], {}, Counter()
        self._store(first_load(), self.symbols)

    def _pick(self, choices, chance=1.0):
        return (
            choices[self.rng.integers(len(choices))] if len(choices) and self.rng.random() < chance else None
        )

    def _standing(self, action):
        return [subject for kind, subject in self.in_force.values() if kind == action]

    def _store(self, rows, symbols):
        assert load(self.path, under(symbols, rows))[0].added
        self.events.append((int(query(self.path, "FROM loads")["load_id"].max()), rows))

    def _correct(self, subject, check, *arguments):
        """Through the commands' own checks, which may refuse."""
        with suppress(InputError), staged(self.path) as staging:
            change = corrections.correct(staging, check(staging.connection, *arguments))
            self.in_force[change.change_id] = change.action, subject
            self.done[change.action] += 1
            return change

    def load(self):
        """Few keys, so that loads overlap. Rows leave figures blank. Each load reaches a day further."""
        tables, reach = {}, 4 + sum(not isinstance(event, Run) for event in self.events)
        for kind, figures in FIGURES.items():
            days = PERIOD_ENDS if kind is Kind.BALANCE_SHEETS else NEAR_THE_END[:reach]
            names = COMPANIES[:2] if kind is Kind.CDS else COMPANIES
            keys = pd.MultiIndex.from_product([names, days], names=["ticker", kind.dated_by or "date"])
            rows = keys.to_frame(index=False).sample(frac=0.8, random_state=self.rng)
            rows = rows.filter(kind.key).drop_duplicates()
            for name, size in figures.items():
                given = self.rng.random(len(rows)) < 0.7
                rows[name] = np.where(given, size * self.rng.uniform(0.8, 1.25, len(rows)), np.nan)
            tables[kind.value] = rows.dropna(subset=list(figures), how="all")
        self._store(batch(*self._pick([("file", 0)] * 3 + [("vendor", 1)]), **tables), self.symbols)

    def run(self):
        day = self._pick(NEAR_THE_END.date)
        requests = [{}, {}, {"as_of": day}, {"start": FIRST_RESULT}, {"pending": True, "start": FIRST_RESULT}]
        asked, assumed = self._pick(requests), None
        if asked.get("pending"):
            self.load()  # as a refresh does
        elif self.rng.random() < 0.25:
            asked, assumed = {"as_of": NEAR_THE_END[3].date(), "scenario": "stress"}, 900.0
        run = Run(0, [each for each in COMPANIES if each not in self._standing("retire")], asked, assumed)
        run.run_id = estimate(self.path, self.symbols, run)
        if run.run_id:
            run.companies = sorted({self._company(each) for each in self._rows(run)["ticker"]})
            self.events.append(run)

    def redo(self):
        estimate_plainly(self.path, outdated=True)

    def withdraw(self):
        load_id = self._pick([event[0] for event in self.events[1:] if not isinstance(event, Run)][-2:])
        limits = (
            self._pick(list(FIGURES), 0.3),
            self._pick(COMPANIES, 0.3),
            self._pick(NEAR_THE_END.date, 0.3),
        )
        each = Withdrawal(load_id or 0, *limits)
        tickers = [self.symbols[each.company]] if each.company else []
        self._correct(each, corrections.withdrawal, each.load_id, tickers, each.kind, each.first_date)

    def void(self):
        run_id = self._pick(query(self.path, "FROM runs")["run_id"].tolist())
        self._correct(run_id, corrections.voiding, run_id)

    def retire(self):
        company = self._pick(COMPANIES[1:])
        self._correct(company, corrections.retirement, self.symbols[company])

    def rename(self):
        """To a new symbol, or to one that another company has left."""
        company = self._pick(COMPANIES)
        old, new = (
            self.symbols[company],
            self._pick(sorted({*COMPANIES, "X", "Y"} - {*self.symbols.values()})),
        )
        if self._correct((company, old, new), corrections.renaming, Settings(), old, new):
            self.symbols[company] = new
            if self.rng.random() < 0.5:
                self._usual_file_under(company, old)

    def _usual_file_under(self, company, old):
        """The earliest prices again, with the last of them corrected, and still under the old symbol."""
        rows = first_load().tables[Kind.EQUITY].query("ticker == @company")
        rows = pd.concat([rows.head(60), rows.tail(1).assign(close=self.rng.uniform(40, 60))])
        self._store(batch(equity=rows), {company: old})

    def undo(self):
        """Any correction that no later one rests on."""
        made = [number for number, (action, _) in self.in_force.items() if action != "undo"]
        tried = self.rng.permutation(made).tolist()
        change_id = next(
            (each for each in tried if self._correct(None, corrections.undoing, Settings(), each)), 0
        )
        if not change_id:
            return
        action, subject = self.in_force.pop(change_id)
        if action == "rename":
            company, old, new = subject
            self.symbols[company] = old
            # Rows that came under the new symbol are joined to it again, as the command advises.
            with open_warehouse(self.path) as connection:
                stranded = corrections.loads_under(
                    connection, read_snapshot(connection).changes[change_id - 1]
                )
            if stranded:
                correct(self.path, "rename", ticker=new, new_ticker=old)

    def _company(self, symbol):
        return next(company for company, now in self.symbols.items() if now == symbol)

    def _rows(self, run):
        return query(self.path, f"FROM lgd_versions WHERE run_id = {run.run_id}")

    def rebuild(self, path):
        for event in self.events:
            if not isinstance(event, Run):
                load_id, rows = event
                for each in (each for each in self._standing("withdraw") if each.load_id == load_id):
                    rows = replace(
                        rows, tables={kind: each.spares(kind, own) for kind, own in rows.tables.items()}
                    )
                load(path, under(self.symbols, rows))
            elif event.run_id not in self._standing("void"):
                estimate(path, self.symbols, event)
        self._add_days_that_stay_valid(path)
        for company in self._standing("retire"):
            correct(path, "retire", ticker=self.symbols[company])
        estimate_plainly(path, outdated=True)

    def _add_days_that_stay_valid(self, path):
        """A run keeps a day while the close and the quote that gave it stand, from whichever load.

        The same run, made again without a withdrawal that came and went, may not have chosen that day.
        """
        closes, quotes, present = (
            {tuple(row) for row in query(path, sql).values}
            for sql in (
                "SELECT ticker, date FROM equity WHERE close IS NOT NULL",
                "SELECT ticker, date FROM cds",
                "SELECT ticker, as_of FROM lgd_history WHERE scenario = 'base'",
            )
        )
        for run in self.events:
            if isinstance(run, Run) and run.run_id not in self._standing("void") and not run.assumed:
                for row in self._rows(run).itertuples():
                    key, had_close = (row.ticker, row.as_of), row.price_date == row.as_of
                    has_day = key in closes if had_close else row.as_of in {day for _, day in closes}
                    by_quote = not run.asked and pd.notna(row.quote_date)
                    has_quote = not by_quote or (row.ticker, row.quote_date) in quotes
                    if has_day and has_quote and key not in present:
                        estimate_plainly(path, tickers=[row.ticker], as_of=row.as_of.date())
                        present.add(key)


@pytest.mark.parametrize("seed", SEEDS)
def test_any_sequence_ends_like_a_new_warehouse_of_what_stands(tmp_path, seed):
    desk, clean = Desk(tmp_path / "w", seed), tmp_path / "clean"
    middle = ["load", "run", "run", "redo", "withdraw", "void", "rename", "retire", "undo", "undo"]
    for action in ["load", "run", "withdraw", "rename", *desk.rng.permutation(middle), "redo"]:
        getattr(desk, action)()
    assert desk.done["rename"] and desk.done["undo"]
    desk.rebuild(clean)

    for kind in FIGURES:
        sql = f"SELECT {', '.join(kind.columns)}, source FROM {kind} ORDER BY ALL"
        pd.testing.assert_frame_equal(query(desk.path, sql), query(clean, sql))
    followed = "ticker NOT IN (SELECT ticker FROM retired_companies)"
    assert query(desk.path, f"FROM lgd_history WHERE outdated AND scenario = 'base' AND {followed}").empty
    # Neither a retired company nor an experiment is redone, so only their current rows can be compared.
    for rows in ("lgd_latest", "lgd_latest_fitted", f"lgd_history WHERE scenario = 'base' AND {followed}"):
        ours, theirs = (
            query(path, f"SELECT * REPLACE (ticker AS stored_ticker) FROM {rows}")
            for path in (desk.path, clean)
        )
        if len(ours) or len(theirs):
            assert_same_results(ours, theirs)
    sql = "SELECT ticker, as_of, market_spread_bp FROM lgd_history WHERE scenario = 'stress' AND ticker = ?"
    pd.testing.assert_frame_equal(
        *(query(path, sql, [desk.symbols[UNQUOTED]]) for path in (desk.path, clean))
    )
    with open_warehouse(desk.path) as connection:
        assert broken_links(connection) == []
        for run in read_runs(connection):
            assert list(Replay(connection, run).differences()) == []
