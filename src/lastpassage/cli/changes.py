"""`lastpassage changes`."""

from lastpassage.cli.formats import Format, write_records, write_table
from lastpassage.cli.options import DEFAULTS, Common
from lastpassage.cli.terminal import err
from lastpassage.warehouse.reading.opening import open_warehouse
from lastpassage.warehouse.schema.snapshots import read_snapshot
from lastpassage.warehouse.schema.tables import CHANGES

_HEADS = ("Change", "Made (UTC)", "By", "What", "Undone by", "Reason")


def changes(*, format: Format = "table", common: Common = DEFAULTS) -> None:
    """List the corrections, oldest first.

    Parameters
    ----------
    format
        csv and json give every column of `changes`, and `undone_by`.
    """
    with open_warehouse(common.settings().warehouse) as connection:
        found = read_snapshot(connection).changes
    undone_by = {change.undone_change_id: change.change_id for change in found}
    if format != "table":
        rows = (change._asdict() | {"undone_by": undone_by.get(change.change_id)} for change in found)
        write_records((*CHANGES.columns, "undone_by"), rows, format)
    elif found:
        lines = (
            (
                *(each.change_id, f"{each.changed_at:%Y-%m-%d %H:%M}", each.changed_by, each.command),
                *(undone_by.get(each.change_id), each.reason),
            )
            for each in found
        )
        write_table(_HEADS, lines)
    if not found:
        err.print("Nothing has been corrected.")
