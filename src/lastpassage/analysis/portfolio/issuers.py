"""Finds the company of a line that names only its issuer. A wrong match is worse than none."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from lastpassage.analysis.portfolio.positions import Position, by_company
from lastpassage.inputs.entity_names import Register, plain_name
from lastpassage.output.wording import grouped


class Unmatched(NamedTuple):
    """An issuer with no company. `issuer` is a CUSIP where the file gives no name. `exposure` is gross."""

    issuer: str
    cusip: str | None
    exposure: float
    n_positions: int


def matched(positions: Sequence[Position], names: Mapping[str, str]) -> list[Position]:
    """Gives a ticker to each position that lacks one, if its issuer is among `names`, by ticker."""
    register, positions = Register(names), _one_spelling(positions)
    found = {
        name: register.only_match(name) for name in {each.issuer for each in positions if not each.ticker}
    }
    # A line with no ticker follows the file's other lines of its issuer, if they agree.
    for issuer, tickers in grouped((each.issuer, each.ticker) for each in positions if each.ticker).items():
        if issuer and len(tickers) == 1:
            found[issuer] = tickers[0]
    return [each._replace(ticker=each.ticker or found[each.issuer] or "") for each in positions]


def _one_spelling(positions: Sequence[Position]) -> list[Position]:
    """Acme Inc. and ACME INCORPORATED must default together."""
    first: dict[str, str] = {}
    return [
        each._replace(issuer=first.setdefault(plain_name(each.issuer), each.issuer)) for each in positions
    ]


def unmatched(positions: Iterable[Position]) -> list[Unmatched]:
    """Largest first."""
    by_issuer = by_company(each for each in positions if not each.ticker)
    found = [
        Unmatched(name, own[0].cusip or None, math.fsum(abs(each.exposure) for each in own), len(own))
        for name, own in by_issuer.items()
    ]
    return sorted(found, key=lambda each: -each.exposure)
