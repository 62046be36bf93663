"""What `holdings` and `risk` share: reading a holdings file, and valuing it."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from datetime import date
from pathlib import Path

from lastpassage.analysis.portfolio.book import Basis, Book, valued_book
from lastpassage.analysis.portfolio.positions import (
    HOLDINGS,
    LONGEST_HORIZON,
    SHORTEST_HORIZON,
    Holdings,
    read_holdings,
)
from lastpassage.cli.file_options import TableOptions
from lastpassage.errors import InputError
from lastpassage.methods import method_named
from lastpassage.methods.description import PdChoice
from lastpassage.output.document import warning
from lastpassage.output.terminal import err, progress, say
from lastpassage.settings import Settings

_POSITIONS_WORTH_PROGRESS = 5_000


def chosen_basis(method: str, pd: PdChoice | None, as_of: date | None, scenario: str) -> Basis:
    chosen = method_named(method)
    if pd == "model" and not chosen.has_pd:
        raise InputError(f"--pd model: {chosen.title} has no PD of its own. Leave the option out.")
    return Basis(chosen, pd or chosen.usual_pd, as_of, scenario)


def read_file(
    file: Path, table: TableOptions, settings: Settings, horizon: float = LONGEST_HORIZON
) -> Holdings:
    if not SHORTEST_HORIZON <= horizon <= LONGEST_HORIZON:
        raise InputError(
            f"--horizon {horizon:g}: give a number of years from {SHORTEST_HORIZON} to {LONGEST_HORIZON}."
        )
    found = read_holdings(file, table.read_options(HOLDINGS.roles), settings.files, horizon)
    say(*map(warning, found.remarks), to=err)
    return found


def value(holdings: Holdings, settings: Settings, basis: Basis) -> Book:
    count = len(holdings.positions)
    with progress_if(count >= _POSITIONS_WORTH_PROGRESS, "Valuing", count, "positions") as advance:
        return valued_book(holdings, settings, basis, advance)


def progress_if(
    is_long: bool, title: str, total: int, unit: str
) -> AbstractContextManager[Callable[[int], object]]:
    return progress(title, total, unit) if is_long else nullcontext(int)
