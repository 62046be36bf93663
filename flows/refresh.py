"""The daily refresh: the inbox and the live sources in, the missing estimates out, in one publish."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from prefect import flow, get_run_logger
from prefect.states import Completed

from lastpassage.analysis.diff.moves import Moves, largest_moves
from lastpassage.flows.estimate import estimate
from lastpassage.flows.notices import failure_noticed, send_notice
from lastpassage.flows.refreshed import Refreshed
from lastpassage.output.terminal import progress
from lastpassage.report import write_report
from lastpassage.request import Request
from lastpassage.settings import Settings, load_settings
from lastpassage.settings.loading import config_path
from lastpassage.sources.live.company_settings import store_company_settings
from lastpassage.sources.live.gathering import Fetched, Gatherer
from lastpassage.sources.live.inbox import check_inbox, file_away, load_inbox
from lastpassage.sources.live.registry import check_sources
from lastpassage.tasks.fetch import fetch_with_retries
from lastpassage.vocabulary import Status
from lastpassage.warehouse.opening import open_warehouse
from lastpassage.warehouse.reading.results import last_lgds, latest_rows
from lastpassage.warehouse.sql import Record
from lastpassage.warehouse.standing.settings import current_settings
from lastpassage.warehouse.writing.staging import Staging, staged


@flow(name="lastpassage-refresh", persist_result=False)
def refresh(config: str | None = None, warehouse: str | None = None, full: bool = False) -> Any:
    """Bring the warehouse up to date. The settings are read at each run, from the file at `config`.

    The result is a `Refreshed`. A run with shortfalls ends in the state `Incomplete`, having published.
    """
    path = Path(config) if config else None
    with failure_noticed(path):
        settings = load_settings(path, warehouse=warehouse or None)
        outcome = _refresh(settings, config_path(path), full)
    for line in outcome.moves.lines if outcome.moves else ():
        get_run_logger().info("%s", line)
    if (notice := outcome.notice(settings)) and (fault := send_notice(*notice)):
        get_run_logger().warning("%s", fault)
        outcome = replace(outcome, notice_error=fault)
    if outcome.shortfalls:
        message = f"{outcome.verdict} See `lastpassage status`."
        return Completed(name="Incomplete", message=message, data=outcome)
    return outcome


def _refresh(settings: Settings, config: Path | None, full: bool) -> Refreshed:
    check_sources(settings)
    check_inbox(settings)
    with staged(settings.warehouse) as staging:
        # The inbox comes first, since a file in it can give a free symbol to a new company.
        delivery = load_inbox(staging, current_settings(staging.connection, settings))
        followed = current_settings(staging.connection, settings)
        published = last_lgds(staging.connection, followed.tickers)
        store_company_settings(staging, followed, config)
        for line in (*delivery.refusals, *delivery.notes):
            get_run_logger().warning("%s", line)
        fetched = _fetch_all(staging, followed, full)
        run = estimate(settings, Request(pending=True))
        latest = latest_rows(staging.connection)
    file_away(settings.inbox, delivery)
    without_lgd = [
        name for name in followed.tickers if name not in latest or latest[name]["status"] != Status.OK
    ]
    return Refreshed(
        fetched, delivery, run, without_lgd, _write_report(settings), _moves(settings, published)
    )


def _fetch_all(staging: Staging, settings: Settings, full: bool) -> list[Fetched]:
    gatherer = Gatherer(staging, settings, fetch_with_retries(settings.sources), datetime.now(UTC), full)
    fetched: list[Fetched] = []
    with progress("Fetching", len(settings.tickers), "companies") as advance:
        for position, outcomes in enumerate(gatherer.gather()):
            fetched += outcomes
            for each in outcomes:
                if each.message:
                    get_run_logger().warning("%s: %s", each.subject, each.message)
            advance(1 if position else 0)
    return fetched


def _write_report(settings: Settings) -> str | None:
    """The cause, if it fails. The warehouse is already published, so that is no reason to fail the run."""
    try:
        write_report(settings.warehouse, settings.report_path)
    except Exception as error:
        get_run_logger().exception("The report was not written.")
        return str(error) or type(error).__name__
    return None


def _moves(settings: Settings, published: Mapping[str, Record]) -> Moves | None:
    try:
        with open_warehouse(settings.warehouse) as connection:
            return largest_moves(connection, published, settings.notices)
    except Exception:
        get_run_logger().exception("The moves were not worked out. `lastpassage diff` may show them.")
        return None
