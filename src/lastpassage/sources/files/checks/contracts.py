"""Chooses, among a day's CDS quotes, the standard contract: senior, in dollars, without restructuring."""

import math
import re

import numpy as np
import pandas as pd

from lastpassage.sources.files.cells.text import is_missing, quoted
from lastpassage.sources.files.cells.units import SOME_DOLLAR, currency_code
from lastpassage.sources.files.labels import looked_up
from lastpassage.sources.files.ledger import Ledger, flagged
from lastpassage.vocabulary import Flag

_TENOR = re.compile(r"(\d+(?:[.,]\d+)?)[- ]?(?:(y|yrs?|years?)|(m|mo|months?))?", re.IGNORECASE)
_LONGEST_TENOR = 50
_SENIOR = re.compile(r"snrfor|sr|snr|sen|senior([ _-]?unsecured)?", re.IGNORECASE)
_CLAUSES = ("XR14", "XR", "MR14", "MR", "MM14", "MM", "CR14", "CR")
_PLAIN_CLAUSES = 2


def with_tenors(frame: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """`tenor` in years, and 5 where the file gives none."""
    if "tenor" not in frame:
        return frame.assign(tenor=frame.get("years", 5.0))
    frame = ledger.skip(
        frame, looked_up(frame["tenor"], lambda text: text.lower() in ("spot", "0m")), "no tenor"
    )
    frame = frame.assign(years=looked_up(frame["tenor"], _years, float))
    frame = ledger.refuse(
        frame,
        frame["years"].isna(),
        "no tenor",
        lambda row: f"{quoted(row['tenor'])} is not a tenor. Give years, as 5 or 5Y, or months, as 6M.",
    )
    return frame.assign(tenor=frame["years"])


def _years(text: str) -> float:
    if is_missing(text):
        return 5.0
    match = _TENOR.fullmatch(text)
    years = float(match[1].replace(",", ".")) / (12 if match[3] else 1) if match else 0
    return years if 0 < years <= _LONGEST_TENOR else math.nan


def standard_contracts(frame: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """A company with no standard quote in the file keeps its nearest senior one, flagged."""
    if "tier" in frame:
        senior = looked_up(frame["tier"], lambda text: is_missing(text) or bool(_SENIOR.fullmatch(text)))
        frame = ledger.skip(frame, ~senior, "not senior unsecured")
    if not {"currency", "clause", "primary"} & set(frame.columns):
        return frame
    zeros = np.zeros(len(frame), dtype=int)
    foreign = looked_up(frame["currency"], _currency_rank, int) if "currency" in frame else zeros
    clause = looked_up(frame["clause"], _clause_rank, int) if "clause" in frame else zeros
    second = (
        looked_up(frame["primary"], lambda text: text.upper() == "N", int) if "primary" in frame else zeros
    )
    frame = frame.assign(
        foreign=foreign,
        odd_clause=np.where(clause < _PLAIN_CLAUSES, 0, clause // 2),
        rank=2 * clause + second,
    )
    # Decided per company, so that a series does not hop between contracts from day to day.
    for name, keys, reason in (
        ("foreign", ["ticker", "tenor"], "another currency than the preferred one"),
        ("odd_clause", ["ticker", "tenor"], "another restructuring clause than the preferred one"),
        ("rank", ["ticker", "date", "tenor"], "the day has a more standard contract"),
    ):
        if frame[name].any():
            frame = ledger.skip(
                frame, frame[name] > frame.groupby(keys, observed=True)[name].transform("min"), reason
            )
    unusual = (frame["foreign"] > 0) | (frame["odd_clause"] > 0)
    ledger.warn_of(
        frame,
        unusual,
        lambda row: (
            f"{row['ticker']} has no quote in USD without restructuring. "
            "Its nearest is flagged suspect_quote."
        ),
    )
    return flagged(frame, unusual, Flag.SUSPECT_QUOTE)


def _currency_rank(text: str) -> int:
    code = "USD" if is_missing(text) else currency_code(text)
    return {"USD": 0, SOME_DOLLAR: 0, "EUR": 1}.get(code, 2)


def _clause_rank(text: str) -> int:
    clause = _CLAUSES[0] if is_missing(text) else text.upper()
    return _CLAUSES.index(clause) if clause in _CLAUSES else len(_CLAUSES)
