"""Units and currencies, as headers, titles and cells spell them."""

import re

import numpy as np
from numpy.typing import NDArray

AMOUNT_POWERS = {"ones": 0, "thousands": 3, "millions": 6, "billions": 9, "trillions": 12, "pence": -2}
RATIO_POWERS = {"fraction": 0, "percent": -2, "bp": -4}
POWERS = AMOUNT_POWERS | RATIO_POWERS

DEBTS = ("short_term_debt", "long_term_debt")
RANKED_DEBTS = ("secured_debt", "subordinated_debt")
# Lines of a statement that are added to a debt, and that debt.
PARTS = {
    "short_term_part": "short_term_debt",
    "long_term_part": "long_term_debt",
    "subordinated_part": "subordinated_debt",
}
ALL_DEBTS = (*DEBTS, *RANKED_DEBTS, *PARTS, "total_debt")
PER_SHARE = ("close", "payout")
# No title that speaks of millions is about these.
UNSCALED = (*PER_SHARE, "split_ratio")
MONEY = (*PER_SHARE, "market_cap", *ALL_DEBTS)
NATIVE_UNITS = {
    **dict.fromkeys((*MONEY, "shares", "split_ratio"), "ones"),
    "spread_bp": "bp",
    "assumed_spread_bp": "bp",
    "pd_5y": "fraction",
    "recovery": "fraction",
    "rate_pct": "percent",
    "upfront": "percent",
}
COMPANY_TEXTS = ("name", "sector", "rating", "sic")
FIELDS = (*NATIVE_UNITS, *COMPANY_TEXTS)
# These say what a row's figures mean, and stay with them.
COMPANIONS = ("split_basis", "previous_close", "points", "coupon_bp")

_SPELLINGS = {
    "ones": "ones units unit actual actuals",
    "thousands": "thousands thousand k 000 000s 1000 1000s ths thou tsd milliers",
    "millions": "millions million m mm mn mln mil mill mio millionen",
    "billions": "billions billion b bn bln mrd milliards",
    "trillions": "trillions trillion t tn",
    "pence": "pence cents",
    "fraction": "fraction decimal",
    "percent": "% percent pct percentage",
    "bp": "bp bps basispoints",
}
UNIT_WORDS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}

# A bare $ does not say which dollar.
SOME_DOLLAR = "$"
DOLLARS = {"USD", "CAD", "AUD", "NZD", "HKD", "SGD", "TWD", "MXN"}
CURRENCY_WORDS = {
    **{code.lower(): code for code in DOLLARS},
    **{
        code: code.upper()
        for code in re.split(" ", "eur gbp gbx jpy chf cny sek nok dkk inr krw brl zar zac pln ils ila")
    },
    **{"$": SOME_DOLLAR, "dollars": SOME_DOLLAR, "us$": "USD", "u$": "USD", "c$": "CAD", "a$": "AUD"},
    **{"hk$": "HKD", "r$": "BRL", "€": "EUR", "euros": "EUR", "£": "GBP", "¥": "JPY", "₹": "INR", "₩": "KRW"},
}
# Shares in London, Johannesburg and Tel Aviv are quoted in hundredths.
MINOR_CURRENCIES = {"GBX": "GBP", "ZAC": "ZAR", "ILA": "ILS"}

_SCALE_REMARK = re.compile(
    r"(?<![a-z])(thousands?|millions?|billions?|millionen|milliers|milliards|mio|mrd|mln|tsd|bn|mn|000s)(?![a-z])"
    r"|(?:[$€£]|\b(?:usd|eur|gbp)|\bin) "
    r"?(?:mm?|k|b|'?000)\b|\b[mk](?:usd|eur)\b|\((?:mm?|k)\)|(?<!\d)'000|\(000\)",
    re.IGNORECASE,
)


def currency_code(text: str) -> str:
    """The code for a currency as written. Vendors write pence as GBp."""
    return "GBX" if text == "GBp" else CURRENCY_WORDS.get(text.lower(), text.upper())


def scale_remark(text: str) -> bool:
    """Whether a title or a footnote speaks of thousands, millions or billions."""
    return bool(_SCALE_REMARK.search(text))


def rescaled(values: NDArray[np.float64], power: int | NDArray[np.integer]) -> NDArray[np.float64]:
    """`values` × 10^`power`, as if the decimal point had been moved by hand.

    0.01315 × 10⁴ must be the very float that `131.5` gives, or one quote from two files would conflict.
    """
    if not np.any(power):
        return values
    with np.errstate(all="ignore"):
        moved = _shifted(values, np.asarray(power))
        digits = np.clip(14 - np.floor(np.log10(np.abs(moved))), -22, 22)
        rounded = _shifted(np.round(_shifted(moved, digits)), -digits)
    return np.where(np.asarray(power) == 0, values, rounded)


def _shifted(values: NDArray[np.float64], places: NDArray[np.number]) -> NDArray[np.float64]:
    # Only positive powers of ten are exact floats.
    factor = 10.0 ** np.abs(places)
    return np.asarray(np.where(places < 0, values / factor, values * factor), np.float64)
