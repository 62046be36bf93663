"""The `[sources]`, `[companies]`, `[notices]` and `[schedule]` tables."""

import json
import re
from enum import StrEnum
from typing import Annotated, Any
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field, StringConstraints, field_validator

from lastpassage.inputs.ratings import rating_grade
from lastpassage.settings.section import Section
from lastpassage.vocabulary import Method

_EMAIL = re.compile(r"[^\s@]+@[^\s@]+\.[^\s@]+")
_CIK = re.compile(r"0*[1-9][0-9]{0,9}")


class Feed(StrEnum):
    """An input that is fetched. Each is a key of `[sources]`, which lists its sources in order."""

    RATES = "rates"
    PRICES = "prices"
    DEBT = "debt"
    SHARES = "shares"
    CDS = "cds"
    RATING_SPREADS = "rating_spreads"


# In the order of fetching: share counts are checked against the splits that come with the prices.
COMPANY_FEEDS = (Feed.PRICES, Feed.DEBT, Feed.SHARES, Feed.CDS)


def company_table(ticker: str) -> str:
    """The heading of a company's table in the settings file. TOML needs some names quoted."""
    bare = re.fullmatch(r"[A-Za-z0-9_-]+", ticker)
    return f"[companies.{ticker if bare else json.dumps(ticker, ensure_ascii=False)}]"


def _listed(value: Any) -> Any:
    return [part.strip() for part in value.split(",") if part.strip()] if isinstance(value, str) else value


def _distinct(names: list[str]) -> list[str]:
    return list(dict.fromkeys(name.strip().lower() for name in names))


def _base_url(url: str) -> str:
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError("give an address that starts with https:// or http://")
    if "@" in parts.netloc or parts.query or parts.fragment:
        raise ValueError("give the address with no password and no query, since settings are logged")
    return url.rstrip("/")


Order = Annotated[list[str], BeforeValidator(_listed), AfterValidator(_distinct)]
BaseUrl = Annotated[str, AfterValidator(_base_url)]
Code = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
Seconds = Annotated[float, Field(ge=0, le=3600)]
Tenor = Annotated[int, Field(ge=1, le=30)]


class LsegSettings(Section):
    """The session and the field names. Money is asked for in US dollars, unscaled."""

    session: Code | None = None
    market_cap: Code = "TR.CompanyMarketCap"
    short_term_debt: Code = "TR.F.STDebtCurrPortOfLTDebt"
    long_term_debt: Code = "TR.F.DebtLTTot"
    cds_ric: Code = "TR.CDSPrimaryCDSRic"
    spread_bp: Code = "TR.PARMIDSPREAD"
    pd_5y_pct: Code | None = None


class SourceSettings(Section):
    """For each input the sources are tried in order, until one serves the company."""

    contact: str | None = None
    rates: Order = Field(default=["treasury", "fred"])
    prices: Order = Field(default=["yahoo", "tiingo"])
    debt: Order = Field(default=["sec", "yahoo"])
    shares: Order = Field(default=["sec", "yahoo"])
    cds: Order = Field(default=[])
    rating_spreads: Order = Field(default=["fred"])

    # In years, beside the five-year quote.
    cds_tenors: Annotated[list[Tenor], BeforeValidator(_listed)] = Field(default=[1, 2, 3, 7, 10])
    history_days: int = Field(default=730, ge=30, le=36500)
    overlap_days: int = Field(default=7, ge=1, le=365)
    timeout_seconds: float = Field(default=45, gt=0, le=3600)
    retry_delays_seconds: Annotated[list[Seconds], BeforeValidator(_listed)] = Field(
        default=[2, 10, 45], max_length=10
    )
    # The SEC blocks a client that reaches ten.
    requests_per_second: float = Field(default=2, gt=0, le=9)

    fred_url: BaseUrl = "https://fred.stlouisfed.org"
    fred_api_url: BaseUrl = "https://api.stlouisfed.org"
    treasury_url: BaseUrl = "https://home.treasury.gov"
    sec_url: BaseUrl = "https://www.sec.gov"
    sec_data_url: BaseUrl = "https://data.sec.gov"
    yahoo_url: BaseUrl | None = None
    tiingo_url: BaseUrl = "https://api.tiingo.com"
    ice_url: BaseUrl = "https://www.ice.com"
    lseg: LsegSettings = Field(default_factory=LsegSettings)

    @field_validator("contact")
    @classmethod
    def _has_email(cls, value: str | None) -> str | None:
        if value is None:
            return None
        if not (_EMAIL.search(value) and value.isascii() and value.isprintable()):
            raise ValueError("give an email address in plain ASCII, with your organisation before it or not")
        return value.strip()

    @property
    def other_tenors(self) -> list[int]:
        return sorted(set(self.cds_tenors) - {5})

    def order(self, feed: Feed, company: "CompanySettings | None" = None) -> list[str]:
        own: list[str] | None = getattr(company, feed, None)
        return list(getattr(self, feed) if own is None else own)


class CompanySettings(Section):
    """What a company is called at each source, and any order of sources of its own.

    `share_classes` gives, per class on the cover page of its filings, what one share is worth in the
    shares whose price is fetched. A class that is not named counts as one.

    `cik` may list the company's earlier numbers too, in any order.
    On a day with no CDS quote, `assumed_spread_bp` stands in for one, or else the bond spread of `rating`.
    """

    rating: Code | None = None
    assumed_spread_bp: float | None = None
    cik: int | list[int] | None = None
    symbol: Code | None = None
    cds_code: Code | None = None
    ric: Code | None = None
    cds_ric: Code | None = None
    share_classes: dict[Code, Annotated[float, Field(ge=0)]] = Field(default_factory=dict)
    prices: Order | None = None
    debt: Order | None = None
    shares: Order | None = None
    cds: Order | None = None

    @property
    def ciks(self) -> list[int]:
        return [self.cik] if isinstance(self.cik, int) else list(dict.fromkeys(self.cik or ()))

    @field_validator("cik", mode="before")
    @classmethod
    def _sec_numbers(cls, value: Any) -> Any:
        given = _listed(value) if isinstance(value, str | list) else [value]
        if value is not None and not (given and all(_CIK.fullmatch(str(each)) for each in given)):
            raise ValueError(
                "give the company's number at the SEC, or a list of them, such as [1234567, 2345678]"
            )
        return given if isinstance(value, str) and len(given) > 1 else value

    @field_validator("rating")
    @classmethod
    def _has_grade(cls, value: str | None) -> str | None:
        if value is not None and rating_grade(value) is None:
            raise ValueError("give one long-term rating from AAA to C, such as BBB- or Baa3")
        return value

    @field_validator("assumed_spread_bp")
    @classmethod
    def _in_basis_points(cls, value: float | None) -> float | None:
        # No lower, or a spread in percent would pass for one in basis points.
        if value is not None and not 10 <= value <= 9000:
            raise ValueError("give basis points from 10 to 9000, such as 150 for 1.5%")
        return value


class NoticeSettings(Section):
    """What is worth a message. The address is a secret, so it comes from the environment."""

    move_points: float = Field(default=5, gt=0, le=100)
    methods: Annotated[list[Method], BeforeValidator(_listed)] = Field(default=[Method.PAPER, Method.MIXTURE])
    incomplete: bool = True


class ScheduleSettings(Section):
    cron: str = "30 18 * * 1-5"
    timezone: str = "America/New_York"

    @field_validator("cron")
    @classmethod
    def _has_fields(cls, value: str) -> str:
        if len(value.split()) not in (5, 6):
            raise ValueError('give minute, hour, day, month and weekday, such as "30 18 * * 1-5"')
        return value

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, value: str) -> str:
        try:
            ZoneInfo(value)
        except (KeyError, ValueError, OSError):
            raise ValueError("give a time zone's name, such as America/New_York") from None
        return value
