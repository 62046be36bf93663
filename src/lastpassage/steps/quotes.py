"""The Treasury yield and the CDS quote in force on each as-of date."""

import numpy as np

from lastpassage.market import NO_DATE, Array, Columns, CompanyInputs
from lastpassage.settings import ModelSettings

DEFAULT_RECOVERY = 0.4


def quotes_in_force(inputs: CompanyInputs, as_of: Array, model: ModelSettings) -> Columns:
    """`last_rate` and `last_quote` date the newest ones, also where they are too old to use."""
    rate = _newest(inputs.rates, as_of, model.max_rate_age_days, "rate_pct")
    quote = _newest(inputs.cds, as_of, model.max_cds_age_days, "spread_bp", "pd_5y", "recovery")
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


def _newest(rows: Columns, as_of: Array, max_age_days: int, *numbers: str) -> Columns:
    position = np.searchsorted(rows["date"], as_of, side="right") - 1

    def picked(name: str, usable: Array, missing: float) -> Array:
        values = np.full(len(as_of), missing)
        values[usable] = rows[name][position[usable]]
        return values

    last = picked("date", position >= 0, NO_DATE)
    fresh = as_of - last <= max_age_days
    found = {name: picked(name, fresh, np.nan) for name in numbers}
    return found | {"last": last, "date": picked("date", fresh, NO_DATE), "flags": picked("flags", fresh, 0)}
