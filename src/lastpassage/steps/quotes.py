"""The Treasury yield and the CDS quote in force on each as-of date."""

from collections.abc import Sequence

import numpy as np

from lastpassage.market import NO_DATE, Array, Columns, CompanyInputs
from lastpassage.settings import ModelSettings
from lastpassage.steps.lanes import picked, rows_until, stacked
from lastpassage.vocabulary import DEFAULT_RECOVERY


def quotes_in_force(
    inputs: Sequence[CompanyInputs], company: Array, as_of: Array, model: ModelSettings
) -> Columns:
    """`last_rate` and `last_quote` date the newest ones, also where they are too old to use."""
    rates, quotes = stacked([each.rates for each in inputs]), stacked([each.cds for each in inputs])
    rate = _newest(rates, company, as_of, model.max_rate_age_days, "rate_pct")
    quote = _newest(quotes, company, as_of, model.max_cds_age_days, "spread_bp", "pd_5y", "recovery")
    unstated = (quote["date"] != NO_DATE) & np.isnan(quote["recovery"])
    return {
        "rate": rate["rate_pct"] / 100,
        "rate_date": rate["date"],
        "last_rate": rate["last"],
        "market_spread_bp": quote["spread_bp"],
        "market_pd": quote["pd_5y"],
        "recovery": np.where(unstated, DEFAULT_RECOVERY, quote["recovery"]),
        "quote_date": quote["date"],
        "last_quote": quote["last"],
        "flags": rate["flags"] | quote["flags"],
    }


def _newest(rows: Columns, company: Array, as_of: Array, max_age_days: int, *numbers: str) -> Columns:
    first, stop = rows_until(rows, company, as_of)
    last = picked(rows["date"], stop - 1, stop > first, NO_DATE)
    fresh = (stop > first) & (as_of - last <= max_age_days)
    missing = dict.fromkeys(numbers, np.nan) | {"date": NO_DATE, "flags": 0}
    return {name: picked(rows[name], stop - 1, fresh, blank) for name, blank in missing.items()} | {
        "last": last
    }
