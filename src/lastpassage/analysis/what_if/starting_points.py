"""The situation that `what-if` starts from: a stored result, or parameters alone."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from lastpassage.analysis.what_if.adjustments import Adjustment, option, parse_adjustment
from lastpassage.analysis.what_if.changing import MONEY
from lastpassage.analysis.what_if.situation import (
    FIGURES,
    Situation,
    assets_from_equity,
    equity_from_assets,
)
from lastpassage.errors import InputError
from lastpassage.methods import METHODS
from lastpassage.model import domain
from lastpassage.output.wording import percent
from lastpassage.settings import ModelSettings
from lastpassage.vocabulary import DEFAULT_RECOVERY, OUTDATED, how_to_redo

DEFAULT_RATE = 0.04
_AMOUNTS = ("equity", "short_term_debt", "long_term_debt")
_RATIOS = ("asset_to_debt", "long_term_share")
_SAME = 1e-8
_EXAMPLE = "--volatility 0.09 --drift -0.6 --asset-to-debt 1.37 --long-term-share 0.65 --spread-bp 200:300"


class Start(NamedTuple):
    """`shown` is what is displayed as before. Without `has_money`, the amounts are only in proportion."""

    situation: Situation
    shown: dict[str, Any]
    changes: dict[str, Adjustment]
    notes: list[str]
    has_money: bool = True


def from_row(
    row: dict[str, Any], model: ModelSettings, options: Mapping[str, str], market: Mapping[str, float]
) -> Start:
    """`market` may hold a `rate` and a `recovery` for a row that has none."""
    name = f"{row['ticker']} on {row['as_of']}"
    if row["sigma"] is None:
        raise InputError(f"{name} has no asset fit to start from: {row['status']}. {row['message']}")
    for key, text in options.items():
        if ":" in text:
            raise InputError(f"{option(key)} {text}: the stored result is the before. Give only the after.")
    situation, notes = Situation.of_row(row, model), []
    for key in market:
        if row[key] is not None:
            raise InputError(f"{option(key)} only fills a gap, and {name} has {row[key]:g}. Leave it out.")
    if row["rate"] is None:
        if "rate" not in market:
            raise InputError(f"{name} has no Treasury yield. Give one as a fraction, such as --rate 0.04.")
        rate, sigma = domain.scalar("rate", market["rate"]), situation.sigma
        situation = replace(situation, rate=rate, drift_fitted=(row["mu"] - sigma**2 / 2 - rate) / sigma)
    if not situation.has_quote:
        if not {"spread_bp", "pd"} & options.keys():
            raise InputError(f"{name} has no CDS quote. Give one with --spread-bp or --pd.")
        situation = replace(situation, recovery=_recovery(market))
    again = situation.outcome()
    stored = [method.mean for method in METHODS if row[method.mean] is not None]
    if any(again[mean] is None or abs(again[mean] - row[mean]) > _SAME for mean in stored):
        notes.append(
            f"This version does not reproduce the stored LGD, so part of the change is not yours. "
            f"See `lastpassage replay {row['run_id']}`."
        )
    shown = {key: row[key] for key in (*FIGURES, "status", "message", "basis", "flags")}
    if row["rate"] is not None and row["market_pd"] is not None:
        # A row stores some percentiles only on a run's last date, and an old row lacks the newer methods.
        shown |= {key: again[key] for key in FIGURES if row[key] is None}
    notes += [
        f"The stored result is older than {method.title}, so those figures were computed from its inputs."
        for method in METHODS
        if method.is_newer_than(row)
    ]
    if row["outdated"]:
        notes.append(f"The stored result is outdated. {OUTDATED} {how_to_redo(row['scenario'])}")
    return Start(situation, shown, {key: parse_adjustment(key, text) for key, text in options.items()}, notes)


def from_parameters(model: ModelSettings, options: Mapping[str, str], market: Mapping[str, float]) -> Start:
    """Each option is a starting level, a change, or both as `BEFORE:AFTER`."""
    levels, changes = _split(options)
    has_money = bool(levels.keys() & set(MONEY))
    needed = ("volatility", "drift", *(_AMOUNTS if has_money else _RATIOS))
    missing = [option(name) for name in needed if name not in levels]
    missing += [] if levels.keys() & {"spread_bp", "pd"} else ["--spread-bp or --pd"]
    if missing:
        raise InputError(
            f"Give a ticker, or every parameter. Missing: {', '.join(missing)}. For example: {_EXAMPLE}"
        )
    if spare := [name for name in ("debt", *_RATIOS) if has_money and name in levels]:
        raise InputError(f"{option(spare[0])} follows from equity and the two debts. Leave it out.")
    for change in changes.values():
        if change.name in MONEY and change.amount and not has_money:
            raise change.error("the parameters hold no amount of money. Give a change such as -30%.")
    situation = Situation(
        market_spread_bp=levels.get("spread_bp", math.nan),
        market_pd=levels.get("pd", math.nan),
        recovery=_recovery(market),
        rate=domain.scalar("rate", market.get("rate", DEFAULT_RATE)),
        sigma=levels["volatility"],
        drift_fitted=levels["drift"],
        **(_from_amounts if has_money else _from_ratios)(levels),
        n_obs=model.window,
        model=model,
    )
    notes = (
        []
        if "rate" in market
        else [f"The interest rate is taken to be {percent(DEFAULT_RATE, 0)}; --rate sets it."]
    )
    notes.append(f"The interval is that of a drift fitted to {model.window} closes.")
    return Start(situation, situation.outcome(), changes, notes, has_money)


def _recovery(market: Mapping[str, float]) -> float:
    return domain.scalar("recovery", market.get("recovery", DEFAULT_RECOVERY))


def _split(options: Mapping[str, str]) -> tuple[dict[str, float], dict[str, Adjustment]]:
    levels, changes = {}, {}
    for name, text in options.items():
        first, *second = (parse_adjustment(name, part) for part in text.split(":", 1))
        if first.factor is not None and not second:
            changes[name] = first
            continue
        levels[name] = first.applied_to(math.nan)
        if second:
            changes[name] = second[0]
    return levels, changes


def _from_ratios(levels: Mapping[str, float]) -> dict[str, Any]:
    ratio, share = (levels[name] for name in _RATIOS)
    return {
        "market_cap": equity_from_assets(ratio, levels["volatility"]) * (1 - share / 2),
        "short_term_debt": 1 - share,
        "long_term_debt": share,
        "asset_to_debt": ratio,
        "long_term_share": share,
    }


def _from_amounts(levels: Mapping[str, float]) -> dict[str, Any]:
    equity, short, long = (levels[name] for name in _AMOUNTS)
    ratio = (
        assets_from_equity(equity / (short + long / 2), levels["volatility"]) if short + long else math.nan
    )
    if not math.isfinite(ratio):
        raise InputError("No asset value fits this equity and debt. Give some debt, in equity's unit.")
    return {
        "market_cap": equity,
        "short_term_debt": short,
        "long_term_debt": long,
        "asset_to_debt": ratio,
        "long_term_share": long / (short + long),
    }
