"""The market's curve against both methods, worded once for the page and the terminal."""

from typing import NamedTuple

from lastpassage.analysis.pd_gap import FAR_FROM_MARKET, far_from_market
from lastpassage.report.companies import Company
from lastpassage.report.comparison import BLANK
from lastpassage.report.curves import Drawing
from lastpassage.report.formats import number, percent
from lastpassage.vocabulary import PdSource

MATCHED = (
    "Only the five-year quote is an input. The paper's method matches its PD. The mixture matches its "
    "spread, with its own LGD in place of the quote's, and so has another PD."
)
SIMULATED_CURVES = "Simulated curves prove nothing about how well either method fits."
_SOURCES = {
    PdSource.CURVE: "is bootstrapped from the quoted tenors",
    PdSource.MIXTURE_SHAPE: "rests on the five-year one alone and borrows the mixture's shape, so it is "
    "no test of the mixture",
    PdSource.FLAT_HAZARD: "rests on the five-year one alone, at a constant hazard",
}


class Horizon(NamedTuple):
    """`pds` and `spreads` are the market's, the paper's and the mixture's; `lgds` are the last two's."""

    years: str
    pds: list[str]
    spreads: list[str]
    lgds: list[str]
    far: bool


def market_name(company: Company) -> str:
    return "Proxy" if company.proxy else "Market"


def title(company: Company) -> str:
    if company.proxy:
        return "By horizon, from a proxy: no PD or spread here is the company's own"
    return "By horizon, against the market"


def horizons(drawing: Drawing) -> list[Horizon]:
    terms = {name: values.tolist() for name, values in drawing.terms.items()}
    return [
        Horizon(
            f"{terms['horizon_years'][at]:g}",
            [percent(terms[f"{whose}_pd"][at], 2) or BLANK for whose in ("market", "model", "mixture")],
            [
                number(terms[f"{whose}_spread_bp"][at], ",.1f") or BLANK
                for whose in ("market", "model", "mixture")
            ],
            [percent(terms[name][at]) or BLANK for name in ("lgd_given_default", "mixture_lgd")],
            far,
        )
        for at, far in enumerate(far_from_market(terms["model_pd"], terms["market_pd"]).tolist())
    ]


def far_note(company: Company) -> str:
    return FAR_FROM_MARKET.replace("market", market_name(company).lower())


def sources(company: Company, drawing: Drawing) -> str:
    """Where the market's PD comes from."""
    found = dict.fromkeys(tuple(PdSource)[code] for code in drawing.terms["market_pd_source"].tolist())
    said = [f"The {market_name(company).lower()}'s PD {_SOURCES[each]} ({each})." for each in found]
    if PdSource.CURVE in found:
        said.append(f"The five-year quote alone gives {percent(company.row['market_pd'], 2)}.")
    return " ".join(said)


def remarks(company: Company, drawing: Drawing) -> str:
    """The sources, and what the comparison is worth."""
    said = [sources(company, drawing)]
    if (error := company.row["mixture_curve_error"]) is not None:
        said.append(f"The mixture typically misses a quote by {error:.0%} of the five-year spread.")
    return " ".join([*said, *([SIMULATED_CURVES] if company.simulated else [])])
