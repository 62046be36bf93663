"""A book's risk, for the terminal and as a page."""

import json
from collections.abc import Iterator, Sequence

from lastpassage.analysis.portfolio.risk import Risk, at_risk
from lastpassage.analysis.portfolio.valuation import FROM_FILE
from lastpassage.output.document import Block, Cell, Chart, Section, Table, quiet, strong, warning
from lastpassage.output.wording import counted, left_out, number, percent, some_of, span, visible
from lastpassage.report.page import render
from lastpassage.report.portfolio import amount, book_notes, incomplete, pd_notes
from lastpassage.vocabulary import BASE_SCENARIO, CAVEATS, Flag
from lastpassage.warehouse.sql import Record

# Rows of each table of contributions.
_IN_TERMINAL, _ON_PAGE, _IN_CHART = 8, 25, 12
_NO_SECTOR = "(none)"


def risk_blocks(risk: Risk, on_page: bool = False) -> Iterator[Block]:
    if risk.measures:
        yield from _measures(risk)
    if risk.companies:
        most, level = _ON_PAGE if on_page else _IN_TERMINAL, _level(risk.measures[-1].confidence)
        if on_page:
            yield Section("", _charts(level), style="panels")
        live = sorted(_live(risk), key=lambda row: -row["contribution"])
        for title, rows, key, rest in (
            ("company", risk.companies, "company", "json"),
            ("sector", risk.sectors, "sector", "json"),
            ("position", live, "line", "csv"),
        ):
            table = Table.of([_contribution(risk, row, key) for row in rows[:most]])
            more = left_out(len(rows) - most, f"in --format {rest}")
            yield Section(f"Contributions to the {level} ES, by {title}{_mark(risk)}", [table, more])
        yield quiet(
            "A contribution is a mean loss in the tail. Downturn LGD is the mean LGD of a default there."
        )
    yield from risk_notes(risk, on_page)


def risk_notes(risk: Risk, on_page: bool = False) -> Iterator[Block]:
    if risk.companies:
        yield Section("What it rests on", _assumptions(risk))
    notes = book_notes(risk.book, len(risk.book.unmatched)) if on_page else book_notes(risk.book)
    yield Section("About the book", notes)


def risk_summary(risk: Risk) -> str:
    """The figures in one line, to stand beside CSV."""
    total = risk.book.total
    said = [
        f"{_level(each.confidence)} VaR {amount(each.var, total)} ± {amount(each.var_error, total)}, "
        f"ES {amount(each.es, total)} ± {amount(each.es_error, total)}."
        for each in risk.measures
    ]
    return (
        " ".join([f"Expected loss{_mark(risk)}: {amount(total.expected_loss, total)}.", *said])
        if said
        else ""
    )


def risk_page(risk: Risk, file: str, warehouse: str) -> str:
    largest = [
        {
            "name": visible(each["company"]),
            "contribution": each["contribution"],
            "error": each["contribution_error"],
        }
        for each in risk.companies[:_IN_CHART]
    ]
    figures = {
        "curve": risk.curve,
        "expected_loss": risk.book.total.expected_loss,
        "measures": [each._asdict() | {"level": _level(each.confidence)} for each in risk.measures],
        "largest": largest,
    }
    is_simulated = any(Flag.SIMULATED in (row["flags"] or "") for row in risk.positions)
    missing = incomplete(risk.book.total)
    return render(
        "document.html",
        ("risk.js",),
        title=f"Loss from defaults: {file}",
        banners=[*([Flag.SIMULATED.meaning] if is_simulated else []), *([missing.text] if missing else [])],
        scenario=risk.book.basis.scenario,
        caveats=CAVEATS,
        blocks=list(risk_blocks(risk, on_page=True)),
        figures=json.dumps(figures, allow_nan=False),
        source=f"{file} and {warehouse}",
    )


def _level(confidence: float) -> str:
    return f"{100 * confidence:.6g}%"


def _mark(risk: Risk) -> str:
    total = risk.book.total
    return "" if total.complete else f" (incomplete: {percent(total.share_left_out)} of the book is left out)"


def _live(risk: Risk) -> list[Record]:
    return [risk.positions[at] for at in at_risk(risk.book)]


def _measures(risk: Risk) -> Iterator[Block]:
    total, years = risk.book.total, risk.assumptions.horizon
    gross = total.gross_exposure * (1 - total.share_left_out)

    def line(name: str, loss: float | None, error: float | None = None) -> dict[str, object]:
        return {
            "Figure": name,
            "Loss": amount(loss, total),
            "Standard\nerror": amount(error, total),
            "Share of\nexposure": percent((loss or 0) / gross, 2) if gross else "",
        }

    lines = [line("Expected loss", total.expected_loss)]
    for each in risk.measures:
        lines.append(line(f"VaR {_level(each.confidence)}", each.var, each.var_error))
        lines.append(line(f"ES {_level(each.confidence)}", each.es, each.es_error))
    yield strong(
        f"Loss from defaults within {years:g} year{'' if years == 1 else 's'}, on "
        f"{counted(total.n_valued, 'position')} with a gross exposure of {amount(gross, total)}{_mark(risk)}"
    )
    yield Table.of(lines)
    yield quiet(
        "VaR is the loss that is not exceeded at that level, and ES is the mean loss beyond it. A standard "
        "error is the simulation's alone, and says nothing of the model's."
    )
    if zero := [each.confidence for each in risk.measures if each.var == 0]:
        chance = _level(round(1 - max(zero), 12))
        yield quiet(
            f"A VaR of 0 says that the chance of any loss is at most {chance}. Read the ES beside it."
        )


def _contribution(risk: Risk, row: Record, key: str) -> dict[str, object]:
    total, es = risk.book.total, risk.measures[-1].es
    line: dict[str, object] = {key.capitalize(): row[key] or _NO_SECTOR}
    if key == "line":
        line |= {
            "Company": row["company"],
            "PD": percent(row["pd"], 2),
            "LGD": percent(row["lgd_given_default"]),
        }
        error = number(row["downturn_lgd_error"] and 100 * row["downturn_lgd_error"], ".1f")
        line["Downturn\nLGD"] = Cell(percent(row["downturn_lgd"]), error and f"± {error}")
    line["Exposure"] = amount(row["exposure"], total)
    if key != "line":
        line["Expected\nloss"] = amount(row["expected_loss"], total)
    return line | {
        "Contribution": amount(row["contribution"], total),
        "Standard\nerror": amount(row["contribution_error"], total),
        "Share\nof ES": percent(row["contribution"] / es) if es > 0 and key != "line" else "",
    }


def _charts(level: str) -> Sequence[Chart]:
    return (
        Chart("losses", "The loss distribution", "The chance of losing more than each amount.", style="tall"),
        Chart(
            "largest",
            f"The largest contributions to the {level} ES",
            "By company, with two standard errors on each side.",
            style="tall",
        ),
    )


def _assumptions(risk: Risk) -> Iterator[Block]:
    basis, assumed, live = risk.book.basis, risk.assumptions, _live(risk)
    if dates := [row["as_of"] for row in live if row["as_of"]]:
        runs = [str(run) for run in sorted({row["run_id"] for row in live if row["run_id"]})]
        scenario = "" if basis.scenario == BASE_SCENARIO else f", in the experiment {basis.scenario}"
        yield (
            f"The results are of run{'s' if runs[1:] else ''} {some_of(runs)}, as of "
            f"{span(min(dates), max(dates))}{scenario}. Each mean LGD is by {basis.method.title}."
        )
    yield "The loss is on par, and from defaults alone. Changes of price are left out."
    if implied := [row for row in live if row["pd_source"] != FROM_FILE]:
        whose = "the market's" if basis.pd == "market" else f"those of {basis.method.title}"
        which = "The PDs" if len(implied) == len(live) else f"The PDs of {counted(len(implied), 'position')}"
        yield warning(
            f"{which} are {whose}, and so risk-neutral. They include the premium that investors ask for "
            "risk, so the figures are no forecast of real losses. A pd column gives your own."
        )
    yield from pd_notes(risk.book)
    rhos = [each["correlation"] for each in risk.companies]
    origin = "Basel's for the one-year PD" if assumed.correlation is None else "as --correlation gives it"
    lacking = sum(each["sector"] is None for each in risk.companies)
    yield (
        f"Asset correlation with the economy: {span(f'{min(rhos):.3f}', f'{max(rhos):.3f}')}, {origin} "
        f"unless a line states it. The sector's share of the rest: {assumed.sector_share:g}."
        + (f" With no sector: {counted(lacking, 'company', 'companies')}." if lacking else "")
    )
    if assumed.concentration is None:
        yield "Each LGD is fixed at its mean."
    else:
        yield (
            f"Each LGD is beta distributed, with a concentration of {assumed.concentration:g}. Recoveries "
            f"fall when defaults rise, with a recovery correlation of {assumed.recovery_correlation:g}."
        )
    yield (
        f"{assumed.scenarios:,} weighted scenarios, from the seed {assumed.seed}. The model is ours, "
        "and no part of the paper."
    )
