"""The known layouts. Each is a declaration: the headers that identify it, and what its columns hold.

Headers are written as keys: lower case, letters and digits only, with `%` as `pct`.

Real downloads test the layouts of FRED, the Treasury, Nasdaq.com, Tiingo and Yahoo's prices. The rest
are tested on simulated files. These follow descriptions, and have not been seen in a real export: CRSP CIZ,
Compustat's annual and daily files, Bloomberg, Datastream and LSEG Workspace.
"""

import datetime as dt
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

from lastpassage.settings.files import DateOrder
from lastpassage.vocabulary import Flag


@dataclass(frozen=True)
class Column:
    """What a column holds. Of two columns with one role, the one declared first is read.

    With no `unit`, the header, the cells or an option must give one. A `vague` column, such as
    Price, is read only when the file has no other values, and `--field` may say what it is.
    `caveat` applies from the date `since`. `as_traded` figures are not adjusted for later splits.
    """

    role: str
    unit: str | None = None
    tenor: float | None = None
    vague: bool = False
    as_traded: bool = False
    caveat: Flag | None = None
    since: dt.date = dt.date.min


@dataclass(frozen=True)
class Layout:
    """A file has this layout when it has a header of each set in `needs`, and none of `lacks`.

    Only rows that agree with `keep` are read. `plain_close` is the header without which the close
    allows for dividends. `signed_price` marks a mid quote with a minus, and a missing one with 0.
    With `has_issues`, one code stands for all of a company's securities.
    """

    name: str
    needs: tuple[str, ...]
    columns: Mapping[str, Column]
    lacks: str = ""
    keep: Mapping[str, str] = field(default_factory=dict)
    date_order: DateOrder | None = None
    plain_close: str | None = None
    signed_price: bool = False
    has_issues: bool = False
    repeats_when_dead: bool = False
    may_lack_ticker: bool = False
    note: str | None = None

    def fits(self, keys: Collection[str]) -> bool:
        def has(names: str) -> bool:
            return any(name in keys for name in names.split())

        return all(map(has, self.needs)) and not has(self.lacks)


def _each(keys: str, column: Column) -> dict[str, Column]:
    return dict.fromkeys(keys.split(), column)


def _with_leases(role: str, unit: str) -> Column:
    """Operating leases came on to the balance sheet in 2019."""
    return Column(role, unit, caveat=Flag.OPERATING_LEASES, since=dt.date(2019, 1, 1))


def _curve(patterns: str, unit: str | None) -> dict[str, Column]:
    tenors = {f"{months}m": months / 12 for months in (1, 3, 6, 9, 12, 18)}
    tenors |= {f"{years}{word}": float(years) for years in range(1, 31) for word in ("y", "yr")}
    return {
        pattern.format(name): Column("spread_bp", unit, years)
        for pattern in patterns.split()
        for name, years in tenors.items()
    }


# A `code` is a permanent identifier of a security or a company, and a `company` owns several codes.
LABELS = {
    **_each("ticker tickers symbol tickersymbol tic security instrument ric", Column("ticker")),
    **_each("permno gvkey simfinid redcode cik permid", Column("code")),
    "permco": Column("company"),
    **_each(
        "date dates observationdate tradedate asof asofdate datetime timestamp datum fecha", Column("date")
    ),
    **_each(
        "periodend periodenddate periodending fiscaldateending quarterend fiscaldate fiscalperiodend "
        "periodofreport balancesheetdate reportdate",
        Column("period_end"),
    ),
    **_each("filed filingdate fillingdate fileddate datefiled publishdate", Column("filed")),
    **_each("tenor term maturity maturitydate", Column("tenor")),
    **_each("currency ccy reportedcurrency", Column("currency")),
    **_each("tier seniority", Column("tier")),
    "docclause": Column("clause"),
    **_each("runningcoupon coupon fixedcoupon couponrate running runningspread", Column("coupon")),
    **_each("quotetype quoteconvention quotingconvention quotestyle", Column("quote_type")),
    **_each("sector gicssector industry", Column("industry")),
    **_each("sic siccode siccd sich", Column("industry_code")),
    **_each("unit units scale", Column("scale")),
}

_DEBT_WITH_LEASES = {
    "currentdebtandcapitalleaseobligation": _with_leases("short_term_debt", "ones"),
    "longtermdebtandcapitalleaseobligation": _with_leases("long_term_debt", "ones"),
}
_CLOSE = Column("close", "ones")
_ADJUSTED = Column("close", "ones", caveat=Flag.ADJUSTED_CLOSE)
_PAYOUT = Column("payout", "ones")
_TOTAL_DEBT = {"totaldebt": Column("total_debt", "ones")}
_RECOVERY = _each("recovery recoveryrate", Column("recovery", "fraction"))

NATIVE = Layout(
    "native",
    (),
    {
        **_each("close closeprice closingprice priceclose", _CLOSE),
        **_each("adjclose adjustedclose", _ADJUSTED),
        **_each("marketcap mktcap marketcapitalization marketcapitalisation", Column("market_cap", "ones")),
        **_each("shares sharesoutstanding outstandingshares", Column("shares", "ones")),
        **_each("shorttermdebt stdebt currentdebt", Column("short_term_debt", "ones")),
        **_each("longtermdebt ltdebt", Column("long_term_debt", "ones")),
        **_each(
            "currentportionoflongtermdebt currentportionlongtermdebt currentportionofltdebt cpltd "
            "currentmaturitiesoflongtermdebt longtermdebtcurrentportion longtermdebtcurrent "
            "currentlongtermdebt longtermdebtduewithinoneyear",
            Column("short_term_part", "ones"),
        ),
        **_TOTAL_DEBT,
        "secureddebt": Column("secured_debt", "ones"),
        "subordinateddebt": Column("subordinated_debt", "ones"),
        **_each("spreadbp spreadbps", Column("spread_bp", "bp")),
        **_each("cdsspread parspread midspread spread", Column("spread_bp")),
        **_curve("spreadbp{}", "bp"),
        **_curve("spread{} cds{} cdsspread{} {}spread {}cds {}cdsspread", None),
        **_each("pd5y 5ypd", Column("pd_5y", "fraction")),
        **_RECOVERY,
        "ratepct": Column("rate_pct", "percent"),
        **_each(
            "upfront pointsupfront upfrontpoints upfrontpts ptsupfront puf", Column("upfront", "percent")
        ),
        **_each(
            "splitratio stocksplits stocksplit splitcoefficient splits split", Column("split_ratio", "ones")
        ),
        **_each(
            "payout specialdividend dividends dividend dividendamount cashdividend exdividend divcash",
            _PAYOUT,
        ),
        **_each("price last lastprice", Column("close", "ones", vague=True)),
        "rate": Column("rate_pct", vague=True),
    },
)

COMPANIES = Layout(
    "companies",
    (),
    {
        **_each("name companyname company conm", Column("name")),
        **_each("sector gicssector industry", Column("sector")),
        **_each("sic siccode", Column("sic")),
        **_each(
            "rating creditrating issuerrating sprating moodysrating fitchrating compositerating splticrm",
            Column("rating"),
        ),
        **_each("ratingdate ratingactiondate actiondate effectivedate validfrom datadate", Column("date")),
        **_each("assumedspreadbp assumedspreadbps", Column("assumed_spread_bp", "bp")),
        "assumedspread": Column("assumed_spread_bp"),
    },
)
BY_TICKER = Layout("a column per ticker", (), NATIVE.columns)
YAHOO = Layout(
    "Yahoo prices",
    ("adjclose", "close", "volume", "open"),
    NATIVE.columns,
    lacks="splitfactor",
)
YFINANCE = Layout("yfinance frame", ("close", "stocksplits"), YAHOO.columns, plain_close="adjclose")
BLOOMBERG = Layout(
    "Bloomberg",
    ("pxlast pxmid curmktcap bsstborrow bsltborrow eqyshout bsshout",),
    {
        **_each("pxlast pxmid", Column("close", "ones", vague=True)),
        "curmktcap": Column("market_cap", "millions"),
        "bsstborrow": _with_leases("short_term_debt", "millions"),
        "bsltborrow": _with_leases("long_term_debt", "millions"),
        **_each("eqyshout bsshout", Column("shares", "millions")),
        "announcementdt": Column("filed"),
        "crncy": Column("currency"),
    },
)
DATASTREAM = Layout(
    "Datastream",
    ("code",),
    {
        "p": _CLOSE,
        "up": Column("close", "ones", as_traded=True),
        **_each("mvc mv", Column("market_cap", "millions")),
        "nosh": Column("shares", "thousands"),
        "wc03051": Column("short_term_debt", "thousands"),
        "wc03251": Column("long_term_debt", "thousands"),
        "sm": Column("spread_bp", "bp"),
    },
    repeats_when_dead=True,
    note="Datastream repeats the last value on holidays, and its mnemonics need not be stock tickers.",
)

_CRSP_NOTE = "Where the file has shares, the market cap is stored: the absolute price times the shares."
_COMPUSTAT = Layout(
    "Compustat",
    (),
    {
        "gvkey": Column("code"),
        "datadate": Column("period_end"),
        "rdq": Column("filed"),
        **_each("fyearq fyear", Column("fiscal_year")),
        **_each("fqtr datafqtr", Column("fiscal_quarter")),
        "datacqtr": Column("calendar_quarter"),
        **_each("curcdq curcd", Column("currency")),
        **_each("dlcq dlc", _with_leases("short_term_debt", "millions")),
        **_each("dlttq dltt", _with_leases("long_term_debt", "millions")),
        "dm": Column("secured_debt", "millions"),
        "ds": Column("subordinated_debt", "millions"),
        "dcvsub": Column("subordinated_part", "millions"),
        **_each("cshoq csho", Column("shares", "millions", as_traded=True)),
    },
    keep={"indfmt": "INDL", "datafmt": "STD", "consol": "C"},
    may_lack_ticker=True,
)

# Tried in this order. Datastream is told by its rows, not by a header.
LAYOUTS = (
    Layout("FRED", ("dgs5",), {"dgs5": Column("rate_pct", "percent")}, lacks="close marketcap spreadbp"),
    Layout(
        "Federal Reserve H.15",
        ("riflgfcy05nb",),
        {"timeperiod": Column("date"), "riflgfcy05nb": Column("rate_pct", "percent")},
    ),
    Layout(
        "Treasury par yields",
        ("5yr", "1mo 3mo"),
        {"5yr": Column("rate_pct", "percent")},
        lacks="ticker",
        date_order="mdy",
    ),
    Layout(
        "CRSP CIZ",
        ("dlycaldt", "dlyprc dlycap"),
        {
            "dlycaldt": Column("date"),
            "dlycap": Column("market_cap", "thousands"),
            "dlyprc": Column("close", "ones", as_traded=True),
            "shrout": Column("shares", "thousands"),
            "dlynonorddivamt": _PAYOUT,
        },
        signed_price=True,
        may_lack_ticker=True,
        note=_CRSP_NOTE,
    ),
    Layout(
        "CRSP",
        ("prc", "permno permco shrout"),
        {
            "prc": Column("close", "ones", as_traded=True),
            "shrout": Column("shares", "thousands"),
            "divamt": _PAYOUT,
        },
        signed_price=True,
        may_lack_ticker=True,
        note=_CRSP_NOTE,
    ),
    replace(_COMPUSTAT, needs=("datadate", "dlcq dlttq dlc dltt")),
    Layout(
        "Compustat daily prices",
        ("datadate", "prccd cshoc"),
        {
            "datadate": Column("date"),
            "curcdd": Column("currency"),
            "prccd": Column("close", "ones", as_traded=True),
            **_each("cshoc cshom", Column("shares", "ones")),
            **_each("div divsp divd", _PAYOUT),
            "iid": Column("issue"),
            "tpci": Column("issue_type"),
        },
        has_issues=True,
        may_lack_ticker=True,
    ),
    Layout(
        "Markit",
        ("parspread convspreard convspread spread5y", "docclause redcode tier ccy"),
        {
            "redcode": Column("code"),
            "primarycoupon": Column("primary"),
            **_each("parspread convspreard convspread", Column("spread_bp", "fraction")),
            **_curve("spread{}", "fraction"),
            **_each("cdsrealrecovery realrecovery", Column("recovery", "fraction")),
            **_RECOVERY,
            **_each("cdsassumedrecovery assumedrecovery", Column("recovery", "fraction")),
        },
        lacks="spreadbp",
        note="Markit's tickers need not be stock tickers. Map those that differ under [files.tickers].",
    ),
    Layout(
        "SimFin balance sheets",
        ("simfinid", "shorttermdebt longtermdebt"),
        {
            "simfinid": Column("code"),
            "shorttermdebt": Column("short_term_debt", "ones"),
            "longtermdebt": Column("long_term_debt", "ones"),
            "sharesbasic": Column("shares", "ones", caveat=Flag.APPROXIMATE_SHARES),
        },
        may_lack_ticker=True,
    ),
    Layout(
        "Yahoo balance sheet",
        ("ordinarysharesnumber " + " ".join(_DEBT_WITH_LEASES),),
        {
            "currentdebt": Column("short_term_debt", "ones"),
            "longtermdebt": Column("long_term_debt", "ones"),
            **_DEBT_WITH_LEASES,
            **_TOTAL_DEBT,
            "ordinarysharesnumber": Column("shares", "ones"),
        },
        date_order="mdy",
    ),
    Layout(
        "LSEG Workspace",
        ("companymarketcap trcompanymarketcap trpriceclose trfdebtlttot trparmidspread",),
        {
            **_each("companymarketcap trcompanymarketcap", Column("market_cap", "ones")),
            **_each("priceclose trpriceclose", _CLOSE),
            **_each("outstandingshares trsharesoutstanding", Column("shares", "ones")),
            "trfstdebtcurrportofltdebt": Column("short_term_debt", "ones"),
            "trfdebtlttot": Column("long_term_debt", "ones"),
            "trparmidspread": Column("spread_bp"),
        },
    ),
    BLOOMBERG,
    Layout(
        "Tiingo prices",
        ("close", "splitfactor"),
        {
            "close": Column("close", "ones", as_traded=True),
            "splitfactor": Column("split_ratio", "ones"),
            "divcash": _PAYOUT,
        },
    ),
    YAHOO,
    YFINANCE,
    Layout("Nasdaq.com prices", ("closelast",), {"closelast": _CLOSE}, date_order="mdy"),
    Layout(
        "Investing.com prices", ("price", "open", "changepct"), {"price": Column("close", "ones", vague=True)}
    ),
    # Whichever items were exported, the units are Compustat's.
    replace(_COMPUSTAT, needs=("datadate gvkey",), lacks=" ".join(NATIVE.columns)),
    Layout(
        "daily bars",
        ("open", "high", "low", "close"),
        NATIVE.columns,
        lacks="adjclose adjustedclose",
        note="The file does not say whether its close allows for dividends. "
        "The model needs one that does not.",
    ),
)
