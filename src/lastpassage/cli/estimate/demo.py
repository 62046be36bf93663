"""`lastpassage demo`."""

import os
import shlex
import shutil
import tempfile
from dataclasses import replace
from datetime import date
from pathlib import Path

import pandas as pd

from lastpassage.analysis.portfolio.book import Basis, valued_book
from lastpassage.analysis.portfolio.positions import read_holdings
from lastpassage.analysis.portfolio.risk import USUAL_LEVELS, Assumptions, assess_risk
from lastpassage.cli.flow_session import flow_server, store
from lastpassage.errors import ExitCode, InputError
from lastpassage.inputs import SIMULATED_MARK, Batch
from lastpassage.methods import FOR_RISK
from lastpassage.model.portfolio.measures import scenario_count
from lastpassage.output.document import Section, strong
from lastpassage.output.files import replacing, save_page
from lastpassage.output.terminal import err, say
from lastpassage.report import write_report
from lastpassage.report.risk import risk_page
from lastpassage.report.summary import run_summary
from lastpassage.request import Request
from lastpassage.settings import Settings
from lastpassage.sources.files import ReadOptions, read_files
from lastpassage.sources.simulated import DEMO_COMPANIES, demo_fund, demo_market
from lastpassage.vocabulary import BASE_SCENARIO, SIMULATED_SOURCE
from lastpassage.warehouse.opening import DEMO_WAREHOUSE
from lastpassage.warehouse.writing.staging import Staging, staged

# Half a year of closes fills the first window; two years of results follow.
_FIRST_CLOSE, _FIRST_RESULT, _LAST_DAY = date(2023, 7, 3), date(2024, 1, 2), date(2025, 12, 31)
_SEED = 1
_NEXT = (
    "show SIM-CARMAKER",
    "what-if SIM-CARMAKER --spread-bp 400",
    "validate",
    'sql "SELECT ticker, expected_lgd, mixture_lgd, forecast_lgd, spread_source FROM lgd_latest"',
)


def demo(*, warehouse: Path | None = None) -> ExitCode:
    """Run the whole job offline, on two years of nine simulated companies.

    Beside the warehouse it leaves its input files, the report, and a fund's holdings with their risk page.

    Parameters
    ----------
    warehouse
        The DuckDB file. Default: lastpassage-demo.duckdb, or LASTPASSAGE_WAREHOUSE. The settings file is
        not read.
    """
    path = warehouse or Path(os.environ.get("LASTPASSAGE_WAREHOUSE") or DEMO_WAREHOUSE)
    settings = Settings(warehouse=path.expanduser().absolute())
    request = Request(tickers=[company.ticker for company in DEMO_COMPANIES], start=_FIRST_RESULT)
    say(f"Simulating {len(DEMO_COMPANIES)} invented companies.", to=err)
    inputs = _beside(settings.warehouse, "-simulated-inputs")
    with staged(settings.warehouse) as staging:
        if warehouse is None:
            _refuse_real_data(staging)
        batches = _through_files(demo_market(pd.bdate_range(_FIRST_CLOSE, _LAST_DAY), _SEED), inputs)
        with flow_server():
            from lastpassage.flows.estimate import estimate

            say(*store(settings, [], ReadOptions(), batches), to=err)
            summary = estimate(settings, request)

    write_report(settings.warehouse, settings.report_path)
    fund, page = _write_fund(settings)
    written = [
        f"Open the report: {settings.report_path}",
        f"And a simulated fund's risk: {page}",
        f"The input files, as patterns for your own: {inputs}",
    ]
    commands = [
        f"risk {shlex.quote(str(fund))} --warehouse {shlex.quote(str(path))}",
        *(f"{each} --warehouse {shlex.quote(str(path))}" for each in _NEXT),
        "paper",
        "init --contact YOUR_EMAIL --ice",
    ]
    say(
        strong("Simulated companies: none of this is market data."),
        "Their CDS curves are invented too, so they prove nothing about any method's fit.",
        Section("", run_summary(summary)),
        Section("", written),
        Section("Then try:", [f"  lastpassage {command}" for command in commands]),
    )
    return ExitCode.DONE if summary.complete else ExitCode.INCOMPLETE


def _beside(warehouse: Path, ending: str) -> Path:
    return warehouse.with_name(warehouse.stem + ending)


def _write_fund(settings: Settings) -> tuple[Path, Path]:
    """A simulated fund's holdings file and its risk page, beside the warehouse."""
    fund = _beside(settings.warehouse, "-simulated-fund.csv")
    page = _beside(settings.warehouse, "-risk.html")
    with replacing(fund) as draft:
        draft.write_text(f"SIMULATED bond fund\n{demo_fund(_LAST_DAY).to_csv(index=False)}", encoding="utf-8")
    holdings = read_holdings(fund, ReadOptions(), settings.files, 1.0)
    book = valued_book(holdings, settings, Basis(FOR_RISK, FOR_RISK.usual_pd, None, BASE_SCENARIO))
    found = assess_risk(book, Assumptions(scenarios=scenario_count(len(book.rows))), USUAL_LEVELS)
    save_page(risk_page(found, fund.name, settings.warehouse.name), page)
    return fund, page


def _through_files(market: Batch, patterns: Path) -> list[Batch]:
    """Write native CSV files and read them back, as a user's files would be. Copies stay in `patterns`."""
    title = f"{SIMULATED_MARK} Delete this line once the rows are your own."
    with tempfile.TemporaryDirectory(prefix="lastpassage-") as folder:
        for kind, frame in market.tables.items():
            file = Path(folder) / f"{kind}.csv"
            rows = frame.to_csv(index=False, lineterminator="\n")
            file.write_text(f"{title}\n{rows}", encoding="utf-8")
            if not (copy := patterns / file.name).exists():  # the user may have edited it
                with replacing(copy, make_folder=True) as draft:
                    shutil.copyfile(file, draft)
        batches = [each.batch for each in read_files([Path(folder)], ReadOptions(), Settings().files)]
    return [replace(batch, origin=f"simulated {Path(batch.origin).name}") for batch in batches]


def _refuse_real_data(staging: Staging) -> None:
    if staging.connection.execute("SELECT 1 FROM loads WHERE source <> ?", [SIMULATED_SOURCE]).fetchone():
        raise InputError(
            f"{staging.path} holds real data, and the demo would add simulated companies to it. "
            "Name a new file with --warehouse."
        )
