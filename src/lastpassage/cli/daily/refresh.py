"""`refresh`, once, and `serve`, which keeps to a schedule."""

from collections import Counter
from collections.abc import Iterator
from typing import Annotated

from cyclopts import Parameter
from cyclopts.validators import Number

from lastpassage.analysis.diff.moves import MOVES_TITLE
from lastpassage.analysis.health import NO_CDS_SOURCE, Advice, assess
from lastpassage.cli.daily.status import advice_sections
from lastpassage.cli.flow_session import flow_server
from lastpassage.cli.options import DEFAULTS, Common
from lastpassage.errors import ExitCode
from lastpassage.flows.notices import failure_noticed
from lastpassage.flows.refreshed import Refreshed
from lastpassage.output.document import Note, Section, Tone, strong
from lastpassage.output.terminal import err, say
from lastpassage.output.wording import counted
from lastpassage.report.summary import run_summary
from lastpassage.settings import Settings
from lastpassage.settings.loading import config_path
from lastpassage.sources.live.company_settings import configured_proxies
from lastpassage.sources.live.inbox import check_inbox
from lastpassage.sources.live.registry import check_sources
from lastpassage.warehouse.opening import open_warehouse
from lastpassage.warehouse.writing.publishing import check_publishable

_MOST_LINES = 25


def refresh(*, full: bool = False, common: Common = DEFAULTS) -> ExitCode:
    """Fetch what is new, load the inbox, estimate each day that is missing or has changed, and publish.

    It ends with what moved most and why. A failure or a large move is sent to LASTPASSAGE_NOTICE_URL, if set.

    The exit code is 3 if a source failed, a file was left in the inbox, a company has no LGD, or the report
    or the notice did not go out. A source is left alone until the next refresh once it refuses a key, or
    three requests in a row use up their retries.

    Where two files in the inbox disagree, the one saved later wins.

    Parameters
    ----------
    full
        Fetch the whole history again, to pick up revisions older than the overlap. Use it too after
        changing a company's `symbol`, or `cds_tenors`.
    """
    # Under cron, bad settings or a server that does not start must send a notice too.
    with failure_noticed(common.config):
        settings, config = _checked_settings(common), config_path(common.config)
        from lastpassage.flows.refresh import refresh as refresh_flow

        with flow_server():
            outcome: Refreshed = refresh_flow(str(config) if config else None, str(settings.warehouse), full)
    with open_warehouse(settings.warehouse) as connection:
        advice = [
            *(Advice("", "inbox", note, False) for note in outcome.delivery.notes),
            *assess(connection, settings).advice,
        ]
    nothing = "No result was added: none is missing, and no input of one has changed."
    say(
        *_inputs(outcome),
        *([nothing] if outcome.run.run_id is None else run_summary(outcome.run)),
        None if outcome.report_error else f"Report: {settings.report_path}",
        *advice_sections(advice, _MOST_LINES),
        Section(MOVES_TITLE, [f"- {line}" for line in outcome.moves.lines] if outcome.moves else []),
        Section("", [strong(outcome.verdict)] if outcome.shortfalls else []),
    )
    unwritten = outcome.report_error and f"The report was not written: {outcome.report_error}"
    say(*(Note(text, Tone.ERROR) for text in (unwritten, outcome.notice_error) if text), to=err)
    return ExitCode.INCOMPLETE if outcome.shortfalls else ExitCode.DONE


def _checked_settings(common: Common) -> Settings:
    """Refuse at once what the flow would refuse only after Prefect has started."""
    settings = common.settings()
    check_sources(settings)
    check_inbox(settings)
    check_publishable(settings.warehouse.resolve())
    return settings


def _inputs(outcome: Refreshed) -> Iterator[str]:
    added: Counter[str] = Counter()
    for fetched in outcome.fetched:
        added[fetched.source] += fetched.added
    if outcome.delivery.loaded:
        added["the inbox"] = outcome.delivery.added
    parts = [f"{count:,} from {source}" for source, count in added.items() if count]
    yield f"New or changed rows: {', '.join(parts) or 'none'}."
    if files := len(outcome.delivery.loaded):
        yield f"Loaded {counted(files, 'file')} from the inbox."


def serve(
    *,
    port: Annotated[int, Parameter(validator=Number(gte=1, lte=65535))] = 4200,
    common: Common = DEFAULTS,
) -> None:
    """Run the refresh on the schedule in lastpassage.toml, until Ctrl-C.

    It uses the Prefect server that PREFECT_API_URL names, or else starts one on 127.0.0.1, with its UI.
    There, a refresh that would exit with 3 has the state Incomplete.

    Each refresh reads the settings again. A change of the schedule or the warehouse needs a restart.

    Parameters
    ----------
    port
        The port of the local Prefect server.
    """
    settings = _checked_settings(common)
    has_spreads = (
        settings.model.equity_spread
        or settings.sources.cds
        or any(company.cds for company in settings.companies.values())
        or set(settings.tickers) <= set(configured_proxies(settings))
    )
    from lastpassage.flows.schedule import daily_deployment, run_schedule, schedule_server

    deployment = daily_deployment(settings, config_path(common.config))
    with schedule_server(port) as ui:
        when = f'"{settings.schedule.cron}" ({settings.schedule.timezone})'
        started = f"Refreshing {settings.warehouse} on the schedule {when}. Ctrl-C stops."
        say(started, ui and f"Prefect's UI: {ui}", None if has_spreads else NO_CDS_SOURCE, to=err)
        run_schedule(deployment)
    say("Stopped. The next refresh will catch up on any days that are missed.", to=err)
