"""Tells the lines of a fund's file that are no company's debt: cash, governments, derivatives and shares."""

import re

from lastpassage.analysis.portfolio.amounts import CDS, side_of
from lastpassage.sources.files import is_missing
from lastpassage.sources.files.user_tables import UserTable

# The fields that can name a line, best first.
NAMES = ("issuer", "name", "description")
# What a whole cell of asset class or sector says. The short codes are those of the SEC's form N-PORT.
_CLASSES = {
    "cash": r"cash( (and|&|collateral|equivalents?)\b.*)?|money market.*|repos?|repurchase agreements?|"
    r"currency|stiv|ra",
    "government": r"(u\.?s\.? )?(treasur(y|ies)|governments?|govt|sovereigns?|agenc(y|ies)|municipals?|"
    r"supranationals?|local authority)( (bonds?|notes?|bills?|debt|securities))?|ust|usga|usgse|mun|nuss",
    "derivative": r"derivatives?|(.* )?(futures?|swaps?|swaptions?|forwards?|options?)|fx|cds|cdx|irs|"
    r"d(co|cr|e|fe|ir|o)",
    "equity": r"equit(y|ies)|(common|preferred) (stock|shares)|ec|ep",
}
# How a name begins. Each is narrow, since Cash America and Treasury Wine Estates are companies.
_NAMES = {
    "cash": r"(\w{3} )?cash( collateral\b.*| balance| (and|&) .*)?$|u\.?s\.? dollars?$|net cash$|"
    r"blk csh fnd\b|"
    r".*\b(money market|liquidity (fund|trust)|us gov money|liq(uid)? res)",
    "government": r"(u\.?s\.?|united states( of america)?) (treasury|t-?(bill|note|bond))|"
    r"treasury (notes?|bonds?|bills?|n/b|\(cpi\))|united states of america$",
    "derivative": r"cdx\b|itraxx\b|.*\b(interest rate swap|total return swap|fx forward)|"
    r".*\b(note|bond|ultra)\b.*\((cbt|cbot)\)",
}


def kind_set_aside(table: UserTable, cells: list[str]) -> str | None:
    """Protection on a company is a position in its debt. So is any CDS in a desk's own book, by its sign."""
    if "protection" in side_of(table, cells):
        return None
    # A desk that gives a ticker and an exposure has named a company, whatever its free text says.
    is_desks = "exposure" in table.columns and not is_missing(table.cell(cells, "ticker"))
    fields = ("asset_class",) if is_desks else ("asset_class", "sector")
    stated = [text.lower() for field in fields for text in table.cells(cells, field)]
    if is_desks and any(map(CDS.search, stated)):
        return None
    names = [text.lower() for field in NAMES if not is_desks for text in table.cells(cells, field)][:1]
    by_class = (kind for text in stated for kind, words in _CLASSES.items() if re.fullmatch(words, text))
    by_name = (kind for text in names for kind, words in _NAMES.items() if re.match(words, text))
    return next(by_class, None) or next(by_name, None)
