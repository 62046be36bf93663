"""The `[files]` table, and the options that say how to read a file."""

import codecs
import datetime as dt
import re
from typing import Literal, get_args

from pydantic import Field, field_validator

from lastpassage.settings.section import Section

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]
TickerSource = Literal["file", "sheet"]
UnitName = Literal["ones", "thousands", "millions", "billions", "pence", "fraction", "percent", "bp"]
ValueField = Literal[
    "close",
    "market_cap",
    "shares",
    "short_term_debt",
    "long_term_debt",
    "secured_debt",
    "subordinated_debt",
    "spread_bp",
    "pd_5y",
    "recovery",
    "rate_pct",
    "split_ratio",
    "payout",
    "upfront",
]
DebtPart = Literal["short_term_part", "long_term_part", "total_debt"]
CompanyField = Literal["name", "sector", "rating", "assumed_spread_bp", "sic"]
ContractTerm = Literal["tenor", "coupon", "quote_type"]
StoredRole = Literal[
    ValueField,
    DebtPart,
    CompanyField,
    ContractTerm,
    "ticker",
    "date",
    "period_end",
    "filed",
    "rating_date",
    "currency",
    "ignore",
]
# Of the tables that are read and not stored.
DefaultsRole = Literal["default_date", "seniority", "par", "cusip", "asset_class"]
HoldingsRole = Literal[
    "exposure",
    "slice_lo",
    "slice_hi",
    "horizon_years",
    "issuer",
    "market_value",
    "price",
    "side",
    "maturity",
    "pd",
    "correlation",
    "local_currency",
]
ColumnRole = Literal[StoredRole, DefaultsRole, HoldingsRole]
UnitTarget = Literal[ValueField, "exposure", "assumed_spread_bp", "total_debt", "debt", "money"]

_RATIOS = {"spread_bp", "assumed_spread_bp", "pd_5y", "recovery", "rate_pct", "upfront"}
_AMOUNT_UNITS = ("ones", "thousands", "millions", "billions")
_RATIO_UNITS = ("fraction", "percent", "bp")


class ReadOptions(Section):
    """What a file does not say about itself. Everything is optional.

    `columns` maps a header to what the column holds. `units` maps a field to the unit that the file
    uses for it; `debt` stands for every debt, and `money` for these and `market_cap`. `split_basis`
    is the date up to which closes and shares allow for splits, or `as-reported` if they allow for none.
    `tenor` is the years of the CDS quotes that state none.
    """

    ticker: str | None = None
    ticker_from: TickerSource | None = None
    field: ValueField | None = None
    columns: dict[str, ColumnRole] = Field(default_factory=dict)
    units: dict[UnitTarget, UnitName] = Field(default_factory=dict)
    split_basis: Literal["as-reported"] | dt.date | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    separator: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    skip_invalid: bool | None = None
    blank_as_zero: bool | None = None
    tenor: float | None = Field(default=None, gt=0, le=50)

    @field_validator("ticker")
    @classmethod
    def _one_ticker(cls, value: str | None) -> str | None:
        if value is not None and (not value.strip() or "," in value):
            raise ValueError("give one ticker, such as F")
        return value

    @field_validator("tenor", mode="before")
    @classmethod
    def _years(cls, value: object) -> object:
        if not isinstance(value, str):
            return value
        if not (match := re.fullmatch(r"(\d+(?:\.\d+)?) ?(?:y|(m))?", value.strip().lower())):
            raise ValueError("give years, as 5 or 5Y, or months, as 6M")
        return float(match[1]) / (12 if match[2] else 1)

    @field_validator("split_basis", mode="before")
    @classmethod
    def _date_or_word(cls, value: object) -> object:
        if value is None or value == "as-reported" or isinstance(value, dt.date):
            return value
        try:
            return dt.date.fromisoformat(str(value))
        except ValueError:
            raise ValueError("give as-reported, or a date such as 2024-03-15") from None

    @field_validator("units")
    @classmethod
    def _units_fit(cls, value: dict[str, str]) -> dict[str, str]:
        for target, unit in value.items():
            if target == "split_ratio":
                raise ValueError("split_ratio has no unit")
            fitting: tuple[str, ...] = _RATIO_UNITS if target in _RATIOS else _AMOUNT_UNITS
            fitting += ("pence",) if target in ("close", "payout") else ()
            if unit not in fitting:
                raise ValueError(f"the unit of {target} is one of {', '.join(fitting)}")
        return value

    @field_validator("separator")
    @classmethod
    def _one_character(cls, value: str | None) -> str | None:
        value = {"tab": "\t", "\\t": "\t", "space": " "}.get(value or "", value)
        if value is not None and (len(value) != 1 or not value.isascii() or value in '"\r\n\0'):
            raise ValueError("give one ASCII character, tab or space")
        return value

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, value: str | None) -> str | None:
        if value is None:
            return None
        try:
            "a".encode(value)
        except (LookupError, ValueError):
            raise ValueError("not a known text encoding; try utf-8, utf-16 or cp1252") from None
        return codecs.lookup(value).name


class FileRule(ReadOptions):
    """Options for the files whose name fits the pattern `match`, such as `cds_*.csv`."""

    match: str = Field(min_length=1)

    @property
    def maps_stored_files(self) -> bool:
        """False if `columns` names a field that only holdings or defaults have."""
        return set(self.columns.values()) <= set(get_args(StoredRole))


class FileSettings(Section):
    """`tickers` maps a vendor's code to a ticker. Sizes are in megabytes."""

    tickers: dict[str, str] = Field(default_factory=dict)
    rules: list[FileRule] = Field(default_factory=list)
    max_file_mb: int = Field(default=4_000, gt=0)
    max_unpacked_mb: int = Field(default=4_000, gt=0)
    max_rows: int = Field(default=50_000_000, gt=0)

    @field_validator("tickers")
    @classmethod
    def _one_ticker_per_code(cls, value: dict[str, str]) -> dict[str, str]:
        seen: dict[str, str] = {}
        for code, ticker in value.items():
            if not ticker.strip():
                raise ValueError("a code is mapped to an empty ticker")
            if seen.setdefault(code.strip().upper(), ticker) != ticker:
                raise ValueError("one code, in two spellings, is mapped to two tickers; keep one")
        return value
