"""The report on the paper's eight companies: its table recomputed, and its three figures."""

from dataclasses import asdict

from markupsafe import Markup

from lastpassage.analysis.paper import QUANTITIES, PaperCheck, PaperCompany
from lastpassage.model.curves import density_curves
from lastpassage.report.packing import density_series, packed
from lastpassage.report.rendering import render
from lastpassage.vocabulary import CAVEATS


def paper_page(check: PaperCheck) -> str:
    return render(
        "paper.html",
        ("paper.js",),
        check=check,
        # No company of the paper is constrained.
        caveats=CAVEATS[1:],
        quantities=QUANTITIES,
        series={company.ticker: _series(company) for company in check.companies},
    )


def _series(company: PaperCompany) -> Markup:
    densities = {
        curve: {"x": grid.x[0], "density": grid.density[0], "cdf": grid.cdf[0]}
        for curve, grid in density_curves(**asdict(company.model)).items()
    }
    return Markup(packed(density_series(densities)))
