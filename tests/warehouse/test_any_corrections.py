"""Whatever is loaded, withdrawn and undone, the end is that of loading only what remains."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

from lastpassage.analysis.replay import Replay
from lastpassage.inputs import DATE_KEY, KEYS, VALUES, Kind
from lastpassage.sources.simulated import DEMO_COMPANIES
from lastpassage.warehouse.reading.links import broken_links
from lastpassage.warehouse.reading.opening import open_warehouse
from lastpassage.warehouse.reading.stored_runs import read_runs
from support.markets import DAYS, assert_same_results, batch, correct, estimate_plainly, load, market, query

TICKERS = [company.ticker for company in DEMO_COMPANIES[:2]]
START = market(DEMO_COMPANIES[:2], DAYS[-118:-6])
NEAR_THE_END = DAYS[-12:]
PERIOD_ENDS = pd.to_datetime(["2024-12-31", "2025-03-31"])
FIGURES = {
    Kind.EQUITY: {"close": 50.0, "shares": 4e8},
    Kind.CDS: {"spread_bp": 150.0, "pd_5y": 0.1},
    Kind.BALANCE_SHEETS: {"short_term_debt": 3e9, "long_term_debt": 2e10, "secured_debt": 1e9},
    Kind.RATES: {"rate_pct": 4.0},
}
SEEN = (Kind.EQUITY, Kind.CDS, Kind.BALANCE_SHEETS, Kind.RATES)


def random_load(rng, earlier):
    """Few keys, so that loads overlap. Rows leave figures blank. Each load may reach a day further."""
    tables = {}
    for kind in SEEN:
        days = PERIOD_ENDS if kind is Kind.BALANCE_SHEETS else NEAR_THE_END[: 6 + earlier]
        keys = pd.MultiIndex.from_product([TICKERS, days], names=["ticker", DATE_KEY[kind]]).to_frame(
            index=False
        )
        rows = keys.sample(frac=0.8, random_state=rng).filter(KEYS[kind]).drop_duplicates()
        for name, size in FIGURES[kind].items():
            given = rng.random(len(rows)) < 0.7
            rows[name] = np.where(given, size * rng.uniform(0.8, 1.25, len(rows)), np.nan)
        tables[kind.value] = rows.dropna(subset=list(FIGURES[kind]), how="all")
    return batch(*[("file", 0), ("vendor", 1)][int(rng.random() < 0.25)], **tables)


@dataclass(frozen=True)
class Withdrawal:
    load_id: int
    kind: str | None
    tickers: str | None
    first_date: object

    @classmethod
    def random(cls, rng, n_loads):
        def perhaps(choices):
            return choices[rng.integers(len(choices))] if rng.random() < 0.35 else None

        return cls(
            int(rng.integers(2, n_loads + 1)), perhaps(SEEN), perhaps(TICKERS), perhaps(NEAR_THE_END.date)
        )

    def spares(self, kind, rows):
        taken = pd.Series(self.kind in (None, kind), rows.index)
        if self.tickers:
            taken &= rows["ticker"] == self.tickers if "ticker" in rows else False
        if self.first_date:
            taken &= rows[DATE_KEY[kind]] >= pd.Timestamp(self.first_date)
        return rows[~taken]


def what_remains(loads, withdrawals):
    for load_id, each in enumerate(loads, 1):
        tables = dict(each.tables)
        for withdrawal in withdrawals:
            if withdrawal.load_id == load_id:
                tables = {kind: withdrawal.spares(kind, rows) for kind, rows in tables.items()}
        yield replace(each, tables=tables)


@pytest.mark.parametrize("asked", [{"pending": True}, {}], ids=["refresh", "run"])
@pytest.mark.parametrize("seed", range(2))
def test_any_loads_withdrawals_and_undos_end_like_loading_what_remains(tmp_path, seed, asked):
    rng, warehouse, clean = np.random.default_rng([seed, len(asked)]), tmp_path / "w", tmp_path / "clean"
    loads, in_force, n_undone = [START, random_load(rng, 1)], {}, 0
    load(warehouse, *loads)
    for action in ["load", "withdraw", *rng.permutation(["load", "withdraw", "undo"] * 2), "withdraw"]:
        if rng.random() < 0.5:
            estimate_plainly(warehouse, **(asked if rng.random() < 0.7 else {"outdated": True}))
        if action == "load":
            loads.append(random_load(rng, len(loads)))
            load(warehouse, loads[-1])
        elif action == "withdraw":
            withdrawal = Withdrawal.random(rng, len(loads))
            in_force[correct(warehouse, "withdraw", **vars(withdrawal))] = withdrawal
        elif in_force:
            del in_force[change_id := int(rng.choice(list(in_force)))]
            correct(warehouse, "undo", undone_change_id=change_id)
            n_undone += 1
    assert n_undone
    # The last slip reaches furthest, so its run has dates that nothing else would give.
    loads.append(random_load(rng, len(loads)))
    load(warehouse, loads[-1])
    estimate_plainly(warehouse, **asked)
    in_force[correct(warehouse, "withdraw", load_id=len(loads))] = Withdrawal(len(loads), None, None, None)
    estimate_plainly(warehouse, outdated=True)
    assert query(warehouse, "FROM lgd_history WHERE outdated").empty
    estimate_plainly(warehouse, **asked)

    load(clean, *what_remains(loads, in_force.values()))
    estimate_plainly(clean, **asked)
    for kind in SEEN:
        columns = ", ".join((*KEYS[kind], *VALUES[kind], "source"))
        ours, theirs = (
            query(path, f"SELECT {columns} FROM {kind} ORDER BY ALL") for path in (warehouse, clean)
        )
        pd.testing.assert_frame_equal(ours, theirs)
    assert_same_results(query(warehouse, "FROM lgd_latest"), query(clean, "FROM lgd_latest"))
    with open_warehouse(warehouse) as connection:
        assert broken_links(connection) == []
        for run in read_runs(connection):
            assert list(Replay(connection, run).differences()) == []
