"""The Treasury yield and the CDS quote in force on each as-of date."""

from collections.abc import Sequence

import numpy as np

from lastpassage.market import NO_DATE, Array, Columns, CompanyInputs
from lastpassage.settings import ModelSettings
from lastpassage.steps.handover.stages import Quotes
from lastpassage.steps.inputs.panels import picked, rows_until, stacked
from lastpassage.vocabulary import DEFAULT_RECOVERY


def quotes_in_force(
    inputs: Sequence[CompanyInputs], company: Array, as_of: Array, model: ModelSettings
) -> tuple[Quotes, Array]:
    """The quotes, and the flags that come with them."""
    rates, quotes = stacked([each.rates for each in inputs]), stacked([each.cds for each in inputs])
    rate = _newest(rates, company, as_of, model.max_rate_age_days, "rate_pct")
    quote = _newest(quotes, company, as_of, model.max_cds_age_days, "spread_bp", "pd_5y", "recovery")
    found = Quotes(
        rate=rate["rate_pct"] / 100,
        spread_bp=quote["spread_bp"],
        pd=quote["pd_5y"],
        recovery=np.where(quote["fresh"] & np.isnan(quote["recovery"]), DEFAULT_RECOVERY, quote["recovery"]),
        rate_date=rate["date"],
        quote_date=quote["date"],
    )
    return found, rate["flags"] | quote["flags"]


def _newest(rows: Columns, company: Array, as_of: Array, max_age_days: int, *numbers: str) -> Columns:
    """The `date` of the newest row, and its values if it is `fresh`."""
    first, stop = rows_until(rows, company, as_of)
    date = picked(rows["date"], stop - 1, stop > first, NO_DATE)
    fresh = (stop > first) & (as_of - date <= max_age_days)
    missing = dict.fromkeys(numbers, np.nan) | {"flags": 0}
    values = {name: picked(rows[name], stop - 1, fresh, blank) for name, blank in missing.items()}
    return values | {"date": date, "fresh": fresh}
