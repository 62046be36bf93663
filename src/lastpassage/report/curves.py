"""The densities and the term structure of result rows: those stored, or else redrawn from the parameters."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from lastpassage.market import take
from lastpassage.vocabulary import Curve
from lastpassage.warehouse.reading.company_results import Arrays, Row, ScenarioResults


class Drawing(NamedTuple):
    """The arrays have the column names of the tables `densities` and `term_structures`."""

    densities: Mapping[Curve, Arrays]
    terms: Arrays
    # The columns that a run fills for its last date alone, where they had to be computed.
    percentiles: Mapping[str, float]

    def atom(self, curve: Curve) -> float:
        return float(self.densities[curve]["atom"][0]) if curve in self.densities else 0.0


def drawings(results: ScenarioResults, rows: Sequence[Row]) -> dict[str, Drawing]:
    """Per ticker, for rows that have an LGD by either method."""
    densities, terms = results.densities(rows), results.term_structures(rows)
    found = {
        ticker: Drawing(_by_curve(densities[ticker]), terms[ticker], {})
        for ticker in densities.keys() & terms.keys()
        # Runs of format 1 stored no market PD.
        if terms[ticker]["market_pd_source"][0] >= 0
    }
    if missing := [row for row in rows if row["ticker"] not in found]:
        # pandas and SciPy are slow to import, and most readers need only what is stored.
        from lastpassage.analysis.redrawing import redone

        for ticker, again in redone(results.connection, missing).items():
            found[ticker] = Drawing(_by_curve(again.densities), again.terms, again.percentiles)
    return found


def _by_curve(points: Arrays) -> dict[Curve, Arrays]:
    curves, codes = tuple(Curve), points["curve"]
    return {curves[code]: take(points, codes == code) for code in np.unique(codes).tolist()}
