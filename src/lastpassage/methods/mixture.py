"""Our second method: the paper's law, averaged over an unknown drift."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from lastpassage.inputs.arrays import Array, Columns
from lastpassage.methods.claims import Claim, loss_of_claims
from lastpassage.methods.description import (
    DEBT_MIX,
    FORECAST_SETTINGS,
    LEVERAGE,
    SIGMA,
    Cause,
    LgdMethod,
    Row,
    Terms,
    by_setting,
    columns_of,
    whose_quote,
)
from lastpassage.output.document import Section, facts
from lastpassage.output.wording import number, percent
from lastpassage.vocabulary import QUOTED_YEARS, Curve, Flag, Method, Status

if TYPE_CHECKING:
    from lastpassage.model.mixture.company import MixtureModel

_FIRM = ("sigma", "asset_to_debt", "long_term_share")


class Mixture(LgdMethod):
    name, title, label = Method.MIXTURE, "the mixture", "Mixture (ours)"
    about = (
        "An addition of lastpassage, and no part of the paper: the same law, averaged over an unknown drift, "
        "with the barrier at the default point. Its LGD is given default within five years."
    )
    use = "Tracking and pricing"
    purpose = (
        "The mixture is implied by prices too. It is steadier and fits CDS curves, which does not make it "
        "accurate."
    )
    timing = "for a default within five years"
    matches = (
        "The mixture matches its spread, with its own LGD in place of the quote's, and so has another PD."
    )

    prefix, mean, curve = "mixture_", "mixture_lgd", Curve.MIXTURE_LGD
    parameters = (*_FIRM, "mixture_drift", "dispersion")
    terms, curve_error = Terms("mixture_pd", "mixture_spread_bp", "mixture_lgd"), "mixture_curve_error"
    compared = ("mixture_lgd", "mixture_pd", "mixture_drift", "dispersion")
    outputs = (
        "mixture_lgd",
        "mixture_pd",
        "mixture_drift",
        "mixture_lgd_p05",
        "mixture_lgd_p50",
        "mixture_lgd_p95",
    )
    figures = {
        "mixture_lgd": ("Mixture LGD", ".2%"),
        "mixture_pd": ("Mixture 5-year PD", ".2%"),
        "mixture_drift": ("Median drift", ".4f"),
    }

    # With any other status a step broke off, and what it left is not to be trusted.
    statuses, blank_flag = (Status.OK, Status.PD_UNREACHABLE), Flag.NO_MIXTURE
    own_setting, indifferent_to = "dispersion", ("coupling", "jump_rate", *FORECAST_SETTINGS)
    causes = {
        "sigma": SIGMA,
        "leverage": LEVERAGE,
        "debt_mix": DEBT_MIX,
        "cds_quote": Cause("market_spread_bp", "CDS", "spread"),
        "rate": Cause("rate", "Rate", "rate"),
        "dispersion": Cause("dispersion", "Dispersion", "dispersion", rare=True),
    }
    usual_pd = "model"

    beyond_grid = "the mixture's loss is above 99.9%"
    colour, dash, symbol = "#009e73", "8px,3px", "square"

    def model(self, row: Row) -> "MixtureModel":
        from lastpassage.model.mixture.company import MixtureModel

        firm = {name: row[name] for name in _FIRM}
        return MixtureModel(**firm, median_drift=row["mixture_drift"], dispersion=row["dispersion"])

    def expected_lgd(self, row: Row, claim: Claim, horizon: float | None = None, rate: float = 0.0) -> float:
        return self.model(row).slice_lgd_given_default(horizon or QUOTED_YEARS, claim.lo, claim.hi, rate)

    def distributions(self, rows: Sequence[Row], claims: Sequence[Claim]) -> Array:
        """From each row's parameters, since percentiles are stored only for a run's last date."""
        from lastpassage.model.mixture import mixture_lgd_curve, mixture_slice_lgd

        def under(dispersion: float, places: list[int]) -> Array:
            given, own = _parameters([rows[at] for at in places]), [claims[at] for at in places]
            law = mixture_lgd_curve(**given, dispersion=dispersion)
            lo, hi = [claim.lo for claim in own], [claim.hi for claim in own]
            mean = mixture_slice_lgd(**given, dispersion=dispersion, lo=lo, hi=hi)
            return np.column_stack([mean, loss_of_claims(own, np.column_stack([law.p05, law.p95]))])

        return by_setting(rows, "dispersion", under)

    def spreads(self, rows: Sequence[Row]) -> Array:
        from lastpassage.model.curves import HORIZON_YEARS
        from lastpassage.model.mixture import mixture_cds

        def under(dispersion: float, places: list[int]) -> Array:
            given = _parameters([rows[at] for at in places], "rate")
            columns = {name: values[:, None] for name, values in given.items()}
            return mixture_cds(**columns, maturity=HORIZON_YEARS, dispersion=dispersion).spread_bp

        return by_setting(rows, "dispersion", under)

    def implied_lgd(self, rows: Columns) -> Array:
        from lastpassage.model.mixture import calibrate_mixture

        lgd = np.full(rows["sigma"].shape, np.nan)
        for dispersion in np.unique(rows["dispersion"]):
            chosen = rows["dispersion"] == dispersion
            given = {name: rows[name][chosen] for name in (*_FIRM, "rate")}
            spread_bp = rows["market_spread_bp"][chosen]
            lgd[chosen] = calibrate_mixture(**given, spread_bp=spread_bp, dispersion=dispersion).lgd
        return lgd

    def details(self, row: Row) -> list[Section]:
        estimates = [
            ("Median drift", number(row["mixture_drift"], ".4f"), ""),
            ("Dispersion v", number(row["dispersion"], "g"), ""),
            ("PD, 5 years", percent(row["mixture_pd"], 2), whose_quote(row)),
            ("Curve error", number(row["mixture_curve_error"], ".3f"), "root mean square / 5-year quote"),
        ]
        return [Section("The mixture", [facts(estimates)])] if self.has_lgd(row) else []


def _parameters(rows: Sequence[Row], *more: str) -> dict[str, Any]:
    given = columns_of(rows, *_FIRM, *more, "mixture_drift")
    given["median_drift"] = given.pop("mixture_drift")
    return given
