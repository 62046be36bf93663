"""`lastpassage run`."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import asdict, field, make_dataclass
from datetime import date
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter
from pydantic.fields import FieldInfo

from lastpassage.cli.estimate.files import account_of, read_given
from lastpassage.cli.file_options import FILE_DEFAULTS, FileOptions
from lastpassage.cli.flow_session import flow_server, store
from lastpassage.cli.options import DEFAULTS, Common, pairs_option, tickers_option
from lastpassage.errors import ExitCode, InputError
from lastpassage.output.document import Block, Note, warning
from lastpassage.output.terminal import err, say
from lastpassage.output.wording import capped, grouped, some_of
from lastpassage.report.marks import backlog_notes
from lastpassage.report.summary import run_summary
from lastpassage.request import Request
from lastpassage.settings import ModelSettings, Settings
from lastpassage.settings.loading import config_path
from lastpassage.settings.section import Section
from lastpassage.sources.live.company_settings import configured_proxies, store_company_settings
from lastpassage.steps.runs.outdated import mark_outdated
from lastpassage.steps.runs.planning import choose_companies, plan_run
from lastpassage.vocabulary import BASE_SCENARIO
from lastpassage.warehouse.opening import missing_warehouse
from lastpassage.warehouse.reading.backlog import later_failures
from lastpassage.warehouse.reading.proxies import stored_by_experiments
from lastpassage.warehouse.sql import Connection
from lastpassage.warehouse.standing.changes import read_snapshot
from lastpassage.warehouse.standing.settings import current_settings, settings_today
from lastpassage.warehouse.standing.symbols import known_tickers, successors, why_unknown
from lastpassage.warehouse.writing.recording import RunSummary
from lastpassage.warehouse.writing.staging import Staging, staged


def _option(setting: FieldInfo) -> Any:
    """An option for a model setting, made from its declaration."""
    kind: Any = setting.annotation
    if isinstance(setting.default, Section):
        usual = ", ".join(f"{key}={value:g}" for key, value in setting.default)
        told = f"{setting.description} Give KEY=VALUE, and repeat for more. Default: {usual}."
        return Annotated[list[str] | None, Parameter(help=told)]
    return Annotated[kind | None, Parameter(help=f"{setting.description} Default: {setting.default}.")]


if TYPE_CHECKING:
    ModelOptions = Any
else:
    ModelOptions = Parameter(name="*", group="Model settings")(
        make_dataclass(
            "ModelOptions",
            [(name, _option(each), field(default=None)) for name, each in ModelSettings.model_fields.items()],
            namespace={"__module__": __name__},  # cyclopts looks into no class of the standard library
            frozen=True,
            kw_only=True,
        )
    )

MODEL_DEFAULTS = ModelOptions()


def _model_flags(model: ModelOptions) -> dict[str, Any]:
    """In the shape of `[model]`, so that an inner table is merged key by key with the configured one."""
    flags = asdict(model)
    for name, usual in ModelSettings():
        if isinstance(usual, Section):
            flag, keys = f"--{name.replace('_', '-')}", list(type(usual).model_fields)
            flags[name] = pairs_option(flag, flags[name], f"{keys[-1]}=0.3", keys)
    return flags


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

    To switch off a setting that is on by default, write it as in `--equity-spread=false`.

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
        It keeps the ratings and assumed spreads of its --config until a settings file changes them.
    outdated
        Only redo the official results whose inputs have changed, and replace those that have lapsed.
        Dates and --tickers narrow that.
    dask_address
        Do the arithmetic on the Dask scheduler at this address. That pays only for a long backfill.
    """
    settings = common.settings(compute={"dask_address": dask_address})
    asked = common.settings(model=_model_flags(model)).model
    request = Request(as_of=as_of, start=start, outdated=outdated, scenario=scenario, model=asked)
    request.checked_model(settings.model)
    options = files.read_options()
    if not data and files != FILE_DEFAULTS:
        raise InputError("Options for reading files need --data. To choose companies, use --tickers.")
    if not data and not settings.warehouse.exists():
        raise missing_warehouse(settings.warehouse)
    readings = read_given(data, files, settings_today(settings).files) if data else []
    say(*chain.from_iterable(map(account_of, readings)), to=err)
    batches = [reading.batch for reading in readings]

    with staged(settings.warehouse) as staging, ExitStack() as server:
        connection, summary, stored = staging.connection, RunSummary.empty(scenario), list[Block]()
        if data:
            server.enter_context(flow_server())
            stored = store(settings, data, options, batches)
        followed = current_settings(connection, settings)
        store_company_settings(staging, followed, config_path(common.config), scenario)
        loaded = {ticker for batch in batches for ticker in batch.tickers}
        chosen = tickers_option(tickers) or ([] if outdated else _usual(connection, followed.tickers, loaded))
        request = request.model_copy(update={"tickers": _checked(connection, chosen, loaded)})
        if _has_work(staging, request, settings):
            if not data:
                server.enter_context(flow_server())
            from lastpassage.flows.estimate import estimate

            summary = estimate(settings, request)
        notes = list(_amiss(connection, summary, followed, common.place))
    if data and scenario != BASE_SCENARIO:
        stored.append(warning("Files are inputs of every scenario, and so of the official results too."))
    say(*stored, to=err)
    say(*run_summary(summary), *notes)
    return ExitCode.DONE if summary.complete else ExitCode.INCOMPLETE


def _usual(connection: Connection, configured: list[str], loaded: set[str]) -> list[str]:
    """The configured companies and those just loaded. An empty list stands for all."""
    known = set(known_tickers(connection))
    if not known and not read_snapshot(connection).retired:
        raise InputError("The warehouse has no company yet. Load prices, debt and CDS quotes first.")
    chosen = sorted({*configured, *(loaded & known)}) if configured else []
    if chosen and (others := len(known - set(chosen))):
        say(f"Leaving out {others} stored companies that are not among the configured tickers.", to=err)
    return chosen


def _checked(connection: Connection, chosen: list[str], loaded: set[str]) -> list[str]:
    """Says which of them are not known, and leaves out the symbols that a company has left."""
    retired = loaded & set(read_snapshot(connection).retired)
    unknown = why_unknown(connection, sorted({*chosen, *retired}))
    if chosen and all(ticker in unknown for ticker in chosen):
        raise InputError(" ".join(capped([unknown[ticker] for ticker in chosen], 3, "are unknown")))
    say(*unknown.values(), to=err)
    former = successors(connection)
    return [ticker for ticker in chosen if ticker not in former]


def _has_work(staging: Staging, request: Request, settings: Settings) -> bool:
    """Refuses a date, or finds nothing outdated, without the wait for a Prefect server."""
    if not (request.as_of or request.start or request.outdated):
        return True
    mark_outdated(staging)
    connection, now = staging.connection, read_snapshot(staging.connection)
    tickers = choose_companies(connection, request, settings, now)
    return bool(plan_run(connection, tickers, request, request.checked_model(settings.model), now))


def _amiss(connection: Connection, run: RunSummary, settings: Settings, place: str) -> Iterator[Note]:
    """What is left to do in the official results."""
    hidden = later_failures(connection, run.run_id) if run.run_id and run.scenario == BASE_SCENARIO else []
    by_run = grouped(
        (row["run_id"], f"{row['ticker']} ({row['status']} on {row['as_of']})") for row in hidden
    )
    for run_id, rows in by_run.items():
        yield warning(
            f"lgd_latest still has the later rows of run {run_id} for {some_of(rows, 4)}. "
            f"If that run was a slip, run `lastpassage void {run_id}{place}`."
        )
    unconfirmed = grouped(
        (load_id, ticker)
        for ticker, load_id in stored_by_experiments(connection).items()
        if ticker not in configured_proxies(settings)
    )
    for load_id, tickers in unconfirmed.items():
        yield warning(
            f"The official rating or assumed spread of {some_of(tickers)} came with an experiment's "
            f"settings. If it is only the experiment's, run `lastpassage withdraw {load_id}{place}`."
        )
    yield from backlog_notes(connection, place)
