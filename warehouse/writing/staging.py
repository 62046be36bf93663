"""The only way to write: `with staged(path) as staging`."""

import errno
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from pathlib import Path

import duckdb
import pandas as pd
import sqlalchemy as sa

from lastpassage.errors import WarehouseError, interruptible
from lastpassage.inputs import Batch
from lastpassage.warehouse.damage import naming_damage
from lastpassage.warehouse.schema import ddl
from lastpassage.warehouse.schema.declarations import Table
from lastpassage.warehouse.schema.tables import FETCHES, LOADS, current_format
from lastpassage.warehouse.sql import registered, scalar
from lastpassage.warehouse.writing import loading
from lastpassage.warehouse.writing.publishing import Draft, drafted


class Staging:
    """A private copy of the warehouse inside one transaction. Use it from one thread."""

    def __init__(self, path: Path, transaction: sa.Connection) -> None:
        self.path = path
        self._transaction = transaction
        self.connection = ddl.driver(transaction)
        self.changed = 0 < ddl.upgrade(transaction, path) < current_format()

    def load(self, batch: Batch) -> loading.LoadSummary:
        """Append the rows of `batch` that are new or changed. If none is, no load is recorded."""
        load_id = self.highest("loads", "load_id") + 1
        summary = loading.append_changes(self.connection, batch, load_id)
        if summary.added:
            self.insert_row(
                LOADS,
                load_id=load_id,
                loaded_at=ddl.now(),
                source=batch.source,
                origin=batch.origin,
                priority=batch.priority,
                rows_read=batch.rows,
                rows_added=summary.added,
                notes="\n".join(batch.notes) or None,
                scenario=batch.scenario,
            )
        return summary

    def record_fetch(
        self, source: str, kind: str, ticker: str | None, succeeded: bool, message: str | None = None
    ) -> None:
        """Note that a source was asked. The message must hold no key."""
        self.insert_row(
            FETCHES,
            fetched_at=ddl.now(),
            source=source,
            kind=str(kind),
            ticker=ticker,
            succeeded=succeeded,
            message=message,
        )

    def highest(self, table: str, column: str) -> int:
        return int(scalar(self.connection, f"SELECT coalesce(max({column}), 0) FROM {table}"))

    def insert_row(self, table: Table, **values: object) -> None:
        ddl.insert_row(self._transaction, table, **values)
        self.changed = True

    def insert_frame(self, table: Table, frame: pd.DataFrame) -> None:
        if frame.empty:
            return
        with registered(self.connection, "new_rows", frame):
            self.connection.execute(f"INSERT INTO {table.name} BY NAME SELECT * FROM new_rows")
        self.changed = True


_open: ContextVar[Mapping[Path, Staging] | None] = ContextVar("open_stagings", default=None)


@contextmanager
def staged(warehouse: Path) -> Iterator[Staging]:
    """Publish everything written inside the block at its end, or, on any error, nothing.

    A nested block for the same file joins the outer one, so several flows can publish once.
    """
    path = Path(warehouse).resolve()
    outer = _open.get() or {}
    if path in outer:
        with interruptible():
            yield outer[path]
        return
    with explained_draft(path) as draft:
        with written(draft) as staging:
            token = _open.set({**outer, path: staging})
            try:
                yield staging
            finally:
                _open.reset(token)
        if staging.changed:
            with explained(path, OSError):
                draft.publish()


@contextmanager
def explained_draft(path: Path, mending: bool = False) -> Iterator[Draft]:
    with naming_damage(path), ExitStack() as stack:
        with explained(path, OSError):
            draft = stack.enter_context(drafted(path, mending))
        yield draft


@contextmanager
def written(draft: Draft) -> Iterator[Staging]:
    with explained(draft.path), ddl.writable(draft.file, draft.path) as transaction:
        yield Staging(draft.path, transaction)


@contextmanager
def explained(path: Path, *also: type[Exception]) -> Iterator[None]:
    """Turn a storage failure into advice. The caller's own errors pass unchanged."""
    try:
        with interruptible():
            yield
    except Exception as error:
        cause = error.orig if isinstance(error, sa.exc.DBAPIError) else error
        storage = (duckdb.IOException, duckdb.FatalException, duckdb.TransactionException)
        if not isinstance(cause, (*storage, *also)):
            raise
        text = cause.strerror if isinstance(cause, OSError) and cause.strerror else str(cause)
        denied = getattr(cause, "errno", None) in (errno.EACCES, errno.EPERM, errno.EROFS)
        cure = (
            f"Get write access to {path.parent}, or name another folder with --warehouse."
            if denied
            else f"Check that {path.parent} is a folder with free space for a second copy of the warehouse."
        )
        raise WarehouseError(f"{path}: nothing was published: {text.splitlines()[0]}. {cure}") from error
