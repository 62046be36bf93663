"""Checks the readings of one ingest against each other."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from lastpassage.errors import InputError
from lastpassage.inputs import Kind
from lastpassage.sources.files.cells.units import DEBTS
from lastpassage.sources.files.checks.companies import same_currency
from lastpassage.sources.files.checks.duplicates import Conflict, joined, merged
from lastpassage.sources.files.checks.series import describe_jump, equity_levels, follows, with_ratios
from lastpassage.sources.files.labels import looked_up
from lastpassage.sources.files.outcome import Reading

# The same limits as the estimate's flag for implausible leverage.
_PLAUSIBLE_EQUITY_TO_DEBT = (0.002, 500)

Warnings = Iterator[tuple[int, str]]


def cross_checked(readings: Sequence[Reading]) -> list[Reading]:
    """The readings with any further warnings. Conflicting values and currencies are refused."""
    _check_currencies(readings)
    found: list[tuple[int, str]] = []
    for kind in Kind:
        shared = _shared_rows(readings, kind)
        if shared is not None and kind is Kind.EQUITY:
            found += _seam_jumps(shared)
    found += _debt_doubts(readings)
    checked = list(readings)
    for index, text in found:
        checked[index] = checked[index].remarked(warnings=[text])
    return checked


def _check_currencies(readings: Sequence[Reading]) -> None:
    seen: dict[str, list[tuple[str, str]]] = {}
    for reading in readings:
        for ticker, currency in reading.currencies.items():
            for earlier, origin in seen.setdefault(ticker, []):
                if not same_currency(earlier, currency):
                    raise InputError(
                        f"{reading.origin}: {ticker} is in {currency} here, and in {earlier} in {origin}. "
                        "Convert its money to one currency."
                    )
            seen[ticker].append((currency, reading.origin))


def _working(readings: Sequence[Reading], kind: Kind) -> list[pd.DataFrame]:
    """Each reading's frame of this kind, with the reading's index and the line of each row."""
    return [
        reading.batch.tables[kind]
        .drop(columns="caveat", errors="ignore")
        .rename(columns={"period_end": "date", "ratio": "split_ratio"})
        .assign(reading=np.int32(index), row=reading.lines[kind])
        for index, reading in enumerate(readings)
        if kind in reading.batch.tables
    ]


def _shared_rows(readings: Sequence[Reading], kind: Kind) -> pd.DataFrame | None:
    """The merged rows of the companies that are in more than one reading."""
    if sum(kind in reading.batch.tables for reading in readings) < 2:
        return None
    frames = _working(readings, kind)
    if kind is not Kind.RATES:
        counts = Counter(ticker for frame in frames for ticker in frame["ticker"].cat.categories)
        frames = [frame[looked_up(frame["ticker"], lambda ticker: counts[ticker] > 1)] for frame in frames]
    if not (frames := [frame for frame in frames if len(frame)]):
        return None
    try:
        return merged(joined(frames))[0]
    except Conflict as conflict:
        raise InputError(
            f"{_place(readings, conflict.one)}: {conflict.describe(_place(readings, conflict.other))} "
            "Keep one of them. To replace a value on purpose, ingest the newer file on its own."
        ) from None


def _place(readings: Sequence[Reading], row: pd.Series) -> str:
    reading = readings[row["reading"]]
    return f"{reading.origin}, {reading.line_word} {row['row']}"


def _seam_jumps(frame: pd.DataFrame) -> Warnings:
    """A file exported before a split and one exported after it meet with a jump."""
    if found := equity_levels(frame):
        moves, jumped = with_ratios(frame, found[1])
        seams = moves[jumped & (frame["reading"].diff() != 0).to_numpy()]
        for _, row in seams.drop_duplicates("reading").iterrows():
            yield row["reading"], f"Where this file meets another, {describe_jump(found[0], row)}"


def _debt_doubts(readings: Sequence[Reading]) -> Warnings:
    frames = _working(readings, Kind.BALANCE_SHEETS)
    if not frames:
        return
    sheets = joined(frames)
    sheets = sheets.assign(
        **{name: np.nan for name in DEBTS if name not in sheets}, ticker=sheets["ticker"].astype(str)
    )
    for name, other in (DEBTS, DEBTS[::-1]):
        periods = sheets.groupby(["ticker", "date"])[name].transform("count")
        for _, rows in sheets[(periods == 0) & sheets[other].notna()].groupby("reading"):
            first, others = rows.iloc[0], f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""
            yield (
                int(first["reading"]),
                f"{name} is missing for {first['ticker']} on {first['date']:%Y-%m-%d}{others}. "
                "Missing is not zero: write 0 where there is none.",
            )
    yield from _leverage_doubts(readings, sheets)


def _leverage_doubts(readings: Sequence[Reading], sheets: pd.DataFrame) -> Warnings:
    """Compare each company's latest equity with its latest debt."""
    equity = _latest(readings, Kind.EQUITY)
    latest = sheets.sort_values("date").groupby("ticker").last()
    missing = pd.Series(np.nan, latest.index)
    shares = equity.get("shares", missing).combine_first(latest.get("shares", missing))
    shares = shares.combine_first(_latest(readings, Kind.SHARE_COUNTS).get("shares", missing))
    value = equity.get("market_cap", missing).combine_first(equity.get("close", missing) * shares)
    debt = latest[list(DEBTS)].sum(axis=1)
    latest = latest.assign(equity=value, debt=debt.where(debt > 0))
    ratio, (low, high) = latest["equity"] / latest["debt"], _PLAUSIBLE_EQUITY_TO_DEBT
    for _, rows in latest[(ratio < low) | (ratio > high)].groupby("reading"):
        first, others = rows.iloc[0], f" (and {len(rows) - 1:,} more)" if len(rows) > 1 else ""
        yield (
            int(first["reading"]),
            f"{first.name}{others} has equity of {first['equity']:,.0f} and debt of "
            f"{first['debt']:,.0f}, which are "
            "implausibly far apart. If one is in thousands or millions, say so, "
            "as with --unit debt=millions.",
        )


def _latest(readings: Sequence[Reading], kind: Kind) -> pd.DataFrame:
    ends = [frame[np.append(~follows(frame)[1:], True)] for frame in _working(readings, kind)]
    if not ends:
        return pd.DataFrame()
    rows = joined(ends)
    return rows.assign(ticker=rows["ticker"].astype(str)).sort_values("date").groupby("ticker").last()
