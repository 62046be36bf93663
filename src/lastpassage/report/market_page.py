"""The report on a warehouse: an overview, and a page per company."""

from collections.abc import Sequence
from pathlib import Path

from markupsafe import Markup

from lastpassage.report.companies import CONVENTION, Company, chosen_tickers, read_companies
from lastpassage.report.history import History, history
from lastpassage.report.packing import drawing_series, packed
from lastpassage.report.rendering import render
from lastpassage.tickers import ticker_list
from lastpassage.vocabulary import BASE_SCENARIO, Basis, Flag
from lastpassage.warehouse.reading.company_results import OUTCOMES, ScenarioResults
from lastpassage.warehouse.reading.opening import open_warehouse
from lastpassage.warehouse.reading.universe import known_tickers


def market_page(warehouse: Path, scenario: str, asked: Sequence[str] | None) -> str:
    if isinstance(asked, str):
        asked = ticker_list(asked)
    with open_warehouse(warehouse) as connection:
        results = ScenarioResults(connection, scenario)
        estimated = results.tickers()
        tickers = chosen_tickers(connection, results, asked, scenario) if asked else estimated
        companies = read_companies(results, tickers)
        histories = {
            ticker: history(days, results.settings_by_run, len(tickers))
            for ticker, days in results.histories(tickers)
        }
        flag_sets = results.flag_sets
        whole = scenario == BASE_SCENARIO and not asked
        never_estimated = sorted(set(known_tickers(connection)) - set(estimated)) if whole else []
    raised = {flag for company in companies for flag in company.doubts}
    return render(
        "market.html",
        ("company.js", "overview.js"),
        warehouse=warehouse.name,
        scenario=scenario,
        experiment=scenario != BASE_SCENARIO,
        other_scenarios=results.other_scenarios,
        newest_day=max((company.row["as_of"] for company in companies), default=None),
        companies=companies,
        left_out=len(estimated) - len(tickers),
        never_estimated=never_estimated,
        histories=histories,
        series={company.ticker: _series(company, histories[company.ticker]) for company in companies},
        flags=[flag for flag in Flag if flag in raised],
        bases=tuple(Basis),
        flag_sets=flag_sets,
        outcomes=OUTCOMES,
        convention=CONVENTION,
    )


def _series(company: Company, past: History) -> Markup:
    drawn = drawing_series(company.drawing) if company.drawing else {}
    return Markup(packed(drawn | {"history": past.series}))
