"""A company's inputs, estimates and checks, worded once for the page and the terminal."""

import math
from typing import NamedTuple

from lastpassage.report.companies import Company
from lastpassage.report.curves import Drawing
from lastpassage.report.formats import money, number, percent
from lastpassage.report.horizons import market_name
from lastpassage.report.methods import MIXTURE
from lastpassage.vocabulary import Basis, Curve
from lastpassage.warehouse.reading.company_results import Row

TIME_NAMES = {
    Curve.LAST_PASSAGE: "the last passage",
    Curve.OCCUPATION_FLOOR_ZERO: "floor 0",
    Curve.OCCUPATION_FLOOR_TWO_THIRDS: "floor 2α/3",
    Curve.OCCUPATION_FLOOR_NEAR: "floor α − 0.001",
}

_BEYOND_THE_GRID = {
    Curve.LGD: "the paper's loss is total to nine digits",
    Curve.MIXTURE_LGD: "the mixture's loss is above 99.9%",
}


class Fact(NamedTuple):
    label: str
    value: str
    note: str = ""


def details(company: Company) -> dict[str, list[Fact]]:
    """Under their titles, the facts that the row has, which for a failed row may be few."""
    parts = {
        "Inputs": _inputs(company),
        "The paper's table: estimates": _estimates(company.row),
        "The paper's table: CDS check": _cds_check(company),
        "The mixture": _mixture(company),
    }
    known = {title: [fact for fact in facts if fact.value] for title, facts in parts.items()}
    return {title: facts for title, facts in known.items() if facts}


def inputs_in_brief(company: Company) -> str:
    row, spread = company.row, _spread(company)
    return (
        f"Equity {money(row['market_cap'])}; debt {money(row['short_term_debt'])} short-term and "
        f"{money(row['long_term_debt'])} long-term (report of {row['debt_period_end']}); "
        f"asset volatility {percent(row['sigma'])}; {spread.label} {spread.value} ({spread.note})."
    )


def _spread(company: Company) -> Fact:
    spread, day = number(company.row["market_spread_bp"], ",.2f", " bp"), company.row["quote_date"]
    if not company.proxy:
        return Fact("5-year CDS spread", spread, str(day))
    origin = f"its rating's bond spread of {day}" if day else "assumed"
    return Fact("5-year proxy spread", spread, f"{origin}, not the company's own")


def _inputs(company: Company) -> list[Fact]:
    row = company.row
    return [
        Fact("Market value of equity", money(row["market_cap"]), str(row["price_date"])),
        Fact("Short-term debt", money(row["short_term_debt"])),
        Fact("Long-term debt", money(row["long_term_debt"])),
        Fact("Newest report used", str(row["debt_period_end"] or ""), row["debt_timing"]),
        Fact("5-year Treasury yield", percent(row["rate"], 2), str(row["rate_date"])),
        _spread(company),
        Fact("Recovery the quote assumes", percent(row["recovery"])),
        Fact("Closes in the window", number(row["n_obs"], ",.0f")),
    ]


def _estimates(row: Row) -> list[Fact]:
    """The paper's table for one company, with the fitted drift beside the one used."""
    window = f"{row['window_start']} to {row['price_date']}" if row["window_start"] else ""
    moved = row["basis"] == Basis.CONSTRAINED
    return [
        Fact("Window", window),
        Fact("Risk-free rate r", percent(row["rate"], 2)),
        Fact("Long-term share of debt w", number(row["long_term_share"], ".4f")),
        Fact("Asset volatility σ", number(row["sigma"], ".4f")),
        Fact("ln σ", number(row["sigma"] and math.log(row["sigma"]), ".4f")),
        Fact("Standard error of ln σ", number(row["log_sigma_se"], ".4f")),
        Fact("Log-likelihood", number(row["log_likelihood"], ",.2f"), "money in millions"),
        Fact("Asset growth rate μ", number(row["mu"], ".4f")),
        Fact("Fitted drift", number(row["drift_fitted"], ".4f")),
        Fact(
            "Drift used M",
            number(row["drift"], ".4f"),
            f"moved by {number(row['drift_shift_se'], '.2f')} standard errors" if moved else "",
        ),
        Fact("Assets over default point Y₀", number(row["asset_to_debt"], ".4f")),
        Fact("Barrier α", number(row["alpha"], "#.4g")),
        Fact("Standard deviation of loss", number(row["lgd_std"] and 100 * row["lgd_std"], ".1f", " points")),
    ]


def _cds_check(company: Company) -> list[Fact]:
    row, market, whose = company.row, market_name(company), _whose(company)
    return [
        Fact(f"{market} PD, 5 years", percent(row["market_pd"], 2), whose),
        Fact("Model PD, 5 years", percent(row["model_pd"], 2), whose),
        Fact(f"{market} spread", number(row["market_spread_bp"], ",.1f", " bp"), whose),
        Fact("Model spread", number(row["model_spread_bp"], ",.1f", " bp"), f"{row['coupling']} coupling"),
        Fact(f"{market} ρ", number(row["market_rho"], ".4f"), "bp per 1% of loss"),
        Fact("Model ρ", number(row["model_rho"], ".4f")),
        Fact("ρ gap", number(row["rho_gap"], "+.1%"), f"model ρ / {market.lower()} ρ − 1"),
    ]


def _mixture(company: Company) -> list[Fact]:
    row = company.row
    if MIXTURE not in company.moves:
        return []
    return [
        Fact("Median drift", number(row["mixture_drift"], ".4f")),
        Fact("Dispersion v", number(row["dispersion"], "g")),
        Fact("PD, 5 years", percent(row["mixture_pd"], 2), _whose(company)),
        Fact("Curve error", number(row["mixture_curve_error"], ".3f"), "root mean square / 5-year quote"),
    ]


def _whose(company: Company) -> str:
    return "not the company's own" if company.proxy else ""


def description(company: Company) -> str:
    """All but the name."""
    former = f"formerly {', '.join(company.former_tickers)}" if company.former_tickers else ""
    return " · ".join(filter(None, (company.sector, company.rating and f"rated {company.rating}", former)))


def provenance(row: Row) -> str:
    jump = f", jump rate {row['jump_rate']:g} where the paper has 1" if row["jump_rate"] != 1 else ""
    return f"As of {row['as_of']}, run {row['run_id']}, scenario {row['scenario']}{jump}"


def total_loss_atoms(drawing: Drawing, least: float = 0) -> str:
    """Empty unless a loss is too close to 100% to be drawn, with a probability above `least`."""
    return " ".join(
        f"With probability {percent(drawing.atom(curve))} {words}, which its density leaves out."
        for curve, words in _BEYOND_THE_GRID.items()
        if drawing.atom(curve) > least
    )


def last_passage_atom(drawing: Drawing) -> str:
    """Empty unless the company starts below its barrier."""
    atom = drawing.atom(Curve.LAST_PASSAGE)
    if atom <= 0:
        return ""
    return (
        f"Assets start below the barrier, and with probability {percent(atom)} they never return to it. "
        "The last passage is then at time zero, and the density leaves that atom out."
    )


def occupation_atoms(drawing: Drawing) -> str:
    floors = [curve for curve in TIME_NAMES if curve is not Curve.LAST_PASSAGE]
    if not any(drawing.atom(curve) > 0 for curve in floors):
        return ""
    chances = ", ".join(f"{percent(drawing.atom(curve))} for {TIME_NAMES[curve]}" for curve in floors)
    return (
        f"The time above the barrier is exactly zero with probability {chances}. "
        "The densities leave these atoms out."
    )
