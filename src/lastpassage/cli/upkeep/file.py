"""`check` and `compact`: the warehouse as a file."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter
from cyclopts.validators import Number

from lastpassage.cli.options import DEFAULTS, Common
from lastpassage.errors import DamageError, LastPassageError
from lastpassage.output.terminal import say
from lastpassage.output.wording import counted, listed, minute, number
from lastpassage.warehouse import guards
from lastpassage.warehouse.damage import Damage, damaged, find_damage, previous_version
from lastpassage.warehouse.opening import missing_warehouse, open_warehouse
from lastpassage.warehouse.reading.links import LINKS, broken_links
from lastpassage.warehouse.sql import scalar
from lastpassage.warehouse.writing.compacting import compact_warehouse


def check(*, common: Common = DEFAULTS) -> None:
    """Verify every block and row of the warehouse and of its previous version, and the links between tables.

    It changes nothing. The exit code is 1 if the warehouse is damaged.

    Each write, and `status`, verifies the blocks but not the links. Other commands notice damage only in the
    blocks that they read.

    To look at the previous version before you go back, give its name to --warehouse in any command that
    reads. It lies on the same disk, so it is no backup.
    """
    path = common.settings().warehouse.resolve()
    try:
        contents = _verified(path)
    except DamageError:
        _check_previous(path)
        raise
    say(
        f"{path} is sound: every block matches its checksum, every row can be read, and the {len(LINKS)} "
        f"links between tables hold. It has {contents}."
    )
    _check_previous(path)


def _verified(path: Path) -> str:
    """What the file holds, if nothing is wrong with it."""
    guards.refuse_stray_log(path)
    if damage := find_damage(path, read_tables=True):
        raise damaged(path, damage)
    with open_warehouse(path) as connection:
        if broken := broken_links(connection):
            faults = "".join(f"\n  {line}" for line in broken)
            cause = f"its tables disagree, as after an edit by another program:{faults}"
            raise damaged(path, Damage(cause, rows_lost=True))
        return listed(
            [
                counted(scalar(connection, f"SELECT count(*) FROM {name}s"), name)
                for name in ("load", "run", "change")
            ]
        )


def _check_previous(path: Path) -> None:
    previous = previous_version(path)
    if not previous.exists():
        say("There is no previous version. Each write keeps the file that it replaces.")
        return
    try:
        contents = _verified(previous)
    except LastPassageError as error:
        state = "is damaged" if isinstance(error, DamageError) else "cannot be opened"
        say(f"The previous version, {previous.name}, {state}: do not go back to it.")
    else:
        written = minute(datetime.fromtimestamp(previous.stat().st_mtime))
        say(f"The previous version, {previous.name}, is sound. It has {contents}, as of {written}.")


def compact(
    *,
    density_days: Annotated[int | None, Parameter(validator=Number(gte=0))] = None,
    common: Common = DEFAULTS,
) -> None:
    """Make the file smaller, by writing it anew without its unused space.

    No input or result is dropped. Density grids, which can be recomputed, are dropped only if
    --density-days or [retention] in lastpassage.toml asks for it. The last run keeps its own. The table
    `dropped_densities` lists the results that lost theirs.

    Parameters
    ----------
    density_days
        Keep only the grids within this many days of each company's newest result. 0 keeps the newest alone.
    """
    settings = common.settings(retention={"density_days": density_days})
    path = settings.warehouse.resolve()
    if not path.exists():
        raise missing_warehouse(path)
    done = compact_warehouse(path, settings.retention)
    lines = [
        f"{path} went from {_size(done.before)} to {_size(done.after)}."
        if done.published
        else f"{path} stays at {_size(done.before)}: a new file would be no smaller."
    ]
    if done.mended:
        lines.append("The damage was in unused space, and is gone. No row was lost.")
    if done.dropped:
        lines.append(
            f"Dropped the density grids of {done.dropped:,} older results. "
            "`show` and the report recompute them, and `replay` expects none."
        )
    elif settings.retention.density_days is None:
        lines.append("Every density grid was kept. To keep only the newest, add --density-days 0.")
    if done.published and not done.mended:
        lines.append(
            f"The old file stays as {previous_version(path).name} until the next write. "
            "Delete it if you need its space now."
        )
    say(*lines)


def _size(size: int) -> str:
    return number(size / 1e6, ",.1f", " MB")
