"""Each position's LGD and expected loss, and a portfolio's, under absolute priority."""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

from lastpassage.analysis.access import model_of_row
from lastpassage.analysis.positions import Position
from lastpassage.vocabulary import Status

FLAT_LGD = 0.6
NO_RESULT = "no_result"
POSITION_COLUMNS = (
    *Position._fields,
    *("as_of", "run_id", "status", "message", "basis", "flags"),
    *("lgd", "lgd_given_default", "pd", "expected_loss", "flat_expected_loss"),
)


class Total(NamedTuple):
    """The losses are those of the valued positions alone. They are None if there is none."""

    complete: bool
    n_positions: int
    n_valued: int
    exposure: float
    valued_exposure: float
    expected_loss: float | None
    flat_expected_loss: float | None


def value_positions(
    positions: Sequence[Position], results: Mapping[str, Mapping[str, Any]], missing: Mapping[str, str]
) -> list[dict[str, Any]]:
    """Rows with `POSITION_COLUMNS`. `missing` says why a ticker has no row in `results`."""

    @cache
    def per_unit(ticker: str, lo: float, hi: float, horizon: float) -> dict[str, float]:
        model = model_of_row(results[ticker])
        return {
            "lgd": model.slice_lgd(lo, hi),
            "lgd_given_default": model.slice_lgd_given_default(horizon, lo, hi),
            "pd": float(model.default_time.cdf(horizon)),
        }

    rows = []
    for position in positions:
        ticker = position.ticker
        result = results.get(ticker) or {"status": NO_RESULT, "message": missing[ticker]}
        row: dict[str, Any] = {name: result.get(name) for name in POSITION_COLUMNS} | position._asdict()
        if row["status"] == Status.OK:
            row |= per_unit(ticker, position.slice_lo, position.slice_hi, position.horizon_years)
            at_risk = position.exposure * row["pd"]
            row["expected_loss"] = at_risk * row["lgd_given_default"]
            row["flat_expected_loss"] = at_risk * FLAT_LGD
        rows.append(row)
    return rows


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
    )


def flat_hazard_pd(result: Mapping[str, Any], horizon: float) -> float:
    """The market's usual reading of a five-year quote at another horizon."""
    return -math.expm1(math.log1p(-result["market_pd"]) * horizon / 5)
