"""FRED's series DGS5: through its API where there is a key, and else through its public download."""

from datetime import date

from lastpassage.errors import TransientSourceError
from lastpassage.settings.live import Feed
from lastpassage.sources.live.interface import Query, Reply
from lastpassage.sources.live.keys import api_key
from lastpassage.sources.live.yields import csv_yields, yield_reply

_SERIES = "DGS5"


def rates(query: Query) -> Reply:
    key = api_key("FRED_API_KEY")
    return yield_reply(query, f"FRED {_SERIES}", _observations(query, key) if key else _download(query))


def _download(query: Query) -> list[tuple[date, str]]:
    url = f"{query.settings.fred_url}/graph/fredgraph.csv"
    text = query.client.text("FRED", url, {"id": _SERIES, "cosd": str(query.since)})
    # The newest yield comes last, and 4.27 cut short would still read as a number.
    if not text.endswith("\n"):
        raise TransientSourceError("FRED sent a table that is cut short.")
    return csv_yields("FRED", text, _SERIES, ["%Y-%m-%d"])


def _observations(query: Query, key: str) -> list[tuple[date, str]]:
    url = f"{query.settings.fred_api_url}/fred/series/observations"
    asked = {"series_id": _SERIES, "api_key": key, "file_type": "json", "observation_start": str(query.since)}
    cells: list[tuple[date, str]] = []
    while True:
        page = query.client.json(
            "FRED",
            url,
            params=asked | {"offset": str(len(cells))},
            refusal="Check FRED_API_KEY, or unset it.",
        )
        cells += [(date.fromisoformat(row["date"]), row["value"]) for row in page["observations"]]
        if not page["observations"] or len(cells) >= page["count"]:
            return cells


FEEDS = {Feed.RATES: rates}
