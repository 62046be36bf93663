"""The ingest flow: rates, balance sheets, equity and CDS quotes from files into the warehouse."""

from dataclasses import replace
from pathlib import Path

from prefect import flow
from prefect.artifacts import create_markdown_artifact

from lastpassage.output.document import Table
from lastpassage.output.markdown import markdown
from lastpassage.output.wording import left_out
from lastpassage.settings import Settings
from lastpassage.sources.files import ReadOptions
from lastpassage.steps.runs.outdated import mark_outdated
from lastpassage.tasks.files import Batches, read_batches
from lastpassage.warehouse.standing.settings import settings_today
from lastpassage.warehouse.writing.loading import LoadSummary
from lastpassage.warehouse.writing.staging import staged

_MOST_FILES = 200


@flow(name="lastpassage-ingest", persist_result=False, validate_parameters=False)
def ingest(
    settings: Settings, paths: list[Path], options: ReadOptions | None = None, checked: Batches | None = None
) -> list[LoadSummary]:
    """Store all of the files or none.

    The commands read the files first and pass `checked`, so that a bad one is refused before Prefect starts.
    """
    batches = checked or read_batches(paths, options or ReadOptions(), settings_today(settings).files)
    with staged(settings.warehouse) as staging:
        loads = [staging.load(replace(batch, by_hand=True)) for batch in batches.items]
        mark_outdated(staging)
    leave_ingest_summary(loads)
    return loads


def leave_ingest_summary(loads: list[LoadSummary]) -> None:
    rows = [(load.origin, load.read, load.added) for load in loads]
    rest = left_out(len(rows) - _MOST_FILES, "files are in the table loads")
    table = markdown([Table(("File", "Rows read", "Rows added"), rows[:_MOST_FILES]), rest])
    create_markdown_artifact(table, key="lastpassage-ingest", description="What an ingest stored")
