"""The Treasury yield and the CDS quotes in force on each as-of date."""

from collections.abc import Sequence

import numpy as np

from lastpassage.inputs.arrays import BIT, NO_DATE, NO_GRADE, Array, Columns, CompanyInputs, take
from lastpassage.inputs.jumps import SPREAD_COLLAPSE_FACTOR, SPREAD_SPIKE_FACTOR
from lastpassage.inputs.ratings import GRADES
from lastpassage.model.domain import within_limits
from lastpassage.settings import ModelSettings
from lastpassage.steps.handover import Quotes
from lastpassage.steps.inputs.panels import keys, picked, ranges, rows_of, rows_until, stacked
from lastpassage.vocabulary import DEFAULT_RECOVERY, Flag, SpreadSource

# Over a longer gap a spread can truly move that far.
_SPIKE_MEMORY_DAYS, _COLLAPSE_MEMORY_DAYS = 92, 366

SOURCE_CODE = {source: code for code, source in enumerate(SpreadSource)}
# For a company with no rating, and for one with a rating.
_CURES = np.array(
    [
        "For an LGD with no quote, give the company a `rating` or an `assumed_spread_bp`.",
        "The company has a rating, but no recent spread of that rating is stored. Rating spreads come with "
        "`lastpassage refresh`. Without them, give an `assumed_spread_bp`.",
    ],
    dtype=object,
)


def quotes_in_force(
    inputs: Sequence[CompanyInputs], company: Array, as_of: Array, model: ModelSettings, format_version: int
) -> tuple[Quotes, Array]:
    """The quotes, and the flags that come with them."""
    rates, cds = stacked([each.rates for each in inputs]), stacked([each.cds for each in inputs])
    doubtful = _spikes(cds) | _collapsed(cds) if format_version >= 3 else _spikes(cds)
    cds["flags"] = cds["flags"] | np.where(doubtful, BIT[Flag.SPREAD_SPIKE], 0)
    rate = _newest(rates, company, as_of, model.max_rate_age_days, "rate_pct")
    quote = _newest(cds, company, as_of, model.max_cds_age_days, "spread_bp", "pd_5y", "recovery")
    tenors, other_spreads = _rest_of_curve(stacked([each.other_tenors for each in inputs]), company, quote)
    ratings = stacked([each.ratings for each in inputs])
    first, stop = rows_until(ratings, company, as_of)
    grade = picked(ratings["grade"], stop - 1, stop > first, NO_GRADE)
    proxy = _proxies(inputs, company, grade, as_of, model)
    quote["spread_source"] = np.full(len(company), SOURCE_CODE[SpreadSource.QUOTE])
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
        source=np.where(quote["fresh"], quote["spread_source"], -1),
        is_rated=grade != NO_GRADE,
        cure=_CURES[(grade != NO_GRADE).astype(int)],
    )
    return found, rate["flags"] | quote["flags"]


def _spikes(cds: Columns) -> Array:
    """Quotes far from the one before, unless they return to the one before that.

    Whether such a quote comes straight back is not known on its day, and a result never looks ahead.
    """
    spread, last, last_but_one = cds["spread_bp"], _earlier(cds, 1), _earlier(cds, 2)

    def far_from(other: Array) -> Array:
        return np.asarray((spread >= SPREAD_SPIKE_FACTOR * other) | (other >= SPREAD_SPIKE_FACTOR * spread))

    return np.asarray(far_from(last) & (far_from(last_but_one) | np.isnan(last_but_one)))


def _collapsed(cds: Columns) -> Array:
    """Quotes from a twentyfold fall on, until one is back above a third of the level before it.

    The end of a spike is no such fall.
    """
    spread = cds["spread_bp"]
    level, before_that = (_earlier(cds, back, _COLLAPSE_MEMORY_DAYS) for back in (1, 2))
    found = np.zeros(len(spread), dtype=bool)
    for fall in np.flatnonzero(
        (SPREAD_COLLAPSE_FACTOR * spread <= level) & ~(SPREAD_SPIKE_FACTOR * spread > before_that)
    ):
        since = slice(fall, np.searchsorted(cds["member"], cds["member"][fall], side="right"))
        found[since] |= ~np.logical_or.accumulate(SPREAD_SPIKE_FACTOR * spread[since] > level[fall])
    return found


def _earlier(cds: Columns, back: int, memory_days: int = _SPIKE_MEMORY_DAYS) -> Array:
    """The spread that many quotes before each, unless that is long ago."""
    order, places = keys(cds["member"], cds["date"]), np.arange(len(cds["date"]))
    rows = np.maximum(places - back, 0)
    recent = (places >= back) & (order - order[rows] <= memory_days)
    return np.where(recent, cds["spread_bp"][rows], np.nan)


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


def _proxies(
    inputs: Sequence[CompanyInputs], company: Array, grade: Array, as_of: Array, model: ModelSettings
) -> Columns:
    """What stands in for a missing quote: the user's assumed spread, or else that of the day's rating."""
    by_rating = stacked([each.proxy_spreads for each in inputs])
    # A series for each company and grade, with room for `NO_GRADE`.
    width = len(GRADES) + 1
    by_rating["member"] = by_rating["member"] * width + by_rating["grade"]
    rated = _newest(by_rating, company * width + grade, as_of, model.max_cds_age_days, "spread_bp")
    assumed = np.array([each.assumed_spread_bp for each in inputs])[company]
    stated = ~np.isnan(assumed)
    return {
        "fresh": stated | rated["fresh"],
        "spread_bp": np.where(stated, assumed, rated["spread_bp"]),
        "spread_source": np.where(
            stated, SOURCE_CODE[SpreadSource.ASSUMED], SOURCE_CODE[SpreadSource.RATING]
        ),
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
