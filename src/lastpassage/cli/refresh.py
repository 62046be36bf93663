"""`lastpassage refresh`."""

from collections import Counter

from lastpassage.analysis.health import Advice, assess
from lastpassage.analysis.moves import MOVES_TITLE
from lastpassage.cli.advice import print_advice
from lastpassage.cli.flow_session import flow_server
from lastpassage.cli.options import DEFAULTS, Common
from lastpassage.cli.results import print_run
from lastpassage.cli.terminal import err, out, printable
from lastpassage.errors import ExitCode
from lastpassage.flows.notices import failure_noticed
from lastpassage.flows.refreshed import Refreshed
from lastpassage.settings import Settings
from lastpassage.settings.loading import config_path
from lastpassage.sources.live.inbox import check_inbox
from lastpassage.sources.live.registry import check_sources
from lastpassage.warehouse.reading.opening import open_warehouse
from lastpassage.warehouse.writing.publishing import check_publishable

_MOST_LINES = 25


def refresh(*, full: bool = False, common: Common = DEFAULTS) -> ExitCode:
    """Fetch what is new, load the inbox, estimate each day that is missing or has changed, and publish.

    It ends with what moved most and why. The exit code is 3 if a source failed, a file was left in the
    inbox, or a company has no LGD. A failure or a large move is sent to LASTPASSAGE_NOTICE_URL, if set.

    Parameters
    ----------
    full
        Fetch the whole history again, to pick up revisions older than the overlap.
    """
    # Under cron, bad settings or a server that does not start must send a notice too.
    with failure_noticed(common.config):
        settings, config = checked_settings(common), config_path(common.config)
        from lastpassage.flows.refresh import refresh as refresh_flow

        with flow_server():
            outcome: Refreshed = refresh_flow(str(config) if config else None, str(settings.warehouse), full)
    _print_inputs(outcome)
    if outcome.run.run_id is None:
        out.print("No result was added: none is missing, and no input of one has changed.")
    else:
        print_run(outcome.run)
    if outcome.report_error:
        err.print(printable(f"The report was not written: {outcome.report_error}"), style="red")
    else:
        out.print(printable(f"Report: {settings.report_path}"), soft_wrap=True)
    with open_warehouse(settings.warehouse) as connection:
        advice = assess(connection, settings).advice
    print_advice(
        [*(Advice("", "inbox", note, False) for note in outcome.delivery.notes), *advice], _MOST_LINES
    )
    if outcome.moves and outcome.moves.lines:
        out.print(f"\n{MOVES_TITLE}", style="bold", soft_wrap=True)
        out.print(printable("\n".join(f"- {line}" for line in outcome.moves.lines)), soft_wrap=True)
    if outcome.notice_error:
        err.print(outcome.notice_error, style="red")
    if outcome.shortfalls:
        out.print(f"\n{outcome.verdict}", style="bold", soft_wrap=True)
    return ExitCode.INCOMPLETE if outcome.shortfalls else ExitCode.DONE


def checked_settings(common: Common) -> Settings:
    """Refuse at once what the flow would refuse only after Prefect has started."""
    settings = common.settings()
    check_sources(settings)
    check_inbox(settings)
    check_publishable(settings.warehouse.resolve())
    return settings


def _print_inputs(outcome: Refreshed) -> None:
    added: Counter[str] = Counter()
    for fetched in outcome.fetched:
        added[fetched.source] += fetched.added
    if outcome.delivery.loaded:
        added["the inbox"] = outcome.delivery.added
    parts = [f"{count:,} from {source}" for source, count in added.items() if count]
    out.print(f"New or changed rows: {', '.join(parts) or 'none'}.", soft_wrap=True)
    if files := len(outcome.delivery.loaded):
        out.print(f"Loaded {files:,} file{'' if files == 1 else 's'} from the inbox.")
