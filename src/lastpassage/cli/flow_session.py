"""What the commands that run flows share: one publish, one Prefect server, and a quiet console."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from lastpassage.inputs import Batch
from lastpassage.output.document import Block, warning
from lastpassage.settings import Settings
from lastpassage.sources.files import ReadOptions


@contextmanager
def flow_server() -> Iterator[None]:
    """Enter this inside `staged`, so that a refusal or a wait comes before a server is started."""
    from lastpassage.flows.server import prefect_api, quiet_console

    quiet_console()
    with prefect_api():
        yield


def store(
    settings: Settings, paths: Sequence[Path], options: ReadOptions, batches: list[Batch]
) -> list[Block]:
    """Run the ingest flow on rows that were already read, and say what it added."""
    from lastpassage.flows.ingest import ingest
    from lastpassage.tasks.files import Batches

    loads = ingest(settings, [path.absolute() for path in paths], options, Batches(batches))
    read, added = sum(load.read for load in loads), sum(load.added for load in loads)
    warnings = [warning(f"{load.origin}: {text}", "Warning") for load in loads for text in load.warnings]
    outcome = (
        f"Added {added:,} new or changed rows to {settings.warehouse}; {read - added:,} were already there."
    )
    return [*warnings, outcome]
