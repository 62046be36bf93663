"""Each position's LGD and expected loss, and a portfolio's: the market's PD times a method's loss."""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, Literal, NamedTuple

import numpy as np

from lastpassage.analysis.access import mixture_of_row, model_of_row
from lastpassage.analysis.pd_gap import far_from_market
from lastpassage.analysis.positions import Position
from lastpassage.analysis.seniority import DebtSlice, slice_of
from lastpassage.market import Array
from lastpassage.model.credit_curve import CreditCurves, MarketPd, bootstrap_curves, market_pd
from lastpassage.model.curves import QUOTED_YEARS
from lastpassage.model.mixture.company import MixtureModel
from lastpassage.vocabulary import Flag, Method, Status
from lastpassage.warehouse.reading.stored_runs import Record

PdChoice = Literal["market", "model"]

FLAT_LGD = 0.6
NO_RESULT, NO_SUCH_DEBT = "no_result", "no_such_debt"
POSITION_COLUMNS = (
    *("line", "ticker", "exposure", "slice_lo", "slice_hi", "horizon_years"),
    *("as_of", "run_id", "status", "message", "basis", "flags"),
    *("lgd", "lgd_given_default", "pd", "expected_loss", "flat_expected_loss"),
    *("discounted_expected_loss", "method", "pd_source", "market_pd", "method_pd", "far_from_market"),
    *("seniority", "seniority_note", "outdated"),
)

_FROM_RESULT = ("as_of", "run_id", "basis", "flags", "outdated")
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)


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


class _Market(NamedTuple):
    """The market's view up to a horizon. `discount` is the mean discount factor, given default by then."""

    pd: float
    source: str
    discount: float


class Company:
    """One stored result, with the other tenors of its quote, priced by one method."""

    def __init__(self, result: Record, other_tenors: Mapping[float, float], method: Method) -> None:
        self._result, self._curve = result, _quoted_curve(result, other_tenors)
        self._mixture = None if result["mixture_drift"] is None else mixture_of_row(result)
        self._model = self._mixture if method is Method.MIXTURE and self._mixture else model_of_row(result)
        # A book has many positions in few companies, slices and horizons.
        self._market, self._own_pd = cache(self._market_to), cache(self._model.default_time.cdf)
        self._lgd, self._loss = cache(self._mean_lgd), cache(self._loss_by)

    def per_unit(self, part: DebtSlice, horizon: float, pd: PdChoice) -> dict[str, Any]:
        market, own_pd = self._market(horizon), float(self._own_pd(horizon))
        loss, rate = self._loss(horizon, part, 0.0), self._result["rate"]
        # Whoever gives the chance of default also gives its timing.
        chance, source, discounted = (
            (market.pd, market.source, loss * market.discount)
            if pd == "market"
            else (own_pd, "model", self._loss(horizon, part, rate))
        )
        return {
            "lgd": self._lgd(part),
            "lgd_given_default": loss,
            "pd": chance,
            "pd_source": source,
            "market_pd": market.pd,
            "method_pd": own_pd,
            "far_from_market": bool(far_from_market(own_pd, market.pd)),
            "expected_loss": chance * loss,
            "flat_expected_loss": chance * FLAT_LGD,
            "discounted_expected_loss": chance * discounted,
        }

    def _loss_by(self, horizon: float, part: DebtSlice, rate: float) -> float:
        return self._model.slice_lgd_given_default(horizon, part.lo, part.hi, rate)

    def _mean_lgd(self, part: DebtSlice) -> float:
        if isinstance(self._model, MixtureModel):
            return self._loss(QUOTED_YEARS, part, 0.0)
        return self._model.slice_lgd(part.lo, part.hi)

    def _market_to(self, horizon: float) -> _Market:
        """By parts, ∫ e^(−rt) dF = e^(−rT) F(T) + r ∫ e^(−rt) F(t) dt, which needs no density."""
        times, rate = horizon * np.append((_NODES + 1) / 2, 1), self._result["rate"]
        found = self._market_pds(times)
        present, pd = np.exp(-rate * times) * found.pd, float(found.pd[-1])
        value = present[-1] + rate * horizon / 2 * (_WEIGHTS @ present[:-1])
        return _Market(pd, str(found.source[-1]), float(value / pd) if pd else 1.0)

    def _market_pds(self, times: Array) -> MarketPd:
        known: dict[str, Any] = {"curve_pd": self._curve.pd(times)[0]} if self._curve else {}
        if self._mixture and not self._curve:
            shape = self._mixture.default_time.cdf(np.append(times, QUOTED_YEARS))
            known |= {"mixture_pd": shape[:-1], "mixture_pd_5y": shape[-1]}
        return market_pd(horizon=times, pd_5y=self._result["market_pd"], **known)


def _quoted_curve(result: Record, other_tenors: Mapping[float, float]) -> CreditCurves | None:
    if not other_tenors:
        return None
    quotes = {**other_tenors, QUOTED_YEARS: result["market_spread_bp"]}
    curve = bootstrap_curves(
        tenors=list(quotes), spread_bp=list(quotes.values()), rate=result["rate"], recovery=result["recovery"]
    )
    return None if np.isnan(curve.hazards).any() else curve


def value_positions(
    positions: Sequence[Position],
    results: Mapping[str, Record],
    other_tenors: Mapping[str, Mapping[float, float]],
    missing: Mapping[str, str],
    method: Method,
    pd: PdChoice,
) -> list[Record]:
    """Rows with `POSITION_COLUMNS`. `missing` says why a ticker has no row in `results`."""
    company = cache(lambda ticker: Company(results[ticker], other_tenors[ticker], method))

    def valued(position: Position) -> Record:
        result = results.get(position.ticker)
        if result is None:
            return {"status": NO_RESULT, "message": missing[position.ticker]}
        row = {name: result[name] for name in _FROM_RESULT} | _standing(result, method)
        if row["status"] != Status.OK:
            return row
        part = DebtSlice(position.slice_lo, position.slice_hi, position.seniority_note)
        if position.seniority:
            part = slice_of(position.seniority, result)
        if part.is_empty and position.seniority:
            return row | {"status": NO_SUCH_DEBT, "message": f"{part.note} Or give slice_lo and slice_hi."}
        row |= company(position.ticker).per_unit(part, position.horizon_years, pd)
        losses = {name: position.exposure * row[name] for name in row if name.endswith("expected_loss")}
        return row | losses | {"slice_lo": part.lo, "slice_hi": part.hi, "seniority_note": part.note}

    blank = dict.fromkeys(POSITION_COLUMNS) | {"method": method}
    return [blank | _asked(position) | valued(position) for position in positions]


def _asked(position: Position) -> Record:
    """A seniority has no slice until its company's shares are known."""
    return position._asdict() | ({"slice_lo": None, "slice_hi": None} if position.seniority else {})


def _standing(result: Record, method: Method) -> Record:
    """Whether the method has a figure. A stored status and basis are the paper's."""
    stored = {"status": result["status"], "message": result["message"]}
    if method is Method.PAPER:
        return stored
    if result["mixture_drift"] is not None:
        return {"status": Status.OK, "basis": None}
    if result["status"] != Status.OK:
        return stored
    cause = Flag.NO_MIXTURE.meaning
    if result["dispersion"] is None:
        cause = "The result is from before the mixture was added. Run `lastpassage refresh` or `run` again."
    return {"status": Flag.NO_MIXTURE, "message": f"{cause} `--method paper` can value it.", "basis": None}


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
