"""The estimation windows: equity and interpolated debt, as known on each as-of date.

What is known changes only at a filing or a corporate event. A company's as-of dates between two of these
share one stretch of equity and debt, and their windows are slices of it. The stretches form a panel.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lastpassage.inputs.arrays import BIT, NO_DATE, Array, Columns, CompanyInputs, joined, take
from lastpassage.settings import ModelSettings
from lastpassage.steps.handover import Series
from lastpassage.steps.inputs import data_quality
from lastpassage.steps.inputs.corporate_events import (
    Event,
    by_date,
    counts_across,
    events_that_count,
    scaled_equity,
    sorted_out,
)
from lastpassage.steps.inputs.data_quality import Spans
from lastpassage.steps.inputs.panels import keys, picked, ranges, rows_of, rows_until, stacked
from lastpassage.steps.inputs.reported_figures import (
    Figures,
    ReportedSeries,
    debt_figures,
    share_figures,
)
from lastpassage.steps.inputs.rolling import row_hashes, window_bits, window_means, window_sums
from lastpassage.steps.inputs.split_basis import (
    Units,
    lacking_in_counts,
    later_ratios,
    stated_units,
    units_of_closes,
    units_of_counts,
)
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
    inputs: Sequence[CompanyInputs], company: Array, as_of: Array, model: ModelSettings, format_version: int
) -> Stretches:
    """`company` points into `inputs`. The rows are ordered by company and date, and stay so."""
    equity, splits = stacked([each.equity for each in inputs]), stacked([each.splits for each in inputs])
    listed = stacked([each.events for each in inputs])
    if format_version >= 3:
        splits, listed = sorted_out(splits, listed)
    closes, units = _in_todays_shares(equity, splits, listed, format_version)
    events = events_that_count(listed, closes, splits)
    reports = stacked([each.balance_sheets for each in inputs])
    figures = (
        debt_figures(reports, "short_term_debt", model),
        debt_figures(reports, "long_term_debt", model),
        share_figures(reports, stacked([each.share_counts for each in inputs]), equity, units, model),
        debt_figures(reports, "secured_debt", model),
        debt_figures(reports, "subordinated_debt", model),
    )
    first, stop = rows_until(equity, company, as_of)
    rows = {
        "company": company,
        "as_of": as_of,
        "start": np.maximum(stop - model.window, first),
        "stop": stop,
        "last_close": picked(equity["date"], stop - 1, stop > first, NO_DATE),
    }
    news = [keys(each.company, each.known) for each in figures]
    news += [keys(np.array([each.company]), np.array([each.first_close])) for each in events]
    known_so_far = np.searchsorted(np.sort(np.concatenate(news)), keys(company, as_of), side="right")
    rows["opens"] = (np.diff(known_so_far, prepend=-1) != 0) | (np.diff(company, prepend=-1) != 0)
    parts = [
        _laid_out(take(rows, part), closes, figures, events) for part in _parts(rows, figures, model.window)
    ]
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


def _in_todays_shares(
    equity: Columns, splits: Columns, events: Columns, format_version: int
) -> tuple[Columns, Callable[[Columns], Units]]:
    """The closes, and how to bring counts to their units. A spin-off is left as a fall in the closes.

    `own` is the market value that a row gives by itself, if it does.
    """
    spin_offs = take(events, ~np.isnan(events["ratio"]))
    ratios = by_date(joined([splits, {name: spin_offs[name] for name in splits}]))
    own = equity["close"] * equity["shares"]
    if format_version >= 3:
        own = own * lacking_in_counts(splits, equity)
        (factor, marks), as_traded = units_of_closes(ratios, equity)
        stepped = keys(ratios["member"], ratios["date"])[as_traded]
        splits = splits | {"as_traded": np.isin(keys(splits["member"], splits["date"]), stepped)}
        units = partial(units_of_counts, splits)
    else:
        (factor, marks), units = stated_units(ratios, equity), partial(stated_units, splits)
    factor = factor / later_ratios(spin_offs, equity["member"], equity["date"])
    given = ~np.isnan(equity["market_cap"])
    first, stop = rows_of(splits["member"], equity["member"])
    closes = {
        "member": equity["member"],
        "date": equity["date"],
        "source": equity["source"],
        "given": given,
        "own": np.where(given, equity["market_cap"], own),
        "close": equity["close"] / factor,
        "split_marks": marks,
        "last_split": picked(splits["date"], stop - 1, stop > first, NO_DATE),
        "flags": np.where(given, equity["flags"] & ~BIT[Flag.ADJUSTED_CLOSE], equity["flags"]),
    }
    return closes, units


def _laid_out(
    rows: Columns, closes: Columns, figures: Sequence[Figures], events: list[Event]
) -> tuple[Series, Columns]:
    opens, as_of = rows["opens"], rows["as_of"]
    short_series, long_series, share_series, secured, subordinated = (
        each.in_use(rows["company"][opens], as_of[opens]) for each in figures
    )
    days, windows = _days(rows, closes, share_series.reported)
    start, stop = windows.start, windows.stop
    n_obs = stop - start

    short, long = (
        series.interpolated(days["member"], days["date"]) for series in (short_series, long_series)
    )
    events = [each for each in events if rows["company"][0] <= each.company <= rows["company"][-1]]
    shares, unknown = counts_across(events, share_series, days)
    equity, scaled = scaled_equity(events, days, shares)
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
        "equity_volatility": np.full(len(n_obs), np.nan),
        "short_term_debt": on_last_day(short),
        "long_term_debt": on_last_day(long),
        "debt_period_end": picked(long_series.date, newest_report, n_obs > 0, NO_DATE),
        "long_term_share": np.where(whole, window_means(np.clip(share, 0, 1), start, stop), np.nan),
        **seniority_shares(secured, subordinated, short_series, long_series, windows),
        "flags": data_quality.about_equity(days, equity, debt, start, stop)
        | data_quality.about_debt(short_series, long_series, days, windows)
        | data_quality.about_shares(share_series, days, windows)
        | window_bits(unknown, start, stop)
        | window_bits(scaled, start + 1, stop),
        "fingerprint": window_sums(row_hashes(days["date"], equity, short, long), start, stop),
    }
    return Series(equity, debt), found


def _days(rows: Columns, closes: Columns, counted: Array) -> tuple[Columns, Spans]:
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
    # What is known on a stretch's first as-of date holds for all of them.
    of_stretch = {name: rows[name][opens][day_member] for name in ("company", "as_of")}
    days = take(closes, positions) | of_stretch | {"member": day_member}
    return days, Spans(member, rows["as_of"], start, stop)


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
