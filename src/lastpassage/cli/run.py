"""`lastpassage run`."""

from datetime import date
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from lastpassage.cli.file_options import FILE_DEFAULTS, FileOptions
from lastpassage.cli.file_summary import print_reading
from lastpassage.cli.flow_session import flow_server, store
from lastpassage.cli.options import DEFAULTS, Common
from lastpassage.cli.results import print_run
from lastpassage.cli.terminal import err, printable
from lastpassage.errors import ExitCode, InputError
from lastpassage.inputs import Batch
from lastpassage.request import Request
from lastpassage.settings import Settings
from lastpassage.sources.files import ReadOptions, read_files
from lastpassage.tickers import ticker_list
from lastpassage.vocabulary import BASE_SCENARIO, Coupling, DebtTiming
from lastpassage.warehouse.reading.opening import missing_warehouse
from lastpassage.warehouse.reading.universe import known_tickers, suggest_tickers
from lastpassage.warehouse.writing.staging import staged


def run(
    *,
    data: Annotated[list[Path] | None, Parameter(consume_multiple=True)] = None,
    tickers: str | None = None,
    as_of: date | None = None,
    start: Annotated[date | None, Parameter(name="--from")] = None,
    scenario: Annotated[str, Parameter(env_var="LASTPASSAGE_SCENARIO")] = BASE_SCENARIO,
    debt_timing: DebtTiming | None = None,
    coupling: Coupling | None = None,
    window: int | None = None,
    min_closes: int | None = None,
    jump_rate: float | None = None,
    dask_address: str | None = None,
    files: FileOptions = FILE_DEFAULTS,
    common: Common = DEFAULTS,
) -> ExitCode:
    """Estimate each company's LGD distribution, and store the results as a new run.

    Without dates, each company is estimated on its last trading day that has a CDS quote, or else on its
    last. The exit code is 3 if some company has no LGD on its last date.

    Parameters
    ----------
    data
        Files or folders to ingest first.
    tickers
        Companies, separated by commas. Default: the configured ones and those in --data, or else all.
    as_of
        The day to estimate, as YYYY-MM-DD. With --from, the last day.
    start
        Estimate every trading day from this one.
    scenario
        A name for an experiment. It is needed where an option differs from the configured model settings.
    debt_timing
        Use only reports filed by each date (point-in-time, the default), or all of them.
    coupling
        The joint law of default time and loss in the CDS check. Default: exact.
    window
        Closes per fit. Default: 127.
    min_closes
        The fewest closes to fit. Default: 100.
    jump_rate
        Rate per year of the wait from the last passage to default. Default: 1.
    dask_address
        Run the tasks on the Dask scheduler at this address.
    """
    settings = common.settings(compute={"dask_address": dask_address})
    changes = {
        "debt_timing": debt_timing,
        "coupling": coupling,
        "window": window,
        "min_closes": min_closes,
        "jump_rate": jump_rate,
    }
    request = Request(as_of=as_of, start=start, scenario=scenario, model=common.settings(model=changes).model)
    request.checked_model(settings.model)
    options = files.read_options()
    if not data and options != ReadOptions():
        raise InputError("Options for reading files need --data. To choose companies, use --tickers.")
    if not data and not settings.warehouse.exists():
        raise missing_warehouse(settings.warehouse)
    readings = read_files(data, options, settings.files) if data else []
    for reading in readings:
        print_reading(reading, err)
    batches = [reading.batch for reading in readings]

    with staged(settings.warehouse) as staging:
        chosen = _companies(tickers, settings, known_tickers(staging.connection), _tickers_in(batches))
        with flow_server():
            from lastpassage.flows.estimate import estimate

            stored = store(settings, data, options, batches) if data else None
            summary = estimate(settings, request.model_copy(update={"tickers": chosen}))
    if stored:
        err.print(stored)
    return print_run(summary)


def _tickers_in(batches: list[Batch]) -> set[str]:
    frames = [frame for batch in batches for frame in batch.tables.values() if "ticker" in frame]
    return {str(ticker) for frame in frames for ticker in frame["ticker"].unique()}


def _companies(asked: str | None, settings: Settings, stored: list[str], arriving: set[str]) -> list[str]:
    """An empty list stands for every company in the warehouse."""
    known = sorted({*stored, *arriving})
    if not known:
        raise InputError(f"{settings.warehouse} has no company yet. Load prices, debt and CDS quotes first.")
    if asked is not None:
        chosen = ticker_list(asked)
        if not chosen:
            raise InputError("--tickers is empty. Give a list such as F,DAL, or leave the option out.")
    else:
        chosen = sorted({*settings.tickers, *arriving}) if settings.tickers else []
        if chosen and (others := len(set(known) - set(chosen))):
            err.print(f"Leaving out {others} stored companies that are not among the configured tickers.")
    if chosen and not set(chosen) & set(known):
        raise InputError(f"Nothing is stored for {', '.join(chosen)}. {suggest_tickers(chosen[0], known)}")
    for ticker in sorted(set(chosen) - set(known)):
        err.print(printable(f"Nothing is stored for {ticker}. {suggest_tickers(ticker, known)}"))
    return chosen
