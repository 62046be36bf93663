"""Vendors' codes to tickers."""

import re
from collections.abc import Mapping

from lastpassage.inputs.tickers import canonical_ticker
from lastpassage.settings.files import ReadOptions
from lastpassage.sources.files.cells.contract_terms import entity
from lastpassage.sources.files.cells.table import Place
from lastpassage.sources.files.cells.text import tidy

BLOOMBERG_SECURITY = re.compile(r"(.+) (equity|corp|curncy|index|govt|comdty)", re.IGNORECASE)
# A security on a US exchange has its ticker in its code. Elsewhere the code stays whole, since
# `BA LN` is not the company that `BA US` is.
_US_CODES = (
    re.compile(r"(\S+) U[SNWQAPR] EQUITY"),
    re.compile(r"(\S+ \w\w) EQUITY"),
    re.compile(r"(\S+) EQUITY"),
    re.compile(r"(?:U:|@|NYSE:|NASDAQ:|XNYS:|XNAS:)(\S+)"),
)
_US_RIC = re.compile(r"([A-Z]+)([ab]?)\.(?:N|O|OQ|K|A)")
_TICKER = re.compile(r"(?=.*[A-Z])[A-Z0-9][-A-Z0-9._&]{0,11}(?<![-._&])")
_ENDINGS = re.compile(r"(\.(csv|tsv|txt|xls[xmb]?|ods|parquet|gz|bz2|xz|zip))+$", re.IGNORECASE)


class TickerNames:
    """The user's table of codes, then the vendors' conventions, then the one spelling."""

    def __init__(self, codes: Mapping[str, str], *, rics: bool = False) -> None:
        self._codes = {code_key(code): canonical_ticker(ticker) for code, ticker in codes.items()}
        self._rics = rics

    def mapped(self, code: str) -> str | None:
        return self._codes.get(code_key(code))

    def ticker(self, text: str) -> str:
        """Empty for a cell that names no company. `NA` and `NULL` are tickers."""
        if mapped := self.mapped(text):
            return mapped
        if text.startswith("#") or text.upper() in ("N/A", "<NA>") or not any(map(str.isalnum, text)):
            return ""
        if self._rics and (ric := _US_RIC.fullmatch(text)):
            text = f"{ric[1]}-{ric[2]}".rstrip("-")
        text = entity(text) or text
        matches = (pattern.fullmatch(text.upper()) for pattern in _US_CODES)
        text = next((match[1] for match in matches if match), text)
        return self.mapped(text) or canonical_ticker(text)


def looks_like_ticker(text: str) -> bool:
    return bool(_TICKER.fullmatch(text))


def given_ticker(place: Place, options: ReadOptions) -> str | None:
    """The company that the options name. A file's name gives its first word, as `F` in `F_prices.csv`."""
    if options.ticker:
        return tidy(options.ticker)
    if options.ticker_from == "sheet":
        return tidy(place.sheet or "") or None
    if options.ticker_from == "file":
        return re.split(r"[_ (]", _ENDINGS.sub("", place.name))[0] or None
    return None


def code_key(code: str) -> str:
    """A spreadsheet drops the leading zeros of a number such as a GVKEY."""
    code = canonical_ticker(tidy(code))
    return code.lstrip("0") if code.isdigit() else code
