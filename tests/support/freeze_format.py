"""Writes the fixture of the current warehouse format, from simulated data. Never rewrite a released one."""

import json
import lzma
import tempfile
from dataclasses import replace
from pathlib import Path

import duckdb

from lastpassage.inputs import Kind
from lastpassage.settings import ModelSettings
from lastpassage.settings.root import RetentionSettings
from lastpassage.sources.simulated import DEMO_COMPANIES, SIMULATED_PRIORITY, simulate_market, with_curves
from lastpassage.warehouse.schema.tables import current_format
from lastpassage.warehouse.writing.compacting import drop_old_densities
from lastpassage.warehouse.writing.staging import staged
from support.formats import FIXTURES, contents
from support.markets import DAYS, batch, correct, estimate_plainly, load


def build(path):
    """Something in every table: a refresh, a restatement, a failed company, an experiment and corrections."""
    market = with_curves(simulate_market(DEMO_COMPANIES[2:4], DAYS[-135:]))
    load(path, market)
    estimate_plainly(path, pending=True, start="2025-06-24")
    company = {"ticker": "SIM-BUILDER", "date": ["2024-01-02"]}
    restated = {"period_end": ["2025-03-31"], "filed": "2025-06-27", "long_term_debt": 3.3e9}
    later = batch(
        "simulated",
        SIMULATED_PRIORITY,
        balance_sheets={
            "ticker": "SIM-BUILDER",
            **restated,
            "secured_debt": 5e8,
            "caveat": "operating_leases",
        },
        share_counts=company | {"shares": 2e8},
        splits=company | {"ratio": 2.0},
        corporate_events=company | {"date": ["2024-03-01"], "payout": 9.0, "previous_close": 60.0},
        ratings={"ticker": ["SIM-CARMAKER"], "date": "2024-03-01", "rating": "BB+"},
        cds={"ticker": ["SIM-UNLISTED", "SIM-OLD"], "date": "2025-06-30", "spread_bp": 120.0},
        companies={
            "ticker": ["SIM-BUILDER"],
            "name": "Simulated Builder",
            "sector": "Homes",
            "rating": "BBB",
        },
        rating_spreads={"rating": ["BBB"], "date": "2025-06-30", "spread_bp": 110.0},
    )
    load(path, later)
    with staged(path) as staging:
        staging.record_fetch(
            "simulated", "equity", "SIM-UNLISTED", succeeded=False, message="No such ticker."
        )
    estimate_plainly(path, pending=True, start="2025-06-24")
    estimate_plainly(
        path, tickers=["SIM-CARMAKER"], scenario="late", model=ModelSettings(debt_timing="hindsight")
    )
    # A report that only hindsight can use, so that the experiment alone is outdated.
    unfiled = {"period_end": ["2025-06-30"], "filed": "2025-08-01", "long_term_debt": 9e10}
    load(path, batch("simulated", SIMULATED_PRIORITY, balance_sheets={"ticker": "SIM-CARMAKER", **unfiled}))
    correct(path, "withdraw", load_id=2, kind="cds", tickers="SIM-OLD")
    correct(path, "rename", ticker="SIM-CARMAKER", new_ticker="SIM-MOTORS")
    # A file that still has the old symbol, and a withdrawn close whose day a refresh would give all the same.
    closes = market.tables[Kind.EQUITY].query("ticker == 'SIM-CARMAKER'").head(3).copy()
    closes.loc[closes.index[0], "close"] += 0.01
    load(path, replace(market, tables={Kind.EQUITY: closes}))
    correct(path, "withdraw", load_id=1, kind="equity", tickers="SIM-BUILDER", first_date=DAYS[-1].date())
    estimate_plainly(path, outdated=True)
    correct(path, "retire", ticker="SIM-UNLISTED")
    with staged(path) as staging:
        drop_old_densities(staging, RetentionSettings(density_days=0))


if __name__ == "__main__":
    name = FIXTURES / f"format-{current_format()}"
    if name.with_suffix(".json").exists():
        print(f"{name.name} has its fixture already.")
        raise SystemExit
    with tempfile.TemporaryDirectory() as folder:
        build(path := Path(folder) / "w.duckdb")
        with (
            name.with_suffix(".duckdb.xz").open("xb") as fixture,
            duckdb.connect(path, read_only=True) as client,
        ):
            fixture.write(lzma.compress(path.read_bytes()))
            name.with_suffix(".json").write_text(json.dumps(contents(client), indent=1) + "\n")
