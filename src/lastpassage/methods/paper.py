"""Egami and Kevkhishvili's method."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from lastpassage.inputs.arrays import Array, Columns, take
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
    market_name,
    whose_quote,
)
from lastpassage.output.document import Chart, Note, Section, facts, warning
from lastpassage.output.wording import number, percent, points, span
from lastpassage.vocabulary import CONSTRAINED, Basis, Curve, Method

if TYPE_CHECKING:
    from lastpassage.model.company import LastPassageModel

LAST_PASSAGE = (
    "When the asset-to-debt ratio stands at the barrier α for the last time. "
    "Default follows after a random wait."
)
OCCUPATION = "The occupation time: years spent above α before the ratio first falls to a floor."
_FLOORS = {
    Curve.OCCUPATION_FLOOR_ZERO: "floor 0",
    Curve.OCCUPATION_FLOOR_TWO_THIRDS: "floor 2α/3",
    Curve.OCCUPATION_FLOOR_NEAR: "floor α − 0.001",
}


class Paper(LgdMethod):
    name, title, label = Method.PAPER, "the paper's method", "Paper's method"
    about = "Egami and Kevkhishvili's. It takes the drift of the last six months as known and lasting."
    use = "The published method"
    purpose = "The paper's figure is what prices imply under its model, and swings with six months' drift."
    timing = "at default, whenever that comes"
    matches = "The paper's method matches its PD, so its spread need not meet the quote."

    prefix, mean, curve = "", "expected_lgd", Curve.LGD
    parameters = ("sigma", "drift", "asset_to_debt", "long_term_share", "alpha", "jump_rate")
    interval, qualifier = ("expected_lgd_low", "expected_lgd_high"), "basis"
    terms = Terms("model_pd", "model_spread_bp", "lgd_given_default")
    compared = ("expected_lgd", "drift_fitted", "drift", "jump_rate")
    outputs = (
        *("drift", "drift_shift_se", "alpha", "expected_lgd", "expected_lgd_low", "expected_lgd_high"),
        *("lgd_std", "lgd_p05", "lgd_p50", "lgd_p95", "model_spread_bp", "rho_gap"),
    )
    figures = {
        "drift_fitted": ("Fitted drift M", ".4f"),
        "drift": ("Drift used", ".4f"),
        "alpha": ("Barrier α", ".4f"),
        "basis": ("Basis", ""),
        "expected_lgd": ("Expected LGD", ".2%"),
        "expected_lgd_low": ("  its 90% interval from", ".2%"),
        "expected_lgd_high": ("  to", ".2%"),
        "model_spread_bp": ("Model spread (bp)", ",.1f"),
        "rho_gap": ("ρ gap", "+.1%"),
    }

    indifferent_to = ("coupling", "dispersion", *FORECAST_SETTINGS)
    causes = {
        "sigma": SIGMA,
        "drift": Cause("drift_fitted", "Drift", "drift"),
        "leverage": LEVERAGE,
        "debt_mix": DEBT_MIX,
        "cds_quote": Cause("market_pd", "CDS", "spread"),
        "jump_rate": Cause("jump_rate", "Jump rate", "jump rate", rare=True),
    }
    rate_acts_through = "Drift and CDS"

    beyond_grid = "the paper's loss is total to nine digits"
    far_from_market = (
        "The paper's PD is under half or over twice the market's, or over 10 points away. It is matched at "
        "five years only, and takes six months' drift as lasting. Use the market's PD at that horizon."
    )
    colour = "#0072b2"

    def model(self, row: Row) -> "LastPassageModel":
        from lastpassage.model.company import LastPassageModel

        return LastPassageModel(**{name: row[name] for name in self.parameters})

    def expected_lgd(self, row: Row, claim: Claim, horizon: float | None = None, rate: float = 0.0) -> float:
        if horizon is None:
            return self.model(row).slice_lgd(claim.lo, claim.hi)
        return self.model(row).slice_lgd_given_default(horizon, claim.lo, claim.hi, rate)

    def distributions(self, rows: Sequence[Row], claims: Sequence[Claim]) -> Array:
        from lastpassage.model.loss import slice_lgd

        given = columns_of(rows, "sigma", "drift", "alpha", "long_term_share", "jump_rate")
        mean = slice_lgd(**given, lo=[claim.lo for claim in claims], hi=[claim.hi for claim in claims])
        percentiles = np.array([(row["lgd_p05"], row["lgd_p95"]) for row in rows])
        return np.column_stack([mean, loss_of_claims(claims, percentiles)])

    def spreads(self, rows: Sequence[Row]) -> Array:
        from lastpassage.model.curves import term_structure

        def under(coupling: str, places: list[int]) -> Array:
            given = columns_of([rows[at] for at in places], *self.parameters, "rate")
            return term_structure(**given, coupling=coupling).spread_bp

        return by_setting(rows, "coupling", under)

    def implied_lgd(self, rows: Columns) -> Array:
        from lastpassage.model.admissible import calibrate_admissible
        from lastpassage.model.loss import best_recovery, expected_lgd

        given = {cause.column: rows[cause.column] for cause in self.causes.values()}
        # The window's length sets only the interval around the mean.
        found = calibrate_admissible(pd=given.pop("market_pd"), **given, span_years=0.5)
        best = best_recovery(found.alpha, rows["long_term_share"])
        return expected_lgd(best, rows["sigma"], -found.drift, rows["jump_rate"])

    def rate_effect(self, before: Columns, after: Columns) -> Array:
        """The drift is net of the rate, and a spread's PD is discounted at it.

        This is the effect of changing the rate alone, averaged over the two sides.
        """
        effect = np.zeros(len(before["rate"]))
        rows = np.flatnonzero(before["rate"] != after["rate"])
        for side, other, sign in ((before, after, 1), (after, before, -1)):
            here = take(side, rows)
            moved = self.implied_lgd(_at_rate(here, other["rate"][rows]))
            effect[rows] += sign * (moved - self.implied_lgd(here)) / 2
        return effect

    def cautions(self, row: Row) -> list[Note]:
        if row["basis"] == Basis.CONSTRAINED:
            return [warning(CONSTRAINED, "The paper's figure is constrained")]
        return []

    def details(self, row: Row) -> list[Section]:
        """The paper's table for one company, with the fitted drift beside the one used."""
        moved = f"moved by {number(row['drift_shift_se'], '.2f')} standard errors"
        market, whose = market_name(row), whose_quote(row)
        estimates = [
            ("Window", row["window_start"] and span(row["window_start"], row["price_date"]), ""),
            ("Risk-free rate r", percent(row["rate"], 2), ""),
            ("Long-term share of debt w", number(row["long_term_share"], ".4f"), ""),
            ("Asset volatility σ", number(row["sigma"], ".4f"), ""),
            ("ln σ", number(row["sigma"] and math.log(row["sigma"]), ".4f"), ""),
            ("Standard error of ln σ", number(row["log_sigma_se"], ".4f"), ""),
            ("Log-likelihood", number(row["log_likelihood"], ",.2f"), "money in millions"),
            ("Asset growth rate μ", number(row["mu"], ".4f"), ""),
            ("Fitted drift", number(row["drift_fitted"], ".4f"), ""),
            ("Drift used M", number(row["drift"], ".4f"), moved if row["basis"] == Basis.CONSTRAINED else ""),
            ("Assets over default point Y₀", number(row["asset_to_debt"], ".4f"), ""),
            ("Barrier α", number(row["alpha"], "#.4g"), ""),
            ("Standard deviation of loss", points(row["lgd_std"], ".1f", " points"), ""),
        ]
        check = [
            (f"{market} PD, 5 years", percent(row["market_pd"], 2), whose),
            ("Model PD, 5 years", percent(row["model_pd"], 2), whose),
            (f"{market} spread", number(row["market_spread_bp"], ",.1f", " bp"), whose),
            ("Model spread", number(row["model_spread_bp"], ",.1f", " bp"), f"{row['coupling']} coupling"),
            (f"{market} ρ", number(row["market_rho"], ".4f"), "bp per 1% of loss"),
            ("Model ρ", number(row["model_rho"], ".4f"), ""),
            ("ρ gap", number(row["rho_gap"], "+.1%"), f"model ρ / {market.lower()} ρ − 1"),
        ]
        return [
            Section("The paper's table: estimates", [facts(estimates)]),
            Section("The paper's table: CDS check", [facts(check)]),
        ]

    def charts(self, row: Row, atoms: Mapping[Curve, float]) -> list[Chart]:
        at_zero = never_above = ""
        if atom := atoms.get(Curve.LAST_PASSAGE):
            at_zero = (
                f"Assets start below the barrier, and with probability {percent(atom)} they never return "
                "to it. The last passage is then at time zero, and the density leaves that atom out."
            )
        if any(map(atoms.get, _FLOORS)):
            chances = ", ".join(f"{percent(atoms[curve])} for {floor}" for curve, floor in _FLOORS.items())
            never_above = (
                f"The time above the barrier is exactly zero with probability {chances}. "
                "The densities leave these atoms out."
            )
        floors = f"{OCCUPATION} The two lower floors often coincide."
        if row["alpha"] <= 0.001:
            floors += " As α is below 0.001 here, the nearest floor is 0.999α."
        return [
            Chart("last_passage", "The paper's last passage through the barrier", LAST_PASSAGE, at_zero),
            Chart("occupation", "The paper's time above the barrier", floors, never_above),
        ]


def _at_rate(rows: Columns, rate: Array) -> Columns:
    from lastpassage.model.cds_quotes import spread_to_pd

    def implied_pd(rate: Array) -> Array:
        return spread_to_pd(rows["market_spread_bp"], rate, rows["recovery"])

    derived = np.isclose(implied_pd(rows["rate"]), rows["market_pd"], rtol=1e-12, atol=0)
    derived &= ~rows["spread_is_implied"]
    return rows | {
        "drift_fitted": rows["drift_fitted"] - (rate - rows["rate"]) / rows["sigma"],
        "market_pd": np.where(derived, implied_pd(rate), rows["market_pd"]),
    }
