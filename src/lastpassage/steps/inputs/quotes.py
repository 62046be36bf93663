"""The Treasury yield and the CDS quotes in force on each as-of date."""

from collections.abc import Sequence

import numpy as np

from lastpassage.inputs.arrays import BIT, NO_DATE, Array, Columns, CompanyInputs, take
from lastpassage.inputs.jumps import SPREAD_SPIKE_FACTOR
from lastpassage.model.domain import within_limits
from lastpassage.settings import ModelSettings
from lastpassage.steps.handover import Quotes
from lastpassage.steps.inputs.panels import keys, picked, ranges, rows_of, rows_until, stacked
from lastpassage.vocabulary import DEFAULT_RECOVERY, Flag

# Over a longer gap a spread can truly move that far.
_SPIKE_MEMORY_DAYS = 92


def quotes_in_force(
    inputs: Sequence[CompanyInputs], company: Array, as_of: Array, model: ModelSettings
) -> tuple[Quotes, Array]:
    """The quotes, and the flags that come with them."""
    rates, cds = stacked([each.rates for each in inputs]), stacked([each.cds for each in inputs])
    cds["flags"] = cds["flags"] | np.where(_spikes(cds), BIT[Flag.SPREAD_SPIKE], 0)
    rate = _newest(rates, company, as_of, model.max_rate_age_days, "rate_pct")
    quote = _newest(cds, company, as_of, model.max_cds_age_days, "spread_bp", "pd_5y", "recovery")
    tenors, other_spreads = _rest_of_curve(stacked([each.other_tenors for each in inputs]), company, quote)
    proxy = _proxies(inputs, company, as_of, model)
    quote |= {name: np.where(proxy["fresh"] & ~quote["fresh"], proxy[name], quote[name]) for name in proxy}
    found = Quotes(
        rate=rate["rate_pct"] / 100,
        spread_bp=quote["spread_bp"],
        pd=quote["pd_5y"],
        recovery=np.where(quote["fresh"] & np.isnan(quote["recovery"]), DEFAULT_RECOVERY, quote["recovery"]),
        other_tenors=tenors,
        other_spreads_bp=other_spreads,
        rate_date=rate["date"],
        quote_date=quote["date"],
        is_rated=np.array([each.is_rated for each in inputs])[company],
    )
    return found, rate["flags"] | quote["flags"]


def _spikes(cds: Columns) -> Array:
    """Quotes far from the one before, unless they return to the one before that.

    Whether such a quote comes straight back is not known on its day, and a result never looks ahead.
    """
    spread, order = cds["spread_bp"], keys(cds["member"], cds["date"])

    def earlier(back: int) -> Array:
        rows = np.maximum(np.arange(len(spread)) - back, 0)
        recent = (np.arange(len(spread)) >= back) & (order - order[rows] <= _SPIKE_MEMORY_DAYS)
        return np.where(recent, spread[rows], np.nan)

    def far_from(other: Array) -> Array:
        return np.asarray((spread >= SPREAD_SPIKE_FACTOR * other) | (other >= SPREAD_SPIKE_FACTOR * spread))

    return np.asarray(far_from(earlier(1)) & (far_from(earlier(2)) | np.isnan(earlier(2))))


def _rest_of_curve(others: Columns, company: Array, quote: Columns) -> tuple[tuple[float, ...], Array]:
    """The other tenors of each row's five-year quote: those of its day, source and kind of contract."""
    others = take(others, within_limits("tenor", others["tenor"]) & (others["spread_bp"] > 0))
    row, found = ranges(*rows_of(keys(others["member"], others["date"]), keys(company, quote["date"])))
    alike = others["source"][found] == quote["source"][row]
    alike &= (others["flags"][found] ^ quote["flags"][row]) & BIT[Flag.OTHER_CLAUSE] == 0
    alike &= others["flags"][found] & ~quote["flags"][row] & BIT[Flag.SUSPECT_QUOTE] == 0
    row, found = row[alike & quote["fresh"][row]], found[alike & quote["fresh"][row]]
    tenors, column = np.unique(others["tenor"][found], return_inverse=True)
    spreads = np.full((len(company), len(tenors)), np.nan)
    spreads[row, column] = others["spread_bp"][found]
    return tuple(tenors.tolist()), spreads


def _proxies(inputs: Sequence[CompanyInputs], company: Array, as_of: Array, model: ModelSettings) -> Columns:
    """What stands in for a missing quote: the user's assumed spread, or else that of the company's rating."""
    by_rating = stacked([each.proxy_spreads for each in inputs])
    rated = _newest(by_rating, company, as_of, model.max_cds_age_days, "spread_bp")
    assumed = np.array([each.assumed_spread_bp for each in inputs])[company]
    stated = ~np.isnan(assumed)
    return {
        "fresh": stated | rated["fresh"],
        "spread_bp": np.where(stated, assumed, rated["spread_bp"]),
        "date": np.where(stated, NO_DATE, rated["date"]),
        "flags": np.where(stated, 0, rated["flags"]) | BIT[Flag.PROXY_SPREAD],
    }


def _newest(rows: Columns, company: Array, as_of: Array, max_age_days: int, *numbers: str) -> Columns:
    """The `date` of the newest row, and its values if it is `fresh`."""
    first, stop = rows_until(rows, company, as_of)
    date = picked(rows["date"], stop - 1, stop > first, NO_DATE)
    fresh = (stop > first) & (as_of - date <= max_age_days)
    missing = dict.fromkeys(numbers, np.nan) | {"flags": 0, "source": 0}
    values = {name: picked(rows[name], stop - 1, fresh, blank) for name, blank in missing.items()}
    return values | {"date": date, "fresh": fresh}
