"""Our third method: real recoveries by class of debt, moved a little by the company's own mixture."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from lastpassage.inputs.arrays import Array, Columns
from lastpassage.methods.claims import Claim, claim_by_class, loss_of_claims
from lastpassage.methods.description import Cause, LgdMethod, Row, columns_of
from lastpassage.methods.mixture import Mixture
from lastpassage.output.document import Section, facts
from lastpassage.output.wording import number, percent
from lastpassage.vocabulary import ALL_DEBT, Curve, Method, Seniority

if TYPE_CHECKING:
    from lastpassage.model.forecast import BetaLoss


class Forecast(LgdMethod):
    name, title, label = Method.FORECAST, "the forecast", "Forecast (ours)"
    about = (
        "An addition of lastpassage, and no part of the paper: what creditors of US companies have recovered "
        "in each class of debt, moved a little by the company's own mixture."
    )
    use = "Reserves and risk"
    purpose = (
        "The forecast has the level and the width of real US recoveries, and barely tells companies apart."
    )
    timing = "as in past defaults, whenever one comes"

    prefix, mean, curve = "forecast_", "forecast_lgd", Curve.FORECAST_LGD
    parameters = ("forecast_lgd", "concentration")
    classes, slices_debt, has_pd = tuple(Seniority), False, False
    compared = ("forecast_lgd", "credibility", "base_recovery_all")
    outputs = ("forecast_lgd", "forecast_lgd_p05", "forecast_lgd_p50", "forecast_lgd_p95")
    figures = {"forecast_lgd": ("Forecast LGD", ".2%")}

    statuses = Mixture.statuses
    own_setting, fitted_setting = "concentration", "credibility"
    indifferent_to = ("coupling", "jump_rate", "concentration")
    causes = {
        **Mixture.causes,
        "credibility": Cause("credibility", "Credibility", "credibility", rare=True),
        "base_recovery": Cause("base_recovery_all", "Base", "base recovery", rare=True),
    }
    beyond_grid = "the forecast's loss is above 99.9%"
    colour, dash, symbol = "#a8428a", "solid", "diamond"

    def model(self, row: Row) -> "BetaLoss":
        from lastpassage.model.forecast import BetaLoss

        return BetaLoss(row[self.mean], row["concentration"])

    def claim(self, seniority: Seniority | None, row: Row, is_bond: bool = False) -> Claim:
        return claim_by_class(seniority, is_bond)

    def _mean(self, row: Row, claim: Claim) -> float:
        return float(row[self.class_column(claim.seniority) if claim.seniority else self.mean])

    def expected_lgd(self, row: Row, claim: Claim, horizon: float | None = None, rate: float = 0.0) -> float:
        """It has no time of default, so neither `horizon` nor `rate` plays a part."""
        from lastpassage.model.forecast import slice_lgd

        return float(slice_lgd(self._mean(row, claim), row["concentration"], claim.lo, claim.hi))

    def distributions(self, rows: Sequence[Row], claims: Sequence[Claim]) -> Array:
        from lastpassage.model.forecast import loss_quantile

        whole = np.array([[self._mean(*pair)] for pair in zip(rows, claims, strict=True)])
        ends = loss_quantile(
            np.array([0.05, 0.95]), whole, np.array([[row["concentration"]] for row in rows])
        )
        return np.column_stack([list(map(self.expected_lgd, rows, claims)), loss_of_claims(claims, ends)])

    def implied_lgd(self, rows: Columns) -> Array:
        from lastpassage.model.forecast import mean_lgd, own_signal

        return mean_lgd(
            own_signal(Mixture().implied_lgd(rows)), rows["base_recovery_all"], rows["credibility"]
        )

    def base_recovery(self, row: Row, claim: Claim) -> float | None:
        base: float | None = row[f"base_recovery_{claim.seniority or ALL_DEBT}"]
        return base

    def fitted(
        self, rows: Sequence[Row], claims: Sequence[Claim], recoveries: Array
    ) -> Callable[[Array], Array]:
        from lastpassage.model.forecast import fit_credibility, own_signal

        signal = own_signal(columns_of(rows, "mixture_lgd")["mixture_lgd"])
        return partial(
            fit_credibility, signal, np.array(list(map(self.base_recovery, rows, claims))), recoveries
        )

    def details(self, row: Row) -> list[Section]:
        settings = [
            ("Base recovery of all the debt", percent(row["base_recovery_all"], 0), ""),
            ("Credibility c", number(row["credibility"], "g"), "how far the mixture moves it"),
            ("Concentration ν", number(row["concentration"], "g"), "of the beta distribution"),
        ]
        return [Section("The forecast", [facts(settings)])] if self.has_lgd(row) else []
