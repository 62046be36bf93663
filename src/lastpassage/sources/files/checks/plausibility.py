"""Doubts about a company's figures taken together, whichever tables of the ingest they come from."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lastpassage.inputs import Kind
from lastpassage.inputs.jumps import SPREAD_SPIKE_FACTOR, debt_jumps, spread_spikes
from lastpassage.sources.debt_totals import ROUNDING
from lastpassage.sources.files.cells.units import DEBTS, RANKED_DEBTS
from lastpassage.sources.files.checks.duplicates import in_order, joined, merged
from lastpassage.sources.files.checks.series import (
    describe_jump,
    describe_slip,
    equity_levels,
    follows,
    unit_slips,
    with_ratios,
)
from lastpassage.sources.files.draft import Draft
from lastpassage.sources.files.ledger import Explain, flagged
from lastpassage.vocabulary import Flag

# The same limits as the estimate's flag for implausible leverage.
_PLAUSIBLE_EQUITY_TO_DEBT = (0.002, 500)
_DEBTS_APART = 100_000


def pooled(drafts: Sequence[Draft], kind: Kind) -> list[pd.DataFrame]:
    """Each draft's frame of this kind, with the number of the `draft` and the `index` of each row in it."""
    frames = ((number, draft.frames.get(kind)) for number, draft in enumerate(drafts))
    return [
        frame.reset_index().assign(draft=np.int32(number))
        for number, frame in frames
        if frame is not None and len(frame)
    ]


def _warn(drafts: Sequence[Draft], rows: pd.DataFrame, doubtful: ArrayLike, explain: Explain) -> None:
    for number in rows.loc[np.asarray(doubtful), "draft"].unique():
        drafts[number].ledger.warn_of(rows, np.asarray(doubtful) & (rows["draft"] == number), explain)


def check_seams(drafts: Sequence[Draft], equity: pd.DataFrame) -> None:
    """A file exported before a split and one exported after it meet with a jump."""
    if found := equity_levels(equity):
        moves, jumped = with_ratios(equity, found[1])
        seams = moves[jumped & (equity["draft"].diff() != 0).to_numpy()]
        for _, row in seams.drop_duplicates("draft").iterrows():
            ledger = drafts[row["draft"]].ledger
            ledger.warn(f"Where this file meets another, {describe_jump(found[0], row, ledger.options)}")


def flag_spikes(drafts: Sequence[Draft]) -> None:
    frames = [frame[frame["tenor"] == 5] for frame in pooled(drafts, Kind.CDS) if "spread_bp" in frame]
    if not frames:
        return
    quotes = merged(*in_order(joined(frames)))[0]
    spikes = spread_spikes(quotes["spread_bp"], quotes["ticker"].cat.codes)
    _warn(
        drafts,
        quotes,
        spikes,
        lambda row: (
            f"the spread of {row['ticker']} jumps to {row['spread_bp']:,.10g} bp on {row['date']:%Y-%m-%d} "
            "and comes "
            f"straight back, by {SPREAD_SPIKE_FACTOR} times or more each way. It is flagged suspect_quote."
        ),
    )
    for number in quotes.loc[spikes, "draft"].unique():
        frame, chosen = drafts[number].frames[Kind.CDS], quotes[spikes & (quotes["draft"] == number)]
        drafts[number].frames[Kind.CDS] = flagged(
            frame, frame.index.isin(chosen["index"]), Flag.SUSPECT_QUOTE
        )


def check_debts(drafts: Sequence[Draft]) -> None:
    frames = pooled(drafts, Kind.BALANCE_SHEETS)
    if not frames:
        return
    rows = in_order(joined(frames))[0]
    rows = rows.assign(**{name: np.nan for name in (*DEBTS, *RANKED_DEBTS, "shares") if name not in rows})
    # Each period with the latest figure for each field.
    sheets = rows.groupby(["ticker", "date"], observed=True).last().reset_index()
    sheets["total"] = sheets[list(DEBTS)].sum(axis=1, skipna=False)
    _check_ranked(drafts, rows, sheets)
    _check_halves(drafts, sheets)
    _check_moves(drafts, sheets[sheets["total"].notna()])
    _check_leverage(drafts, sheets)


def _check_ranked(drafts: Sequence[Draft], rows: pd.DataFrame, sheets: pd.DataFrame) -> None:
    """Unknown shares of the debt do no harm, and impossible ones would."""
    latest = rows[["ticker", "date"]].merge(sheets[["ticker", "date", "total"]], how="left")["total"]
    rows = rows.assign(
        total=rows[list(DEBTS)].sum(axis=1, skipna=False).fillna(latest),
        ranked=rows[list(RANKED_DEBTS)].sum(axis=1),
    )
    excess = rows["ranked"] > (1 + ROUNDING) * rows["total"]
    _warn(
        drafts,
        rows,
        excess,
        lambda row: (
            f"the secured and subordinated debt of {row['ticker']} on {row['date']:%Y-%m-%d} is "
            f"{row['ranked']:,.0f}, "
            f"more than its total debt of {row['total']:,.0f}, so both were left out. They are parts of that "
            "total: check their units."
        ),
    )
    for name in RANKED_DEBTS:
        struck = rows[excess & rows[name].notna()]
        for number in struck["draft"].unique():
            draft, frame = drafts[number], drafts[number].frames[Kind.BALANCE_SHEETS]
            chosen = frame.index.isin(struck.loc[struck["draft"] == number, "index"])
            draft.frames[Kind.BALANCE_SHEETS] = draft.ledger.skip(
                frame, chosen, "more than the total debt", name
            )


def _check_halves(drafts: Sequence[Draft], sheets: pd.DataFrame) -> None:
    short, long = (sheets[name] for name in DEBTS)

    borrows_short = set(sheets.loc[short > 0, "ticker"])

    def missing(row: pd.Series) -> str:
        name, draft = DEBTS[0] if pd.isna(row[DEBTS[0]]) else DEBTS[1], drafts[row["draft"]]
        is_blank = any(use.field == name for use in draft.columns) and not draft.ledger.lost(name)
        may_be_none = name == DEBTS[0] and is_blank and row["ticker"] not in borrows_short
        option = ", or give --blank-as-zero" if may_be_none and not draft.ledger.options.blank_as_zero else ""
        return (
            f"{name} is missing for {row['ticker']} on {row['date']:%Y-%m-%d}. "
            f"Missing is not zero: where there is none, write 0{option}."
        )

    _warn(drafts, sheets, short.isna() & long.notna(), missing)
    _warn(drafts, sheets, long.isna() & short.notna(), missing)
    _warn(
        drafts,
        sheets,
        (np.minimum(short, long) > 0) & (np.maximum(short, long) >= _DEBTS_APART * np.minimum(short, long)),
        lambda row: (
            f"{row['ticker']} has short_term_debt of {row[DEBTS[0]]:,.15g} and long_term_debt of "
            f"{row[DEBTS[1]]:,.15g}, which lie over {_DEBTS_APART:,} times apart. Check the unit of each."
        ),
    )


def _check_moves(drafts: Sequence[Draft], sheets: pd.DataFrame) -> None:
    slips = unit_slips(sheets, sheets["total"])
    _warn(drafts, sheets, slips, lambda row: describe_slip("debt", row))
    _warn(
        drafts,
        sheets.assign(before=sheets["total"].shift()),
        debt_jumps(sheets["total"], sheets["ticker"].cat.codes) & ~slips,
        lambda row: (
            f"the total debt of {row['ticker']} jumps from {row['before']:,.0f} to {row['total']:,.0f} on "
            f"{row['date']:%Y-%m-%d}, a change of threefold or more. Check both reports: results that use "
            "them are flagged debt_jump."
        ),
    )


def _check_leverage(drafts: Sequence[Draft], sheets: pd.DataFrame) -> None:
    """Compare each company's latest equity with its latest debt."""
    equity, latest = _latest(drafts, Kind.EQUITY), sheets.astype({"ticker": str}).groupby("ticker").last()
    missing = pd.Series(np.nan, latest.index)
    shares = equity.get("shares", missing).combine_first(latest["shares"])
    shares = shares.combine_first(_latest(drafts, Kind.SHARE_COUNTS).get("shares", missing))
    value = equity.get("market_cap", missing).combine_first(equity.get("close", missing) * shares)
    debt = latest[list(DEBTS)].sum(axis=1)
    latest = latest.assign(equity=value, debt=debt.where(debt > 0)).reset_index()
    ratio, (low, high) = latest["equity"] / latest["debt"], _PLAUSIBLE_EQUITY_TO_DEBT

    def explain(row: pd.Series) -> str:
        draft = drafts[row["draft"]]
        is_plain = not draft.ledger.options.units and all(use.unit == "ones" for use in draft.columns)
        cure = "Check the unit of each"
        if is_plain and row["equity"] > row["debt"]:
            cure += ", and give it, as with --unit debt=millions"
        return (
            f"{row['ticker']} has equity of {row['equity']:,.0f} and debt of {row['debt']:,.0f}, "
            f"which are implausibly far apart. {cure}."
        )

    _warn(drafts, latest, (ratio < low) | (ratio > high), explain)


def _latest(drafts: Sequence[Draft], kind: Kind) -> pd.DataFrame:
    frames = (draft.frames[kind] for draft in drafts if len(draft.frames.get(kind, ())))
    ends = [frame[np.append(~follows(frame)[1:], True)] for frame in frames]
    if not ends:
        return pd.DataFrame()
    return joined(ends).astype({"ticker": str}).sort_values("date").groupby("ticker").last()
