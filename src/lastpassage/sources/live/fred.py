"""FRED's Treasury yield and bond spreads: through its API with a key, and else through its download.

Recorded replies cover the download in both layouts, and the API for another series. Unverified: the bond
spreads' series, and that the download obeys `cosd`. Older rows are dropped either way.
"""

from datetime import date
from functools import partial

import httpx
import pandas as pd

from lastpassage.errors import TransientSourceError
from lastpassage.inputs import Kind
from lastpassage.settings.live import Feed
from lastpassage.sources.live.interface import Query, Reply
from lastpassage.sources.live.keys import api_key
from lastpassage.sources.live.yields import csv_yields, percents, yield_reply

_YIELD = "DGS5"
# ICE BofA's option-adjusted spreads of US corporate bonds. The last is for CCC and lower.
_SPREADS = {
    "AAA": "BAMLC0A1CAAA",
    "AA": "BAMLC0A2CAA",
    "A": "BAMLC0A3CA",
    "BBB": "BAMLC0A4CBBB",
    "BB": "BAMLH0A1HYBB",
    "B": "BAMLH0A2HYB",
    "CCC": "BAMLH0A3HYC",
}
# FRED is reported to leave a request unanswered if it does not know the agent.
_LIBRARY_AGENT = {"User-Agent": f"python-httpx/{httpx.__version__}"}


def rates(query: Query) -> Reply:
    return yield_reply(query, f"FRED {_YIELD}", _cells(query, _YIELD))


def rating_spreads(query: Query) -> Reply:
    tables = []
    for grade in query.grades:
        series = _SPREADS[grade]
        # A retry does not ask again for the series that came.
        cells = query.client.keep(f"fred {series}", partial(_cells, query, series), key=query.since)
        spreads = (100 * percents(query, f"FRED {series}", cells, "spread")).round(2)
        tables.append(spreads.rename("spread_bp").reset_index().assign(rating=grade))
    origin = f"FRED {', '.join(_SPREADS[grade] for grade in query.grades)} (ICE BofA bond spreads)"
    return Reply(origin, {Kind.RATING_SPREADS: pd.concat(tables, ignore_index=True)})


def _cells(query: Query, series: str) -> list[tuple[date, str]]:
    key = api_key("FRED_API_KEY")
    return _observations(query, series, key) if key else _download(query, series)


def _download(query: Query, series: str) -> list[tuple[date, str]]:
    url = f"{query.settings.fred_url}/graph/fredgraph.csv"
    try:
        text = query.client.text("FRED", url, {"id": series, "cosd": str(query.since)}, _LIBRARY_AGENT)
    except TransientSourceError as error:
        raise TransientSourceError(f"{error} With a free FRED_API_KEY, its API is asked instead.") from None
    # The newest value comes last, and 4.27 cut short would still read as a number.
    if not text.endswith("\n"):
        raise TransientSourceError("FRED sent a table that is cut short.")
    return csv_yields("FRED", text, series, ["%Y-%m-%d"])


def _observations(query: Query, series: str, key: str) -> list[tuple[date, str]]:
    url = f"{query.settings.fred_api_url}/fred/series/observations"
    asked = {"series_id": series, "api_key": key, "file_type": "json", "observation_start": str(query.since)}
    cells: list[tuple[date, str]] = []
    while True:
        page = query.client.json(
            "FRED",
            url,
            params=asked | {"offset": str(len(cells))},
            headers=_LIBRARY_AGENT,
            refusal="Check FRED_API_KEY, or unset it.",
        )
        cells += [(date.fromisoformat(row["date"]), row["value"]) for row in page["observations"]]
        if not page["observations"] or len(cells) >= page["count"]:
            return cells


FEEDS = {Feed.RATES: rates, Feed.RATING_SPREADS: rating_spreads}
