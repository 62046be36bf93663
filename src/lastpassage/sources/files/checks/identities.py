"""A ticker is only a symbol. Where a file has a permanent identifier, that says which company a row is of."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lastpassage.sources.files.cells.codes import TickerNames, code_key
from lastpassage.sources.files.cells.text import is_missing
from lastpassage.sources.files.labels import categorical, looked_up, renamed
from lastpassage.sources.files.layouts.plan import Plan
from lastpassage.sources.files.ledger import Ledger

_MAPPED = "the code that is mapped to it"


def with_latest_symbols(frame: pd.DataFrame, plan: Plan, ledger: Ledger) -> pd.DataFrame:
    """A security's whole history goes under its last symbol. Symbols used side by side are share classes."""
    frame = frame.assign(code=renamed(frame["code"], _identifier))
    spans = _spans(frame, "code")
    named = spans[spans["ticker"] != ""]
    classes = named.loc[_overlaps(named, "code"), "code"]
    latest = named[~named["code"].isin(classes)].groupby("code")["ticker"].last()
    spans = spans.assign(latest=spans["code"].map(latest))
    changed = spans[spans["latest"].notna() & (spans["latest"] != spans["ticker"])]
    if changed.empty:
        return frame
    ledger.warn_of(
        changed,
        changed["ticker"] != "",
        lambda row: (
            f"{plan.code_header} {row['code']} is {row['ticker']} until {row['last']:%Y-%m-%d}, and later "
            f"{row['latest']}. All its rows were stored under {row['latest']}."
        ),
    )
    return with_codes_named(frame, dict(zip(latest.index, latest, strict=True)))


def with_codes_named(frame: pd.DataFrame, tickers: Mapping[str, str]) -> pd.DataFrame:
    """The rows of these codes get these tickers."""
    new, own = pd.Series(renamed(frame["code"], lambda code: tickers.get(code, ""))), frame["ticker"]
    is_named = looked_up(new, bool)
    if not is_named.any():
        return frame
    offset = len(own.cat.categories)
    codes = np.where(is_named, new.cat.codes.to_numpy().astype(np.int32) + offset, own.cat.codes.to_numpy())
    return frame.assign(ticker=categorical(codes, [*own.cat.categories, *new.cat.categories]))


def one_company_per_ticker(
    frame: pd.DataFrame, names: TickerNames, plan: Plan, ledger: Ledger
) -> pd.DataFrame:
    """A symbol belongs to the company that the user mapped to it, or else to the last that had it.

    The column `owner` names each row's company.
    """
    role = "company" if "company" in frame else "code"
    label = plan.label_header(role).upper()
    owners = pd.Series(
        renamed(frame[role], lambda text: _identifier(text) and f"{label} {_identifier(text)}")
    )
    texts = [*owners.cat.categories, _MAPPED]
    mapped = looked_up(frame["code"], lambda code: bool(names.mapped(code)))
    frame = frame.assign(owner=categorical(np.where(mapped, len(texts) - 1, owners.cat.codes), texts))
    spans = _spans(frame, "owner").sort_values("owner", key=lambda owner: owner == _MAPPED, kind="stable")
    spans = spans[spans.duplicated("ticker", keep=False)]
    if spans.empty:
        return frame
    cure = f"Map each {plan.code_header} to a ticker under [files.tickers]"
    unmapped = spans[~spans["ticker"].isin(spans.loc[spans["owner"] == _MAPPED, "ticker"])]
    shared = unmapped.loc[_overlaps(unmapped, "ticker"), "ticker"]
    classes = ", or export PERMCO if they are share classes" if label == "PERMNO" else ""
    frame = ledger.refuse(
        frame,
        frame["ticker"].isin(shared),
        "several companies have the ticker at once",
        lambda row: (
            f"{row['ticker']} is {' and '.join(spans.loc[spans['ticker'] == row['ticker'], 'owner'])} "
            f"on the same days. {cure}{classes}."
        ),
    )
    spans = spans[~spans["ticker"].isin(shared)]
    holders = spans.groupby("ticker").last()
    former = spans[spans.duplicated("ticker", keep="last")]
    passed = former.join(holders[["owner", "first"]].add_prefix("next "), on="ticker").assign(
        row=former["ticker"].map(holders["row"])
    )
    ledger.warn_of(
        passed,
        np.ones(len(passed)),
        lambda row: (
            f"the ticker {row['ticker']} passes to another company on {row['next first']:%Y-%m-%d}, from "
            f"{row['owner']} to {row['next owner']}. The first was left out. {cure} to keep both."
        ),
    )
    pairs = pd.MultiIndex.from_frame(frame[["ticker", "owner"]])
    return ledger.skip(
        frame,
        pairs.isin(list(zip(former["ticker"], former["owner"], strict=True))),
        "another company has the ticker",
    )


def owners_of(frame: pd.DataFrame) -> dict[str, str]:
    """The company of each ticker, as the file's identifier has it."""
    pairs = frame[["ticker", "owner"]].drop_duplicates()
    return {ticker: owner for ticker, owner in pairs.itertuples(index=False) if owner not in ("", _MAPPED)}


def _identifier(text: str) -> str:
    return "" if is_missing(text) else code_key(text)


def _spans(frame: pd.DataFrame, name: str) -> pd.DataFrame:
    """The first and last date, and first row, of each pair of an identifier and a ticker. Latest last."""
    groups = frame.groupby([name, "ticker"], observed=True)
    spans = groups.agg(first=("date", "min"), last=("date", "max"), row=("row", "min")).reset_index()
    spans = spans.astype({name: str, "ticker": str})
    return spans[spans[name] != ""].sort_values("last", kind="stable")


def _overlaps(spans: pd.DataFrame, within: str) -> pd.Series:
    """The spans that begin no later than the one before them ends."""
    return spans["first"] <= spans.groupby(within)["last"].shift()
