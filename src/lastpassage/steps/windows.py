"""One company's estimation windows: equity and interpolated debt, as known on each as-of date.

The reports in use change only when one is filed. As-of dates between two filings therefore share one
stretch of equity and debt, and their windows are slices of it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lastpassage.market import BIT, NO_DATE, Array, Columns, CompanyInputs, take
from lastpassage.settings import ModelSettings
from lastpassage.steps import doubts
from lastpassage.steps.knots import Knots, basis_marks, debt_knots, later_splits, share_knots
from lastpassage.steps.rolling import row_hashes, window_sums
from lastpassage.vocabulary import Flag


class Reports(NamedTuple):
    short: Knots
    long: Knots
    shares: Knots


class Stretch(NamedTuple):
    """Daily series, and one row per as-of date whose `start` and `stop` index them."""

    equity: Array
    debt: Array
    rows: Columns


def stretches(inputs: CompanyInputs, as_of: Array, model: ModelSettings) -> Iterator[Stretch]:
    reports = Reports(
        debt_knots(inputs, "short_term_debt", model),
        debt_knots(inputs, "long_term_debt", model),
        share_knots(inputs, model),
    )
    closes = _in_todays_shares(inputs)
    filings = np.unique(np.concatenate([knots.known for knots in reports]))
    changes = np.flatnonzero(np.diff(np.searchsorted(filings, as_of, side="right"))) + 1
    for dates in np.split(as_of, changes):
        known = Reports(*(knots.in_use(dates[0]) for knots in reports))
        yield _stretch(closes, known, inputs.splits["date"], dates, model.window)


def _in_todays_shares(inputs: CompanyInputs) -> Columns:
    """`own` is the market value that a row gives by itself, if it does."""
    equity = inputs.equity
    given = ~np.isnan(equity["market_cap"])
    return {
        "date": equity["date"],
        "source": equity["source"],
        "given": given,
        "own": np.where(given, equity["market_cap"], equity["close"] * equity["shares"]),
        "close": equity["close"] / later_splits(inputs.splits, equity["split_basis"]),
        "basis": basis_marks(equity["split_basis"]),
        "flags": np.where(given, equity["flags"] & ~BIT[Flag.ADJUSTED_CLOSE], equity["flags"]),
    }


def _stretch(closes: Columns, reports: Reports, splits: Array, as_of: Array, window: int) -> Stretch:
    stop = np.searchsorted(closes["date"], as_of, side="right")
    start = np.maximum(stop - window, 0)
    last_close = _at(closes["date"], stop, NO_DATE)
    kept = np.arange(start[0], stop[-1])
    if not len(reports.shares.date):
        kept = kept[~np.isnan(closes["own"][kept])]
    days = take(closes, kept)
    start, stop = np.searchsorted(kept, start), np.searchsorted(kept, stop)
    n_obs = stop - start

    short, long, shares = (_interpolated(knots, days["date"]) for knots in reports)
    equity = np.where(np.isnan(days["own"]), days["close"] * shares, days["own"])
    total = short + long
    indebted = total > 0
    share = np.divide(long, total, out=np.zeros(len(total)), where=indebted)
    debt = short + long / 2
    whole = (window_sums(indebted, start, stop) == n_obs) & (n_obs > 0)
    price_date = np.where(n_obs > 0, _at(days["date"], stop, NO_DATE), NO_DATE)

    def on_last_day(values: Array) -> Array:
        return np.where(n_obs > 0, _at(values, stop, np.nan), np.nan)

    rows = {
        "start": start,
        "stop": stop,
        "last_close": last_close,
        "window_start": np.where(n_obs > 0, _at(days["date"], np.minimum(start + 1, stop), NO_DATE), NO_DATE),
        "price_date": price_date,
        "n_obs": n_obs,
        "market_cap": on_last_day(equity),
        "short_term_debt": on_last_day(short),
        "long_term_debt": on_last_day(long),
        "debt_period_end": _newest_report(reports.long, price_date),
        "long_term_share": np.where(
            whole, np.clip(window_sums(share, start, stop) / np.maximum(n_obs, 1), 0, 1), np.nan
        ),
        "flags": doubts.about_equity(days, equity, debt, start, stop)
        | doubts.about_debt(reports.short, reports.long, days["date"], start, stop, as_of)
        | doubts.about_shares(reports.shares, days, splits, start, stop, as_of),
        "fingerprint": window_sums(row_hashes(days["date"], equity, short, long), start, stop),
    }
    return Stretch(equity, debt, rows)


def _interpolated(knots: Knots, days: Array) -> Array:
    """Linear in calendar days, and flat outside the knots."""
    return np.interp(days, knots.date, knots.value) if len(knots.date) else np.full(len(days), np.nan)


def _at(values: Array, stop: Array, missing: float) -> Array:
    """The value just before each `stop`."""
    return np.asarray(np.append(missing, values)[stop])


def _newest_report(knots: Knots, price_date: Array) -> Array:
    if not len(knots.date):
        return np.full(len(price_date), NO_DATE)
    return np.where(price_date == NO_DATE, NO_DATE, knots.date[knots.neighbours(price_date)[1]])
