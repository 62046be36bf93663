"""The flows as deployments: the schedule that `serve` runs, and the ad-hoc estimate of a work pool."""

import hashlib
import re
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import cast

from prefect import flow, serve
from prefect.client.schemas.schedules import CronSchedule
from prefect.deployments.runner import RunnerDeployment
from prefect.settings import PREFECT_API_URL, PREFECT_UI_URL, temporary_settings
from prefect.types.entrypoint import EntrypointType

from lastpassage.errors import InputError
from lastpassage.flows.estimate import estimate
from lastpassage.flows.local_server import local_server
from lastpassage.flows.refresh import refresh
from lastpassage.flows.server import check_server, send_events
from lastpassage.output.terminal import err, say
from lastpassage.request import Request
from lastpassage.settings import Settings, load_settings
from lastpassage.settings.loading import config_path
from lastpassage.sources.live.company_settings import store_company_settings
from lastpassage.vocabulary import BASE_SCENARIO, Coupling, DebtTiming
from lastpassage.warehouse.opening import missing_warehouse
from lastpassage.warehouse.standing.settings import current_settings
from lastpassage.warehouse.writing.staging import staged


@flow(name="lastpassage-ad-hoc", persist_result=False)
def ad_hoc_estimate(
    config: str | None = None,
    tickers: list[str] | None = None,
    as_of: date | None = None,
    start: date | None = None,
    scenario: str = BASE_SCENARIO,
    debt_timing: DebtTiming | None = None,
    coupling: Coupling | None = None,
) -> None:
    """Estimate from the stored inputs, as `lastpassage run` does. `start` is its `--from`."""
    path = Path(config) if config else None
    settings = load_settings(path)
    if not settings.warehouse.exists():
        raise missing_warehouse(settings.warehouse)
    model = load_settings(path, model={"debt_timing": debt_timing, "coupling": coupling}).model
    request = Request(tickers=tickers or [], as_of=as_of, start=start, scenario=scenario, model=model)
    with staged(settings.warehouse) as staging:
        store_company_settings(
            staging, current_settings(staging.connection, settings), config_path(path), scenario
        )
        estimate(settings, request)


def daily_deployment(settings: Settings, config: Path | None) -> RunnerDeployment:
    try:
        schedule = CronSchedule(cron=settings.schedule.cron, timezone=settings.schedule.timezone)
    except ValueError:
        raise InputError(
            f"schedule.cron: {settings.schedule.cron!r} is not a cron schedule. Weekdays at 18:30 are "
            '"30 18 * * 1-5".'
        ) from None
    # Two warehouses that share a server must not replace each other's deployment.
    place = hashlib.sha256(bytes(settings.warehouse.resolve())).hexdigest()[:6]
    stem = re.sub(r"\W+", "-", settings.warehouse.stem)
    deployment = refresh.to_deployment(
        name=f"daily-{stem}-{place}",
        schedules=[schedule],
        parameters={"config": str(config) if config else None, "warehouse": str(settings.warehouse)},
        concurrency_limit=1,
        description=f"The daily refresh of {settings.warehouse}",
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    return cast(RunnerDeployment, deployment)  # it is a coroutine only for an async caller


@contextmanager
def schedule_server(port: int) -> Iterator[str | None]:
    """The configured server, or else a local one with its scheduler. Gives the address of its UI."""
    if configured := PREFECT_API_URL.value():
        check_server(configured)
        yield None if "@" in configured else PREFECT_UI_URL.value()
        return
    say("Starting a local Prefect server.", to=err)
    with local_server(port, ui=True) as url, temporary_settings({PREFECT_API_URL: url}):
        yield url.removesuffix("/api")
        send_events()


def run_schedule(deployment: RunnerDeployment) -> None:
    """Run the deployment's flow runs, one at a time, until Ctrl-C or SIGTERM. Its schedule is then paused."""
    before = signal.getsignal(signal.SIGTERM)
    try:
        serve(deployment, limit=1, pause_on_shutdown=True, print_starting_message=False)
    finally:
        signal.signal(signal.SIGTERM, before)
