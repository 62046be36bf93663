"""The last stand-in for a CDS quote: a spread from the window's share prices, debt and size."""

from dataclasses import replace

import numpy as np

from lastpassage.inputs.arrays import BIT, NO_DATE, Array
from lastpassage.model.equity_spread import LEAST_MARKET_CAP, YEARLY, equity_spread_bp, is_extrapolated
from lastpassage.steps.handover import Windows, placed
from lastpassage.steps.inputs.quotes import SOURCE_CODE
from lastpassage.steps.inputs.rolling import window_means
from lastpassage.vocabulary import DEFAULT_RECOVERY, UNQUOTED_DAYS, Flag, SpreadSource

# No day's change of ln E comes near this, which brings each within the range of `window_means`.
_LARGEST_MOVE = 64


def with_equity_spreads(windows: Windows) -> Windows:
    """Each row that has no other spread gets one, or else is told why not."""
    quotes, debt, verdicts = windows.quotes, windows.debt, windows.verdicts
    rows, cure = verdicts.ok & ~quotes.has_quote, quotes.cure.copy()
    for barred, why in _bars(windows):
        cure[rows & barred] += f" No spread is taken from the share price: {why}."
        rows &= ~barred
    if not rows.any():
        return replace(windows, quotes=replace(quotes, cure=cure))
    volatility = placed(rows, _volatility(windows.series.equity, windows.start[rows], windows.stop[rows]))
    total_debt = debt.short_term_debt + debt.long_term_debt
    spread_bp = equity_spread_bp(
        volatility=volatility[rows], market_cap=debt.market_cap[rows], total_debt=total_debt[rows]
    )
    quotes = replace(
        quotes,
        spread_bp=np.where(rows, placed(rows, spread_bp), quotes.spread_bp),
        recovery=np.where(rows, DEFAULT_RECOVERY, quotes.recovery),
        quote_date=np.where(rows, NO_DATE, quotes.quote_date),
        source=np.where(rows, SOURCE_CODE[SpreadSource.EQUITY], quotes.source),
        cure=cure,
    )
    beyond = rows & is_extrapolated(volatility=volatility, market_cap=debt.market_cap)
    verdicts = verdicts.flagged(rows, Flag.PROXY_SPREAD).flagged(beyond, Flag.SPREAD_EXTRAPOLATED)
    verdicts = verdicts.flagged(rows & quotes.is_rated, Flag.RATING_UNUSED)
    return replace(
        windows, quotes=quotes, debt=replace(debt, equity_volatility=volatility), verdicts=verdicts
    )


def _bars(windows: Windows) -> list[tuple[Array, str]]:
    return [
        (np.asarray(not windows.model.equity_spread), "`equity_spread` is off"),
        (
            windows.rows.as_of - windows.quotes.quote_date <= UNQUOTED_DAYS,
            f"that waits for {UNQUOTED_DAYS} days without a quote, so that a stopped feed shows",
        ),
        (
            windows.verdicts.flags & BIT[Flag.FOREIGN_CURRENCY] != 0,
            "its formula needs US dollars, and a file gave another currency",
        ),
        (
            windows.debt.market_cap < LEAST_MARKET_CAP,
            "the market cap is under $1m, as if its file were in millions. If it is, load it again with "
            "--unit money=millions",
        ),
    ]


def _volatility(equity: Array, start: Array, stop: Array) -> Array:
    moves = abs(np.diff(np.log(equity), prepend=0))
    scaled = np.minimum(np.nan_to_num(moves) / _LARGEST_MOVE, 1)
    return np.asarray(YEARLY * _LARGEST_MOVE * window_means(scaled, start + 1, stop))
