"""A company's money must be in one currency, since nothing is converted.

The warehouse stores no currency. A mismatch that no file states shows only as implausible leverage.
"""

from collections.abc import Collection, Sequence

import pandas as pd

from lastpassage.output.wording import some_of
from lastpassage.sources.files.cells.text import is_missing
from lastpassage.sources.files.cells.units import DOLLARS, MINOR_CURRENCIES, SOME_DOLLAR, currency_code
from lastpassage.sources.files.labels import in_use, looked_up, renamed
from lastpassage.sources.files.ledger import Ledger

US_DOLLARS = {"USD", SOME_DOLLAR}


def in_one_currency(
    frames: Sequence[pd.DataFrame], ledger: Ledger
) -> tuple[list[pd.DataFrame], dict[str, str]]:
    """The frames without the rows in another currency than their company's latest, and those currencies."""
    stated = [_stated(frame, name) for frame in frames for name in _labels(frame)]
    if not stated:
        return list(frames), {}
    # A bare $ yields to any dollar that is named.
    ordered = pd.concat(stated).sort_values(["date", "row"], kind="stable")
    latest: dict[str, tuple[str, int]] = {}
    for ticker, currency, row, _ in ordered.itertuples(index=False):
        if not (currency == SOME_DOLLAR and latest.get(ticker, ("",))[0] in DOLLARS):
            latest[ticker] = (currency, row)
    pairs = ordered[["ticker", "currency"]].itertuples(index=False)
    others = [
        (ticker, currency) for ticker, currency in pairs if not same_currency(currency, latest[ticker][0])
    ]
    kept = [_without(frame, others, latest, ledger) if others else frame for frame in frames]
    return kept, {ticker: currency for ticker, (currency, _) in latest.items()}


def _labels(frame: pd.DataFrame) -> list[str]:
    return [str(name) for name in frame if str(name).startswith("currency")]


def _stated(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    """The last row and date of each ticker in each currency."""
    rows = frame[["ticker", "row", "date"]].assign(currency=renamed(frame[name], _currency))
    rows = rows[looked_up(rows["currency"], bool)]
    return (
        rows.groupby(["ticker", "currency"], observed=True)
        .max()
        .reset_index()
        .astype({"ticker": str, "currency": str})
    )


def _without(
    frame: pd.DataFrame, others: list[tuple[str, str]], latest: dict[str, tuple[str, int]], ledger: Ledger
) -> pd.DataFrame:
    def explain(row: pd.Series) -> str:
        currency, at = latest[row["ticker"]]
        return (
            f"{row['ticker']} is in {row['money']} here, and in {currency} at {ledger.place.line(at)}. "
            "Convert its money to one currency."
        )

    for name in _labels(frame):
        frame = frame.assign(money=renamed(frame[name], _currency))
        differs = pd.MultiIndex.from_frame(frame[["ticker", "money"]]).isin(others)
        frame = ledger.refuse(frame, differs, "another currency than the company's latest", explain)
    return frame


def same_currency(one: str, other: str) -> bool:
    return one == other or (SOME_DOLLAR in (one, other) and bool({one, other} & DOLLARS))


def _currency(text: str) -> str:
    # Bloomberg writes LCL for each security's own currency.
    code = "" if is_missing(text) or text == "LCL" else currency_code(text)
    return MINOR_CURRENCIES.get(code, code)


def check_pence(
    frame: pd.DataFrame, unplaced: Collection[str], currencies: dict[str, str], ledger: Ledger
) -> None:
    """For closes whose unit nothing states. The codes `unplaced` do not show their exchange."""
    london = [
        name
        for name in in_use(frame["ticker"])
        if (name.endswith((".L", " LN")) or name in unplaced) and name not in currencies
    ]
    if london:
        ledger.warn(
            f"The closes of {some_of(london, 3)} state no currency, "
            "and London quotes most shares in pence. "
            "Give --unit close=pence if they are, and --unit close=ones if not."
        )
