"""Simulated companies, for the demo, tests and benchmarks. No figure here is market data.

Assets follow a geometric Brownian motion, equity is a one-year call on them, and the CDS spread wanders
around a level that rises as equity falls.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import pandas as pd
from scipy.special import ndtr

from lastpassage.inputs import SIMULATED_PRIORITY, Batch, Kind
from lastpassage.inputs.arrays import Array
from lastpassage.vocabulary import SIMULATED_SOURCE

_DT = 1 / 252


@dataclass(frozen=True)
class Company:
    """Assets start at `asset_to_debt` times the default point, and end `growth` per year higher in logs.

    With a `spread_bp` of NaN it has no CDS quote.
    """

    ticker: str
    sigma: float
    growth: float
    asset_to_debt: float
    long_term_share: float
    spread_bp: float
    debt: float = 10e9


DEMO_COMPANIES = (
    Company("SIM-AIRLINE", 0.28, -0.06, 3.4, 0.82, 190, 17e9),
    Company("SIM-BANK", 0.022, 0.004, 1.11, 0.45, 70, 900e9),
    Company("SIM-BUILDER", 0.30, -0.04, 7.5, 0.97, 95, 3e9),
    Company("SIM-CARMAKER", 0.08, -0.04, 1.55, 0.65, 170, 150e9),
    Company("SIM-DISTRESSED", 0.24, -0.36, 2.3, 0.85, 260, 4e9),
    Company("SIM-GROCER", 0.17, -0.03, 5.0, 0.92, 50, 9e9),
    Company("SIM-RALLY", 0.26, 0.55, 3.0, 0.90, 140, 6e9),
    Company("SIM-UTILITY", 0.10, -0.02, 2.9, 0.88, 65, 40e9),
    Company("SIM-WORKSHOP", 0.21, -0.05, 2.6, 0.85, np.nan, 8e8),
)

# Name, sector, rating, and the secured and subordinated shares of debt. NaN is left blank.
_DEMO_DETAILS = {
    "SIM-AIRLINE": ("Simulated Airline", "Industrials", "BB+", 0.45, 0.0),
    "SIM-BANK": ("Simulated Bank", "Financials", "A", 0.15, 0.08),
    "SIM-BUILDER": ("Simulated Builder", "Consumer", "BBB", 0.05, np.nan),
    "SIM-CARMAKER": ("Simulated Carmaker", "Consumer", "BBB-", 0.3, 0.05),
    "SIM-DISTRESSED": ("Simulated Distressed Retailer", "Consumer", "B-", 0.4, 0.15),
    "SIM-GROCER": ("Simulated Grocer", "Consumer", "A-", np.nan, np.nan),
    "SIM-RALLY": ("Simulated Software Maker", "Technology", "BBB", np.nan, np.nan),
    "SIM-UTILITY": ("Simulated Utility", "Utilities", "A-", 0.55, 0.05),
    "SIM-WORKSHOP": ("Simulated Workshop, with no CDS", "Industrials", None, np.nan, np.nan),
}
_OTHER_TENORS = (1, 2, 3, 7, 10)


def random_companies(count: int, seed: int = 0) -> list[Company]:
    """A market of `count` companies, from banks to nearly debt-free ones."""
    draws = np.random.default_rng(seed).uniform(size=(count, 4))
    return [
        Company(
            ticker=f"SIM-{number:04d}",
            sigma=0.03 + 0.35 * cover * (0.6 + 0.4 * risk),
            growth=0.12 * (growth - 0.4) * cover,
            asset_to_debt=1.15 * 8**cover,
            long_term_share=0.4 + 0.6 * mix,
            spread_bp=35 * 10**risk,
        )
        for number, (cover, risk, growth, mix) in enumerate(draws)
    ]


def simulate_market(companies: Sequence[Company], days: pd.DatetimeIndex, seed: int = 0) -> Batch:
    rng = np.random.default_rng([seed, 0])
    rates = pd.DataFrame({"date": days, "rate_pct": np.round(4 * np.exp(_wander(rng, len(days), 0.008)), 2)})
    parts = [
        _simulate(company, days, np.random.default_rng([seed, number]))
        for number, company in enumerate(companies, start=1)
    ]
    tables = {kind: pd.concat([part[kind] for part in parts], ignore_index=True) for kind in parts[0]}
    return Batch(SIMULATED_SOURCE, "simulated market", {Kind.RATES: rates, **tables}, SIMULATED_PRIORITY)


def with_curves(market: Batch) -> Batch:
    """Adds other tenors: a power of the tenor, steep for a safe company and falling for a distressed one.

    The shape is invented, so how well a method fits it proves nothing.
    """
    five_years = market.tables[Kind.CDS].assign(tenor=5)
    power = 0.25 * np.log(1500 / five_years["spread_bp"])
    others = [
        five_years.assign(
            tenor=tenor,
            spread_bp=(five_years["spread_bp"] * (tenor / 5) ** (power if tenor < 5 else power / 2)).round(2),
        )
        for tenor in _OTHER_TENORS
    ]
    return replace(
        market, tables={**market.tables, Kind.CDS: pd.concat([five_years, *others], ignore_index=True)}
    )


def demo_market(days: pd.DatetimeIndex, seed: int) -> Batch:
    """The demo's companies, with whole curves, names, and some of their debt's seniority."""
    market = with_curves(simulate_market(DEMO_COMPANIES, days, seed))
    columns = ["name", "sector", "rating", "secured", "subordinated"]
    details = pd.DataFrame.from_dict(_DEMO_DETAILS, orient="index", columns=columns)
    reports = market.tables[Kind.BALANCE_SHEETS]
    total = reports["short_term_debt"] + reports["long_term_debt"]
    parts = {f"{part}_debt": (total * reports["ticker"].map(details[part])).round(-3) for part in columns[3:]}
    tables = {
        Kind.BALANCE_SHEETS: reports.assign(**parts),
        Kind.COMPANIES: details[columns[:3]].reset_index(names="ticker"),
    }
    return replace(market, tables={**market.tables, **tables})


def _simulate(company: Company, days: pd.DatetimeIndex, rng: np.random.Generator) -> dict[Kind, pd.DataFrame]:
    quarters = pd.date_range(days[0] - pd.Timedelta(days=190), days[-1] + pd.Timedelta(days=95), freq="QE")
    total = company.debt * np.exp(_wander(rng, len(quarters), 0.04 * company.sigma))
    share = np.clip(company.long_term_share + 0.03 * company.sigma * rng.normal(size=len(quarters)), 0, 1)
    short, long = np.round(total * (1 - share), -3), np.round(total * share, -3)
    debt = np.asarray(np.interp((days - days[0]).days, (quarters - days[0]).days, short + long / 2))

    # Shocks that sum to zero, so that each company ends where its story says.
    shocks = rng.normal(size=len(days))
    log_growth = company.sigma * np.sqrt(_DT) * (shocks - shocks.mean()) + company.growth * _DT
    assets = company.asset_to_debt * debt[0] * np.exp(np.cumsum(log_growth))
    d1 = np.log(assets / debt) / company.sigma + company.sigma / 2
    equity = np.maximum(assets * ndtr(d1) - debt * ndtr(d1 - company.sigma), 1e-4 * debt)

    shares = np.round(equity[0] / 50, -3)
    spread = company.spread_bp * (equity / equity[0]) ** -0.6 * np.exp(_wander(rng, len(days), 0.012))
    filed = quarters + pd.to_timedelta(rng.integers(28, 42, len(quarters)), unit="D")
    reports = {"period_end": quarters, "filed": filed, "short_term_debt": short, "long_term_debt": long}
    key = {"ticker": company.ticker, "date": days}
    return {
        Kind.EQUITY: pd.DataFrame(key | {"close": np.round(equity / shares, 4)}),
        Kind.BALANCE_SHEETS: pd.DataFrame({"ticker": company.ticker, **reports, "shares": shares})[
            filed <= days[-1]
        ],
        Kind.CDS: pd.DataFrame(key | {"spread_bp": np.round(np.clip(spread, 10, 4000), 2)}).dropna(),
    }


def _wander(rng: np.random.Generator, count: int, step: float) -> Array:
    """A random walk that is pulled back towards zero."""
    path = np.zeros(count)
    for index, shock in enumerate(rng.normal(scale=step, size=count - 1).tolist(), start=1):
        path[index] = 0.99 * path[index - 1] + shock
    return path


def demo_fund(day: date) -> pd.DataFrame:
    """An invented fund's bonds, as a fund would export them: with names, par and cash, and no tickers."""
    random, lines = np.random.default_rng(3), list[tuple[object, ...]]()
    for ticker, (name, sector, _, _, subordinated) in _DEMO_DETAILS.items():
        ranks = ["", "", "SR UNSECURED", *(["SUBORDINATED"] if subordinated > 0 else [])]
        for rank in ranks[:1] if ticker == "SIM-DISTRESSED" else ranks:
            maturity = day + timedelta(days=int(random.integers(120, 3650)))
            par = int(random.integers(5, 40)) * 100_000
            lines.append((f"{name.upper()} {rank}".strip(), sector, "Fixed Income", par, "USD", maturity))
    lines.append(("SIMULATED CASH", "Cash and/or Derivatives", "Cash", 750_000, "USD", None))
    return pd.DataFrame(lines, columns=["Name", "Sector", "Asset Class", "Par Value", "Currency", "Maturity"])
