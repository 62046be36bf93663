"""The paper's eight companies: its table recomputed, and its three figures."""

from collections.abc import Iterator
from dataclasses import asdict

from lastpassage.analysis.paper import QUANTITIES, PaperCheck, PaperCompany
from lastpassage.methods.paper import LAST_PASSAGE, OCCUPATION
from lastpassage.model.curves import density_curves
from lastpassage.output.document import Cell, Chart, Note, Section, Table, Tone, quiet
from lastpassage.output.wording import number, span
from lastpassage.report.page import density_series, packed, render

_PARAMETERS = {
    "r": ("rate", ".4f"),
    "w": ("long_term_share", ".4f"),
    "ln σ": ("log_sigma", ".4f"),
    "M": ("drift", ".4f"),
    "Y₀": ("asset_to_debt", ".4f"),
    "PD, 5 years": ("market_pd", ".3%"),
    "Market spread, bp": ("market_spread_bp", ".2f"),
    "Market ρ": ("market_rho", ".4f"),
}


def compared_tables(check: PaperCheck) -> Iterator[Table]:
    """Two tables, so that each fits in 80 columns."""
    for simulated in (False, True):
        labels = [quantity.label for quantity in QUANTITIES if quantity.simulated == simulated]
        rows = []
        for company in check.companies:
            cells: list[object] = [company.ticker]
            for each in company.comparisons:
                if each.quantity.simulated == simulated:
                    published, recomputed, gap = each.texts()
                    cells += [
                        published,
                        recomputed,
                        Cell(gap, mark="differs" if each.agrees is False else ""),
                    ]
            rows.append(cells)
        groups = [("", 1), *((label, 3) for label in labels)]
        yield Table(["Ticker", *["paper", "here", "gap"] * len(labels)], rows, groups)


def verdict(check: PaperCheck) -> Note:
    return Note(check.verdict, Tone.ERROR if check.misses else Tone.STRONG)


def paper_page(check: PaperCheck) -> str:
    losses = (
        "The share of total debt lost at default. Click a name in the legend to hide a company, or use "
        "Autoscale to see every peak whole."
    )
    panels = f"{OCCUPATION} The panels share their years, and each has its own density scale."
    blocks = [
        quiet(check.method),
        Section("", [verdict(check)], key="verdict"),
        *compared_tables(check),
        Chart("lgd", "Density of the loss", losses, style="wide tall"),
        Chart("last_passage", "Last passage through the barrier", LAST_PASSAGE, style="wide tall"),
        Section(
            "Time above the barrier",
            [quiet(panels), Section("", map(_occupation, check.companies), style="multiples")],
        ),
        Section("Published parameters", [Table.of([_parameters(company) for company in check.companies])]),
    ]
    return render("document.html", ("paper.js",), title="The paper's eight companies", blocks=blocks)


def _occupation(company: PaperCompany) -> Chart:
    densities = {
        curve: {"x": grid.x[0], "density": grid.density[0], "cdf": grid.cdf[0]}
        for curve, grid in density_curves(**asdict(company.model)).items()
    }
    data = {"ticker": company.ticker, "series": packed(density_series(densities))}
    return Chart("occupation", f"{company.ticker}, {company.published['as_of']}", data=data)


def _parameters(company: PaperCompany) -> dict[str, object]:
    row = company.published
    figures = {label: number(row[name], form) for label, (name, form) in _PARAMETERS.items()}
    return {"Company": company.ticker, "Window": span(row["window_start"], row["as_of"]), **figures}
