"""Tells a damaged file from other trouble, by looking at the file, and says how to go back."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import duckdb

from lastpassage.errors import DamageError, interruptible
from lastpassage.output.wording import and_more
from lastpassage.warehouse.attaching import attached, digest, stored_tables
from lastpassage.warehouse.blocks import survey_blocks

# What DuckDB raises when bytes are not what it wrote, and also for a full disk or a bug.
STORAGE_ERRORS = (
    duckdb.IOException,
    duckdb.SerializationException,
    duckdb.InternalException,
    duckdb.FatalException,
    duckdb.TransactionException,
)


class Damage(NamedTuple):
    cause: str
    rows_lost: bool


def previous_version(path: Path) -> Path:
    return path.with_name(f"{path.name}.previous")


def find_damage(file: Path, read_tables: bool = False) -> Damage | None:
    """Check every block. The tables are read too on request, or where the blocks leave a doubt."""
    try:
        survey = survey_blocks(file)
    except (FileNotFoundError, PermissionError, IsADirectoryError):
        return None  # the guards explain these
    except OSError as error:
        return Damage(f"the disk cannot read it ({error.strerror})", rows_lost=True)
    if survey.whole and not survey.wrong and not read_tables:
        return None
    causes = []
    if survey.wrong:
        causes.append(
            f"the checksum fails for the block at byte {survey.wrong[0]:,}{and_more(len(survey.wrong) - 1)}"
        )
    try:
        lost = _unreadable_tables(file)
    except duckdb.Error as error:
        if not survey.wrong and (survey.whole or not survey.blocks or is_locked(error)):
            return None  # another kind of file, or a sound one that this DuckDB cannot open
        return Damage(
            "; ".join([*(causes or ["part of it is blank or cut off"]), "it cannot be opened"]), True
        )
    if lost:
        causes.append(f"{', '.join(lost)} cannot be read")
    return Damage("; ".join(causes), rows_lost=bool(lost)) if causes else None


def refuse_damage(path: Path) -> None:
    if damage := find_damage(path):
        raise damaged(path, damage)


@contextmanager
def naming_damage(path: Path) -> Iterator[None]:
    """Whatever a storage error was turned into inside the block, it leaves as damage if the file has any."""
    try:
        yield
    except DamageError:
        raise
    except Exception as error:
        cause: BaseException | None = error
        while cause is not None and not isinstance(cause, STORAGE_ERRORS):
            cause = cause.__cause__ or cause.__context__
        if cause is not None and (damage := find_damage(path, read_tables=True)):
            raise damaged(path, damage) from None
        raise


def damaged(path: Path, damage: Damage) -> DamageError:
    cure = (
        way_back(path)
        if damage.rows_lost
        else "Every row can still be read, so `lastpassage compact` will mend it. Check the disk too."
    )
    return DamageError(f"{path} is damaged: {damage.cause}.\nNothing was changed. {cure}")


def way_back(path: Path) -> str:
    previous = previous_version(path)
    if not previous.exists():
        return "Move it away, then restore a backup or load the inputs again."
    return (
        f"To go back to the version before the last write, move {path.name} away, copy {previous.name} to "
        f"{path.name}, and repeat the last command that wrote. `lastpassage check` verifies both files."
    )


def is_locked(error: Exception) -> bool:
    cause = str(error).splitlines()[0].lower()
    return "set lock" in cause or "used by another process" in cause or "already open" in cause


def _unreadable_tables(file: Path) -> list[str]:
    lost = []
    with interruptible(), attached(file) as connection:
        for table in stored_tables(connection):
            try:
                digest(connection, table)
            except STORAGE_ERRORS:
                lost.append(table.removeprefix('"main".').strip('"'))
    return lost
