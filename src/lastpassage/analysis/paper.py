"""Recomputes the paper's table from its parameters, and compares it with the published figures.

paper_table.csv holds the figures that Masahiko Egami and Rusudan Kevkhishvili give for eight companies in
"Loss-Given-Default Modeling by post-last passage time process".
"""

import csv
import math
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import resources
from typing import Any, NamedTuple

from lastpassage.model.company import LastPassageModel
from lastpassage.output.wording import number
from lastpassage.vocabulary import Coupling

CREDIT = 'Egami and Kevkhishvili, "Loss-Given-Default Modeling by post-last passage time process"'


class Quantity(NamedTuple):
    """A published figure. One that the paper simulated is compared as a ratio, the others as a difference."""

    name: str
    label: str
    tolerance: float
    simulated: bool


# The table has four decimals, and its spreads carry the noise of 10,000 trials.
QUANTITIES = (
    Quantity("alpha", "Barrier α", 1e-4, simulated=False),
    Quantity("expected_lgd", "Expected LGD", 1e-4, simulated=False),
    Quantity("model_spread_bp", "Model spread, bp", 0.01, simulated=True),
    Quantity("model_rho", "Model ρ", 0.005, simulated=True),
)


class Comparison(NamedTuple):
    quantity: Quantity
    published: float
    recomputed: float
    # The paper's simulated figures rest on its own coupling, so they are no target under another.
    judged: bool

    @property
    def gap(self) -> float:
        if self.quantity.simulated:
            return self.recomputed / self.published - 1
        return self.recomputed - self.published

    @property
    def agrees(self) -> bool | None:
        return abs(self.gap) <= self.quantity.tolerance if self.judged else None

    def texts(self) -> tuple[str, str, str]:
        """The published figure as it was printed, the recomputed one, and the gap."""
        found, gap = (".4f", "+.2%") if self.quantity.simulated else (".5f", "+.5f")
        return number(self.published, ".4f"), number(self.recomputed, found), number(self.gap, gap)


@dataclass(frozen=True)
class PaperCompany:
    ticker: str
    published: Mapping[str, Any]
    model: LastPassageModel
    comparisons: tuple[Comparison, ...]


@dataclass(frozen=True)
class PaperCheck:
    coupling: Coupling
    companies: tuple[PaperCompany, ...]

    @property
    def misses(self) -> list[str]:
        return [
            f"{company.ticker} {each.quantity.name}"
            for company in self.companies
            for each in company.comparisons
            if each.agrees is False
        ]

    @property
    def verdict(self) -> str:
        judged = sum(each.judged for company in self.companies for each in company.comparisons)
        if self.misses:
            return (
                f"{len(self.misses)} of {judged} figures differ from the paper's: {', '.join(self.misses)}."
            )
        return f"All {judged} figures that are compared agree with the paper's."

    @property
    def method(self) -> str:
        alpha, _, spread, rho = QUANTITIES
        simulated = (
            f"The paper simulated its spread and ρ, which must agree within {100 * spread.tolerance:g}% and "
            f"{100 * rho.tolerance:g}%."
            if self.coupling is Coupling.PAPER
            else f"Spread and ρ use the {self.coupling} coupling, which the paper's simulation does not, "
            "so they are shown and not judged."
        )
        return (
            "Each company is recomputed from the published ln σ, M, Y₀, w, r and PD, not from market data. "
            "M is the published, rounded drift; it is not derived again from μ. "
            f"α and expected LGD must agree within {alpha.tolerance:g}. {simulated}"
        )


def published_table() -> list[dict[str, Any]]:
    text = resources.files("lastpassage.analysis").joinpath("paper_table.csv").read_text(encoding="utf-8")
    return [
        {
            name: cell if name in ("ticker", "window_start", "as_of") else float(cell)
            for name, cell in row.items()
        }
        for row in csv.DictReader(text.splitlines())
    ]


def check_paper(coupling: Coupling = Coupling.PAPER) -> PaperCheck:
    return PaperCheck(coupling, tuple(_recomputed(row, coupling) for row in published_table()))


def _recomputed(row: Mapping[str, Any], coupling: Coupling) -> PaperCompany:
    model = LastPassageModel.calibrate(
        # The table's σ has fewer significant digits than its ln σ.
        sigma=math.exp(row["log_sigma"]),
        drift=row["drift"],
        asset_to_debt=row["asset_to_debt"],
        long_term_share=row["long_term_share"],
        pd=row["market_pd"],
    )
    swap = model.cds(row["rate"], coupling)
    found = {
        "alpha": model.alpha,
        "expected_lgd": model.lgd.mean(),
        "model_spread_bp": swap.spread_bp,
        "model_rho": swap.rho,
    }
    comparisons = tuple(
        Comparison(
            quantity,
            published=row[quantity.name],
            recomputed=float(found[quantity.name]),
            judged=coupling is Coupling.PAPER or not quantity.simulated,
        )
        for quantity in QUANTITIES
    )
    return PaperCompany(row["ticker"], row, model, comparisons)
