"""The estimation windows: equity and interpolated debt, as known on each as-of date.

The reports in use change only when one is filed. A company's as-of dates between two filings therefore share
one stretch of equity and debt, and their windows are slices of it. The stretches form a panel.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lastpassage.inputs.arrays import BIT, NO_DATE, Array, Columns, CompanyInputs, take
from lastpassage.settings import ModelSettings
from lastpassage.steps.handover import Series
from lastpassage.steps.inputs import data_quality
from lastpassage.steps.inputs.data_quality import Spans
from lastpassage.steps.inputs.panels import joined, keys, picked, ranges, rows_of, rows_until, stacked
from lastpassage.steps.inputs.reported_figures import (
    Figures,
    ReportedSeries,
    debt_figures,
    later_splits,
    share_figures,
    split_marks,
)
from lastpassage.steps.inputs.rolling import row_hashes, window_means, window_sums
from lastpassage.vocabulary import Flag
from lastpassage.warehouse.schema.results import DebtInterpolation

# Days and figures that are laid out at once. Frequent share counts make thousands of stretches.
_AT_ONCE = 100_000


class Stretches(NamedTuple):
    """The daily series, and per as-of date its window `[start, stop)` of them and what that holds."""

    series: Series
    start: Array
    stop: Array
    debt: DebtInterpolation
    last_close: Array
    flags: Array
    fingerprint: Array


def stretches(
    inputs: Sequence[CompanyInputs], company: Array, as_of: Array, model: ModelSettings
) -> Stretches:
    """`company` points into `inputs`. The rows are ordered by company and date, and stay so."""
    equity, splits = stacked([each.equity for each in inputs]), stacked([each.splits for each in inputs])
    reports = stacked([each.balance_sheets for each in inputs])
    figures = (
        debt_figures(reports, "short_term_debt", model),
        debt_figures(reports, "long_term_debt", model),
        share_figures(reports, stacked([each.share_counts for each in inputs]), equity, splits, model),
        debt_figures(reports, "secured_debt", model),
        debt_figures(reports, "subordinated_debt", model),
    )
    closes = _in_todays_shares(equity, splits)
    first, stop = rows_until(equity, company, as_of)
    rows = {
        "company": company,
        "as_of": as_of,
        "start": np.maximum(stop - model.window, first),
        "stop": stop,
        "last_close": picked(equity["date"], stop - 1, stop > first, NO_DATE),
    }
    filings = np.sort(np.concatenate([keys(each.company, each.known) for each in figures]))
    filed_so_far = np.searchsorted(filings, keys(company, as_of), side="right")
    rows["opens"] = (np.diff(filed_so_far, prepend=-1) != 0) | (np.diff(company, prepend=-1) != 0)
    parts = [_laid_out(take(rows, part), closes, figures) for part in _parts(rows, figures, model.window)]
    series, windows = zip(*parts, strict=True)
    offsets = np.cumsum([0] + [len(each.equity) for each in series[:-1]])
    shift, found = np.repeat(offsets, [len(each["start"]) for each in windows]), joined(windows)
    return Stretches(
        series=Series(*map(np.concatenate, zip(*series, strict=True))),
        start=found.pop("start") + shift,
        stop=found.pop("stop") + shift,
        last_close=found.pop("last_close"),
        flags=found.pop("flags"),
        fingerprint=found.pop("fingerprint"),
        debt=DebtInterpolation(**found),
    )


def _parts(rows: Columns, figures: Sequence[Figures], window: int) -> list[slice]:
    """Runs of whole stretches."""
    openings = np.flatnonzero(rows["opens"])
    counts = [
        stop - first for first, stop in (rows_of(each.company, rows["company"][openings]) for each in figures)
    ]
    weight = openings + np.cumsum(window + np.sum(counts, axis=0))
    bounds = openings[np.diff(weight // _AT_ONCE, prepend=-1) != 0]
    return [slice(*pair) for pair in pairwise([*bounds, len(rows["opens"])])]


def _in_todays_shares(equity: Columns, splits: Columns) -> Columns:
    """`own` is the market value that a row gives by itself, if it does."""
    given = ~np.isnan(equity["market_cap"])
    first, stop = rows_of(splits["member"], equity["member"])
    return {
        "date": equity["date"],
        "source": equity["source"],
        "given": given,
        "own": np.where(given, equity["market_cap"], equity["close"] * equity["shares"]),
        "close": equity["close"] / later_splits(splits, equity),
        "split_marks": split_marks(equity["split_basis"]),
        "last_split": picked(splits["date"], stop - 1, stop > first, NO_DATE),
        "flags": np.where(given, equity["flags"] & ~BIT[Flag.ADJUSTED_CLOSE], equity["flags"]),
    }


def _laid_out(rows: Columns, closes: Columns, figures: Sequence[Figures]) -> tuple[Series, Columns]:
    opens, as_of = rows["opens"], rows["as_of"]
    short_series, long_series, share_series, secured, subordinated = (
        each.in_use(rows["company"][opens], as_of[opens]) for each in figures
    )
    days, windows = _days(rows, closes, share_series.reported)
    start, stop = windows.start, windows.stop
    n_obs = stop - start

    short, long, shares = (
        series.interpolated(days["member"], days["date"])
        for series in (short_series, long_series, share_series)
    )
    equity = np.where(np.isnan(days["own"]), days["close"] * shares, days["own"])
    total = short + long
    indebted = total > 0
    share = np.divide(long, total, out=np.zeros(len(total)), where=indebted)
    debt = short + long / 2
    whole = (window_sums(indebted, start, stop) == n_obs) & (n_obs > 0)

    def on_last_day(values: Array, missing: float = np.nan) -> Array:
        return picked(values, stop - 1, n_obs > 0, missing)

    price_date = on_last_day(days["date"], NO_DATE)
    _, newest_report = long_series.neighbours(windows.member, price_date)
    found = {
        "start": start,
        "stop": stop,
        "last_close": rows["last_close"],
        "window_start": picked(days["date"], start, n_obs > 0, NO_DATE),
        "price_date": price_date,
        "n_obs": n_obs,
        "market_cap": on_last_day(equity),
        "short_term_debt": on_last_day(short),
        "long_term_debt": on_last_day(long),
        "debt_period_end": picked(long_series.date, newest_report, n_obs > 0, NO_DATE),
        "long_term_share": np.where(whole, window_means(np.clip(share, 0, 1), start, stop), np.nan),
        **seniority_shares(secured, subordinated, short_series, long_series, windows),
        "flags": data_quality.about_equity(days, equity, debt, start, stop)
        | data_quality.about_debt(short_series, long_series, days, windows)
        | data_quality.about_shares(share_series, days, windows),
        "fingerprint": window_sums(row_hashes(days["date"], equity, short, long), start, stop),
    }
    return Series(equity, debt), found


def _days(rows: Columns, closes: Columns, counted: Array) -> tuple[Columns, data_quality.Spans]:
    """Each stretch's closes. Where no share count is known, only those that give a market value remain."""
    opens = rows["opens"]
    member, closing = np.cumsum(opens) - 1, np.append(opens[1:], True)
    day_member, positions = ranges(rows["start"][opens], rows["stop"][closing])
    kept = counted[day_member] | ~np.isnan(closes["own"][positions])
    day_member, positions = day_member[kept], positions[kept]
    width = len(closes["date"]) + 1
    start, stop = (
        np.searchsorted(day_member * width + positions, member * width + rows[end])
        for end in ("start", "stop")
    )
    return take(closes, positions) | {"member": day_member}, data_quality.Spans(
        member, rows["as_of"], start, stop
    )


# Many companies give these once a year, and file some months later.
_OLDEST_DAYS = 550
# Face values can lie a little above the carrying amount of all debt. Beyond this, they are not its parts.
_MOST_TOGETHER = 1.05


def seniority_shares(
    secured: ReportedSeries,
    subordinated: ReportedSeries,
    short: ReportedSeries,
    long: ReportedSeries,
    windows: Spans,
) -> Columns:
    """Each is the latest such figure over total debt at the same period end, and NaN where there is none."""

    def share(part: ReportedSeries) -> Array:
        latest, _ = part.neighbours(windows.member, windows.as_of)
        day = part.date[latest]
        total = short.interpolated(windows.member, day) + long.interpolated(windows.member, day)
        usable = (total > 0) & (abs(windows.as_of - day) <= _OLDEST_DAYS)
        return np.asarray(part.value[latest] / np.where(usable, total, np.nan))

    shares = np.array([share(secured), share(subordinated)])
    together = np.nansum(shares, axis=0)
    shares = np.where(together > _MOST_TOGETHER, np.nan, shares / np.maximum(together, 1))
    return {"secured_share": shares[0], "subordinated_share": shares[1]}
