"""All that one result rests on once the assets are fitted, and the result that follows from it."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import ndtr

from lastpassage.analysis.market_curves import Quoted
from lastpassage.analysis.redrawing import firms_of
from lastpassage.inputs.arrays import BIT, flag_names
from lastpassage.methods import METHODS
from lastpassage.model.likelihood import implied_assets
from lastpassage.settings import ModelSettings
from lastpassage.steps.handover import Verdicts
from lastpassage.steps.runs.chain import run_from_fit
from lastpassage.vocabulary import Basis, Flag, Status, flags_in

INPUTS = (
    *("market_spread_bp", "market_pd", "recovery", "rate", "market_cap", "short_term_debt", "long_term_debt"),
    *("sigma", "drift_fitted", "asset_to_debt", "long_term_share"),
)
# The first method's outputs come before the inputs, as released. Any that were added follow them.
_RELEASED = (*METHODS[0].outputs, *INPUTS, *METHODS[1].outputs)
_OF_METHODS = (name for each in METHODS for name in (*each.outputs, *map(each.class_column, each.classes)))
FIGURES = tuple(dict.fromkeys((*_RELEASED, *_OF_METHODS)))
_OPTIONAL = ("secured_share", "subordinated_share", "equity_volatility")
# The steps that are run again decide these afresh. They are given no other tenors, so they judge no curve.
_RECOMPUTED_FLAGS = (
    *(Flag.DRIFT_REJECTED, Flag.QUOTE_MISMATCH, Flag.IMPLIED_SPREAD, Flag.PARTIAL_SENIORITY),
    *(Flag.CURVE_MISFIT, Flag.INVALID_CURVE, *(method.blank_flag for method in METHODS)),
)
_SOLVER_TOLERANCE = 1e-6


@dataclass(frozen=True, kw_only=True)
class Situation:
    """Named as the stored columns are. NaN is unknown, and a quote may lack its spread or its PD."""

    market_spread_bp: float
    market_pd: float
    recovery: float
    rate: float
    market_cap: float
    short_term_debt: float
    long_term_debt: float
    sigma: float
    drift_fitted: float
    asset_to_debt: float
    long_term_share: float
    n_obs: int
    model: ModelSettings
    flags: tuple[Flag, ...] = ()
    secured_share: float = math.nan
    subordinated_share: float = math.nan
    # Known where the spread is from the share price.
    equity_volatility: float = math.nan

    @classmethod
    def of_row(cls, row: dict[str, Any], model: ModelSettings) -> Self:
        numbers = {name: math.nan if row[name] is None else row[name] for name in (*INPUTS, *_OPTIONAL)}
        flags = flags_in(row["flags"])
        if Flag.IMPLIED_SPREAD in flags:
            numbers["market_spread_bp"] = math.nan
        kept = tuple(flag for flag in flags if flag not in _RECOMPUTED_FLAGS)
        return cls(**numbers, n_obs=row["n_obs"], model=model, flags=kept)

    @property
    def default_point(self) -> float:
        return self.short_term_debt + self.long_term_debt / 2

    @property
    def has_quote(self) -> bool:
        return not (math.isnan(self.market_spread_bp) and math.isnan(self.market_pd))

    def outcome(self) -> dict[str, Any]:
        """The inputs and outputs, status, message, basis and flags, from the last three steps."""
        row = vars(self) | {"mu": self.drift_fitted * self.sigma + self.sigma**2 / 2 + self.rate}
        passing = Verdicts.passing(np.array([sum(BIT[flag] for flag in self.flags)]))
        calibrated, losses, checked = run_from_fit(
            firms_of([row], [Quoted(pd=self.market_pd)], self.model, passing)
        )
        found = vars(calibrated.calibration) | vars(losses.distribution) | vars(checked.check)
        numbers = {name: float(found[name][0]) if name in found else getattr(self, name) for name in FIGURES}
        verdicts = checked.verdicts
        status = tuple(Status)[verdicts.status[0]]
        return {name: None if math.isnan(value) else value for name, value in numbers.items()} | {
            "status": status.value,
            "message": verdicts.message[0],
            "basis": tuple(Basis)[calibrated.calibration.basis[0]].value if status is Status.OK else None,
            "flags": flag_names(verdicts.flags[0]),
        }


def assets_from_equity(equity_ratio: float, sigma: float) -> float:
    """V/B at which a one-year call on the assets is worth E/B, as in the asset fit. NaN if none is found."""
    with np.errstate(all="ignore"):
        ratio = np.array([equity_ratio])
        log_assets, _ = implied_assets(np.log(ratio), np.log1p(ratio), np.array([sigma]), _SOLVER_TOLERANCE)
        return float(np.exp(log_assets[0]))


def equity_from_assets(asset_to_debt: float, sigma: float) -> float:
    """The inverse of `assets_from_equity`."""
    d = math.log(asset_to_debt) / sigma + sigma / 2
    return float(asset_to_debt * ndtr(d) - ndtr(d - sigma))
