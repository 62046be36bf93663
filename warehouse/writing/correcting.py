"""Appends a correction, and makes the views and the merged inputs obey it."""

import getpass

from lastpassage.warehouse.schema import ddl
from lastpassage.warehouse.schema.tables import CHANGES
from lastpassage.warehouse.standing.changes import Change, read_snapshot
from lastpassage.warehouse.standing.merging import rebuild_after
from lastpassage.warehouse.writing.staging import Staging


def record_change(staging: Staging, change: Change) -> Change:
    """Gives the row as stored, with its number, time and user."""
    before = read_snapshot(staging.connection)
    change = change._replace(
        change_id=before.change_id + 1, changed_at=ddl.now(), changed_by=_user(), last_load_id=before.load_id
    )
    staging.insert_row(CHANGES, **change._asdict())
    rebuild_after(staging.connection, before.change_id, read_snapshot(staging.connection))
    ddl.build_views(staging.connection)
    return change


def _user() -> str | None:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return None
