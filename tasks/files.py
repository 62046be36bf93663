"""Reading files, as a Prefect task."""

from pathlib import Path

from prefect import task
from prefect.cache_policies import NO_CACHE

from lastpassage.inputs import Batch
from lastpassage.settings.files import FileSettings
from lastpassage.sources.files import ReadOptions, read_files


# Prefect searches dataclasses and lists for futures, and would record a flow's parameter in full.
class Batches:
    """Checked rows that are ready to store, in a box that Prefect leaves shut."""

    __slots__ = ("items",)

    def __init__(self, items: list[Batch]) -> None:
        self.items = items


@task(name="read-files", cache_policy=NO_CACHE, persist_result=False)
def read_batches(paths: list[Path], options: ReadOptions, settings: FileSettings) -> Batches:
    return Batches([reading.batch for reading in read_files(paths, options, settings)])
