"""Each position's LGD and expected loss, and a portfolio's: the market's PD times a method's loss."""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

from lastpassage.analysis.market_curves import MarketView, Quoted, market_view
from lastpassage.analysis.portfolio.positions import Position
from lastpassage.methods import METHODS
from lastpassage.methods.claims import Claim
from lastpassage.methods.description import LgdMethod, PdChoice, is_far
from lastpassage.vocabulary import FLAT_LGD, Status
from lastpassage.warehouse.sql import Record

NO_RESULT, NO_SUCH_DEBT = "no_result", "no_such_debt"
POSITION_COLUMNS = (
    *("line", "ticker", "exposure", "slice_lo", "slice_hi", "horizon_years"),
    *("as_of", "run_id", "status", "message", "basis", "flags"),
    *("lgd", "lgd_given_default", "pd", "expected_loss", "flat_expected_loss"),
    *("discounted_expected_loss", "method", "pd_source", "market_pd", "method_pd", "far_from_market"),
    *("seniority", "seniority_note", "outdated", "spread_source"),
)

_FROM_RESULT = ("as_of", "run_id", "flags", "outdated", "spread_source")


class Total(NamedTuple):
    """The losses are those of the valued positions alone. They are None if there is none."""

    complete: bool
    n_positions: int
    n_valued: int
    exposure: float
    valued_exposure: float
    expected_loss: float | None
    flat_expected_loss: float | None
    discounted_expected_loss: float | None


def value_positions(
    positions: Sequence[Position],
    results: Mapping[str, Record],
    quoted: Mapping[str, Quoted],
    missing: Mapping[str, str],
    method: LgdMethod,
    pd: PdChoice,
) -> list[Record]:
    """Rows with `POSITION_COLUMNS`. `missing` says why a ticker has no row in `results`."""

    # A book has many positions in few companies, slices and horizons.
    @cache
    def loss(ticker: str, claim: Claim, horizon: float | None, rate: float = 0.0) -> float:
        return method.expected_lgd(results[ticker], claim, horizon, rate)

    @cache
    def chances(ticker: str, horizon: float) -> tuple[MarketView, float]:
        own = method.pd(results[ticker], horizon) if method.has_pd else math.nan
        return market_view(results[ticker], quoted[ticker], horizon), own

    def figures(position: Position, claim: Claim) -> Record:
        ticker, horizon, exposure = position.ticker, position.horizon_years, position.exposure
        (market, own_pd), lgd = chances(ticker, horizon), loss(ticker, claim, horizon)
        # Whoever gives the chance of default also gives its timing.
        if pd == "market":
            chance, source, discounted = market.pd, market.source, lgd * market.discount
        else:
            chance, source, discounted = (
                own_pd,
                "model",
                loss(ticker, claim, horizon, results[ticker]["rate"]),
            )
        return {
            **claim.ends,
            "seniority": claim.seniority,
            "seniority_note": claim.note,
            "lgd": loss(ticker, claim, None),
            "lgd_given_default": lgd,
            "pd": chance,
            "pd_source": source,
            "market_pd": market.pd,
            "method_pd": own_pd if method.has_pd else None,
            "far_from_market": bool(is_far(own_pd, market.pd)),
            "expected_loss": exposure * (chance * lgd),
            "flat_expected_loss": exposure * (chance * FLAT_LGD),
            "discounted_expected_loss": exposure * (chance * discounted),
        }

    def valued(position: Position) -> Record:
        result = results.get(position.ticker)
        if result is None:
            return {"status": NO_RESULT, "message": missing[position.ticker]}
        row = {name: result[name] for name in _FROM_RESULT}
        row["basis"] = result[method.qualifier] if method.qualifier else None
        if why := method.why_none(result):
            others = [f"`--method {each.name}` can value it." for each in METHODS if each.has_lgd(result)]
            return row | {"status": why[0], "message": " ".join([why[1], *others[:1]])}
        claim = Claim(position.slice_lo, position.slice_hi, note=position.seniority_note)
        if position.seniority or position.is_bond:
            claim = method.claim(position.seniority, result, position.is_bond)
        if claim.is_empty:
            return row | {"status": NO_SUCH_DEBT, "message": f"{claim.note} Or give slice_lo and slice_hi."}
        return row | {"status": Status.OK} | figures(position, claim)

    blank = dict.fromkeys(POSITION_COLUMNS) | {"method": method.name}
    return [blank | _asked(position) | valued(position) for position in positions]


def _asked(position: Position) -> Record:
    """A seniority has no slice until its company's shares are known."""
    asked = {name: value for name, value in position._asdict().items() if name in POSITION_COLUMNS}
    return asked | ({"slice_lo": None, "slice_hi": None} if position.seniority else {})


def total_of(rows: Sequence[Mapping[str, Any]]) -> Total:
    valued = [row for row in rows if row["status"] == Status.OK]

    def summed(name: str) -> float | None:
        return math.fsum(row[name] for row in valued) if valued else None

    return Total(
        complete=len(valued) == len(rows),
        n_positions=len(rows),
        n_valued=len(valued),
        exposure=math.fsum(row["exposure"] for row in rows),
        valued_exposure=summed("exposure") or 0.0,
        expected_loss=summed("expected_loss"),
        flat_expected_loss=summed("flat_expected_loss"),
        discounted_expected_loss=summed("discounted_expected_loss"),
    )
