"""A warehouse of made-up companies, each awkward to display in its own way."""

from dataclasses import replace
from datetime import date

import pandas as pd

from lastpassage.inputs import Kind
from lastpassage.sources.simulated import DEMO_COMPANIES, Company
from support.markets import batch, estimate_plainly, load, market, query, with_a_stopped_feed
from support.sharing import built_once

# Markup of HTML, of plotly and of rich, quotes of SQL, and a terminal's escape.
MARKUP = "</SCRIPT><IMG SRC=X ONERROR=ALERT(1)>%{X}[/RED]&\"'\x1b[2J"
MARKUP_SHOWN = MARKUP.replace("\x1b", "\\x1b")
_TICKERS = ("NOCDS", "OLD", MARKUP, "LAPSED", "F", "GAPPY", "RALLY", "ONEDAY")
_COMPANIES = (
    Company("BELOW", 0.3, -0.9, 1.6, 0.8, 100),
    Company("TOTAL", 0.9, -9, 3e5, 0.9, 100),
    *(replace(company, ticker=ticker) for company, ticker in zip(DEMO_COMPANIES[:8], _TICKERS, strict=True)),
    *(replace(DEMO_COMPANIES[3], ticker=ticker) for ticker in ("NOPAPER", "NOMIX", "PROXY")),
)
_ON_THE_LAST_DAY = ["ONEDAY", "NOPAPER", "NOMIX", "PROXY"]
# Spreads of F, over its five-year one.
SLOPE = {1: 0.4, 3: 0.8, 10: 1.2}


def odd_warehouse(tmp_path_factory):
    """Results from 2025-01-02 to Monday 2025-06-30.

    BELOW starts below its barrier and TOTAL loses everything. NOCDS has no recent quote, those of LAPSED end
    on 15 May, and GAPPY has none in February. The prices of OLD end on 15 April. ONEDAY has one result.
    So have NOPAPER and NOMIX, where one method fails, and PROXY, whose spread is assumed. F has a whole
    curve and both shares of seniority; GAPPY has the secured share alone.
    """
    return _built(tmp_path_factory.mktemp("odd") / "odd.duckdb")


@built_once
def _built(warehouse):
    rows = with_a_stopped_feed(market(_COMPANIES), "NOCDS")
    cds, equity = rows.tables[Kind.CDS], rows.tables[Kind.EQUITY]
    cds.loc[cds.ticker == "BELOW", "spread_bp"] = 5650.0
    cds.loc[cds.ticker == "TOTAL", "spread_bp"] = 500.0
    cds.loc[cds.ticker == "NOPAPER", "pd_5y"] = 0.999
    cds.loc[cds.ticker == "NOMIX", ["spread_bp", "pd_5y"]] = 20_000.0, 0.9
    five = cds[cds.ticker == "F"]
    others = [five.assign(tenor=years, spread_bp=five.spread_bp * ratio) for years, ratio in SLOPE.items()]
    cds = pd.concat([cds.assign(tenor=5.0), *others], ignore_index=True)
    sheets = rows.tables[Kind.BALANCE_SHEETS]
    debt = sheets.short_term_debt + sheets.long_term_debt
    sheets["secured_debt"] = debt * sheets.ticker.map({"F": 0.3, "GAPPY": 0.5})
    sheets["subordinated_debt"] = debt * sheets.ticker.map({"F": 0.1})
    unquoted = (
        (cds.ticker == "PROXY")
        | ((cds.ticker == "LAPSED") & (cds.date > "2025-05-15"))
        | ((cds.ticker == "GAPPY") & (cds.date.dt.strftime("%Y-%m") == "2025-02"))
    )
    ended = (equity.ticker == "OLD") & (equity.date > "2025-04-15")
    tables = {**rows.tables, Kind.CDS: cds[~unquoted], Kind.EQUITY: equity[~ended]}
    described = {
        "ticker": ["F", "GAPPY", "LAPSED", "RALLY", "PROXY", MARKUP],
        "name": ["Fable Stores", None, None, None, None, MARKUP],
        "sector": ["Retail", "retail", "Retail", "Oil, Gas", None, MARKUP],
        "rating": ["BBB-", "Baa1", None, "BB+ *-", None, None],
        "assumed_spread_bp": [None, None, None, None, 150.0, None],
    }
    load(warehouse, replace(rows, tables=tables), batch(companies=described))
    daily = [each.ticker for each in _COMPANIES if each.ticker not in _ON_THE_LAST_DAY]
    estimate_plainly(warehouse, start=date(2025, 1, 2), tickers=daily)
    estimate_plainly(warehouse, tickers=_ON_THE_LAST_DAY)


def stored(warehouse, ticker, as_of="9999-12-31", scenario="base"):
    """The newest row up to a date, by way of the public view."""
    sql = (
        "FROM lgd_history WHERE ticker = ? AND as_of <= ?::DATE AND scenario = ? ORDER BY as_of DESC LIMIT 1"
    )
    return query(warehouse, sql, [ticker, as_of, scenario]).iloc[0]
