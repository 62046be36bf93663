"""Progress on standard error: a bar in a terminal, and a line per tenth in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn


@contextmanager
def progress(title: str, total: int, unit: str) -> Iterator[Callable[[int], None]]:
    """Gives a function to call with the number of items that have just finished."""
    if not sys.stderr.isatty():
        yield _Lines(title, total, unit).advance
        return
    columns = (TextColumn(title), BarColumn(), MofNCompleteColumn(), TextColumn(unit), TimeRemainingColumn())
    with Progress(*columns, console=Console(stderr=True), redirect_stdout=False, transient=True) as bar:
        task = bar.add_task(title, total=total)
        yield lambda count: bar.advance(task, count)


class _Lines:
    def __init__(self, title: str, total: int, unit: str) -> None:
        self._title, self._total, self._unit = title, total, unit
        self._done = 0
        self._started = time.monotonic()

    def advance(self, count: int) -> None:
        before, self._done = self._done, self._done + count
        if 10 * self._done // self._total > 10 * before // self._total:
            seconds = time.monotonic() - self._started
            print(f"{self._title}: {self._done}/{self._total} {self._unit}, {seconds:.0f} s", file=sys.stderr)
