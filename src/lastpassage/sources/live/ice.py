"""ICE Clear Credit's settlement prices of single-name CDS. It publishes the latest day only.

The layout is known from six retyped rows. Unverified: the address, whether ICE covers the paper's eight
companies and under which codes, and whether it lists any tenor but five years.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date
from typing import NamedTuple

import pandas as pd

from lastpassage.errors import ModelError, SourceError, TransientSourceError
from lastpassage.inputs import Kind
from lastpassage.inputs.entity_names import same_entity, similar_entities
from lastpassage.settings.live import Feed
from lastpassage.sources.live.failures import NotCoveredError
from lastpassage.sources.live.interface import Query, Reply
from lastpassage.sources.live.sec.edgar import listing, other_names
from lastpassage.sources.upfront import ASSUMED_RATE_PCT, spread_from_price, standard_maturity
from lastpassage.vocabulary import DEFAULT_RECOVERY, Flag

_STANDARD_CLAUSE = "XR14"
_ONE_ROLL_DAYS = 190


class Contract(NamedTuple):
    instrument: str
    name: str
    day: date
    clause: str
    coupon_bp: float
    maturity: date
    price: float

    @property
    def days_off(self) -> int:
        return abs((self.maturity - standard_maturity(self.day)).days)

    @property
    def from_par(self) -> float:
        """The less this is, the less the spread depends on the conversion's assumptions."""
        return abs(self.price - 100)

    def spread_bp(self, rate_pct: float) -> float:
        return round(
            spread_from_price(self.price, self.coupon_bp, self.day, self.maturity, rate_pct / 100), 2
        )


def cds(query: Query) -> Reply:
    code, notes = matched_code(query)
    contracts = _board(query)[code]
    near = [contract for contract in contracts if contract.days_off <= _ONE_ROLL_DAYS]
    if not near:
        raise NotCoveredError(f"ICE prices no five-year contract on {code}.")
    contract = min(
        near, key=lambda c: (-c.day.toordinal(), c.days_off, c.clause != _STANDARD_CLAUSE, c.from_par)
    )
    rate_day = max((day for day in query.rates if day <= contract.day), default=None)
    rate_pct = query.rates[rate_day] if rate_day else ASSUMED_RATE_PCT
    try:
        spreads = {5: contract.spread_bp(rate_pct)}
    except ModelError as error:
        raise SourceError(f"ICE {contract.instrument}: {error}.") from None
    prices = [f"{contract.price}"]
    for tenor, other in _other_tenors(contract, contracts, query.settings.other_tenors):
        try:
            spreads[tenor] = other.spread_bp(rate_pct)
            prices.append(f"{tenor}Y at {other.price} for {other.coupon_bp:g} bp")
        except ModelError as error:
            notes += (f"ICE {other.instrument} was left out of the curve: {error}.",)
    plain = contract.days_off == 0 and contract.clause == _STANDARD_CLAUSE and rate_day is not None
    doubts = {Flag.SUSPECT_QUOTE: not plain, Flag.CDS_MATCHED_BY_NAME: not query.company.cds_code}
    quotes = {
        "date": pd.Timestamp(contract.day),
        "tenor": [float(tenor) for tenor in spreads],
        "spread_bp": list(spreads.values()),
        "recovery": DEFAULT_RECOVERY,
        "caveat": ",".join(flag for flag, applies in doubts.items() if applies) or None,
    }
    origin = f"ICE {contract.instrument} ({contract.name}) at {', '.join(prices)}, rate {rate_pct}%"
    return Reply(origin, {Kind.CDS: pd.DataFrame(quotes)}, notes)


def _other_tenors(
    five: Contract, contracts: list[Contract], tenors: list[int]
) -> Iterator[tuple[int, Contract]]:
    """A curve is of one day and one clause, and each of its contracts has the standard maturity."""
    for tenor in tenors if five.days_off == 0 else ():
        terms = (five.day, five.clause, standard_maturity(five.day, tenor))
        if found := [each for each in contracts if (each.day, each.clause, each.maturity) == terms]:
            yield tenor, min(found, key=lambda each: each.from_par)


def _board(query: Query) -> dict[str, list[Contract]]:
    return query.client.keep("ice", lambda: _download(query))


def _download(query: Query) -> dict[str, list[Contract]]:
    """The senior US dollar contracts that have a price, by code."""
    rows = query.client.json("ICE", f"{query.settings.ice_url}/api/cds-settlement-prices/icc-single-names")
    board: dict[str, list[Contract]] = defaultdict(list)
    for row in rows if isinstance(rows, list) else ():
        with suppress(ValueError, TypeError):
            code, tier, currency, clause, coupon, maturity = row["instrumentName"].rsplit(".", 5)
            day, price = date.fromisoformat(row["clearingDate"][:10]), float(row["eodPrice"])
            terms = (clause, float(coupon), date.fromisoformat(maturity), price)
            if (tier, currency) == ("SNRFOR", "USD") and 0 < price < math.inf:
                board[code.upper()].append(Contract(row["instrumentName"], row["name"], day, *terms))
    if not board:
        raise TransientSourceError("ICE sent no price of any senior US dollar contract.")
    return dict(board)


def matched_code(query: Query) -> tuple[str, tuple[str, ...]]:
    """The company's code, with any notes. Codes are not stock symbols, so only its name can find one."""
    names = {code: contracts[0].name for code, contracts in _board(query).items()}
    if query.company.cds_code:
        code = query.company.cds_code.upper()
        if code in names:
            return code, ()
        raise _no_code(query, names, f"ICE has no senior US dollar price for {code}", code, code)
    try:
        company = listing(query)
    except TransientSourceError:
        raise
    except SourceError:
        company = None
    if company is None:
        cause = (
            f"ICE's contract is found by the company's name at the SEC, which gave none for {query.ticker}"
        )
        raise _no_code(query, names, cause, "", query.ticker)
    others = other_names(query, company)
    matches = [code for code, name in names.items() if same_entity(company.name, name, others)]
    if len(matches) != 1:
        cause = f'No single name at ICE clearly matches "{company.name}"'
        raise _no_code(query, names, cause, company.name, query.ticker)
    [code] = matches
    return code, (
        f'The code {code} ("{names[code]}") at ICE was matched by name to "{company.name}". '
        f'To confirm it, set cds_code = "{code}" under {query.table}.',
    )


def _no_code(query: Query, names: Mapping[str, str], cause: str, name: str, code: str) -> NotCoveredError:
    near = ", ".join(f"{each} ({names[each]})" for each in similar_entities(names, name, code))
    hint = f"The nearest are {near}." if near else "No code is near, so ICE may not clear it."
    return NotCoveredError(f"{cause}. {hint} If you know its code, set cds_code under {query.table}.")


FEEDS = {Feed.CDS: cds}
