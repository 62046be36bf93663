"""Changes some of a result's inputs, and follows each change through to the inputs that depend on it."""

import math
from collections.abc import Mapping
from dataclasses import replace

from lastpassage.analysis.what_if.adjustments import Adjustment, option
from lastpassage.analysis.what_if.situation import Situation, assets_from_equity, equity_from_assets
from lastpassage.errors import InputError
from lastpassage.model.cds_quotes import pd_to_spread, spread_to_pd
from lastpassage.model.equity_spread import equity_spread_bp, is_extrapolated
from lastpassage.vocabulary import Flag

Adjustments = Mapping[str, Adjustment]

MONEY = ("equity", "debt", "short_term_debt", "long_term_debt")
_PARTS = ("short_term_debt", "long_term_debt")
_CONFLICTS = {"debt": _PARTS, "asset_to_debt": ("equity",), "long_term_share": _PARTS}
_SUSPECT_FACTOR = 100
_QUOTE = "the CDS quote"
_HELD = {
    _QUOTE: ("spread_bp", "pd"),
    "equity value": ("equity", "asset_to_debt"),
    "total debt": ("debt", *_PARTS),
    "the debt mix": ("long_term_share", *_PARTS),
    "asset volatility": ("volatility",),
    "the fitted drift M": ("drift",),
    "the interest rate": (),
}


def adjusted(before: Situation, changes: Adjustments) -> tuple[Situation, list[str]]:
    """The changed situation, and sentences that say what was held fixed and what was derived."""
    for name, rivals in _CONFLICTS.items():
        if name in changes and (rival := next((each for each in rivals if each in changes), None)):
            raise InputError(f"{option(name)} and {option(rival)} set the same thing. Give one of them.")
    notes: list[str] = []
    after = replace(
        before,
        sigma=_new(changes, "volatility", before.sigma),
        drift_fitted=_new(changes, "drift", before.drift_fitted),
    )
    after = _with_assets(before, _with_debt(after, changes, notes), changes, notes)
    held = [what for what, names in _HELD.items() if not any(name in changes for name in names)]
    if _QUOTE in held and _size(after) != _size(before) and not math.isnan(before.equity_volatility):
        held.remove(_QUOTE)
        after = _with_equity_spread(after, notes)
    after = _with_quote(after, changes, notes)
    return after, [f"Held fixed: {', '.join(held)}." if changes else "Nothing was changed.", *notes]


def _new(changes: Adjustments, name: str, old: float) -> float:
    return changes[name].applied_to(old) if name in changes else old


def _with_debt(given: Situation, changes: Adjustments, notes: list[str]) -> Situation:
    total = given.short_term_debt + given.long_term_debt
    scale = _new(changes, "debt", total) / total
    short, long = (_new(changes, name, getattr(given, name) * scale) for name in _PARTS)
    if short + long <= 0:
        raise InputError("That leaves no debt, and a company with no debt has no LGD. Keep some of it.")
    share = given.long_term_share
    if "long_term_share" in changes:
        share = changes["long_term_share"].applied_to(share)
        moved = min(max(long / (short + long) + share - given.long_term_share, 0), 1)
        short, long = (1 - moved) * (short + long), moved * (short + long)
    elif any(name in changes for name in _PARTS):
        share = min(max(share + long / (short + long) - given.long_term_debt / total, 0), 1)
        notes.append("The window's long-term share moved by as much as the last day's.")
    _doubt_unit("debt", total, short + long, notes)
    return replace(given, short_term_debt=short, long_term_debt=long, long_term_share=share)


def _with_assets(before: Situation, after: Situation, changes: Adjustments, notes: list[str]) -> Situation:
    if "asset_to_debt" in changes:
        ratio = changes["asset_to_debt"].applied_to(before.asset_to_debt)
        equity = equity_from_assets(ratio, after.sigma) * after.default_point
        return replace(after, asset_to_debt=ratio, market_cap=equity)
    equity = _new(changes, "equity", before.market_cap)
    if (equity, after.default_point, after.sigma) == (before.market_cap, before.default_point, before.sigma):
        return after
    ratio = assets_from_equity(equity / after.default_point, after.sigma)
    if not math.isfinite(ratio):
        raise InputError(
            f"No asset value gives equity of {equity / after.default_point:.3g} times the default point. "
            "Check that equity and debt are in the same unit."
        )
    notes.append("Assets were solved again from equity and debt, by the option formula.")
    _doubt_unit("equity", before.market_cap, equity, notes)
    return replace(after, market_cap=equity, asset_to_debt=ratio)


def _doubt_unit(what: str, old: float, new: float, notes: list[str]) -> None:
    if not old / _SUSPECT_FACTOR <= new <= old * _SUSPECT_FACTOR:
        notes.append(
            f"The new {what} is {new / old:.3g} times the old. Check its unit: money is in plain units."
        )


def _size(given: Situation) -> dict[str, float]:
    return {"market_cap": given.market_cap, "total_debt": given.short_term_debt + given.long_term_debt}


def _with_equity_spread(given: Situation, notes: list[str]) -> Situation:
    notes.append(
        "The spread is from the share price, so it follows equity and debt, at the same equity volatility."
    )
    flags = {*given.flags} - {Flag.SPREAD_EXTRAPOLATED}
    if is_extrapolated(volatility=given.equity_volatility, market_cap=given.market_cap):
        flags.add(Flag.SPREAD_EXTRAPOLATED)
    spread_bp = float(equity_spread_bp(volatility=given.equity_volatility, **_size(given)))
    return replace(given, market_spread_bp=spread_bp, market_pd=math.nan, flags=tuple(flags))


def _with_quote(given: Situation, changes: Adjustments, notes: list[str]) -> Situation:
    """Where a quote has both, PD and spread move together, so that a small change has a small effect."""
    if "spread_bp" not in changes and "pd" not in changes:
        return given

    def implied_pd(spread: float) -> float:
        return float(spread_to_pd(spread, given.rate, given.recovery))

    def implied_spread(pd: float) -> float:
        return float(pd_to_spread(pd, given.rate, given.recovery))

    old_spread, old_pd = given.market_spread_bp, given.market_pd
    spread = _new(changes, "spread_bp", implied_spread(old_pd) if math.isnan(old_spread) else old_spread)
    pd = _new(changes, "pd", implied_pd(old_spread) if math.isnan(old_pd) else old_pd)
    if "spread_bp" in changes and "pd" in changes:
        notes.append("The PD sets the barrier. The spread enters only the CDS check and the mixture.")
        return replace(given, market_spread_bp=spread, market_pd=pd)
    # The quote's own hazard rate over the one that its spread implies.
    own, implied = _hazard(old_pd), _hazard(implied_pd(old_spread))
    ratio = own / implied if 0 < own < math.inf and 0 < implied < math.inf else 1.0
    if abs(ratio - 1) > 1e-9:
        notes.append(
            f"The quote's PD has {ratio:.3f} times the hazard rate of its spread. That ratio was kept."
        )
    if "pd" in changes:
        spread = math.nan if math.isnan(old_spread) else implied_spread(-math.expm1(-_hazard(pd) / ratio))
    else:
        pd = -math.expm1(-ratio * _hazard(implied_pd(spread)))
    return replace(given, market_spread_bp=spread, market_pd=pd)


def _hazard(pd: float) -> float:
    return math.inf if pd >= 1 else -math.log1p(-pd)
