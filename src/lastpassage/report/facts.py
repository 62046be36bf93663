"""What is said about one company, worded once for the page and the terminal."""

import math
from typing import NamedTuple

from lastpassage.report.companies import CONVENTION, Change, Company
from lastpassage.report.curves import Drawing
from lastpassage.report.formats import counted, money, number, percent, points
from lastpassage.vocabulary import CAVEATS, Basis, Curve
from lastpassage.warehouse.reading.company_results import Row

INTERVAL = (
    "The 90% interval is doubt about the mean, because a few months of prices fix the drift only loosely. "
    "It does not say how widely the loss itself can vary."
)
SPREAD = "This is how widely the loss itself can vary, with the estimated parameters taken as true."
TERMS = (
    "Only the five-year PD is calibrated. The other horizons assume that the drift lasts, "
    "and are not checked against the market."
)
TERM_HEADS = ("Horizon", "PD", "LGD if default by then", "Model spread")
TIME_NAMES = {
    Curve.LAST_PASSAGE: "the last passage",
    Curve.OCCUPATION_FLOOR_ZERO: "floor 0",
    Curve.OCCUPATION_FLOOR_TWO_THIRDS: "floor 2α/3",
    Curve.OCCUPATION_FLOOR_NEAR: "floor α − 0.001",
}


class Fact(NamedTuple):
    label: str
    value: str
    note: str = ""


def notices(company: Company) -> list[Fact]:
    """What to know before reading any number: each is a short label and a sentence."""
    row, found = company.row, []
    if not company.ok:
        found.append(Fact(f"No LGD ({company.status})", row["message"] or company.status.meaning))
    if last := company.last_ok:
        marks = ", ".join(filter(None, (last["basis"], *last["flags"].split(","))))
        sentence = f"On {last['as_of']} the expected LGD was {percent(last['expected_lgd'])} ({marks})."
        found.append(Fact("Last LGD", sentence))
    if company.behind:
        age = counted(company.days_behind, "day")
        found.append(
            Fact("Older result", f"This is {age} older than the newest results, of {company.behind}.")
        )
    if company.ok and company.basis is Basis.CONSTRAINED:
        found.append(Fact("Constrained", f"{company.basis.meaning} {CAVEATS[0]}"))
    return found + [Fact(flag, flag.meaning) for flag in company.doubts]


def about_the_mean(company: Company) -> list[Fact]:
    row = company.row
    return [
        Fact("90% interval for the mean", _range(row["expected_lgd_low"], row["expected_lgd_high"])),
        Fact("Against the 60% convention", f"{points(row['expected_lgd'] - CONVENTION)} points"),
        _change("Change over a day", company.day_change),
        _change("Change over a month", company.month_change),
    ]


def about_the_loss(row: Row) -> list[Fact]:
    return [
        Fact("5th to 95th percentile", _range(row["lgd_p05"], row["lgd_p95"])),
        Fact("Median", percent(row["lgd_p50"])),
        Fact("Standard deviation", number(100 * row["lgd_std"], ".1f", " points")),
    ]


def inputs(row: Row) -> list[Fact]:
    """Those that the row has, which for a failed row may be few."""
    facts = [
        Fact("Market value of equity", money(row["market_cap"]), str(row["price_date"])),
        Fact("Short-term debt", money(row["short_term_debt"])),
        Fact("Long-term debt", money(row["long_term_debt"])),
        Fact("Newest report used", str(row["debt_period_end"] or ""), row["debt_timing"]),
        Fact("5-year Treasury yield", percent(row["rate"], 2), str(row["rate_date"])),
        Fact("5-year CDS spread", number(row["market_spread_bp"], ",.2f", " bp"), str(row["quote_date"])),
        Fact("Recovery the quote assumes", percent(row["recovery"])),
        Fact("Closes in the window", number(row["n_obs"], ",.0f")),
    ]
    return [fact for fact in facts if fact.value]


def estimates(row: Row) -> list[Fact]:
    """The paper's table for one company, with the fitted drift beside the one used."""
    window = f"{row['window_start']} to {row['price_date']}" if row["window_start"] else ""
    moved = row["basis"] == Basis.CONSTRAINED
    facts = [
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
    ]
    return [fact for fact in facts if fact.value]


def cds_check(row: Row) -> list[Fact]:
    facts = [
        Fact("Market PD, 5 years", percent(row["market_pd"], 2)),
        Fact("Model PD, 5 years", percent(row["model_pd"], 2)),
        Fact("Market spread", number(row["market_spread_bp"], ",.1f", " bp")),
        Fact("Model spread", number(row["model_spread_bp"], ",.1f", " bp"), f"{row['coupling']} coupling"),
        Fact("Market ρ", number(row["market_rho"], ".4f"), "bp per 1% of loss"),
        Fact("Model ρ", number(row["model_rho"], ".4f")),
        Fact("ρ gap", number(row["rho_gap"], "+.1%"), "model ρ / market ρ − 1"),
    ]
    return [fact for fact in facts if fact.value]


def provenance(row: Row) -> str:
    jump = f", jump rate {row['jump_rate']:g} where the paper has 1" if row["jump_rate"] != 1 else ""
    return f"As of {row['as_of']}, run {row['run_id']}, scenario {row['scenario']}{jump}"


def term_rows(drawing: Drawing) -> list[tuple[str, str, str, str]]:
    names = ("horizon_years", "model_pd", "lgd_given_default", "model_spread_bp")
    return [
        (counted(round(years), "year"), percent(chance, 2), percent(loss), number(spread, ",.1f", " bp"))
        for years, chance, loss, spread in zip(*(drawing.terms[name].tolist() for name in names), strict=True)
    ]


def total_loss_atom(drawing: Drawing) -> str:
    """Empty unless the loss is often too close to 100% to be drawn."""
    atom = drawing.atom(Curve.LGD)
    if atom <= 0:
        return ""
    return f"With probability {percent(atom)} the loss is total to nine digits. The density leaves that out."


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


def _range(low: float, high: float) -> str:
    return f"{percent(low)} to {percent(high)}"


def _change(label: str, change: Change | None) -> Fact:
    if change is None:
        return Fact(label, "", "no comparable result")
    return Fact(label, f"{points(change.difference)} points", f"since {change.since}")
