"""Checks the tables of one ingest against each other."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import cast

import pandas as pd

from lastpassage.inputs import Kind
from lastpassage.output.wording import some_of
from lastpassage.sources.files.checks.currencies import same_currency
from lastpassage.sources.files.checks.duplicates import conflicts, in_order, joined, merged
from lastpassage.sources.files.checks.plausibility import check_debts, check_seams, flag_spikes, pooled
from lastpassage.sources.files.checks.upfronts import reprice
from lastpassage.sources.files.draft import Draft
from lastpassage.sources.files.labels import in_use, looked_up

_CONVERT = "{0} is in {1} here, and in {2} in {3}. Convert its money to one currency."
_MAP_CODES = "{0} is {1} here, and {2} in {3}. Map each code to a ticker under [files.tickers]."


def cross_check(drafts: Sequence[Draft]) -> None:
    """Adds to each draft's warnings and flags. What the tables disagree on is refused, or left out."""
    reprice(drafts)
    if len(drafts) > 1:
        _check_claims(drafts, "company", lambda draft: draft.owners, _same_owner, _MAP_CODES)
        _check_claims(drafts, "currency", lambda draft: draft.currencies, same_currency, _CONVERT)
        _check_symbols(drafts)
        for kind in Kind:
            _check_values(drafts, kind)
    for draft in drafts:
        draft.ledger.settle()
    check_debts(drafts)
    flag_spikes(drafts)


def _same_owner(one: str, other: str) -> bool:
    """Identifiers of two kinds cannot be compared."""
    return one == other or one.split()[0] != other.split()[0]


def _check_claims(
    drafts: Sequence[Draft],
    what: str,
    claims: Callable[[Draft], dict[str, str]],
    agree: Callable[[str, str], bool],
    words: str,
) -> None:
    """Where tables say different things of a ticker, the one with its latest row is believed."""
    said: dict[str, list[Draft]] = {}
    for draft in drafts:
        for ticker in claims(draft):
            said.setdefault(ticker, []).append(draft)
    for ticker, saying in said.items():
        distinct = {claims(draft)[ticker] for draft in saying}
        if all(agree(one, other) for one in distinct for other in distinct):
            continue
        believed: list[Draft] = []
        for draft in sorted(saying, key=lambda draft: _last_date(draft, ticker), reverse=True):
            claim = claims(draft)[ticker]
            if rival := next((other for other in believed if not agree(claims(other)[ticker], claim)), None):
                text = words.format(ticker, claim, claims(rival)[ticker], rival.ledger.place.origin)
                _refuse_ticker(draft, ticker, f"another file gives the ticker another {what}", text)
            else:
                believed.append(draft)


def _last_date(draft: Draft, ticker: str) -> pd.Timestamp:
    dated = (frame for frame in draft.frames.values() if {"ticker", "date"} <= set(frame))
    dates = (frame.loc[frame["ticker"] == ticker, "date"] for frame in dated)
    return max((column.max() for column in dates if len(column)), default=pd.Timestamp.min)


def _refuse_ticker(draft: Draft, ticker: str, reason: str, text: str) -> None:
    for kind, frame in draft.frames.items():
        if "ticker" in frame:
            draft.frames[kind] = draft.ledger.refuse(frame, frame["ticker"] == ticker, reason, lambda _: text)


def _check_symbols(drafts: Sequence[Draft]) -> None:
    """Share classes have a symbol each, so only a symbol that a table lacks is a change."""
    seen: dict[str, tuple[str, Draft]] = {}
    for draft in drafts:
        changed = []
        for ticker, owner in draft.owners.items():
            earlier, where = seen.setdefault(owner, (ticker, draft))
            if where is not draft and ticker not in where.owners and earlier not in draft.owners:
                changed.append(f"{owner} is {ticker} here, and {earlier} in {where.ledger.place.origin}")
        if changed:
            draft.ledger.warn(f"{some_of(changed, 1)}. To join them, map the code under [files.tickers].")


def _check_values(drafts: Sequence[Draft], kind: Kind) -> None:
    frames = pooled(drafts, kind)
    if len(frames) > 1 and "ticker" in frames[0]:
        counts = Counter(ticker for frame in frames for ticker in in_use(frame["ticker"]))
        frames = [frame[looked_up(frame["ticker"], lambda ticker: counts[ticker] > 1)] for frame in frames]
    if len(frames := [frame for frame in frames if len(frame)]) < 2:
        return
    shared, repeats = in_order(joined(frames).drop(columns="precedence", errors="ignore"))
    for conflict in conflicts(shared, repeats):
        other = drafts[conflict.other["draft"]].ledger.place
        text = conflict.describe(f"{other.origin}, {other.line(conflict.other['row'])}")
        text += " Keep one of them. To replace a value on purpose, ingest the newer file on its own."
        conflict.report(text, drafts[conflict.one["draft"]].ledger)
        for index, losers in shared[conflict.losers].groupby("draft")["index"]:
            draft = drafts[cast(int, index)]
            frame = draft.frames[kind]
            draft.frames[kind] = draft.ledger.skip(
                frame, frame.index.isin(losers), conflict.reason, conflict.field
            )
    if kind is Kind.EQUITY:
        check_seams(drafts, merged(shared, repeats)[0])
