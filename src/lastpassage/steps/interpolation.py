"""Step 1: gather each row's inputs, with debt interpolated over its window."""

import numpy as np

from lastpassage.market import NO_DATE, Array, Columns, calendar_date, take
from lastpassage.steps.estimates import Estimates, Job, Series
from lastpassage.steps.lanes import joined
from lastpassage.steps.quotes import quotes_in_force
from lastpassage.steps.rolling import row_hashes
from lastpassage.steps.windows import Stretches, stretches
from lastpassage.vocabulary import DebtTiming, Flag, Status

_STALE_AFTER_WEEKDAYS = {
    Flag.STALE_PRICE: ("price_date", "as_of", 0),
    Flag.STALE_CDS: ("quote_date", "price_date", 1),
    Flag.STALE_RATE: ("rate_date", "price_date", 3),
}
# Weekdays per close. Holidays make it about 1.04, and the fit counts each close as one trading day.
_GAPPY, _NOT_DAILY = 8 / 7, 1.75
_FINGERPRINTED = (
    *("fingerprint", "flags", "last_close", "debt_period_end"),
    *("rate", "last_rate", "market_spread_bp", "market_pd", "recovery", "last_quote"),
)


def interpolate_debt(job: Job) -> Estimates:
    estimates = Estimates.blank(job)
    wanted = [order.inputs for order in job.orders], estimates["company"], estimates["as_of"], job.model
    windows, estimates.series = _end_to_end(list(stretches(*wanted)))
    quotes = quotes_in_force(*wanted)
    estimates.columns |= windows | quotes | {"flags": windows["flags"] | quotes["flags"]}
    for flag, (earlier, later, allowed) in _STALE_AFTER_WEEKDAYS.items():
        estimates.flag(_weekdays(estimates[earlier], estimates[later]) > allowed, flag)
    estimates.flag(_weekdays_per_close(estimates) > _GAPPY, Flag.GAP_IN_WINDOW)
    fingerprint = row_hashes(*(estimates[name] for name in _FINGERPRINTED)).view(np.int64)
    estimates.columns["fingerprint"] = fingerprint
    stored = [np.zeros(len(o.as_of), dtype=np.int64) if o.stored is None else o.stored for o in job.orders]
    estimates.columns = take(estimates.columns, fingerprint != np.concatenate(stored))
    _require_equity(estimates)
    _require_debt(estimates)
    return estimates


def _end_to_end(parts: list[Stretches]) -> tuple[Columns, Series]:
    rows = joined([part.rows for part in parts])
    offsets = np.cumsum([0] + [len(part.equity) for part in parts[:-1]])
    shift = np.repeat(offsets, [len(part.rows["start"]) for part in parts])
    series = Series(
        np.concatenate([part.equity for part in parts]), np.concatenate([part.debt for part in parts])
    )
    return rows | {"start": rows["start"] + shift, "stop": rows["stop"] + shift}, series


def _weekdays(earlier: Array, later: Array) -> Array:
    """Weekdays after `earlier` up to and including `later`; none where either is missing."""
    known = (earlier != NO_DATE) & (later != NO_DATE)
    first, last = (np.where(known, days + 1, 0).astype("datetime64[D]") for days in (earlier, later))
    return np.asarray(np.busday_count(first, last))


def _weekdays_per_close(estimates: Estimates) -> Array:
    weekdays = _weekdays(estimates["window_start"], estimates["price_date"])
    return np.asarray(weekdays / np.maximum(estimates["n_obs"] - 1, 1))


def _require_equity(estimates: Estimates) -> None:
    model, as_of, last_close = estimates.model, estimates["as_of"], estimates["last_close"]
    estimates.fail(
        last_close == NO_DATE,
        Status.NO_EQUITY,
        "No close or market cap is known on or before this date. Check the ticker, and load its prices.",
    )
    estimates.fail(
        as_of - last_close > model.max_price_age_days,
        Status.NO_EQUITY,
        lambda row: (
            f"The last close is from {calendar_date(last_close[row])}, more than "
            f"{model.max_price_age_days} days earlier. Load newer prices, or choose an earlier --as-of."
        ),
    )
    estimates.fail(
        as_of - estimates["price_date"] > model.max_price_age_days,
        Status.NO_EQUITY,
        f"There are closes but no share count{_timing_note(estimates)}. Load `shares` or `market_cap`.",
    )
    estimates.fail(
        estimates["n_obs"] < model.min_closes,
        Status.SHORT_HISTORY,
        lambda row: (
            f"Equity is known for {estimates['n_obs'][row]} days up to this date, and the fit needs "
            f"{model.min_closes}. Load earlier prices."
        ),
    )
    spacing = _weekdays_per_close(estimates)
    estimates.fail(
        spacing > _NOT_DAILY,
        Status.NOT_DAILY,
        lambda row: (
            f"The window has one close per {spacing[row]:.1f} weekdays, and the fit needs daily ones. "
            f"Load every trading day since {calendar_date(estimates['window_start'][row])}."
        ),
    )


def _require_debt(estimates: Estimates) -> None:
    short, long = np.isnan(estimates["short_term_debt"]), np.isnan(estimates["long_term_debt"])
    note = _timing_note(estimates)
    estimates.fail(
        short & long,
        Status.NO_DEBT,
        f"There is no balance sheet with debt figures{note}. Load `short_term_debt` and `long_term_debt`.",
    )
    for missing, name in ((short, "short_term_debt"), (long, "long_term_debt")):
        estimates.fail(
            missing,
            Status.NO_DEBT,
            f"There is no balance sheet with `{name}`{note}. A blank is not zero: load the figure, or 0.",
        )
    estimates.fail(
        np.isnan(estimates["long_term_share"]),
        Status.NO_DEBT,
        "Debt is zero on some day of the window, and a company with no debt has no LGD. "
        "If it has debt, correct its balance sheet.",
    )


def _timing_note(estimates: Estimates) -> str:
    if estimates.model.debt_timing is DebtTiming.HINDSIGHT:
        return ""
    lag = estimates.model.filing_lag_days
    return f" filed by this date (with no filing date, a report counts {lag} days after its period end)"
