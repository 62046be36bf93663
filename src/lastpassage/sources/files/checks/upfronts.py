"""Turns CDS quotes in points upfront into spreads, as ICE's prices are turned."""

import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lastpassage.errors import ModelError
from lastpassage.inputs import Kind
from lastpassage.sources.files.cells.contract_terms import RUNNING, UPFRONT
from lastpassage.sources.files.cells.text import is_missing, quoted
from lastpassage.sources.files.checks.contracts import coupon_bp
from lastpassage.sources.files.draft import Draft
from lastpassage.sources.files.labels import looked_up
from lastpassage.sources.files.layouts.headers import stated_units
from lastpassage.sources.files.layouts.plan import Plan
from lastpassage.sources.files.ledger import Ledger, flagged
from lastpassage.sources.upfront import ASSUMED_RATE_PCT, spread_from_price, standard_maturity
from lastpassage.vocabulary import DEFAULT_RECOVERY, Flag

_STANDARD_COUPONS = (100, 500)
_OLDEST_RATE = pd.Timedelta(days=10)


def with_upfronts_converted(
    frame: pd.DataFrame, insisted: Collection[str], plan: Plan, ledger: Ledger
) -> pd.DataFrame:
    """A converted row keeps its `points` and `coupon_bp`, so that `reprice` can use the day's yield."""
    if "upfront" not in frame and "as_points" not in frame:
        return _with_titles_heeded(frame, plan, ledger)
    frame = _with_points(frame, insisted, ledger)
    upfront = frame["points"].notna()
    frame = ledger.refuse(
        frame,
        upfront & frame["coupon_bp"].isna(),
        "points upfront with no coupon",
        lambda row: (
            f"the quote is {row['points']:g} points upfront, and no running coupon goes with it. "
            "Add a column coupon, with 100 or 500, or give the spread."
        ),
    )
    upfront = frame["points"].notna()
    frame.loc[upfront, "spread_bp"] = _spreads(frame[upfront].assign(rate_pct=ASSUMED_RATE_PCT))
    frame = ledger.refuse(
        frame,
        upfront & frame["spread_bp"].isna(),
        "no spread gives the points upfront",
        lambda row: (
            f"no spread gives {row['points']:g} points upfront at a coupon of {row['coupon_bp']:g} bp. "
            "Check its unit and sign, and the recovery."
        ),
    )
    upfront = frame["points"].notna()
    ledger.warn_of(
        frame,
        upfront,
        lambda row: (
            f"{row['points']:g} points upfront were converted to a spread, and flagged upfront_quote."
        ),
    )
    return flagged(frame, upfront, Flag.UPFRONT_QUOTE)


def _with_points(frame: pd.DataFrame, insisted: Collection[str], ledger: Ledger) -> pd.DataFrame:
    """`points` is blank where the row's spread is its quote."""
    blank = pd.Series(np.nan, frame.index)
    spread, given = frame.get("spread_bp", blank), frame.get("upfront", blank)
    coupon = (
        pd.Series(looked_up(frame["coupon"], coupon_bp, float), frame.index) if "coupon" in frame else blank
    )
    # In "31 points and 500 running", the column of spreads holds the coupon.
    beside = spread[given.notna() & (given != 0)].dropna()
    if "coupon" not in frame:
        company = frame.get("ticker", frame.get("code", blank.fillna(0)))
        is_coupon = beside.isin(_STANDARD_COUPONS).groupby(company, observed=True).transform("all")
        coupon = beside.where(is_coupon.astype(bool)).reindex(frame.index)
    points = given.where(spread.isna() | (spread == coupon))
    if "upfront" not in insisted and 0 < points.abs().max() < 1:
        raise ledger.place.error(
            "no upfront is above 1, as when 31 points are written 0.31. "
            "Give --unit upfront=fraction or --unit upfront=percent."
        )
    if "as_points" in frame:
        is_upfront = looked_up(frame["quote_type"], lambda text: bool(UPFRONT.fullmatch(text)))
        is_price = looked_up(frame["quote_type"], lambda text: text.lower() in ("price", "clean price"))
        is_known = looked_up(frame["quote_type"], _is_running) | is_upfront | is_price
        ledger.warn_of(
            frame,
            ~is_known & spread.notna(),
            lambda row: (
                f"the quote type {quoted(row['quote_type'])} is not known, so the quote was read as a "
                "running spread. If it is in points, write upfront there."
            ),
        )
        # Beside a column of upfronts, the spread is one whatever the convention of quoting.
        written = frame["as_points"].where(given.isna())
        points = points.fillna(written.where(is_upfront)).fillna((100 - written).where(is_price))
    return frame.assign(spread_bp=spread, points=points, coupon_bp=coupon).drop(
        columns="upfront", errors="ignore"
    )


def _is_running(quote_type: str) -> bool:
    return is_missing(quote_type) or bool(RUNNING.fullmatch(quote_type) or stated_units(quote_type))


def _with_titles_heeded(frame: pd.DataFrame, plan: Plan, ledger: Ledger) -> pd.DataFrame:
    titles = [text for _, text in plan.remarks if UPFRONT.fullmatch(text) and "spread" not in text.lower()]
    if not titles or "spread_bp" not in frame or "spread_bp" in ledger.options.units:
        return frame
    ledger.warn(
        f"{quoted(titles[0])} speaks of points upfront, so the spreads are flagged suspect_quote. If they "
        "are points, head their column upfront, and add a coupon. If not, give --unit spread_bp=bp."
    )
    return flagged(frame, frame["spread_bp"].notna(), Flag.SUSPECT_QUOTE)


def reprice(drafts: Sequence[Draft]) -> None:
    """Convert each upfront again at its day's yield, if the same ingest has that."""
    yields = [
        draft.frames[Kind.RATES][["date", "rate_pct"]] for draft in drafts if Kind.RATES in draft.frames
    ]
    quotes = [frame for draft in drafts if "points" in (frame := draft.frames.get(Kind.CDS, pd.DataFrame()))]
    for frame in quotes if yields else ():
        rows = frame.dropna(subset=["points", "spread_bp"]).reset_index().sort_values("date")
        rows = pd.merge_asof(rows, pd.concat(yields).sort_values("date"), on="date", tolerance=_OLDEST_RATE)
        rows = rows.dropna(subset="rate_pct").set_index("index")
        frame.loc[rows.index, "spread_bp"] = _spreads(rows).fillna(rows["spread_bp"])


def _spreads(rows: pd.DataFrame) -> pd.Series:
    def spread(row: dict[Any, Any]) -> float:
        day, recovery = row["date"].date(), row.get("recovery", math.nan)
        try:
            return spread_from_price(
                100 - row["points"],
                row["coupon_bp"],
                day,
                standard_maturity(day, row["tenor"]),
                row["rate_pct"] / 100,
                recovery if 0 <= recovery < 1 else DEFAULT_RECOVERY,
            )
        except ModelError:
            return math.nan

    return pd.Series([spread(row) for row in rows.to_dict("records")], rows.index, float).round(2)
