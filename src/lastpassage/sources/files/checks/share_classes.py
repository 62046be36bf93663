"""Gives each of a company's listed shares the market cap of the whole company."""

import re

import numpy as np
import pandas as pd

from lastpassage.sources.files.labels import in_use, looked_up
from lastpassage.sources.files.ledger import Ledger, flagged
from lastpassage.vocabulary import Flag

# Compustat numbers ADRs from 90, and puts a letter after a listing abroad. Those repeat the same shares.
_LISTED_AT_HOME = re.compile(r"[0-8]?\d")
_ADR = re.compile(r"9\d")
_COMMON_SHARES = ("0", "0.0", "")
# How its tickers end for preferred shares, warrants, units and rights.
_NOT_COMMON = re.compile(r"\.(P[A-Z]{0,2}|W[A-Z]?|U|RT?)$", re.IGNORECASE)


def market_caps(frame: pd.DataFrame) -> pd.DataFrame:
    """Price × that day's shares, which no split disturbs. A file without shares keeps its closes."""
    sizes = {
        name: frame[name].abs().replace(0.0, np.nan)
        for name in ("close", "shares", "market_cap")
        if name in frame
    }
    frame = frame.assign(**sizes)
    if "close" in sizes and "shares" in sizes:
        product = (sizes["close"] * sizes["shares"]).round(2)
        frame = frame.assign(
            market_cap=sizes["market_cap"].fillna(product) if "market_cap" in sizes else product
        )
    return frame.drop(columns=["close", "shares"], errors="ignore") if "market_cap" in frame else frame


def summed_issues(frame: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """For Compustat's prices. A company with one class keeps its closes and counts."""
    security = "issue" if "issue" in frame else "ticker"
    if not {"close", "shares", "code", security} <= {*frame}:
        return frame
    caps = (frame["close"] * frame["shares"]).round(2)
    is_common = pd.Series(True, frame.index)
    if "ticker" in frame:
        is_common &= ~looked_up(frame["ticker"], lambda text: bool(_NOT_COMMON.search(text)))
    if "issue_type" in frame:
        is_common = pd.Series(looked_up(frame["issue_type"], _COMMON_SHARES.__contains__), frame.index)
    at_home = is_common.copy()
    if "issue" in frame:
        is_common &= ~looked_up(frame["issue"], lambda text: bool(_ADR.fullmatch(text)))
        at_home &= looked_up(frame["issue"], lambda text: bool(_LISTED_AT_HOME.fullmatch(text)))
    is_class = at_home & (
        caps.groupby([frame["code"], frame[security]], observed=True).transform("count") > 0
    )
    # A class with no count cannot be added, and one that is listed only abroad may repeat another.
    has_home = at_home.groupby(frame["code"], observed=True).transform("any")
    frame = _with_unsummed_flagged(frame, security, is_common & (at_home | ~has_home), is_class, ledger)
    classes = frame.assign(market_cap=caps, company=frame["code"], code=frame[security])[is_class]
    days = classes.drop_duplicates(["company", "code", "date"])
    classes = classes[classes["company"].isin(days.loc[days.duplicated(["company", "date"]), "company"])]
    if classes.empty:
        return frame
    is_summed = frame.index.isin(classes.index)
    own = {name: frame[name].mask(is_summed) for name in ("close", "shares")}
    return frame.assign(**own, market_cap=summed_classes(classes, "gvkey", ledger)["market_cap"])


def _with_unsummed_flagged(
    frame: pd.DataFrame, security: str, is_class: pd.Series, is_summed: pd.Series, ledger: Ledger
) -> pd.DataFrame:
    priced = frame[is_class & frame["close"].notna()].assign(left_out=~is_summed)
    days = priced.groupby(["code", "date"], observed=True)
    is_short = (days[security].transform("nunique") > 1) & days["left_out"].transform("any")
    is_short = is_short.reindex(frame.index, fill_value=False)
    ledger.warn_of(
        frame,
        is_short,
        lambda row: (
            f"the classes of gvkey {row['code']} were not summed, since one has no share count or is listed "
            "abroad. Results are flagged approximate_shares: load the whole company's market_cap."
        ),
    )
    return flagged(frame, is_short, Flag.APPROXIMATE_SHARES) if is_short.any() else frame


def summed_classes(frame: pd.DataFrame, header: str, ledger: Ledger) -> pd.DataFrame:
    """Each security gets the market cap of its whole company, or none on a day when a class has no price."""
    if not {"market_cap", "company", "code"} <= set(frame.columns):
        return frame
    pairs = frame[["company", "code"]].drop_duplicates()
    several = set(in_use(pairs["company"][pairs["company"].duplicated()])) - {""}
    chosen = looked_up(frame["company"], several.__contains__)
    if not chosen.any():
        return frame
    rows = frame[chosen]
    # A repeated line must count once; one that differs is left alone, to be refused as a conflict.
    securities = rows.drop_duplicates(["company", "code", "date", "market_cap"])
    if securities.duplicated(["company", "code", "date"]).any():
        return frame
    days = securities.groupby(["company", "date"], observed=True)["market_cap"].agg(["sum", "count", "size"])
    lives = securities.groupby(["company", "code"], observed=True)["date"].agg(["min", "max"]).reset_index()
    listed = days.reset_index().merge(lives, on="company").query("min <= date <= max")
    totals = days["sum"].where(days["count"] == listed.groupby(["company", "date"], observed=True).size())
    caps = frame["market_cap"].to_numpy(copy=True)
    caps[chosen] = totals.reindex(pd.MultiIndex.from_frame(rows[["company", "date"]])).to_numpy()
    if summed := days.index[days["size"] > 1].get_level_values("company").nunique():
        ledger.notes.append(f"Share classes were summed by {header}, for {summed:,} of the companies.")
    return frame.assign(market_cap=caps)
