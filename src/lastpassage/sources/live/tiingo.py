"""Tiingo's end-of-day prices, which need a key.

A recorded reply covers two days of prices. Unverified: splits, payouts and error replies.
"""

from urllib.parse import quote

import pandas as pd

from lastpassage.settings.live import Feed
from lastpassage.sources.live.client import excerpt, parsed_json
from lastpassage.sources.live.closes import last_finished_day, price_reply
from lastpassage.sources.live.failures import NotCoveredError, NotFoundError, RefusedError
from lastpassage.sources.live.interface import Query, Reply
from lastpassage.sources.live.keys import api_key


def prices(query: Query) -> Reply:
    key = api_key("TIINGO_API_KEY")
    if key is None:
        raise NotCoveredError("Tiingo needs a key. To use it, set TIINGO_API_KEY.")
    try:
        text = query.client.text(
            "Tiingo",
            f"{query.settings.tiingo_url}/tiingo/daily/{quote(query.symbol, safe='')}/prices",
            {"startDate": str(query.splits_since), "format": "json", "resampleFreq": "daily"},
            {"Authorization": f"Token {key}"},
            refusal="Check TIINGO_API_KEY.",
        )
    except NotFoundError:
        raise NotCoveredError(
            f"Tiingo does not know {query.symbol}. Check the ticker, or set symbol under {query.table}."
        ) from None
    # A used-up allowance comes as a sentence, with status 200.
    if text.strip() and not text.lstrip().startswith("["):
        raise RefusedError(f"Tiingo sent no prices{excerpt(text)}. Check the limits of your plan.")
    rows = parsed_json("Tiingo", text)
    bars = pd.DataFrame(
        {
            "date": pd.to_datetime([row["date"][:10] for row in rows]),
            "close": pd.Series([row["close"] for row in rows], dtype=float),
            "ratio": pd.Series([row["splitFactor"] for row in rows], dtype=float),
            "payout": pd.Series([row.get("divCash") for row in rows], dtype=float),
        }
    )
    return price_reply(query, f"Tiingo {query.symbol}", bars, last_finished_day(query))


FEEDS = {Feed.PRICES: prices}
