"""Writes the warehouse into a new file. DuckDB reuses the space of old rows, but does not give it back."""

from pathlib import Path
from typing import NamedTuple

import duckdb

from lastpassage.errors import WarehouseError
from lastpassage.settings.retention import RetentionSettings
from lastpassage.warehouse.attaching import attached, digest, literal, stored_tables
from lastpassage.warehouse.schema import ddl
from lastpassage.warehouse.writing.retention import drop_old_densities
from lastpassage.warehouse.writing.staging import explained, explained_draft, written


class Compaction(NamedTuple):
    """Sizes are in bytes. `dropped` counts the results whose density grids went."""

    before: int
    after: int
    dropped: int
    mended: bool
    published: bool


def compact_warehouse(warehouse: Path, retention: RetentionSettings) -> Compaction:
    """The file stays as it is where a new one would be no better."""
    path = warehouse.resolve()
    with explained_draft(path, mending=True) as draft:
        before, mended = path.stat().st_size, not draft.original_is_sound
        with written(draft) as staging:
            dropped = drop_old_densities(staging, retention)
        with explained(path, OSError):
            rewritten = draft.file.with_name("compacted.duckdb")
            _rewrite(draft.file, rewritten)
            if _digests(rewritten) != _digests(draft.file):
                raise WarehouseError(
                    f"{path}: the new file did not have the same rows, so nothing was published. "
                    "Run `lastpassage check`."
                )
            after = rewritten.stat().st_size
            if after >= before and not dropped and not mended:
                return Compaction(before, before, 0, mended=False, published=False)
            rewritten.replace(draft.file)
            draft.publish()
    return Compaction(before, after, dropped, mended, published=True)


def _rewrite(source: Path, target: Path) -> None:
    with duckdb.connect(target, config=dict(ddl.CONFIG)) as connection:
        connection.execute("SET enable_progress_bar = false")
        connection.execute(f"ATTACH {literal(source)} AS warehouse (TYPE duckdb, READ_ONLY)")
        connection.execute(f"COPY FROM DATABASE warehouse TO {target.stem}")
        connection.execute("CHECKPOINT")


def _digests(file: Path) -> dict[str, object]:
    with attached(file) as connection:
        return {table: digest(connection, table) for table in stored_tables(connection)}
