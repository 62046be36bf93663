"""Gives each CDS quote its tenor, and chooses the standard contract: senior, in dollars and XR."""

import math
import re
from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lastpassage.sources.files.cells.contract_terms import (
    CLAUSES,
    SENIOR,
    TENOR,
    Terms,
    stated_terms,
    tenor_years,
)
from lastpassage.sources.files.cells.dates import sole_date
from lastpassage.sources.files.cells.numbers import parse_number
from lastpassage.sources.files.cells.text import is_missing, quoted
from lastpassage.sources.files.cells.units import SOME_DOLLAR, currency_code
from lastpassage.sources.files.labels import looked_up
from lastpassage.sources.files.layouts.plan import Plan
from lastpassage.sources.files.layouts.vendors import DATASTREAM
from lastpassage.sources.files.ledger import Ledger, first_of, flagged, has_values
from lastpassage.vocabulary import Flag

_YEARS = re.compile(r"\d\d?(?:[.,]\d+)?")
_ABOUT_CDS = re.compile(r"cds|spread|tenor|maturity", re.IGNORECASE)
_LONGEST_TENOR = 50
_PLAIN_CLAUSES = 2
# The labels that may be the name of a contract.
_NAMES = ("contract", "heading", "ticker")


def with_terms(frame: pd.DataFrame, plan: Plan, ledger: Ledger) -> pd.DataFrame:
    """`tenor` in years, and how far from the standard each contract is, wherever the file says so."""
    frame = _with_tenors(frame, plan, ledger)
    if "tier" in frame:
        senior = looked_up(frame["tier"], lambda text: is_missing(text) or bool(SENIOR.fullmatch(text)))
        frame = ledger.skip(frame, ~senior, "not senior unsecured")
    return frame.assign(
        junior=_rank(frame, None, lambda terms: terms.is_junior),
        foreign=_rank(frame, "currency", lambda terms: _currency_rank(terms.currency)),
        clause=_rank(frame, "clause", lambda terms: _clause_rank(terms.clause)),
    )


def _with_tenors(frame: pd.DataFrame, plan: Plan, ledger: Ledger) -> pd.DataFrame:
    years = frame["years"].to_numpy() if "years" in frame else np.full(len(frame), math.nan)
    if "term" in frame:
        years = _cell_years(frame)
        frame = frame.assign(years=years)
        spot = looked_up(frame["term"], lambda text: text.lower() in ("spot", "0m"))
        unclear = np.isnan(years) & ~looked_up(frame["term"], is_missing)
        frame = ledger.refuse(
            ledger.skip(frame, spot, "no tenor"),
            (unclear & has_values(frame))[~spot],
            "no tenor",
            lambda row: f"{quoted(row['term'])} is not a tenor. Give years, as 5 or 5Y, or months, as 6M.",
        )
        years = frame["years"].to_numpy()
    for name in [name for name in _NAMES if name in frame]:
        years = np.where(
            np.isnan(years), looked_up(frame[name], lambda t: stated_terms(t).years, float), years
        )
    silent = np.isnan(years)
    if silent.any():
        years = np.where(
            silent, ledger.options.tenor or _table_tenor(plan, bool(silent.all()), ledger), years
        )
    return frame.assign(tenor=years)


def five_year_yields(frame: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """For a table of yields with a column of tenors."""
    other = (_cell_years(frame) != 5) & ~looked_up(frame["term"], is_missing)
    return ledger.skip(frame, other, "not the five-year yield")


def _cell_years(frame: pd.DataFrame) -> NDArray[np.float64]:
    """From a tenor or a date of maturity. A new five-year contract has 4.75 to 5.25 years to run."""

    def written(text: str) -> float | None:
        text += "Y" if _YEARS.fullmatch(text) else ""
        return tenor_years(text) if TENOR.fullmatch(text) else None

    years = looked_up(frame["term"], written, float)
    maturities = np.array([sole_date(text) for text in frame["term"].cat.categories], "datetime64[D]")
    if not np.isnat(maturities).all():
        left = (
            (maturities[frame["term"].cat.codes] - frame["date"].to_numpy()) / np.timedelta64(1, "D") / 365.25
        )
        years = np.where(
            np.isnan(years), np.where(left < 0.75, np.round(2 * left) / 2, np.round(left)), years
        )
    return np.where((years > 0) & (years <= _LONGEST_TENOR), years, math.nan)


def _table_tenor(plan: Plan, all_silent: bool, ledger: Ledger) -> float:
    """For quotes that state none: what a title or the sheet's name says, or else five years."""
    place = ledger.place
    titles = [text for _, text in plan.remarks if plan.layout is not DATASTREAM and _ABOUT_CDS.search(text)]
    # In front, 3M is the company.
    for text in [*titles, place.sheet or ""] if all_silent else []:
        if (years := tenor_years(text.removeprefix("3M"))) not in (None, 5):
            ledger.warn(
                f"The quotes were taken for {years:g}-year ones, as {quoted(text)} says. "
                "If that is no tenor, give --tenor 5."
            )
        if years:
            return years
    # A file's name may as well give the length of its history.
    if all_silent and tenor_years(place.name.removeprefix("3M")) not in (None, 5):
        ledger.warn(
            "The quotes state no tenor, and were taken for five-year ones despite the name "
            f"{quoted(place.name)}. "
            "Say which they are with --tenor."
        )
    return 5.0


def _rank(frame: pd.DataFrame, column: str | None, rank: Callable[[Terms], int]) -> NDArray[np.int8]:
    """The highest rank that a column of its own, or any name, gives to each row."""
    ranks = [
        looked_up(frame[name], lambda t: rank(stated_terms(t)), np.int8) for name in _NAMES if name in frame
    ]
    if column and column in frame:
        ranks.append(looked_up(frame[column], lambda text: rank(Terms(currency=text, clause=text)), np.int8))
    return np.asarray(np.maximum.reduce([np.zeros(len(frame), np.int8), *ranks]))


def _currency_rank(text: str) -> int:
    code = "USD" if is_missing(text) or text == "LCL" else currency_code(text)
    return {"USD": 0, SOME_DOLLAR: 0, "EUR": 1}.get(code, 2)


def _clause_rank(text: str) -> int:
    clause = CLAUSES[0] if is_missing(text) else text.upper()
    return CLAUSES.index(clause) if clause in CLAUSES else len(CLAUSES)


def standard_contracts(frame: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """A company with no standard quote in the file keeps its nearest, flagged."""
    second = looked_up(frame["primary"], lambda text: text.upper() == "N") if "primary" in frame else 0
    frame = frame.assign(odd_clause=frame["clause"] // _PLAIN_CLAUSES, rank=2 * frame["clause"] + second)
    # Decided per company, so that a series does not hop between contracts from day to day.
    series, day = ["ticker", "tenor"], ["ticker", "date", "tenor"]
    for name, keys, reason in (
        ("junior", series, "not senior unsecured"),
        ("foreign", series, "another currency than the preferred one"),
        ("odd_clause", series, "another restructuring clause than the preferred one"),
        ("rank", day, "the day has a more standard contract"),
    ):
        frame = _lowest(frame, name, keys, reason, ledger)
    if "coupon" in frame and "spread_bp" in frame:
        spread = frame.groupby(day, observed=True)["spread_bp"].transform("mean")
        frame = frame.assign(gap=(spread - looked_up(frame["coupon"], coupon_bp, float)).abs())
        frame = _lowest(frame, "gap", day, "the day has a contract whose coupon is nearer the spread", ledger)
    unusual = (frame["foreign"] > 0) | (frame["junior"] > 0)
    for doubtful, lacks, flag in (
        (unusual, "senior quote in USD", Flag.SUSPECT_QUOTE),
        (~unusual & (frame["odd_clause"] > 0), "quote without restructuring (XR)", Flag.OTHER_CLAUSE),
    ):
        if doubtful.any():
            first = first_of(frame, doubtful)
            text = f"{first['ticker']} has no {lacks}. Its nearest is flagged {flag}."
            ledger.warn_at(first["row"], int(doubtful.sum()), text)
            frame = flagged(frame, doubtful, flag)
    return frame


def _lowest(frame: pd.DataFrame, name: str, keys: list[str], reason: str, ledger: Ledger) -> pd.DataFrame:
    if not frame[name].any():
        return frame
    return ledger.skip(frame, frame[name] > frame.groupby(keys, observed=True)[name].transform("min"), reason)


def coupon_bp(text: str) -> float:
    """Standard coupons run from 25 to 1,000 bp, so their size shows their unit."""
    number = parse_number(text)
    value = math.nan if number is None else np.fmin(number.point, number.comma)
    return float(value * (1e4 if value < 0.2 else 100 if value < 20 else 1))
