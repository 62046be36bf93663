"""Keeps the file small: drops the grids that can be recomputed, and writes the rest into a new file."""

from pathlib import Path
from typing import NamedTuple

import duckdb

from lastpassage.errors import WarehouseError
from lastpassage.settings.root import RetentionSettings
from lastpassage.warehouse.attaching import attached, digest, stored_tables
from lastpassage.warehouse.schema import ddl
from lastpassage.warehouse.schema.ddl import now
from lastpassage.warehouse.schema.declarations import RESULT_KEY
from lastpassage.warehouse.schema.results import DENSITIES
from lastpassage.warehouse.schema.tables import DROPPED_DENSITIES
from lastpassage.warehouse.sql import literal, registered
from lastpassage.warehouse.standing.rows import as_stored, standing_results
from lastpassage.warehouse.writing.staging import Staging, explained, explained_draft, written

_KEY = ", ".join(RESULT_KEY)


def drop_old_densities(staging: Staging, retention: RetentionSettings, scenario: str | None = None) -> int:
    """Drop the grids of results that were replaced or are too old, and return how many results that was.

    Each is listed in `dropped_densities`, by which `replay` and `check` tell them from lost rows. The last
    run keeps its grids, since the user may be about to query them. A `scenario` leaves the others alone.
    """
    if retention.density_days is None:
        return 0
    runs = "SELECT run_id FROM runs WHERE run_id < (SELECT max(run_id) FROM runs)"
    runs += "" if scenario is None else f" AND scenario = {literal(scenario)}"
    query = f"""
        WITH stored AS (SELECT DISTINCT {_KEY} FROM {DENSITIES.name}), kept AS (
            SELECT max(run_id) AS run_id, arg_max(ticker, run_id) AS ticker, as_of
            FROM stored JOIN ({as_stored(standing_results(None))}) USING ({_KEY})
            GROUP BY scenario, company, as_of
            QUALIFY max(as_of) OVER (PARTITION BY scenario, company) - as_of <= {retention.density_days}
        )
        FROM stored ANTI JOIN kept USING ({_KEY}) WHERE run_id IN ({runs}) ORDER BY ALL
    """
    old = staging.connection.execute(query).df()
    if len(old):
        staging.insert_frame(DROPPED_DENSITIES, old.assign(dropped_at=now()))
        with registered(staging.connection, "old", old):
            staging.connection.execute(f"DELETE FROM {DENSITIES.name} WHERE ({_KEY}) IN (FROM old)")
    return len(old)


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
        connection.execute(f"ATTACH {literal(str(source))} AS warehouse (TYPE duckdb, READ_ONLY)")
        connection.execute(f"COPY FROM DATABASE warehouse TO {target.stem}")
        connection.execute("CHECKPOINT")


def _digests(file: Path) -> dict[str, object]:
    with attached(file) as connection:
        return {table: digest(connection, table) for table in stored_tables(connection)}
