"""Made-up replies in the shape of each service's own, and queries to ask for them with."""

import gzip
from datetime import UTC, date, datetime, time, timedelta

import numpy as np
import pandas as pd

from lastpassage.settings.live import CompanySettings
from lastpassage.sources.live.client import Client
from lastpassage.sources.live.interface import NEW_YORK, Query
from support.places import third_party

CHART = "/v8/finance/chart/"
SERIES = "/ws/fundamentals-timeseries/v1/finance/timeseries/"
FACTS = "/api/xbrl/companyfacts/"
INDEX = "/submissions/"
LISTINGS = "/files/company_tickers.json"
FRED_CSV = "/graph/fredgraph.csv"
FRED_API = "/fred/series/observations"
TREASURY = "/resource-center/data-chart-center/interest-rates/daily-treasury-rates.csv/"
TIINGO = "/tiingo/daily/"
ICE = "/api/cds-settlement-prices/icc-single-names"


def recorded(name):
    """A real reply, which may not be copied into this repository."""
    raw = (third_party("replies") / name).read_bytes()
    return gzip.decompress(raw) if name.endswith(".gz") else raw


def ask(services, fetch, ticker="ACME", *, now="2026-03-20T23:00", start="2025-01-01", **more):
    """Call one source. `company` and `settings` are dicts; the rest of `more` are fields of the query."""
    first = date.fromisoformat(start)
    company = CompanySettings(**more.pop("company", {}))
    with Client(services.settings(**more.pop("settings", {}))) as client:
        moment = datetime.fromisoformat(now).replace(tzinfo=UTC)
        return fetch(Query(client, moment, first, more.pop("since", first), ticker, company, **more))


def rows(reply, kind, *columns):
    """Columns of a reply as tuples, with dates as text and None for a blank."""
    table = reply.tables[kind][list(columns)].astype(object)

    def plain(cell):
        return None if pd.isna(cell) else f"{cell:%Y-%m-%d}" if isinstance(cell, pd.Timestamp) else cell

    return [tuple(map(plain, row)) for row in table.itertuples(index=False)]


def epoch(day, clock=time(9, 30)):
    return int(datetime.combine(pd.Timestamp(day).date(), clock, NEW_YORK).timestamp())


def chart(traded, splits=None, currency="USD", closes_at=time(16), unapplied=(), payouts=None):
    """Serves Yahoo's chart. `traded` maps days to closes as traded, and the last day is the current one.

    The splits of the days in `unapplied` are listed, and are not yet in the closes. `payouts` are as paid.
    """
    traded = pd.Series(traded, dtype=float).rename(pd.Timestamp)
    splits = {pd.Timestamp(day): ratio for day, ratio in (splits or {}).items()}
    adjusted = traded.copy()
    for day, ratio in splits.items():
        adjusted[adjusted.index < day] /= 1 if day in pd.to_datetime(unapplied) else ratio
    paid = {
        epoch(day): amount * adjusted[pd.Timestamp(day)] / traded[pd.Timestamp(day)]
        for day, amount in (payouts or {}).items()
    }
    today = traded.index[-1]
    session = {"timezone": "EST", "gmtoffset": -18000, "start": epoch(today), "end": epoch(today, closes_at)}
    meta = {"currency": currency, "instrumentType": "EQUITY", "exchangeTimezoneName": "America/New_York"}
    meta |= {"currentTradingPeriod": {"regular": session}, "validRanges": ["1d"], "priceHint": 2}

    def answer(asked):
        since = int(asked.params.get("period1", epoch(today)))
        stamps = [epoch(day) for day in adjusted.index if epoch(day) >= since]
        closes = [float(np.float32(close)) for close in adjusted.iloc[len(adjusted) - len(stamps) :]]
        quote = dict.fromkeys(("open", "high", "low", "close"), closes) | {"volume": [1000] * len(closes)}
        events = {
            str(epoch(day)): {"date": epoch(day), "numerator": ratio, "denominator": 1, "splitRatio": ""}
            for day, ratio in splits.items()
            if epoch(day) >= since
        }
        dividends = {str(at): {"date": at, "amount": amount} for at, amount in paid.items() if at >= since}
        events = {name: found for name, found in (("splits", events), ("dividends", dividends)) if found}
        indicators = {"quote": [quote], "adjclose": [{"adjclose": [0.9 * close for close in closes]}]}
        result = {"meta": meta, "timestamp": stamps, "indicators": indicators}
        return {"chart": {"result": [result | ({"events": events} if events else {})], "error": None}}

    return answer


def time_series(sheets=None, counts=(), currency="USD", value="reportedValue"):
    """Serves Yahoo's balance sheets, given as {day: {item: value}}, and its counts, as (day, count) pairs."""

    def answer(asked):
        if "type" not in asked.params:
            stamps = [epoch(day, time(12)) for day, _ in counts]
            result = [{"timestamp": stamps, "shares_out": [count for _, count in counts]} if counts else {}]
        else:
            result = [{"meta": {"type": [name]}} | points(name) for name in asked.params["type"].split(",")]
        return {"timeseries": {"result": result, "error": None}}

    def points(name):
        item = name.removeprefix("quarterly").removesuffix("_3M")
        found = [
            {"asOfDate": str(day), "currencyCode": currency, value: {"raw": items[item]}}
            for day, items in (sheets or {}).items()
            if item in items
        ]
        return {name: [None, *found]} if found else {}

    return answer


def fred(**series):
    """Serves FRED's download and its API, from id={day: text}. A holiday has an empty text."""

    def answer(asked):
        name = asked.params.get("id") or asked.params["series_id"]
        cells = sorted(series[name].items())
        if asked.path == FRED_CSV:
            return f"observation_date,{name}\n" + "".join(f"{day},{text}\n" for day, text in cells)
        return {"count": len(cells), "observations": [{"date": str(d), "value": t or "."} for d, t in cells]}

    return answer


def listings(**companies):
    """The SEC's list, from ticker=(cik, name)."""
    return {
        str(number): {"cik_str": cik, "ticker": ticker, "title": name}
        for number, (ticker, (cik, name)) in enumerate(companies.items())
    }


def filing(filed, balances, cover=(), form="10-Q"):
    """`balances` is {period end: {tag: value}}, and `cover` has (day, count) pairs."""
    return {"filed": str(filed), "balances": balances, "cover": cover, "form": form}


def accession(filed):
    return f"0000000001-{str(filed).replace('-', '')}"


def company_facts(*filings, taxonomy="us-gaap"):
    facts = {}

    def add(space, tag, end, value, report):
        unit = "shares" if "Shares" in tag else "USD"
        row = {"end": str(end), "val": value, "accn": accession(report["filed"])}
        row |= {"form": report["form"], "filed": report["filed"]}
        if tag.startswith(("Weighted", "Interest")):
            row["start"] = str(pd.Timestamp(end).date() - timedelta(days=90))
        facts.setdefault(space, {}).setdefault(tag, {"units": {unit: []}})["units"][unit].append(row)

    for report in filings:
        for end, tags in report["balances"].items():
            for tag, value in ({"Assets": 1e11} | tags).items():
                if value is not None:
                    add(taxonomy, tag, end, value, report)
        for day, count in report["cover"]:
            add("dei", "EntityCommonStockSharesOutstanding", day, count, report)
    return {"cik": 1, "entityName": "Made up", "facts": facts}


def filing_index(*filings):
    """A page of the SEC's index, for filings as `filing` gives them."""
    return {
        "accessionNumber": [accession(each["filed"]) for each in filings],
        "primaryDocument": ["report.htm"] * len(filings),
        "form": [each["form"] for each in filings],
        "filingDate": [each["filed"] for each in filings],
        "reportDate": [str(max(each["balances"], default="")) for each in filings],
    }


def ice_row(day, name, instrument, price):
    return {"clearingDate": str(day), "name": name, "instrumentName": instrument, "eodPrice": str(price)}
