"""What a line of a user's table says that it has a claim on: a class of debt, or plainly a bond."""

import re
from typing import NamedTuple

from lastpassage.inputs.bond_names import names_a_loan, rank_in
from lastpassage.sources.files import header_key, quoted
from lastpassage.sources.files.user_tables import UserTable, is_blank
from lastpassage.vocabulary import Seniority

CLAIM_HEADERS = {
    "seniority": "seniority paymentrank",
    "par": "par parvalue paramount face facevalue faceamount balance nominal nominalvalue principal "
    "principalamount",
    "cusip": "cusip isin identifier",
    "asset_class": "assetclass securitytype instrumenttype assetcat issuercat",
}
# A file may have several columns of each.
MARKS = ("par", "cusip", "asset_class")
SENIORITY_CURE = "Give loan, secured, senior unsecured or subordinated, or leave it blank for all the debt."

_BOND = re.compile(r"\b(bonds?|notes?|debentures?|fixed income|corp|corporates?|dbt)\b", re.IGNORECASE)
_LOAN = re.compile(r"loan|revolv|^(tl[ab]|lon)$")
_INSTRUMENT = re.compile(
    r"(debt|notes?|bonds?|debentures?|(term|bank|leveraged)?loans?[ab]?|revolver|revolvingcreditfacility|^tl[ab]|^lon)+$"
)
# A bare "senior" may be a secured loan or an unsecured bond, and a second lien is only the tail of its class.
_SPELLINGS = {
    Seniority.SECURED: "secured seniorsecured srsecured snrsecured firstlien 1stlien 1l secdom "
    "1stmortgage firstmortgage",
    Seniority.SENIOR_UNSECURED: "seniorunsecured srunsecured snrunsecured srunsec unsecured unsec snrfor",
    Seniority.SUBORDINATED: "subordinated subordinate sub seniorsubordinated srsubordinated sublt2 "
    "juniorsubordinated jrsubordinated junior jrsubut2 subordina jrsubordina srsubordina jrsub srsub",
    None: "all total",
}
_NAMED = {key: seniority for seniority, keys in _SPELLINGS.items() for key in keys.split()}


class StatedClaim(NamedTuple):
    """No `seniority` is all the debt, unless the line `is_bond`. `fault` quotes a rank that is no class."""

    seniority: Seniority | None = None
    fault: str | None = None
    is_bond: bool = False


def stated_claim(table: UserTable, cells: list[str]) -> StatedClaim:
    """The seniority decides, or else the name or the asset class. Each may say that the line is a loan."""
    text, kinds = table.cell(cells, "seniority"), table.cells(cells, "asset_class")
    # In a desk's own book a description is free text. In a fund's file it is the bond's name.
    fields = ("name", "issuer", *(() if "exposure" in table.columns else ("description",)))
    names = [name for field in fields for name in table.cells(cells, field)]
    is_loan = any(_LOAN.search(header_key(each)) for each in (text, *kinds)) or any(map(names_a_loan, names))
    if not is_blank(text):
        return _ranked(text, is_loan) or StatedClaim(fault=f"seniority is {quoted(text)}")
    if rank := rank_in(" ".join(names)):
        return _ranked(rank, is_loan) or StatedClaim(fault=f"name says {quoted(rank)}")
    for kind in (*kinds, *filter(names_a_loan, names)):
        if found := _ranked("loan" if kind in names else kind, is_loan):
            return found
    if kinds:
        return StatedClaim(is_bond=not is_loan and any(map(_BOND.search, kinds)))
    marks = ("par", "cusip", *(() if "exposure" in table.columns else ("price",)))
    return StatedClaim(is_bond=any(table.cells(cells, field) for field in marks))


def _ranked(text: str, is_loan: bool) -> StatedClaim | None:
    key = header_key(text)
    rank = _INSTRUMENT.sub("", key)
    is_usual_loan = rank in ("", "senior", "sr") or _NAMED.get(rank) is Seniority.SECURED
    if (is_loan and is_usual_loan) or key == "bankdebt":
        return StatedClaim(Seniority.LOAN)
    return StatedClaim(_NAMED[rank]) if rank in _NAMED else None
