"""Opens the published warehouse, read-only. A reader sees one whole version and blocks no run."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import duckdb

from lastpassage.errors import InputError
from lastpassage.warehouse import guards
from lastpassage.warehouse.attaching import attached
from lastpassage.warehouse.damage import naming_damage, previous_version
from lastpassage.warehouse.schema.tables import current_format
from lastpassage.warehouse.sql import Connection

DEMO_WAREHOUSE = "lastpassage-demo.duckdb"


@contextmanager
def open_warehouse(warehouse: Path) -> Iterator[Connection]:
    path = Path(warehouse).resolve()
    if not path.exists():
        raise missing_warehouse(path)
    guards.refuse_foreign_file(path)
    guards.refuse_stray_log(path)
    with naming_damage(path), ExitStack() as stack:
        connection = stack.enter_context(_attached(path, path))
        found = guards.stored_format(connection, path)
        if found == 0:
            raise missing_warehouse(path)
        if found < current_format():
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="lastpassage-")))
            connection = stack.enter_context(_attached(_upgraded_copy(path, folder), path))
        yield connection


@contextmanager
def _attached(file: Path, shown_as: Path) -> Iterator[Connection]:
    with ExitStack() as stack:
        try:
            connection = stack.enter_context(attached(file))
        except duckdb.Error as error:
            raise guards.unreadable(shown_as, error) from None
        yield connection


def _upgraded_copy(path: Path, folder: Path) -> Path:
    """Readers never write, so an older format is upgraded on the side until a run publishes it."""
    from lastpassage.warehouse.schema import ddl

    copy = folder / "upgraded.duckdb"
    shutil.copyfile(path, copy)
    with ddl.writable(copy, path) as transaction:
        ddl.upgrade(transaction, path)
    return copy


def missing_warehouse(path: Path) -> InputError:
    demo, previous = path.with_name(DEMO_WAREHOUSE), previous_version(path)
    if previous.exists():
        cure = (
            f"To go back to the one that was, as before its last write, copy {previous.name} to {path.name}."
        )
    elif demo.exists() and demo != path:
        cure = f"For the demo's results, add --warehouse {DEMO_WAREHOUSE}."
    else:
        cure = "Run `lastpassage ingest FILES` or `lastpassage refresh`, or name one with --warehouse."
    return InputError(f"{path}: there is no warehouse here. {cure}")
