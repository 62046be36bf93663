"""The report on the paper's eight companies: its table recomputed, and its three figures."""

from dataclasses import asdict

from markupsafe import Markup

from lastpassage.analysis.paper import QUANTITIES, PaperCheck
from lastpassage.report.curves import redrawn
from lastpassage.report.packing import drawing_series, packed
from lastpassage.report.rendering import render
from lastpassage.vocabulary import CAVEATS


def paper_page(check: PaperCheck) -> str:
    rows = [
        asdict(company.model)
        | {"ticker": company.ticker, "rate": company.published["rate"], "coupling": check.coupling}
        for company in check.companies
    ]
    return render(
        "paper.html",
        ("paper.js",),
        check=check,
        # No company of the paper is constrained.
        caveats=CAVEATS[1:],
        quantities=QUANTITIES,
        series={ticker: Markup(packed(drawing_series(drawing))) for ticker, drawing in redrawn(rows).items()},
    )
