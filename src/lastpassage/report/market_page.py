"""The report on a warehouse: an overview, and a page per company."""

import re
from collections.abc import Sequence
from pathlib import Path

from markupsafe import Markup

from lastpassage.ratings import GRADES, rating_grade
from lastpassage.report import comparison, facts, horizons, methods, notices
from lastpassage.report.changes import Break
from lastpassage.report.companies import CONVENTION, Company, read_companies
from lastpassage.report.history import History, history
from lastpassage.report.packing import density_series, packed
from lastpassage.report.rendering import render
from lastpassage.report.selection import chosen_tickers, followed_tickers, in_sector, sector_key
from lastpassage.tickers import ticker_list
from lastpassage.vocabulary import BASE_SCENARIO, Basis, Flag
from lastpassage.warehouse.reading.company_results import OUTCOMES, ScenarioResults
from lastpassage.warehouse.reading.opening import open_warehouse
from lastpassage.warehouse.reading.universe import known_tickers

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
        companies, flag_sets = read_companies(results, tickers), results.flag_sets
        whole = not asked and sector is None
        retired = sorted(results.snapshot.retired) if whole else []
        known = known_tickers(connection) if whole and scenario == BASE_SCENARIO else []
    histories = {each.ticker: history(each.days, results.settings_by_run, len(tickers)) for each in companies}
    raised = {flag for company in companies for flag in company.doubts}
    crossed = {
        change.across
        for company in companies
        for moves in company.moves.values()
        for change in (moves.day, moves.month)
        if change
    }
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
        histories=histories,
        series={company.ticker: _series(company, histories[company.ticker]) for company in companies},
        flags=[flag for flag in Flag if flag in raised],
        breaks=[kind for kind in Break if kind in crossed],
        bases=tuple(Basis),
        flag_sets=flag_sets,
        outcomes=OUTCOMES,
        convention=CONVENTION,
        sector_key=sector_key,
        rating_order=_rating_order,
        comparison=comparison,
        facts=facts,
        horizons=horizons,
        methods=methods,
        notices=notices,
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


def _series(company: Company, past: History) -> Markup:
    drawing = company.drawing
    drawn = density_series(drawing.densities) | {"terms": drawing.terms} if drawing else {}
    return Markup(packed(drawn | {"history": past.series}))
