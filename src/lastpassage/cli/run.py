"""`lastpassage run`."""

from collections.abc import Iterator
from contextlib import ExitStack
from datetime import date
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from lastpassage.cli.file_options import FILE_DEFAULTS, FileOptions
from lastpassage.cli.file_summary import print_reading, read_given
from lastpassage.cli.flow_session import flow_server, store
from lastpassage.cli.model_options import MODEL_DEFAULTS, ModelOptions, model_changes
from lastpassage.cli.options import DEFAULTS, Common, place_options
from lastpassage.cli.outdated import outdated_note
from lastpassage.cli.results import print_run
from lastpassage.cli.terminal import err, out, printable
from lastpassage.errors import ExitCode, InputError
from lastpassage.inputs import Batch
from lastpassage.request import Request
from lastpassage.settings import Settings
from lastpassage.settings.loading import config_path
from lastpassage.sources.live.company_settings import store_company_settings
from lastpassage.steps.runs.outdated import mark_outdated
from lastpassage.steps.runs.planning import choose_companies, plan_run
from lastpassage.tickers import ticker_list
from lastpassage.vocabulary import BASE_SCENARIO
from lastpassage.warehouse.reading.freshness import later_failures
from lastpassage.warehouse.reading.opening import missing_warehouse
from lastpassage.warehouse.reading.stored_runs import Connection
from lastpassage.warehouse.reading.universe import (
    current_settings,
    known_tickers,
    settings_today,
    why_unknown,
)
from lastpassage.warehouse.schema.snapshots import read_snapshot
from lastpassage.warehouse.writing.recording import RunSummary
from lastpassage.warehouse.writing.staging import Staging, staged


def run(
    *,
    data: Annotated[list[Path] | None, Parameter(consume_multiple=True)] = None,
    tickers: str | None = None,
    as_of: date | None = None,
    start: Annotated[date | None, Parameter(name="--from")] = None,
    scenario: Annotated[str, Parameter(env_var="LASTPASSAGE_SCENARIO")] = BASE_SCENARIO,
    outdated: bool = False,
    dask_address: str | None = None,
    model: ModelOptions = MODEL_DEFAULTS,
    files: FileOptions = FILE_DEFAULTS,
    common: Common = DEFAULTS,
) -> ExitCode:
    """Estimate each company's LGD distribution, and store the results as a new run.

    Without dates, each company is estimated on its last trading day that has a CDS quote, or else on its
    last. The exit code is 3 if some company has no LGD on its last date, and 2 if no company has a recent
    price on the date asked for.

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
    outdated
        Redo only the official results whose inputs have changed. Dates and --tickers narrow that.
    dask_address
        Run the tasks on the Dask scheduler at this address.
    """
    settings = common.settings(compute={"dask_address": dask_address})
    asked = common.settings(model=model_changes(model)).model
    request = Request(as_of=as_of, start=start, outdated=outdated, scenario=scenario, model=asked)
    request.checked_model(settings.model)
    options = files.read_options()
    if not data and files != FILE_DEFAULTS:
        raise InputError("Options for reading files need --data. To choose companies, use --tickers.")
    if not data and not settings.warehouse.exists():
        raise missing_warehouse(settings.warehouse)
    readings = read_given(data, files, settings_today(settings).files) if data else []
    for reading in readings:
        print_reading(reading, err)
    batches = [reading.batch for reading in readings]

    with staged(settings.warehouse) as staging, ExitStack() as server:
        connection, stored, summary = staging.connection, None, RunSummary.empty(scenario)
        if data:
            server.enter_context(flow_server())
            stored = store(settings, data, options, batches)
        followed = current_settings(settings, read_snapshot(connection))
        store_company_settings(staging, followed, config_path(common.config))
        configured = [] if outdated else followed.tickers
        chosen = _companies(connection, tickers, configured, _tickers_in(batches))
        request = request.model_copy(update={"tickers": chosen})
        if _has_work(staging, request, settings):
            if not data:
                server.enter_context(flow_server())
            from lastpassage.flows.estimate import estimate

            summary = estimate(settings, request)
        notes = list(filter(None, _notes(connection, summary, place_options(common)))) * (
            scenario == BASE_SCENARIO
        )
    if stored:
        err.print(stored)
    code = print_run(summary)
    for note in notes:
        out.print(printable(note), style="yellow", soft_wrap=True)
    return code


def _tickers_in(batches: list[Batch]) -> set[str]:
    frames = [frame for batch in batches for frame in batch.tables.values() if "ticker" in frame]
    return {str(ticker) for frame in frames for ticker in frame["ticker"].unique()}


def _companies(
    connection: Connection, asked: str | None, configured: list[str], loaded: set[str]
) -> list[str]:
    """An empty list stands for the flow's own choice."""
    known, now = set(known_tickers(connection)), read_snapshot(connection)
    if not known and not now.retired:
        raise InputError("The warehouse has no company yet. Load prices, debt and CDS quotes first.")
    if asked is not None:
        chosen = ticker_list(asked)
        if not chosen:
            raise InputError("--tickers is empty. Give a list such as F,DAL, or leave the option out.")
    else:
        chosen = sorted({*configured, *(loaded & known)}) if configured else []
        if chosen and (others := len(known - set(chosen))):
            err.print(f"Leaving out {others} stored companies that are not among the configured tickers.")
    if chosen and not known & set(chosen):
        raise InputError(" ".join(why_unknown(connection, ticker) for ticker in chosen[:3]))
    for ticker in sorted((set(chosen) - known) | (loaded & set(now.retired))):
        err.print(printable(why_unknown(connection, ticker)))
    left = {rename.ticker for rename, _ in now.renames} - known
    return [ticker for ticker in chosen if ticker not in left]


def _has_work(staging: Staging, request: Request, settings: Settings) -> bool:
    """Refuses a date, or finds nothing outdated, without the wait for a Prefect server."""
    if not (request.as_of or request.start or request.outdated):
        return True
    mark_outdated(staging)
    connection, now = staging.connection, read_snapshot(staging.connection)
    tickers = choose_companies(connection, request, settings, now)
    return bool(plan_run(connection, tickers, request, request.checked_model(settings.model), now))


def _notes(connection: Connection, run: RunSummary, options: str) -> Iterator[str | None]:
    """What the run has left amiss in the official results."""
    hidden = later_failures(connection, run.run_id) if run.run_id else []
    for run_id in sorted({row[2] for row in hidden}):
        rows = [f"{ticker} ({status} on {day})" for ticker, day, of_run, status in hidden if of_run == run_id]
        others = f" and {len(rows) - 4:,} more" if len(rows) > 4 else ""
        yield (
            f"lgd_latest still has the later rows of run {run_id} for {', '.join(rows[:4])}{others}. "
            f"If that run was a slip, run `lastpassage void {run_id}{options}`."
        )
    yield outdated_note(connection, options)
