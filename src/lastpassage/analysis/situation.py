"""All that one result rests on once the assets are fitted, and the result that follows from it."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import ndtr

from lastpassage.market import NO_DATE, flag_names
from lastpassage.model.likelihood import implied_assets
from lastpassage.settings import ModelSettings
from lastpassage.steps.calibration import calibrate_barrier
from lastpassage.steps.cds_check import check_against_cds
from lastpassage.steps.density import compute_lgd_density
from lastpassage.steps.estimates import STATUSES, Estimates
from lastpassage.vocabulary import Basis, Flag, Status

INPUTS = (
    *("market_spread_bp", "market_pd", "recovery", "rate", "market_cap", "short_term_debt", "long_term_debt"),
    *("sigma", "drift_fitted", "asset_to_debt", "long_term_share"),
)
OUTPUTS = (
    *("drift", "drift_shift_se", "alpha", "expected_lgd", "expected_lgd_low", "expected_lgd_high"),
    *("lgd_std", "lgd_p05", "lgd_p50", "lgd_p95", "model_spread_bp", "rho_gap"),
)
# The steps that are run again decide these afresh.
_RECOMPUTED_FLAGS = (Flag.DRIFT_REJECTED, Flag.QUOTE_MISMATCH, Flag.IMPLIED_SPREAD)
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
    flags: tuple[str, ...] = ()

    @classmethod
    def of_row(cls, row: dict[str, Any], model: ModelSettings) -> Self:
        numbers = {name: math.nan if row[name] is None else row[name] for name in INPUTS}
        flags = row["flags"].split(",")
        if Flag.IMPLIED_SPREAD in flags:
            numbers["market_spread_bp"] = math.nan
        kept = tuple(flag for flag in flags if flag and flag not in _RECOMPUTED_FLAGS)
        return cls(**numbers, n_obs=row["n_obs"], model=model, flags=kept)

    @property
    def default_point(self) -> float:
        return self.short_term_debt + self.long_term_debt / 2

    @property
    def has_quote(self) -> bool:
        return not (math.isnan(self.market_spread_bp) and math.isnan(self.market_pd))

    def outcome(self) -> dict[str, Any]:
        """`INPUTS`, `OUTPUTS`, status, message, basis and flags, from the pipeline's own last three steps."""
        given = Estimates([""], self.model, np.zeros(1, dtype=np.int64), np.zeros(1, dtype=np.int64))
        columns = {name: getattr(self, name) for name in (*INPUTS, "n_obs")} | {
            "mu": self.drift_fitted * self.sigma + self.sigma**2 / 2 + self.rate,
            "rate_date": NO_DATE if math.isnan(self.rate) else 0,
            "quote_date": 0 if self.has_quote else NO_DATE,
            "last_rate": NO_DATE,
            "last_quote": NO_DATE,
        }
        given.columns |= {name: np.array([value]) for name, value in columns.items()}
        found = check_against_cds(compute_lgd_density(calibrate_barrier(given)))
        status, flags = STATUSES[found["status"][0]], {*self.flags, *flag_names(found["flags"][0]).split(",")}
        basis = Basis.CONSTRAINED if found["constrained"][0] == 1 else Basis.FITTED
        numbers = {name: float(found[name][0]) for name in (*INPUTS, *OUTPUTS)}
        return {name: None if math.isnan(value) else value for name, value in numbers.items()} | {
            "status": status.value,
            "message": found["message"][0],
            "basis": basis.value if status is Status.OK else None,
            "flags": ",".join(flag for flag in Flag if flag in flags),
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
