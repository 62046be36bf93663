"""Gives each row its ticker, and reads what a table says of the companies."""

import re

import numpy as np
import pandas as pd

from lastpassage.inputs.ratings import rating_grade
from lastpassage.inputs.sectors import is_bank_or_insurer
from lastpassage.output.wording import some_of
from lastpassage.settings.files import FileSettings
from lastpassage.sources.files.cells.codes import TickerNames, given_ticker, looks_like_ticker
from lastpassage.sources.files.cells.contract_terms import entity
from lastpassage.sources.files.cells.numbers import parse_number
from lastpassage.sources.files.cells.text import is_comment, is_missing, quoted
from lastpassage.sources.files.cells.units import COMPANY_TEXTS
from lastpassage.sources.files.checks.identities import (
    one_company_per_ticker,
    with_codes_named,
    with_latest_symbols,
)
from lastpassage.sources.files.labels import categorical, in_use, looked_up, renamed
from lastpassage.sources.files.layouts.headers import header_key
from lastpassage.sources.files.layouts.plan import Plan
from lastpassage.sources.files.layouts.vendors import DATASTREAM
from lastpassage.sources.files.ledger import Ledger, first_of, flagged, has_values
from lastpassage.vocabulary import Flag

_LONGEST_TICKER = 64
_YIELD_WORDS = re.compile(r"yield|treasury|bond", re.IGNORECASE)


def with_tickers(frame: pd.DataFrame, plan: Plan, settings: FileSettings, ledger: Ledger) -> pd.DataFrame:
    """A mapped vendor number wins over the ticker column, since it outlives a change of ticker."""
    names = TickerNames(settings.tickers, rics=plan.uses_rics)
    given = given_ticker(ledger.place, ledger.options)
    if "ticker" in frame:
        frame = ledger.skip(frame, looked_up(frame["ticker"], is_comment), "a comment")
        written = in_use(frame["ticker"])
        frame = frame.assign(ticker=renamed(frame["ticker"], names.ticker))
        # These give a name that looks like a ticker, and need not be one.
        is_code = (plan.layout is DATASTREAM and "tenor" in frame) or all(map(entity, written))
        is_code = is_code and not any(map(names.mapped, written))
        frame = _with_given(frame, names.ticker(given), is_code, ledger) if given else frame
    elif given or "code" in frame:
        if given and "code" in frame and len(in_use(frame.get("company", frame["code"]))) > 1:
            raise ledger.place.error(
                f"the file holds several companies, which cannot all be {given}. "
                f"{_cure_for_codes(frame, plan)}"
            )
        frame = frame.assign(ticker=categorical(np.zeros(len(frame), np.int8), [names.ticker(given or "")]))
    else:
        raise ledger.place.error(_no_company(plan, ledger))
    if "code" in frame:
        mapped = {code: names.mapped(code) or "" for code in frame["code"].cat.categories}
        frame = with_latest_symbols(with_codes_named(frame, mapped), plan, ledger)
        frame = ledger.skip(frame, (frame["ticker"] == "") & ~has_values(frame), "no value")
    blank = looked_up(frame["ticker"], lambda ticker: not ticker)
    if plan.layout.may_lack_ticker and not blank.all():
        frame = ledger.skip(frame, blank, "no ticker, and no entry under [files.tickers]")
    elif blank.any():
        cure = _cure_for_codes(frame, plan) if "code" in frame and blank.all() else "Fill it in."
        frame = ledger.refuse(frame, blank, "no ticker", lambda _: f"the ticker is missing. {cure}")
    if "code" in frame:
        frame = one_company_per_ticker(frame, names, plan, ledger)
    return _well_spelled(frame, plan, {*map(names.ticker, settings.tickers)}, ledger)


def _no_company(plan: Plan, ledger: Ledger) -> str:
    """A ticker would make a share's prices of anything, so it is advised only for what looks like them."""
    closes = [source.header.text for source in plan.sources if source.column.role == "close"]
    is_said = ledger.options.field or "close" in ledger.options.columns.values()
    if closes and not is_said and _may_be_yields(plan, ledger):
        return (
            f"the file names no company, and {quoted(closes[0])} may be a yield or a spread. "
            "For the five-year "
            f'Treasury yield give --column "{closes[0]}=rate_pct"; '
            "otherwise --field close or --field spread_bp."
        )
    named = "" if ledger.options.ticker_from else "or --ticker-from file, "
    return f"the file names no company. Give --ticker, {named}or add a ticker column."


def _may_be_yields(plan: Plan, ledger: Ledger) -> bool:
    """Shares are traded, so their daily bars have a volume."""
    keys = [header_key(text) for text in plan.header]
    volumes = (i for i, key in enumerate(keys) if key in ("volume", "vol"))
    numbers = (parse_number(cell) for index in volumes for cell in plan.table.sample(index, plan.start))
    if any(number and number.point != 0 for number in numbers):
        return False
    titles = [ledger.place.name, ledger.place.sheet or "", *(text for _, text in plan.remarks)]
    return "open" in keys or any(map(_YIELD_WORDS.search, titles))


def _cure_for_codes(frame: pd.DataFrame, plan: Plan) -> str:
    header = plan.code_header
    if len(in_use(frame["code"])) == 1:
        return f"Map the {header} under [files.tickers], or give --ticker."
    return f"Map each {header} under [files.tickers], or let it be the name, with --column {header}=ticker."


def _with_given(frame: pd.DataFrame, given: str, is_code: bool, ledger: Ledger) -> pd.DataFrame:
    """`--ticker` supplies what the file lacks: any ticker at all, or one in place of a lone vendor code."""
    named = in_use(frame["ticker"])
    if len(named) == 1 and (is_code or not looks_like_ticker(named[0])):
        return frame.assign(ticker=renamed(frame["ticker"], lambda _: given))
    if ledger.options.ticker and named != [given]:
        ledger.warn(
            f"--ticker {given} was not used, since the file names its companies. "
            "Rename them under [files.tickers]."
        )
    return frame


def _well_spelled(frame: pd.DataFrame, plan: Plan, mapped: set[str], ledger: Ledger) -> pd.DataFrame:
    odd = [
        ticker for ticker in in_use(frame["ticker"]) if not looks_like_ticker(ticker) and ticker not in mapped
    ]
    if plan.table.encoding_guessed and (unsure := [ticker for ticker in odd if not ticker.isascii()]):
        raise ledger.place.error(
            f"{quoted(unsure[0])} is not ASCII, and the file is not UTF-8. "
            "Give its encoding with --encoding.",
            first_of(frame, frame["ticker"] == unsure[0])["row"],
        )
    if broken := {ticker for ticker in odd if not ticker.isprintable() or len(ticker) > _LONGEST_TICKER}:
        odd = [ticker for ticker in odd if ticker not in broken]
        frame = ledger.refuse(
            frame,
            frame["ticker"].isin(broken),
            "no ticker",
            lambda row: (
                f"{quoted(row['ticker'])} cannot be a ticker: it is too long, or has control characters. "
                "Correct the cell."
            ),
        )
    # Symbols that a hyphen joins, as in SIM-DISTRESSED, are long and still no vendor's code.
    if odd := [ticker for ticker in odd if not all(map(looks_like_ticker, ticker.split("-")))]:
        shown = some_of([quoted(each) for each in odd], 3)
        ledger.warn(
            f"Kept as written, though unlike a ticker: {shown}. Map vendors' codes under [files.tickers]."
        )
    return frame


def with_plain_texts(frame: pd.DataFrame, plan: Plan, ledger: Ledger) -> pd.DataFrame:
    """Text, or None for a missing one."""
    texts = {
        name: pd.Series(looked_up(frame[name], _known, object), frame.index, object)
        for name in COMPANY_TEXTS
        if name in frame
    }
    written = [text for column in texts.values() for text in column.dropna()]
    if plan.table.encoding_guessed and (unsure := [text for text in written if not text.isascii()]):
        ledger.warn(
            f"The file is not UTF-8, and {quoted(unsure[0])} was read as Western European text. "
            "If that is wrong, give --encoding."
        )
    ratings = texts["rating"].dropna().unique() if "rating" in texts else []
    if ungraded := [text for text in ratings if not rating_grade(text)]:
        shown = some_of(map(quoted, ungraded), 5)
        ledger.notes.append(
            f"Kept as text, but no long-term rating such as BBB- or Baa3, so it picks no spread: {shown}."
        )
    return frame.assign(**texts)


def _known(text: str) -> str | None:
    return None if is_missing(text) else text


def with_banks_flagged(frame: pd.DataFrame) -> pd.DataFrame:
    """For a table of prices or debts that also says what each company does. That itself is not stored."""
    if "industry" not in frame and "industry_code" not in frame:
        return frame
    said = frame.reindex(columns=["industry", "industry_code"], fill_value="")
    banks = [pair for pair in said.drop_duplicates().itertuples(index=False) if is_bank_or_insurer(*pair)]
    return (
        flagged(frame, pd.MultiIndex.from_frame(said).isin(banks), Flag.BANK_OR_INSURER) if banks else frame
    )


def ratings_apart(frame: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Of a table that dates its ratings: what it last says of each company, and those ratings."""
    is_dated = frame["filed"].notna() & frame["rating"].notna()
    ratings = frame.loc[is_dated, ["row", "ticker", "filed", "rating"]].rename(columns={"filed": "date"})
    # Two agencies may give one grade on one day.
    grades = ratings["rating"].map(lambda text: rating_grade(text) or text)
    ratings = ratings[~ratings[["ticker", "date"]].assign(grade=grades).duplicated()]
    rest = frame.assign(rating=frame["rating"].mask(is_dated)).sort_values("filed", na_position="first")
    others = [name for name in (*COMPANY_TEXTS, "assumed_spread_bp") if name in rest and name != "rating"]
    latest = rest.groupby("ticker", observed=True)
    rest = rest.assign(**{name: latest[name].transform("last") for name in others}).drop(columns="filed")
    return rest[has_values(rest)].drop_duplicates(["ticker", "rating"]), ratings
