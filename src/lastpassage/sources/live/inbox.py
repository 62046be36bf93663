"""The folder in which users drop files for the next refresh."""

import itertools
import logging
from dataclasses import dataclass, field
from pathlib import Path

from lastpassage.errors import InputError
from lastpassage.inputs import FILE_SOURCE
from lastpassage.output.wording import some_of
from lastpassage.settings import Settings
from lastpassage.sources.files import ReadOptions, read_file
from lastpassage.sources.files.layouts.other_tables import OtherTableError
from lastpassage.sources.files.opening.finding import is_passed_over
from lastpassage.sources.files.outcome import Skip
from lastpassage.warehouse.reading.freshness import INBOX
from lastpassage.warehouse.writing.staging import Staging

LOADED_FOLDER = "loaded"
_NO_OPTIONS = (
    " Give options to `lastpassage ingest`, or, for the inbox, as [[files.rules]] in lastpassage.toml."
)

_log = logging.getLogger(__name__)


@dataclass
class Delivery:
    """`loaded` has each stored file's time and size as it was read. The texts are for the user."""

    loaded: dict[Path, tuple[int, int]] = field(default_factory=dict)
    added: int = 0
    notes: list[str] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)


def check_inbox(settings: Settings) -> None:
    inbox = settings.inbox.resolve()
    if inbox.exists() and not inbox.is_dir():
        raise InputError(f"{inbox}: the inbox is a file. Set inbox to a folder.")
    if settings.warehouse.resolve().is_relative_to(inbox):
        raise InputError(
            f"{inbox}: the inbox holds the warehouse, and every data file in an inbox is loaded and moved. "
            "Set inbox to a folder of its own."
        )


def load_inbox(staging: Staging, settings: Settings) -> Delivery:
    """Store each good file, the oldest first, so that the newest has the last word."""
    delivery = Delivery()
    for path, stamp in _waiting(settings.inbox, delivery):
        try:
            readings = read_file(path, ReadOptions(), settings.files)
        except OtherTableError as error:
            delivery.notes.append(f"Passed over {error}")
            continue
        except Exception as error:
            if path.exists():  # or else the refresh before this one has just moved it
                delivery.refusals.append(_refusal(path, error))
            continue
        delivery.loaded[path] = stamp
        for reading in readings:
            load = staging.load(reading.batch)
            delivery.added += load.added
            strangers = reading.batch.tickers - set(settings.tickers)
            remarks = [
                *reading.warnings,
                *load.warnings,
                *map(_skipped, reading.skipped),
                *_not_estimated(sorted(strangers)),
            ]
            delivery.notes += [f"{reading.origin}: {remark}" for remark in remarks]
    staging.record_fetch(
        FILE_SOURCE, INBOX, None, not delivery.refusals, "\n".join(delivery.refusals) or None
    )
    return delivery


def _refusal(path: Path, error: Exception) -> str:
    """Even a fault of the reader's own must not stop every refresh for as long as the file lies there."""
    if not isinstance(error, InputError):
        return f"{path}: it could not be read ({type(error).__name__}). Save it again as plain CSV."
    return f"{error}{_NO_OPTIONS if ' --' in str(error) else ''}"


def _skipped(skip: Skip) -> str:
    what = f"{skip.only} in {skip.rows:,} of the rows" if skip.only else f"{skip.rows:,}"
    return f"{what} skipped: {skip.reason} ({skip.first})"


def _not_estimated(tickers: list[str]) -> list[str]:
    named = some_of(tickers, 5)
    return [f"stored, but not among the configured tickers and so not estimated: {named}"] if tickers else []


def file_away(inbox: Path, delivery: Delivery) -> None:
    """Call this after the publish. A file that has changed since it was read stays for the next refresh."""
    for path, stamp in delivery.loaded.items():
        try:
            if _stamp(path) == stamp:
                path.rename(_free_name(inbox / LOADED_FOLDER / path.relative_to(inbox)))
        except FileNotFoundError:
            continue
        except OSError as error:
            _log.warning("%s was loaded but cannot be moved: %s. Remove it yourself.", path, error.strerror)


def _waiting(inbox: Path, delivery: Delivery) -> list[tuple[Path, tuple[int, int]]]:
    found = []
    pending = [inbox] if inbox.is_dir() else []
    while pending:
        path = pending.pop()
        try:
            if not path.is_dir():
                found.append((path, _stamp(path)))
            elif path.is_symlink() and path != inbox:
                delivery.refusals.append(f"{path}: a link to a folder is not followed. Copy the files in.")
            else:
                entries = (each for each in path.iterdir() if not is_passed_over(Path(each.name)))
                pending += [each for each in entries if each != inbox / LOADED_FOLDER]
        except OSError as error:
            if path.is_symlink() or not isinstance(error, FileNotFoundError):
                delivery.refusals.append(f"{path}: {error.strerror}. Check the path and its permissions.")
    return sorted(found, key=lambda entry: (entry[1], entry[0]))


def _stamp(path: Path) -> tuple[int, int]:
    found = path.stat()
    return found.st_mtime_ns, found.st_size


def _free_name(wanted: Path) -> Path:
    wanted.parent.mkdir(parents=True, exist_ok=True)
    stem, dot, endings = wanted.name.partition(".")
    numbered = (wanted.with_name(f"{stem}-{number}{dot}{endings}") for number in itertools.count(2))
    return next(path for path in itertools.chain([wanted], numbered) if not path.exists())
