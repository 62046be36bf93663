"""The densities and the term structure of result rows: those stored, or else redrawn from the parameters."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lastpassage.vocabulary import Coupling, Curve
from lastpassage.warehouse.reading.company_results import Arrays, Row, ScenarioResults

_PARAMETERS = ("sigma", "drift", "asset_to_debt", "alpha", "long_term_share")


class Drawing(NamedTuple):
    """The arrays have the column names of the tables `densities` and `term_structures`."""

    densities: Mapping[Curve, Arrays]
    terms: Arrays

    def atom(self, curve: Curve) -> float:
        return float(self.densities[curve]["atom"][0])


def drawings(results: ScenarioResults, rows: Sequence[Row]) -> dict[str, Drawing]:
    """Per ticker, for rows that have an LGD."""
    densities, terms = results.densities(rows), results.term_structures(rows)
    stored = {ticker: Drawing(densities[ticker], terms[ticker]) for ticker in densities.keys() & terms.keys()}
    return stored | redrawn([row for row in rows if row["ticker"] not in stored])


def redrawn(rows: Sequence[Row]) -> dict[str, Drawing]:
    found: dict[str, Drawing] = {}
    for jump_rate, coupling in {(row["jump_rate"], row["coupling"]) for row in rows}:
        alike = [row for row in rows if (row["jump_rate"], row["coupling"]) == (jump_rate, coupling)]
        found |= _redrawn_together(alike, jump_rate, Coupling(coupling))
    return found


def _redrawn_together(rows: Sequence[Row], jump_rate: float, coupling: Coupling) -> dict[str, Drawing]:
    # SciPy is slow to import, and most readers need only what is stored.
    from lastpassage.model.curves import density_curves, term_structure

    given = {name: np.array([row[name] for row in rows], dtype=float) for name in _PARAMETERS}
    grids = density_curves(**given, jump_rate=jump_rate)
    rate = np.array([row["rate"] for row in rows], dtype=float)
    terms = term_structure(**given, rate=rate, coupling=coupling, jump_rate=jump_rate)
    return {
        row["ticker"]: Drawing(
            {
                curve: {
                    "x": grid.x[at],
                    "density": grid.density[at],
                    "cdf": grid.cdf[at],
                    "atom": np.full_like(grid.x[at], grid.atom[at]),
                }
                for curve, grid in grids.items()
            },
            {
                "horizon_years": np.asarray(terms.horizon_years, dtype=float),
                "model_pd": terms.pd[at],
                "lgd_given_default": terms.lgd_given_default[at],
                "model_spread_bp": terms.spread_bp[at],
            },
        )
        for at, row in enumerate(rows)
    }
