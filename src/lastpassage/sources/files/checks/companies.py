"""Gives each row its ticker, and each ticker its currency."""

import numpy as np
import pandas as pd

from lastpassage.settings.files import FileSettings
from lastpassage.sources.files.cells.codes import TickerNames, given_ticker, looks_like_ticker
from lastpassage.sources.files.cells.text import is_comment, is_missing, quoted
from lastpassage.sources.files.cells.units import DOLLARS, SOME_DOLLAR, currency_code
from lastpassage.sources.files.labels import categorical, in_use, looked_up, renamed
from lastpassage.sources.files.layouts.plan import Plan
from lastpassage.sources.files.ledger import Ledger, first_of

_LONGEST_TICKER = 64


def with_tickers(frame: pd.DataFrame, plan: Plan, settings: FileSettings, ledger: Ledger) -> pd.DataFrame:
    """A mapped vendor number wins over the ticker column, since it outlives a change of ticker."""
    names = TickerNames(settings.tickers, rics=plan.uses_rics)
    given = given_ticker(ledger.place, ledger.options)
    if "ticker" in frame:
        frame = ledger.skip(frame, looked_up(frame["ticker"], is_comment), "a comment")
        frame = frame.assign(ticker=renamed(frame["ticker"], names.ticker))
        frame = _with_given(frame, names.ticker(given), ledger) if given else frame
    elif given or "code" in frame:
        frame = frame.assign(ticker=categorical(np.zeros(len(frame), np.int8), [names.ticker(given or "")]))
    else:
        raise ledger.place.error(
            "the file names no company. Give --ticker, or --ticker-from file, or add a ticker column."
        )
    if "code" in frame:
        frame = _with_mapped_codes(frame, names)
    blank = looked_up(frame["ticker"], lambda ticker: not ticker)
    if plan.layout.may_lack_ticker and not blank.all():
        frame = ledger.skip(frame, blank, "no ticker, and no entry under [files.tickers]")
    else:
        cure = (
            "Map the vendor's code under [files.tickers], or give --ticker."
            if "code" in frame
            else "Fill it in."
        )
        frame = ledger.refuse(frame, blank, "no ticker", lambda _: f"the ticker is missing. {cure}")
    if "company" in frame:
        owners = frame[["ticker", "company", "row"]].drop_duplicates(["ticker", "company"])
        ledger.warn_of(
            owners,
            owners["ticker"].duplicated(),
            lambda row: (
                f"the ticker {row['ticker']} passes to another company. "
                "Map each PERMNO under [files.tickers]."
            ),
        )
    _check_spelling(frame, plan, {*map(names.ticker, settings.tickers)}, ledger)
    return frame


def _with_given(frame: pd.DataFrame, given: str, ledger: Ledger) -> pd.DataFrame:
    """`--ticker` supplies what the file lacks: any ticker at all, or one in place of a lone vendor code."""
    named = in_use(frame["ticker"])
    if len(named) == 1 and not looks_like_ticker(named[0]):
        return frame.assign(ticker=renamed(frame["ticker"], lambda _: given))
    if ledger.options.ticker and named != [given]:
        ledger.warn(
            f"--ticker {given} was not used, since the file names its companies. "
            "Rename them under [files.tickers]."
        )
    return frame


def _with_mapped_codes(frame: pd.DataFrame, names: TickerNames) -> pd.DataFrame:
    mapped, own = pd.Series(renamed(frame["code"], lambda code: names.mapped(code) or "")), frame["ticker"]
    is_mapped = looked_up(mapped, bool)
    if not is_mapped.any():
        return frame
    offset = len(own.cat.categories)
    codes = np.where(
        is_mapped, mapped.cat.codes.to_numpy().astype(np.int32) + offset, own.cat.codes.to_numpy()
    )
    return frame.assign(ticker=categorical(codes, [*own.cat.categories, *mapped.cat.categories]))


def _check_spelling(frame: pd.DataFrame, plan: Plan, mapped: set[str], ledger: Ledger) -> None:
    odd = [
        ticker for ticker in in_use(frame["ticker"]) if not looks_like_ticker(ticker) and ticker not in mapped
    ]
    for ticker in odd:
        if plan.table.encoding_guessed and not ticker.isascii():
            problem = "is not ASCII, and the file is not UTF-8. Give its encoding with --encoding."
        elif not ticker.isprintable() or len(ticker) > _LONGEST_TICKER:
            problem = "cannot be a ticker: it is too long, or has control characters. Correct the cell."
        else:
            continue
        raise ledger.place.error(
            f"{quoted(ticker)} {problem}", first_of(frame, frame["ticker"] == ticker)["row"]
        )
    if odd:
        shown = ", ".join(map(quoted, odd[:3])) + (f" and {len(odd) - 3:,} more" if odd[3:] else "")
        ledger.warn(
            f"Kept as written, though unlike a ticker: {shown}. Map vendors' codes under [files.tickers]."
        )


def note_currencies(frame: pd.DataFrame, known: dict[str, tuple[str, int]], ledger: Ledger) -> None:
    """Add each ticker's currency, and the row that shows it, to `known`. A second currency is refused."""
    for name in [name for name in frame if str(name).startswith("currency")]:
        stated = frame[["ticker", "row"]].assign(currency=renamed(frame[name], _currency))
        stated = stated[looked_up(stated["currency"], bool)].drop_duplicates(["ticker", "currency"])
        for ticker, row, currency in stated.itertuples(index=False):
            earlier, earlier_row = known.setdefault(ticker, (currency, row))
            if not same_currency(earlier, currency):
                raise ledger.place.error(
                    f"{ticker} is in {currency} here, and in {earlier} at {ledger.place.line(earlier_row)}. "
                    "Convert its money to one currency.",
                    row,
                )
            if earlier == SOME_DOLLAR:
                known[ticker] = (currency, row)


def same_currency(one: str, other: str) -> bool:
    return one == other or (SOME_DOLLAR in (one, other) and bool({one, other} & DOLLARS))


def _currency(text: str) -> str:
    # Bloomberg writes LCL for each security's own currency.
    return "" if is_missing(text) or text == "LCL" else currency_code(text)
