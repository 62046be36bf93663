"""Each position's LGD and expected loss, and a portfolio's: a PD times a method's loss."""

import math
from collections.abc import Mapping, Sequence
from datetime import date
from functools import cache
from typing import Any, NamedTuple

from scipy.special import exprel

from lastpassage.analysis.market_curves import MarketView, Quoted, market_view
from lastpassage.analysis.portfolio.positions import SHORTEST_HORIZON, Position
from lastpassage.methods import METHODS
from lastpassage.methods.claims import Claim, claim_by_class
from lastpassage.methods.description import LgdMethod, PdChoice, is_far
from lastpassage.model.forecast import slice_lgd
from lastpassage.settings import ModelSettings
from lastpassage.vocabulary import ALL_DEBT, FLAT_LGD, Status
from lastpassage.warehouse.sql import Record

NO_RESULT, NO_SUCH_DEBT, UNMATCHED, MATURED = "no_result", "no_such_debt", "unmatched", "matured"
# The `basis` of a line that has a PD of its own and no result, and the `pd_source` of such a PD.
BASE_RECOVERY, FROM_FILE = "base_recovery", "file"
POSITION_COLUMNS = (
    *("line", "ticker", "exposure", "slice_lo", "slice_hi", "horizon_years"),
    *("as_of", "run_id", "status", "message", "basis", "flags"),
    *("lgd", "lgd_given_default", "pd", "expected_loss", "flat_expected_loss"),
    *("discounted_expected_loss", "method", "pd_source", "market_pd", "method_pd", "far_from_market"),
    *("seniority", "seniority_note", "outdated", "spread_source", "name", "company", "cusip", "maturity"),
)

_FROM_RESULT = ("as_of", "run_id", "flags", "outdated", "spread_source")
_LOSSES = ("expected_loss", "flat_expected_loss", "discounted_expected_loss")


class Total(NamedTuple):
    """The losses are those of the valued positions alone. They are None if there is none.

    `share_left_out` is of the gross exposure, so that a short does not hide a long.
    """

    complete: bool
    n_positions: int
    n_valued: int
    exposure: float
    valued_exposure: float
    expected_loss: float | None
    flat_expected_loss: float | None
    discounted_expected_loss: float | None
    share_left_out: float
    gross_exposure: float


class Valuer:
    """`missing` says why a ticker has no row in `results`.

    A line with no result is valued on `day`, at the interest rate of the book's newest result.
    """

    def __init__(
        self,
        results: Mapping[str, Record],
        quoted: Mapping[str, Quoted],
        missing: Mapping[str, str],
        method: LgdMethod,
        pd: PdChoice,
        model: ModelSettings,
        day: date,
    ) -> None:
        self._results, self._quoted, self._missing = results, quoted, missing
        self._method, self._pd, self._model = method, pd, model
        rated = [row for row in results.values() if row["rate"] is not None]
        self._day = day
        self._rate: float | None = max(rated, key=lambda row: row["as_of"])["rate"] if rated else None
        # A book has many positions in few companies, slices and horizons.
        self._loss, self._chances = cache(self._loss_of), cache(self._chances_of)

    def row(self, position: Position) -> Record:
        """With `POSITION_COLUMNS`. A seniority has no slice until its company's shares are known."""
        row = dict.fromkeys(POSITION_COLUMNS) | {"method": self._method.name, "company": position.company}
        asked = position._asdict() | {"pd": None}
        row |= {name: value for name, value in asked.items() if name in row and value != ""}
        if position.seniority:
            row |= {"slice_lo": None, "slice_hi": None}
        if result := self._results.get(position.ticker):
            row |= {name: result[name] for name in _FROM_RESULT}
            row["basis"] = result[self._method.qualifier] if self._method.qualifier else None
        day = result["as_of"] if result and not self._method.why_none(result) else self._day
        if position.maturity and position.maturity <= day:
            message = f"It matured on {position.maturity}, and the figures are as of {day}."
            return (
                row
                | dict.fromkeys(("horizon_years", "pd", *_LOSSES), 0.0)
                | {"status": MATURED, "message": message}
            )
        if position.maturity:
            left = max((position.maturity - day).days / 365, SHORTEST_HORIZON)
            position = position._replace(horizon_years=min(position.horizon_years, left))
        return row | {"horizon_years": position.horizon_years} | self._valued(position)

    def one_year_pd(self, position: Position) -> float:
        """Of a position that is valued."""
        if position.pd is not None:
            return position.pd
        market, own = self._chances(position.ticker, 1.0)
        return market.pd if self._pd == "market" else own

    def _why_none(self, position: Position) -> tuple[str, str] | None:
        if not position.ticker:
            return (
                UNMATCHED,
                "Its issuer matches no stored company. Map it under [files.tickers], or give a pd.",
            )
        if (result := self._results.get(position.ticker)) is None:
            return NO_RESULT, self._missing[position.ticker]
        if why := self._method.why_none(result):
            others = [f"`--method {each.name}` can value it." for each in METHODS if each.has_lgd(result)]
            return why[0], " ".join([why[1], *others[:1]])
        return None

    def _valued(self, position: Position) -> Record:
        why = self._why_none(position)
        if why and position.pd is None:
            return {"status": why[0], "message": why[1]}
        claim = Claim(position.slice_lo, position.slice_hi, note=position.seniority_note)
        is_classed = position.seniority or position.is_bond
        if why:
            claim = claim_by_class(position.seniority, position.is_bond) if is_classed else claim
            return self._at_base_recovery(position, claim) | {"message": why[1] if position.ticker else None}
        if is_classed:
            claim = self._method.claim(position.seniority, self._results[position.ticker], position.is_bond)
        if claim.is_empty:
            return {"status": NO_SUCH_DEBT, "message": f"{claim.note} Or give slice_lo and slice_hi."}
        return self._by_result(position, claim)

    def _at_base_recovery(self, position: Position, claim: Claim) -> Record:
        whole = 1 - getattr(self._model.base_recovery, claim.seniority or ALL_DEBT)
        lgd = float(slice_lgd(whole, self._model.concentration, claim.lo, claim.hi))
        chance = _from_file(position, self._rate or 0.0)
        discounted = None if self._rate is None else lgd * chance.discount
        said = {"basis": BASE_RECOVERY, "lgd": lgd, "pd_source": FROM_FILE, **dict.fromkeys(_FROM_RESULT)}
        return _figures(position, claim, chance.pd, lgd, discounted) | said

    def _by_result(self, position: Position, claim: Claim) -> Record:
        ticker, horizon = position.ticker, position.horizon_years
        (market, own_pd), lgd = self._chances(ticker, horizon), self._loss(ticker, claim, horizon)
        rate = self._results[ticker]["rate"]
        # Whoever gives the chance of default also gives its timing.
        if position.pd is None and self._pd == "model":
            chance, source, discounted = own_pd, "model", self._loss(ticker, claim, horizon, rate)
        else:
            chance, source, discount = market if position.pd is None else _from_file(position, rate)
            discounted = lgd * discount
        return _figures(position, claim, chance, lgd, discounted) | {
            "lgd": self._loss(ticker, claim, None),
            "pd_source": source,
            "market_pd": market.pd,
            "method_pd": own_pd if self._method.has_pd else None,
            "far_from_market": position.pd is None and bool(is_far(own_pd, market.pd)),
        }

    def _loss_of(self, ticker: str, claim: Claim, horizon: float | None, rate: float = 0.0) -> float:
        return self._method.expected_lgd(self._results[ticker], claim, horizon, rate)

    def _chances_of(self, ticker: str, horizon: float) -> tuple[MarketView, float]:
        result = self._results[ticker]
        own = self._method.pd(result, horizon) if self._method.has_pd else math.nan
        return market_view(result, self._quoted[ticker], horizon), own


def _figures(position: Position, claim: Claim, chance: float, lgd: float, discounted: float | None) -> Record:
    return {
        **claim.ends,
        "status": Status.OK,
        "seniority": claim.seniority,
        "seniority_note": claim.note,
        "lgd_given_default": lgd,
        "pd": chance,
        "expected_loss": position.exposure * (chance * lgd),
        "flat_expected_loss": position.exposure * (chance * FLAT_LGD),
        "discounted_expected_loss": None if discounted is None else position.exposure * (chance * discounted),
    }


def _from_file(position: Position, rate: float) -> MarketView:
    """The line's one-year PD, at a flat hazard."""
    if position.pd in (None, 0, 1):
        return MarketView(position.pd or 0.0, FROM_FILE, 1.0)
    hazard, years = -math.log1p(-(position.pd or 0.0)), position.horizon_years
    discount = exprel(-(hazard + rate) * years) / exprel(-hazard * years)
    return MarketView(-math.expm1(-hazard * years), FROM_FILE, float(discount))


def is_valued(row: Mapping[str, Any]) -> bool:
    return row["status"] in (Status.OK, MATURED)


def total_of(rows: Sequence[Mapping[str, Any]]) -> Total:
    valued = list(filter(is_valued, rows))

    def summed(name: str) -> float | None:
        amounts = [row[name] for row in valued]
        return math.fsum(amounts) if amounts and None not in amounts else None

    gross = math.fsum(abs(row["exposure"]) for row in rows)
    left_out = math.fsum(abs(row["exposure"]) for row in rows if not is_valued(row))
    return Total(
        complete=len(valued) == len(rows),
        n_positions=len(rows),
        n_valued=len(valued),
        exposure=math.fsum(row["exposure"] for row in rows),
        valued_exposure=summed("exposure") or 0.0,
        expected_loss=summed("expected_loss"),
        flat_expected_loss=summed("flat_expected_loss"),
        discounted_expected_loss=summed("discounted_expected_loss"),
        share_left_out=left_out / gross if gross else 0.0,
        gross_exposure=gross,
    )
