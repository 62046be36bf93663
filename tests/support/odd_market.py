"""A warehouse of made-up companies, each awkward to display in its own way."""

from dataclasses import replace
from datetime import date
from functools import cache

from lastpassage.inputs import Kind
from lastpassage.sources.simulated import DEMO_COMPANIES, Company
from support.markets import estimate_plainly, load, market, query

# Markup of HTML, of plotly and of rich, quotes of SQL, and a terminal's escape.
MARKUP = "</SCRIPT><IMG SRC=X ONERROR=ALERT(1)>%{X}[/RED]&\"'\x1b[2J"
MARKUP_SHOWN = MARKUP.replace("\x1b", "\\x1b")
_TICKERS = ("NOCDS", "OLD", MARKUP, "LAPSED", "F", "GAPPY", "RALLY", "ONEDAY")
_COMPANIES = (
    Company("BELOW", 0.3, -0.9, 1.6, 0.8, 100),
    Company("TOTAL", 0.9, -9, 3e5, 0.9, 100),
    *(replace(company, ticker=ticker) for company, ticker in zip(DEMO_COMPANIES, _TICKERS, strict=True)),
)


def odd_warehouse(tmp_path_factory):
    """Results from 2025-01-02 to Monday 2025-06-30. It is built once, so do not write to it.

    BELOW starts below its barrier and TOTAL loses everything. NOCDS never has a quote, those of LAPSED end
    on 15 May, and GAPPY has none in February. The prices of OLD end on 15 April. ONEDAY has one result.
    """
    return _built(tmp_path_factory.getbasetemp() / "odd.duckdb")


@cache
def _built(warehouse):
    rows = market(_COMPANIES)
    cds, equity = rows.tables[Kind.CDS], rows.tables[Kind.EQUITY]
    cds.loc[cds.ticker == "BELOW", "spread_bp"] = 5650.0
    cds.loc[cds.ticker == "TOTAL", "spread_bp"] = 500.0
    unquoted = (
        (cds.ticker == "NOCDS")
        | ((cds.ticker == "LAPSED") & (cds.date > "2025-05-15"))
        | ((cds.ticker == "GAPPY") & (cds.date.dt.strftime("%Y-%m") == "2025-02"))
    )
    ended = (equity.ticker == "OLD") & (equity.date > "2025-04-15")
    tables = {**rows.tables, Kind.CDS: cds[~unquoted], Kind.EQUITY: equity[~ended]}
    load(warehouse, replace(rows, tables=tables))
    estimate_plainly(warehouse, start=date(2025, 1, 2), tickers=[each.ticker for each in _COMPANIES[:-1]])
    estimate_plainly(warehouse, tickers=["ONEDAY"])
    return warehouse


def stored(warehouse, ticker, as_of="9999-12-31", scenario="base"):
    """The newest row up to a date, by way of the public view."""
    sql = (
        "FROM lgd_history WHERE ticker = ? AND as_of <= ?::DATE AND scenario = ? ORDER BY as_of DESC LIMIT 1"
    )
    return query(warehouse, sql, [ticker, as_of, scenario]).iloc[0]
