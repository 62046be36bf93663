"""All that one result rests on once the assets are fitted, and the result that follows from it."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import ndtr

from lastpassage.market import BIT, NO_DATE, Array, flag_names
from lastpassage.model.likelihood import implied_assets
from lastpassage.settings import ModelSettings
from lastpassage.steps.handover.stages import Firms, Quotes
from lastpassage.steps.handover.verdicts import Verdicts
from lastpassage.steps.runs.chain import run_from_fit
from lastpassage.vocabulary import Basis, Flag, Seniority, Status
from lastpassage.warehouse.schema.results import AssetFit

INPUTS = (
    *("market_spread_bp", "market_pd", "recovery", "rate", "market_cap", "short_term_debt", "long_term_debt"),
    *("sigma", "drift_fitted", "asset_to_debt", "long_term_share"),
)
OUTPUTS = (
    *("drift", "drift_shift_se", "alpha", "expected_lgd", "expected_lgd_low", "expected_lgd_high"),
    *("lgd_std", "lgd_p05", "lgd_p50", "lgd_p95", "model_spread_bp", "rho_gap"),
)
# These follow the inputs in CSV, so that the columns before them keep their places.
LATER_OUTPUTS = (
    *("mixture_lgd", "mixture_pd", "mixture_drift", "mixture_lgd_p05", "mixture_lgd_p50", "mixture_lgd_p95"),
    *(f"{method}{seniority}_lgd" for method in ("", "mixture_") for seniority in Seniority),
)
_SHARES = ("secured_share", "subordinated_share")
# The steps that are run again decide these afresh. They are given no other tenors, so they judge no curve.
_RECOMPUTED_FLAGS = (
    *(Flag.DRIFT_REJECTED, Flag.QUOTE_MISMATCH, Flag.IMPLIED_SPREAD, Flag.NO_MIXTURE, Flag.PARTIAL_SENIORITY),
    *(Flag.CURVE_MISFIT, Flag.INVALID_CURVE),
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
    flags: tuple[str, ...] = ()
    secured_share: float = math.nan
    subordinated_share: float = math.nan

    @classmethod
    def of_row(cls, row: dict[str, Any], model: ModelSettings) -> Self:
        numbers = {name: math.nan if row[name] is None else row[name] for name in (*INPUTS, *_SHARES)}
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
        """The inputs and outputs, status, message, basis and flags, from the last three steps."""
        calibrated, losses, checked = run_from_fit(self._as_firms())
        found = vars(calibrated.calibration) | vars(losses.distribution) | vars(checked.check)
        numbers = {
            name: float(found[name][0]) if name in found else getattr(self, name)
            for name in (*INPUTS, *OUTPUTS, *LATER_OUTPUTS)
        }
        verdicts = checked.verdicts
        status = tuple(Status)[verdicts.status[0]]
        return {name: None if math.isnan(value) else value for name, value in numbers.items()} | {
            "status": status.value,
            "message": verdicts.message[0],
            "basis": tuple(Basis)[calibrated.calibration.basis[0]].value if status is Status.OK else None,
            "flags": flag_names(verdicts.flags[0]),
        }

    def _as_firms(self) -> Firms:
        def one(value: float) -> Array:
            return np.array([value])

        return Firms(
            model=self.model,
            fit=AssetFit(
                sigma=one(self.sigma),
                mu=one(self.drift_fitted * self.sigma + self.sigma**2 / 2 + self.rate),
                asset_to_debt=one(self.asset_to_debt),
                log_sigma_se=one(math.nan),
                log_likelihood=one(math.nan),
            ),
            n_obs=one(self.n_obs),
            long_term_share=one(self.long_term_share),
            secured_share=one(self.secured_share),
            subordinated_share=one(self.subordinated_share),
            quotes=Quotes(
                rate=one(self.rate),
                spread_bp=one(self.market_spread_bp),
                pd=one(self.market_pd),
                recovery=one(self.recovery),
                other_tenors=(),
                other_spreads_bp=np.empty((1, 0)),
                rate_date=one(NO_DATE),
                quote_date=one(NO_DATE),
            ),
            detailed=one(True),
            verdicts=Verdicts.passing(one(sum(BIT[Flag(flag)] for flag in self.flags))),
        )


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
