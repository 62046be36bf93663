"""`lastpassage loads`."""

import datetime as dt
from collections.abc import Sequence
from itertools import groupby
from typing import Annotated

from cyclopts import Parameter, validators

from lastpassage.cli.formats import Format, write_records, write_table
from lastpassage.cli.options import DEFAULTS, Common
from lastpassage.cli.terminal import err
from lastpassage.inputs import DATE_KEY, KEYS, Kind
from lastpassage.tickers import canonical_ticker
from lastpassage.warehouse.reading.load_contents import Part, read_parts
from lastpassage.warehouse.reading.opening import open_warehouse
from lastpassage.warehouse.reading.stored_runs import Record, records
from lastpassage.warehouse.schema.snapshots import read_snapshot
from lastpassage.warehouse.schema.tables import LOADS
from lastpassage.warehouse.schema.visibility import literal

_HEADS = ("Load", "Loaded (UTC)", "Source", "Added", "Withdrawn", "Origin")
_SUMMARY = ("kinds", "tickers", "first_date", "last_date", "rows_withdrawn")


def loads(
    *,
    ticker: str | None = None,
    kind: Kind | None = None,
    date: dt.date | None = None,
    last: Annotated[int | None, Parameter(validator=validators.Number(gte=1))] = None,
    format: Format = "table",
    common: Common = DEFAULTS,
) -> None:
    """List the files and replies that added rows, oldest first. With a filter, only its rows are counted.

    Parameters
    ----------
    ticker
        Only the loads with rows of this company.
    kind
        Only the loads with this kind of input.
    date
        Only the loads with a row for this date or period end, as YYYY-MM-DD.
    last
        Only this many of the newest loads.
    format
        csv and json give every column of `loads`, and what each holds.
    """

    def wanted(each: Kind) -> str:
        limits = [str(kind in (None, each))]
        if ticker is not None:
            limits.append(
                f"company = {literal(canonical_ticker(ticker))}" if "ticker" in KEYS[each] else "false"
            )
        if date:
            limits.append(f"{DATE_KEY[each]} = {literal(date)}" if each in DATE_KEY else "false")
        return " AND ".join(limits)

    with open_warehouse(common.settings().warehouse) as connection:
        parts = read_parts(connection, read_snapshot(connection), wanted)
        rows = {row["load_id"]: row for row in records(connection, "FROM loads")}
    found = [(rows[load_id], list(own)) for load_id, own in groupby(parts, lambda part: part.load_id)]
    found = found[-last:] if last else found
    if format != "table":
        write_records((*LOADS.columns, *_SUMMARY), (row | _summary(own) for row, own in found), format)
    elif found:
        write_table(_HEADS, (_line(row, own) for row, own in found))
    if not found:
        err.print("No load has such a row." if rows else "Nothing has been loaded.")


def _summary(parts: Sequence[Part]) -> Record:
    return {
        "kinds": ",".join(part.kind for part in parts),
        "tickers": ",".join(sorted({ticker for part in parts for ticker in part.tickers})),
        "first_date": min((part.first for part in parts if part.first), default=None),
        "last_date": max((part.last for part in parts if part.last), default=None),
        "rows_withdrawn": sum(part.withdrawn for part in parts),
    }


def _line(load: Record, parts: Sequence[Part]) -> list[object]:
    return [
        *(load["load_id"], f"{load['loaded_at']:%Y-%m-%d %H:%M}", load["source"], "; ".join(map(str, parts))),
        *(sum(part.withdrawn for part in parts) or None, load["origin"]),
    ]
