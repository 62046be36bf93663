"""Looks along each company's series for what single values cannot show. Frames are sorted by key."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lastpassage.settings.files import ReadOptions
from lastpassage.sources.files.checks.duplicates import day_numbers
from lastpassage.sources.files.ledger import Ledger

_SPLIT_RATIOS = np.array([1.5, 2, 2.5, 3, 4, 5, 6, 7, 8])
_SPLIT_TOLERANCE = 0.04
_ANY_JUMP = 9
_NEXT_CLOSE_DAYS = 7
_DEAD_RUN = 10
_UNIT_SLIP = 300
_DEAD = "a dead series repeats its last value"
_FILLED = "a weekend repeats the last close"

Mask = NDArray[np.bool_]


def follows(frame: pd.DataFrame) -> Mask:
    """Whether each row has the ticker of the row before."""
    codes = frame["ticker"].cat.codes.to_numpy()
    return np.append(False, codes[1:] == codes[:-1])[: len(codes)]


def ratios_of(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Each value over the one before."""
    ratios = np.ones(len(values))
    with np.errstate(all="ignore"):
        np.divide(values[1:], values[:-1], out=ratios[1:])
    return ratios


def equity_levels(frame: pd.DataFrame) -> tuple[str, NDArray[np.float64]] | None:
    """The series that a split should leave smooth."""
    if "market_cap" in frame:
        product = frame["close"] * frame["shares"] if {"close", "shares"} <= {*frame} else np.nan
        return "market_cap", frame["market_cap"].fillna(product).to_numpy()
    if "close" in frame and "shares" in frame and frame["shares"].notna().all():
        return "close × shares", (frame["close"] * frame["shares"]).to_numpy()
    return ("close", frame["close"].to_numpy()) if "close" in frame else None


def jumps(frame: pd.DataFrame, ratios: NDArray[np.float64]) -> Mask:
    """Moves from one close to the next by a usual split ratio, or by more than any."""
    rows = np.flatnonzero((ratios > 1.4) | (ratios < 1 / 1.4))
    rows = rows[follows(frame)[rows]]
    size = np.maximum(ratios[rows], 1 / ratios[rows])
    at_ratio = np.abs(size[:, None] / _SPLIT_RATIOS - 1).min(axis=1) < _SPLIT_TOLERANCE
    days = day_numbers(frame["date"].take(rows)) - day_numbers(frame["date"].take(rows - 1))
    found = np.zeros(len(frame), dtype=bool)
    found[rows[(at_ratio | (size > _ANY_JUMP)) & (days <= _NEXT_CLOSE_DAYS)]] = True
    return found


def describe_jump(name: str, row: pd.Series, options: ReadOptions) -> str:
    size = float(f"{max(row['ratio'], 1 / row['ratio']):.3g}")
    move = f"rises {size:,.10g}-fold" if row["ratio"] > 1 else f"falls to 1/{size:,.10g}"
    basis = "" if options.split_basis or "split_basis" in row else " and give --split-basis as-reported"
    return (
        f"{name} of {row['ticker']} {move} on {row['date']:%Y-%m-%d}, as at a split or a change of unit. "
        f"Use market caps or split-adjusted closes, or load the split{basis}."
    )


def with_ratios(frame: pd.DataFrame, levels: NDArray[np.float64]) -> tuple[pd.DataFrame, Mask]:
    ratios = ratios_of(levels)
    return frame.assign(ratio=ratios), jumps(frame, ratios)


def checked_equity(
    frame: pd.DataFrame, events: list[pd.DataFrame], pads_dead: bool, ledger: Ledger
) -> pd.DataFrame:
    if (found := equity_levels(frame)) is None:
        return frame
    name, levels = found
    moves, jumped = with_ratios(frame, levels)
    if name == "close" and jumped.any():
        known = {key for rows in events for key in zip(rows["ticker"], rows["date"], strict=True)}
        jumped[jumped] = [
            key not in known for key in zip(frame["ticker"][jumped], frame["date"][jumped], strict=True)
        ]
    ledger.warn_of(moves, jumped, lambda row: describe_jump(name, row, ledger.options))
    _check_parts(frame, ledger)
    same_ticker, days = follows(frame), day_numbers(frame["date"])
    _check_spacing(same_ticker, days, ledger)
    repeated = same_ticker & (moves["ratio"].to_numpy() == 1)
    weekend = (days.astype(np.int32) + 3) % 7 >= 5
    ledger.warn_of(
        frame,
        weekend & ~repeated,
        lambda row: f"{row['date']:%Y-%m-%d} is a {row['date']:%A}. Check the dates.",
    )
    # Filled-in days have no return, and would shrink the fitted volatility.
    filled = weekend & repeated
    dead = _dead_tails(repeated, same_ticker)
    if pads_dead:
        return ledger.skip(ledger.skip(frame, dead, _DEAD), filled[~dead], _FILLED)
    ledger.warn_of(
        frame, dead, lambda row: f"{name} of {row['ticker']} never moves again, as in a dead series."
    )
    return ledger.skip(frame, filled, _FILLED)


def _dead_tails(repeated: Mask, same_ticker: Mask) -> Mask:
    """Long runs of repeats that end a company's series."""
    dead = np.zeros(len(repeated), dtype=bool)
    ends = np.flatnonzero(np.append(~same_ticker[1:], True))
    for end in ends[repeated[ends]]:
        first = end
        while repeated[first - 1]:
            first -= 1
        dead[first : end + 1] = end - first + 1 >= _DEAD_RUN
    return dead


def _check_spacing(same_ticker: Mask, days: NDArray[np.int64], ledger: Ledger) -> None:
    wide = np.count_nonzero(same_ticker[1:] & (np.diff(days) > 5))
    if wide >= 3 and wide > same_ticker.sum() / 2:
        ledger.warn(
            "Most prices are a week or more apart, and the model takes them for daily. Export daily prices."
        )


def _check_parts(frame: pd.DataFrame, ledger: Ledger) -> None:
    if {"market_cap", "close", "shares"} <= set(frame.columns):
        ratio = frame["market_cap"] / (frame["close"] * frame["shares"])
        ledger.warn_of(
            frame,
            (ratio > 30) | (ratio < 1 / 30),
            lambda row: (
                f"market_cap of {row['ticker']} is far from close × shares, and it wins. Check their units."
            ),
        )


def unit_slips(frame: pd.DataFrame, values: pd.Series) -> Mask:
    """Moves so large that a change of unit is the likeliest cause."""
    ratios = ratios_of(values.where(values > 0).to_numpy())
    return follows(frame) & ((ratios > _UNIT_SLIP) | (ratios < 1 / _UNIT_SLIP))


def describe_slip(name: str, row: pd.Series) -> str:
    return f"{name} of {row['ticker']} is over {_UNIT_SLIP} times from the figure before. Check its unit."


def check_share_counts(frame: pd.DataFrame, ledger: Ledger) -> None:
    if "shares" in frame:
        ledger.warn_of(frame, unit_slips(frame, frame["shares"]), lambda row: describe_slip("shares", row))


def checked_quotes(frame: pd.DataFrame, pads_dead: bool, ledger: Ledger) -> pd.DataFrame:
    tenors = frame["tenor"].to_numpy()
    if not (tenors == 5).any():
        ledger.warn("No quote has a tenor of five years, which an estimate needs. The others only add to it.")
    if "spread_bp" not in frame:
        return frame
    same_series = follows(frame) & (tenors == np.roll(tenors, 1))
    dead = _dead_tails(same_series & (ratios_of(frame["spread_bp"].to_numpy()) == 1), same_series)
    if pads_dead:
        return ledger.skip(frame, dead, _DEAD)
    # A spread that never moved at all is an assumption, and no dead series.
    moved = (
        frame.groupby(np.cumsum(~same_series))["spread_bp"].transform("nunique") > 1 if dead.any() else False
    )
    ledger.warn_of(
        frame,
        dead & (tenors == 5) & moved,
        lambda row: f"spread_bp of {row['ticker']} never moves again, as in a dead series.",
    )
    return frame
