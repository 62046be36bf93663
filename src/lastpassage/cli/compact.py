"""`lastpassage compact`."""

from typing import Annotated

from cyclopts import Parameter
from cyclopts.validators import Number

from lastpassage.cli.options import DEFAULTS, Common
from lastpassage.cli.terminal import out, printable
from lastpassage.warehouse.damage import previous_version
from lastpassage.warehouse.reading.opening import missing_warehouse
from lastpassage.warehouse.writing.compacting import compact_warehouse


def compact(
    *,
    density_days: Annotated[int | None, Parameter(validator=Number(gte=0))] = None,
    common: Common = DEFAULTS,
) -> None:
    """Make the file smaller, by writing it anew without its unused space.

    No input or result is dropped. Density grids, which can be recomputed, are dropped only if
    --density-days or [retention] in lastpassage.toml asks for it.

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
    out.print(printable("\n".join(lines)), soft_wrap=True)


def _size(size: int) -> str:
    return f"{size / 1e6:,.1f} MB"
