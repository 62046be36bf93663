"""The report on a warehouse: an overview, and a page per company."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from markupsafe import Markup

from lastpassage.inputs.ratings import GRADES, rating_grade
from lastpassage.inputs.tickers import ticker_list
from lastpassage.methods import METHODS
from lastpassage.methods.description import market_name
from lastpassage.output.document import Block, Chart, Note
from lastpassage.output.wording import counted
from lastpassage.report.changes import Break, Past, history
from lastpassage.report.companies import (
    Company,
    chosen_tickers,
    followed_tickers,
    in_sector,
    read_results,
    sector_key,
)
from lastpassage.report.explanation import (
    INTERVAL,
    SIMULATED_CURVES,
    description,
    explanation,
    not_yet_notice,
    outdated_notice,
    provenance,
)
from lastpassage.report.page import density_series, packed, render
from lastpassage.vocabulary import BASE_SCENARIO, FLAT_LGD, OUTDATED, Basis, Flag, doubts_in
from lastpassage.warehouse.opening import open_warehouse
from lastpassage.warehouse.reading.company_results import OUTCOMES, ScenarioResults
from lastpassage.warehouse.standing.symbols import known_tickers

# The first notch only: what follows it is an outlook, or another agency's rating.
_NOTCH = re.compile(r"[ABC]\s?(?:(?P<up>[+1])|(?P<down>[-3]))", re.IGNORECASE)


def market_page(warehouse: Path, scenario: str, asked: Sequence[str] | None, sector: str | None) -> str:
    if isinstance(asked, str):
        asked = ticker_list(asked)
    with open_warehouse(warehouse) as connection:
        results = ScenarioResults(connection, scenario)
        followed = followed_tickers(results)
        tickers = chosen_tickers(results, asked) if asked else followed
        if sector is not None:
            tickers = in_sector(results, tickers, sector)
        companies, flag_sets = read_results(results, tickers), results.flag_sets
        whole = not asked and sector is None
        retired = sorted(results.snapshot.retired) if whole else []
        known = known_tickers(connection) if whole and scenario == BASE_SCENARIO else []
    histories = {each.ticker: history(each.days, results.settings_by_run, len(tickers)) for each in companies}
    return render(
        "market.html",
        ("company.js", "overview.js"),
        warehouse=warehouse.name,
        scenario=scenario,
        experiment=scenario != BASE_SCENARIO,
        other_scenarios=results.other_scenarios,
        newest_day=max((company.row["as_of"] for company in companies), default=None),
        companies=companies,
        left_out=len(set(followed) - set(tickers)),
        retired=retired,
        never_estimated=sorted(set(known) - set(results.last_days)),
        sectors=_sectors(companies),
        notices=list(_notices(companies, histories, scenario)),
        pages=[_page(company, histories[company.ticker]) for company in companies],
        glossary=list(_glossary(companies, histories)),
        flag_sets=flag_sets,
        outcomes=OUTCOMES,
        methods=METHODS,
        convention=FLAT_LGD,
        simulated_curves=SIMULATED_CURVES,
        sector_key=sector_key,
        rating_order=_rating_order,
    )


def _notices(companies: Sequence[Company], histories: Mapping[str, Past], scenario: str) -> Iterator[Note]:
    if count := sum(bool(past.outdated_days) for past in histories.values()):
        cause = "Inputs have changed since some of their days were computed."
        yield outdated_notice(
            f"Outdated results for {counted(count, 'company', 'companies')}", cause, scenario
        )
    for method in METHODS:
        if count := sum(method in company.newer_methods for company in companies):
            yield not_yet_notice(method, f" for {counted(count, 'company', 'companies')}", scenario)


def _page(company: Company, past: Past) -> dict[str, object]:
    row, drawing = company.row, company.drawing
    style = "wide" if company.moves or company.last_with_lgd else "wide flat"
    over_time: list[Block] = [Chart("history", "Expected LGD over time", past.summary, style=style)]
    if past.outdated_days:
        label = f"{counted(past.outdated_days, 'outdated day')}, shaded yellow"
        over_time.append(
            outdated_notice(label, "Inputs have changed since they were computed.", row["scenario"])
        )
    drawn = density_series(drawing.densities) | {"terms": drawing.terms} if drawing else {}
    losses = {
        each.name: [row[each.mean], row[each.column("lgd_p05")], row[each.column("lgd_p95")]]
        for each in company.moves
    }
    return {
        "company": company,
        "lead": ". ".join(filter(None, (description(company), provenance(row)))),
        "blocks": explanation(company, details=True, history=over_time),
        "series": Markup(packed(drawn | {"history": past.series})),
        "figures": json.dumps({"market": market_name(row).lower(), "losses": losses}),
    }


def _glossary(companies: Sequence[Company], histories: Mapping[str, Past]) -> Iterator[tuple[str, str]]:
    yield (
        "LGD",
        (
            "The mean share of total debt that is lost if the company defaults. "
            "A company's page gives it by seniority."
        ),
    )
    yield from ((method.label, f"{method.use}. {method.about}") for method in METHODS)
    yield (
        "Day, Month",
        (
            "The change in LGD, in percentage points, since the trading day before and since a month before. "
            "Blank where that day has no LGD."
        ),
    )
    moves = [each for company in companies for each in company.moves.values()]
    crossed = {change.across for each in moves for change in (each.day, each.month) if change}
    yield from ((f"Change: {kind.word}", kind.meaning) for kind in Break if kind in crossed)
    yield (
        "Interval",
        (
            f"{INTERVAL} Its bar runs from 0% to 100%, and the dashed mark is the 60% loss that CDS quotes "
            "assume. It sorts by width."
        ),
    )
    yield from ((basis, basis.meaning) for basis in Basis)
    raised = doubts_in(*(company.row["flags"] for company in companies))
    proxy = " Marked proxy, neither is the company's own." if Flag.PROXY_SPREAD in raised else ""
    yield "Spread, PD", f"The five-year CDS quote, and the default probability that goes with it.{proxy}"
    if any(company.row["outdated"] for company in companies):
        yield "outdated", OUTDATED
    yield from ((flag, flag.meaning) for flag in raised)
    if any(past.thinned for past in histories.values()):
        yield (
            "History",
            (
                "To keep this file small, long histories are thinned before their last year. Each chart "
                "says by how much, and `lastpassage report --tickers` with fewer companies draws every day."
            ),
        )


def _sectors(companies: Sequence[Company]) -> dict[str, str]:
    """In order, each under the first of its spellings."""
    spellings = {sector_key(each.sector): each.sector for each in reversed(companies) if each.sector}
    return dict(sorted(spellings.items()))


def _rating_order(rating: str) -> int | str:
    """Rises with the risk. Empty for what is no rating."""
    grade, notch = rating_grade(rating), _NOTCH.search(rating)
    step = 0 if notch is None else -1 if notch["up"] else 1
    return 3 * GRADES.index(grade) + step if grade else ""
