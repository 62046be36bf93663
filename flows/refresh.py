"""The daily refresh: the inbox and the live sources in, the missing estimates out, in one publish."""

from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from prefect import flow, get_run_logger
from prefect.states import Completed

from lastpassage.flows.estimate import estimate
from lastpassage.flows.progress import progress
from lastpassage.report import write_report
from lastpassage.request import Request
from lastpassage.settings import Settings, load_settings
from lastpassage.sources.live.gathering import Fetched, Gatherer, Verdict
from lastpassage.sources.live.inbox import Delivery, check_inbox, file_away, load_inbox
from lastpassage.sources.live.registry import check_sources
from lastpassage.tasks.fetch import fetch_with_retries
from lastpassage.vocabulary import Status
from lastpassage.warehouse.reading.freshness import last_results
from lastpassage.warehouse.writing.recording import RunSummary
from lastpassage.warehouse.writing.staging import Staging, staged


@dataclass(frozen=True)
class Refreshed:
    """`without_lgd` names the companies whose newest row has none, whether or not this run made it."""

    fetched: list[Fetched]
    delivery: Delivery
    run: RunSummary
    without_lgd: list[str]
    report_error: str | None

    @property
    def shortfalls(self) -> list[str]:
        """What keeps this refresh from being a full success."""
        failed = sorted({each.source for each in self.fetched if each.verdict is Verdict.FAILED})
        found = {
            f"{' and '.join(failed)} failed": failed,
            "a file was left in the inbox": self.delivery.refusals,
            f"no LGD for {len(self.without_lgd)} of the companies": self.without_lgd,
            "the report was not written": self.report_error,
        }
        return [text for text, present in found.items() if present]


@flow(name="lastpassage-refresh", persist_result=False)
def refresh(config: str | None = None, warehouse: str | None = None, full: bool = False) -> Any:
    """Bring the warehouse up to date. The settings are read at each run, from the file at `config`.

    The result is a `Refreshed`. A run with shortfalls ends in the state `Incomplete`, having published.
    """
    settings = load_settings(Path(config) if config else None, warehouse=warehouse or None)
    check_sources(settings)
    check_inbox(settings)
    with staged(settings.warehouse) as staging:
        delivery = load_inbox(staging, settings)
        for line in (*delivery.refusals, *delivery.notes):
            get_run_logger().warning("%s", line)
        fetched = _fetch_all(staging, settings, full)
        run = estimate(settings, Request(pending=True))
        latest = last_results(staging.connection)
    file_away(settings.inbox, delivery)
    without_lgd = [
        name for name in settings.tickers if name not in latest or latest[name].status != Status.OK
    ]
    outcome = Refreshed(fetched, delivery, run, without_lgd, _write_report(settings))
    if outcome.shortfalls:
        message = f"Published, but {'; '.join(outcome.shortfalls)}. See `lastpassage status`."
        return Completed(name="Incomplete", message=message, data=outcome)
    return outcome


def _fetch_all(staging: Staging, settings: Settings, full: bool) -> list[Fetched]:
    gatherer = Gatherer(staging, settings, fetch_with_retries(settings.sources), datetime.now(UTC), full)
    fetched: list[Fetched] = []
    with progress("Fetching", len(settings.tickers), "companies") as advance:
        for position, outcomes in enumerate(gatherer.gather()):
            fetched += outcomes
            for each in outcomes:
                if each.message:
                    subject = f"{each.ticker} {each.feed} from {each.source}".strip()
                    get_run_logger().warning("%s: %s", subject, each.message)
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
