"""A simulated market behind the stand-in, which shows only what was known on its `today`.

Its last day is the last weekday before the real today, so a refresh can use the real clock.

- ACME splits four for one on the last day but one, and restates its debt on that day.
- BOLT has stale debt at the SEC, as Ford has, and so takes it from Yahoo.
- ACME's contract at ICE can be found by name.
"""

from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from lastpassage.settings import load_settings
from lastpassage.settings.loading import config_path
from lastpassage.sources.live.company_settings import store_company_settings
from lastpassage.sources.live.gathering import Gatherer
from lastpassage.sources.live.interface import NEW_YORK
from lastpassage.sources.upfront import standard_maturity
from lastpassage.warehouse.writing.staging import staged
from support import replies
from support.markets import estimate_plainly
from support.services import CONTACT

TICKERS = ("ACME", "BOLT")
HISTORY_DAYS = 240
RESTATED_LONG_TERM_DEBT = 9.9e9
# Made up, in percent, for BBB and BB.
BOND_SPREADS = {"BAMLC0A4CBBB": "1.13", "BAMLH0A1HYBB": "2.07"}


class LiveMarket:
    def __init__(self, services):
        self.services = services
        yesterday = datetime.now(NEW_YORK).date() - timedelta(days=1)
        weekdays = [day.date() for day in pd.bdate_range(end=yesterday, periods=500)]
        self.holiday = weekdays.pop(-3)
        self.days, self.split_day = weekdays, weekdays[-2]
        random = np.random.default_rng(4)
        self.traded = {
            ticker: pd.Series(120 * np.exp(np.cumsum(random.normal(-0.001, 0.02, len(weekdays)))), weekdays)
            for ticker in TICKERS
        }
        self.traded["ACME"].iloc[-2:] /= 4
        self.traded = {ticker: closes.round(2) for ticker, closes in self.traded.items()}
        self.yields = pd.Series(4 + np.cumsum(random.normal(0, 0.02, len(weekdays))), weekdays).round(2)
        self.quarters = [yesterday - timedelta(days=70 + 91 * back) for back in range(7, -1, -1)]
        self.show(weekdays[-1])

    def show(self, today):
        routes, last = self.services.routes, max(day for day in self.days if day <= today)
        for ticker, closes in self.traded.items():
            splits = {self.split_day: 4} if ticker == "ACME" and self.split_day <= today else {}
            routes[replies.CHART + ticker] = replies.chart(closes[:last], splits)
            routes[f"{replies.TIINGO}{ticker}/"] = self._tiingo(closes[:last], splits)
        sheets = {end: {"CurrentDebt": 5e9, "LongTermDebt": 1e10} for end in self.quarters[-5:]}
        routes[f"{replies.SERIES}BOLT"] = replies.time_series(sheets)
        routes[replies.LISTINGS] = replies.listings(
            ACME=(1, "ACME MOTOR CO"), BOLT=(2, "Bolt Brothers, Inc.")
        )
        routes[f"{replies.FACTS}CIK0000000001"] = replies.company_facts(*self._acme_filings(today))
        routes[f"{replies.FACTS}CIK0000000002"] = replies.company_facts(*self._bolt_filings())
        self._show_yields(self.yields[:last], today)
        contract = f"SNRFOR.USD.XR14.100.{standard_maturity(last)}"
        drift = (self.days[-1] - last).days / 100
        routes[replies.ICE] = [
            replies.ice_row(last, "Acme Mtr Co", f"ACMEM.{contract}", 97.5 + drift),
            replies.ice_row(last, "Acme Mtr Cr Co LLC", f"ACMEC.{contract}", 90),
            replies.ice_row(last, "Bolt Fin Corp", f"BOLTF.{contract}", 95.25 + drift),
        ]

    def _show_yields(self, known, today):
        routes = self.services.routes
        cells = {day: f"{value:.2f}" for day, value in known.items()}
        gaps = {self.holiday: ""} if self.holiday <= today else {}
        spreads = {name: dict.fromkeys(cells, value) | gaps for name, value in BOND_SPREADS.items()}
        routes[replies.FRED_CSV] = routes[replies.FRED_API] = replies.fred(DGS5=cells | gaps, **spreads)
        for year in range(self.days[0].year, today.year + 2):
            lines = [f"{day:%m/%d/%Y},1.5,{value}" for day, value in cells.items() if day.year == year]
            routes[f"{replies.TREASURY}{year}"] = "\n".join(['Date,"3 Yr","5 Yr"', *reversed(lines)])

    @staticmethod
    def _tiingo(closes, splits):
        return [
            {
                "date": f"{day}T00:00:00.000Z",
                "close": close,
                "adjClose": 1.0,
                "splitFactor": splits.get(day, 1),
            }
            for day, close in closes.items()
        ]

    def _acme_filings(self, today):
        for number, end in enumerate(self.quarters):
            debt = {"DebtCurrent": 2e9, "LongTermDebtNoncurrent": 8e9 + 1e8 * number}
            yield replies.filing(end + timedelta(days=35), {end: debt}, [(end + timedelta(days=28), 1e8)])
        if self.split_day <= today:
            restated = {"DebtCurrent": 2e9, "LongTermDebtNoncurrent": RESTATED_LONG_TERM_DEBT}
            yield replies.filing(self.split_day, {self.quarters[-1]: restated}, form="10-Q/A")

    def _bolt_filings(self):
        for end in self.quarters:
            debt = {"DebtCurrent": 1e7, "LongTermDebtNoncurrent": 2e7} if end == self.quarters[0] else {}
            yield replies.filing(end + timedelta(days=35), {end: debt}, [(end + timedelta(days=28), 2e8)])


def write_settings(folder=Path(), tickers=TICKERS, extra=""):
    """A lastpassage.toml for this market. `extra` goes at its end."""
    folder.mkdir(exist_ok=True)
    path = (folder / "lastpassage.toml").absolute()
    path.write_text(
        f'tickers = {list(tickers)}\n[sources]\ncontact = "{CONTACT}"\ncds = ["ice"]\n'
        'rates = ["fred", "treasury"]\n'
        f'history_days = {HISTORY_DAYS}\n[companies.BOLT]\ncds_code = "BOLTF"\n{extra}'
    )
    return path


def gather(settings, now=None, full=False, patience=None):
    """Fetch and store with no Prefect, and so no retries. The keys are (ticker, input, source).

    The list `patience` is told of each call whether it would have been retried.
    """

    def attempt(label, call, patient):
        if patience is not None:
            patience.append(patient)
        return call()

    with staged(settings.warehouse) as staging:
        store_company_settings(staging, settings, config_path())
        gatherer = Gatherer(staging, settings, attempt, now or datetime.now(UTC), full)
        return {(f.ticker, f.feed, f.source): f for outcomes in gatherer.gather() for f in outcomes}


def refresh_plainly(config=None):
    """What a refresh stores, with no Prefect, inbox or report."""
    settings = load_settings(config)
    gather(settings)
    return estimate_plainly(settings.warehouse, pending=True, tickers=settings.tickers)
