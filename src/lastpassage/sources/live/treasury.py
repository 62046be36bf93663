"""The Treasury's daily par yield curve, one file per year.

It is asked before FRED by default, because FRED's download is reported to leave some clients unanswered.
Recorded files cover 2000 and 2023. Unverified: the address, and the reply for a year with no rows yet.
"""

from datetime import date
from functools import partial

from lastpassage.settings.live import Feed
from lastpassage.sources.live.interface import Query, Reply
from lastpassage.sources.live.yields import csv_yields, yield_reply

_PATH = "resource-center/data-chart-center/interest-rates/daily-treasury-rates.csv"


def rates(query: Query) -> Reply:
    # A year can take twenty seconds, so a retry does not ask again for those that came.
    years = range(query.since.year, query.today.year + 1)
    tables = [query.client.keep(f"treasury {year}", partial(_year, query, year)) for year in years]
    return yield_reply(query, "The Treasury's par yield curve", (cell for table in tables for cell in table))


def _year(query: Query, year: int) -> list[tuple[date, str]]:
    text = query.client.text(
        "The Treasury",
        f"{query.settings.treasury_url}/{_PATH}/{year}/all",
        {"type": "daily_treasury_yield_curve", "field_tdr_date_value": year, "page": "", "_format": "csv"},
    )
    if not text.strip() and query.today < date(year, 1, 8):
        return []
    return csv_yields("The Treasury", text, "5 Yr", ["%m/%d/%Y", "%m/%d/%y"])


FEEDS = {Feed.RATES: rates}
