"""Drops the density grids that the user has asked not to keep. They can be recomputed from their results."""

from lastpassage.settings.retention import RetentionSettings
from lastpassage.warehouse.schema.ddl import now
from lastpassage.warehouse.schema.declarations import RESULT_KEY
from lastpassage.warehouse.schema.results import DENSITIES
from lastpassage.warehouse.schema.tables import DROPPED_DENSITIES
from lastpassage.warehouse.writing.loading import registered
from lastpassage.warehouse.writing.staging import Staging

_KEY = ", ".join(RESULT_KEY)
# The last run keeps its grids whatever its dates: the user may be about to query them.
_OLD = f"""
    WITH stored AS (SELECT DISTINCT {_KEY} FROM {DENSITIES.name}), kept AS (
        SELECT max(run_id) AS run_id, ticker, as_of FROM stored JOIN runs USING (run_id)
        WHERE run_id NOT IN (SELECT run_id FROM changes_in_force WHERE action = 'void')
        GROUP BY scenario, ticker, as_of
        QUALIFY max(as_of) OVER (PARTITION BY scenario, ticker) - as_of <= ?
    )
    FROM stored ANTI JOIN kept USING ({_KEY}) WHERE run_id < (SELECT max(run_id) FROM runs) ORDER BY ALL
"""


def drop_old_densities(staging: Staging, retention: RetentionSettings) -> int:
    """Drop the grids of results that were replaced or are too old, and return how many results that was.

    Each is listed in `dropped_densities`, by which `replay` and `check` tell them from lost rows.
    """
    if retention.density_days is None:
        return 0
    old = staging.connection.execute(_OLD, [retention.density_days]).df()
    if len(old):
        staging.insert_frame(DROPPED_DENSITIES, old.assign(dropped_at=now()))
        with registered(staging.connection, "old", old):
            staging.connection.execute(f"DELETE FROM {DENSITIES.name} WHERE ({_KEY}) IN (FROM old)")
    return len(old)
