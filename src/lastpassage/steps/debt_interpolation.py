"""Step 1: gather each row's inputs, with debt interpolated over its window."""

from dataclasses import replace

import numpy as np

from lastpassage.inputs.arrays import BIT, NO_DATE, Array, calendar_date
from lastpassage.settings import ModelSettings
from lastpassage.steps.handover import Job, Quotes, Verdicts, Windows, flags_of_format
from lastpassage.steps.inputs.equity_spreads import with_equity_spreads
from lastpassage.steps.inputs.quotes import quotes_in_force
from lastpassage.steps.inputs.rolling import row_hashes
from lastpassage.steps.inputs.stretches import Stretches, stretches
from lastpassage.vocabulary import DebtTiming, Flag, Status
from lastpassage.warehouse.schema.results import DebtInterpolation

# Weekdays per close. Holidays make it about 1.04, and the fit counts each close as one trading day.
_GAPPY, _NOT_DAILY = 8 / 7, 1.75


def interpolate_debt(job: Job) -> Windows:
    rows, model, inputs = job.rows, job.model, [order.inputs for order in job.orders]
    found = stretches(inputs, rows.company, rows.as_of, model, job.format_version)
    quotes, quote_flags = quotes_in_force(inputs, rows.company, rows.as_of, model, job.format_version)
    verdicts = _with_timing(Verdicts.passing(found.flags | quote_flags), found.debt, quotes, rows.as_of)
    unsuited = np.array([each.is_bank_or_insurer for each in inputs])[rows.company]
    verdicts = verdicts.flagged(unsuited, Flag.BANK_OR_INSURER)
    verdicts = _with_equity(verdicts, found.debt, rows.as_of, found.last_close, model)
    windows = Windows(
        model=model,
        format_version=job.format_version,
        rows=rows,
        debt=found.debt,
        series=found.series,
        start=found.start,
        stop=found.stop,
        quotes=quotes,
        verdicts=_with_debt(verdicts, found.debt, model),
    )
    if job.format_version >= 3:
        windows = with_equity_spreads(windows)
    fingerprint = _fingerprint(found, windows.quotes, windows.verdicts.flags, job.format_version)
    return replace(windows, rows=replace(rows, fingerprint=fingerprint))


def _fingerprint(found: Stretches, quotes: Quotes, flags: Array, format_version: int) -> Array:
    """Stored results hold these hashes, so a format's own may never change."""
    debt = found.debt
    window = (
        found.fingerprint,
        flags & flags_of_format(format_version),
        found.last_close,
        debt.debt_period_end,
    )
    quoted = quotes.rate, quotes.rate_date, quotes.spread_bp, quotes.pd, quotes.recovery, quotes.quote_date
    hashes = row_hashes(*window, *quoted)
    if format_version >= 2:
        hashes = row_hashes(hashes, debt.secured_share, debt.subordinated_share)
        for tenor, spreads in zip(quotes.other_tenors, quotes.other_spreads_bp.T, strict=True):
            hashes = np.where(
                np.isnan(spreads), hashes, row_hashes(hashes, np.full_like(spreads, tenor), spreads)
            )
    return hashes.view(np.int64)


def _with_timing(verdicts: Verdicts, debt: DebtInterpolation, quotes: Quotes, as_of: Array) -> Verdicts:
    rate_date, quote_date = quotes.dates_used
    own_quote = verdicts.flags & BIT[Flag.PROXY_SPREAD] == 0
    return (
        verdicts.flagged(_weekdays(debt.price_date, as_of) > 0, Flag.STALE_PRICE)
        .flagged(own_quote & (_weekdays(quote_date, debt.price_date) > 1), Flag.STALE_CDS)
        .flagged(_weekdays(rate_date, debt.price_date) > 3, Flag.STALE_RATE)
        .flagged(_weekdays_per_close(debt) > _GAPPY, Flag.GAP_IN_WINDOW)
    )


def _weekdays(earlier: Array, later: Array) -> Array:
    """Weekdays after `earlier` up to and including `later`; none where either is missing."""
    known = (earlier != NO_DATE) & (later != NO_DATE)
    first, last = (np.where(known, days + 1, 0).astype("datetime64[D]") for days in (earlier, later))
    return np.asarray(np.busday_count(first, last))


def _weekdays_per_close(debt: DebtInterpolation) -> Array:
    return np.asarray(_weekdays(debt.window_start, debt.price_date) / np.maximum(debt.n_obs - 1, 1))


def _with_equity(
    verdicts: Verdicts, debt: DebtInterpolation, as_of: Array, last_close: Array, model: ModelSettings
) -> Verdicts:
    verdicts = verdicts.failed(
        last_close == NO_DATE,
        Status.NO_EQUITY,
        "No close or market cap is known on or before this date. Check the ticker, and load its prices.",
    )
    verdicts = verdicts.failed(
        as_of - last_close > model.max_price_age_days,
        Status.NO_EQUITY,
        lambda row: (
            f"The last close is from {calendar_date(last_close[row])}, more than "
            f"{model.max_price_age_days} days earlier. Load newer prices, or choose an earlier --as-of."
        ),
    )
    verdicts = verdicts.failed(
        as_of - debt.price_date > model.max_price_age_days,
        Status.NO_EQUITY,
        f"There are closes but no share count{_timing_note(model)}. Load `shares` or `market_cap`.",
    )
    verdicts = verdicts.failed(
        debt.n_obs < model.min_closes,
        Status.SHORT_HISTORY,
        lambda row: (
            f"Equity is known for {debt.n_obs[row]} days up to this date, and the fit needs "
            f"{model.min_closes}. Load earlier prices."
        ),
    )
    spacing = _weekdays_per_close(debt)
    return verdicts.failed(
        spacing > _NOT_DAILY,
        Status.NOT_DAILY,
        lambda row: (
            f"The window has one close per {spacing[row]:.1f} weekdays, and the fit needs daily ones. "
            f"Load every trading day since {calendar_date(debt.window_start[row])}."
        ),
    )


def _with_debt(verdicts: Verdicts, debt: DebtInterpolation, model: ModelSettings) -> Verdicts:
    short, long = np.isnan(debt.short_term_debt), np.isnan(debt.long_term_debt)
    note = _timing_note(model)
    verdicts = verdicts.failed(
        short & long,
        Status.NO_DEBT,
        f"There is no balance sheet with debt figures{note}. Load `short_term_debt` and `long_term_debt`.",
    )
    for missing, name in ((short, "short_term_debt"), (long, "long_term_debt")):
        verdicts = verdicts.failed(
            missing,
            Status.NO_DEBT,
            f"There is no balance sheet with `{name}`{note}. A blank is not zero: load the figure, or 0.",
        )
    return verdicts.failed(
        np.isnan(debt.long_term_share),
        Status.NO_DEBT,
        "Debt is zero on some day of the window, and a company with no debt has no LGD. "
        "If it has debt, correct its balance sheet.",
    )


def _timing_note(model: ModelSettings) -> str:
    if model.debt_timing is DebtTiming.HINDSIGHT:
        return ""
    lag = model.filing_lag_days
    return f" filed by this date (with no filing date, a report counts {lag} days after its period end)"
