"""Warns where a file's row jumps against the stored rows around it. The reader checks within a file."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lastpassage.inputs import Kind
from lastpassage.inputs.jumps import SPREAD_SPIKE_FACTOR, debt_jumps, spread_spikes
from lastpassage.output.wording import capped
from lastpassage.warehouse.sql import Connection
from lastpassage.warehouse.standing.changes import Snapshot
from lastpassage.warehouse.standing.rows import current_inputs

_MOST_WARNINGS = 5
# Quotes further apart than this are no neighbours, and a daily file need not be set against ten years.
_NEAR_DAYS = {Kind.CDS: 190, Kind.BALANCE_SHEETS: 3650}
_VALUE = {
    Kind.BALANCE_SHEETS: "short_term_debt + long_term_debt",
    Kind.CDS: "CASE WHEN tenor = 5 THEN spread_bp END",
}


def jump_warnings(
    connection: Connection, kind: Kind, file_rows: str, new_rows: str, load_id: int, before: Snapshot
) -> list[str]:
    """`file_rows` is a query for the file, and `new_rows` for those that it adds as `load_id`."""
    if kind not in _VALUE:
        return []
    rows = _series(connection, kind, file_rows, new_rows, load_id, before)
    jumps = (_debt_jumps if kind is Kind.BALANCE_SHEETS else _spread_jumps)(rows)
    # A stray report jumps twice: there and back. The first will do.
    found: dict[int, str] = {}
    for row, text in jumps:
        found.setdefault(row, text)
    warnings = []
    for row, text in sorted(found.items()):
        ticker, day = rows["ticker"].iat[row], _day(rows, row)
        cure = f"lastpassage withdraw {rows['load_id'].iat[row]} --kind {kind} --ticker {ticker} --date {day}"
        warnings.append(f"{ticker}: {text} If the figure of {day} is wrong, run `{cure}`.")
    return capped(warnings, _MOST_WARNINGS, "rows jump against those already stored")


def _series(
    connection: Connection, kind: Kind, file_rows: str, new_rows: str, load_id: int, before: Snapshot
) -> pd.DataFrame:
    """One value per company and day: the `new` one, or else the stored one that was filed last."""
    day, value, near = kind.dated_by, _VALUE[kind], _NEAR_DAYS[kind]
    around = f"""ticker IN (SELECT ticker FROM added)
        AND {day} BETWEEN (SELECT min({day}) - {near} FROM added)
            AND (SELECT max({day}) + {near} FROM added)"""
    filed = "filed" if kind is Kind.BALANCE_SHEETS else day
    query = f"""
        WITH added AS MATERIALIZED (SELECT *, {load_id} AS load_id FROM ({new_rows})), every AS (
            SELECT ticker, {day} AS day, {value} AS value, load_id, {filed} AS filed FROM added
            UNION ALL SELECT ticker, {day}, {value}, load_id, {filed}
            FROM ({current_inputs(kind, before, around)})
        )
        SELECT ticker, day, value, load_id, load_id = {load_id} AS new,
            (ticker, day) IN (SELECT (ticker, {day}) FROM ({file_rows})) AS in_file
        FROM every WHERE value IS NOT NULL
        QUALIFY row_number() OVER (PARTITION BY ticker, day ORDER BY new DESC, filed DESC) = 1
        ORDER BY ticker, day
    """
    return connection.execute(query).df()


def _blamed(rows: pd.DataFrame, *places: int) -> int | None:
    """The first of those rows that is new, unless the file has them all."""
    if rows["in_file"].iloc[list(places)].all():
        return None
    return next((place for place in places if rows["new"].iat[place]), None)


def _debt_jumps(rows: pd.DataFrame) -> Iterator[tuple[int, str]]:
    for row in np.flatnonzero(debt_jumps(rows["value"], rows["ticker"])).tolist():
        if (new := _blamed(rows, row, row - 1)) is not None:
            first, then = (f"{rows['value'].iat[at]:,.0f} on {_day(rows, at)}" for at in (row - 1, row))
            yield new, f"total debt goes from {first} to {then}, which is threefold or more."


def _spread_jumps(rows: pd.DataFrame) -> Iterator[tuple[int, str]]:
    def quotes(*places: int) -> str:
        return ", ".join(f"{rows['value'].iat[at]:,g} bp on {_day(rows, at)}" for at in places)

    spikes = spread_spikes(rows["value"], rows["ticker"])
    for row in np.flatnonzero(spikes).tolist():
        if _blamed(rows, row, row - 1, row + 1) is not None:
            yield row, f"the spread jumps and comes straight back: {quotes(row - 1, row, row + 1)}."
    # The newest quote has had no time to come back, and is the one that today's result will use.
    move = rows["value"] / rows.groupby("ticker")["value"].shift()
    newest = ~rows["ticker"].duplicated(keep="last") & rows["new"] & ~np.roll(spikes, 1)
    for row in np.flatnonzero(newest & (np.maximum(move, 1 / move) >= SPREAD_SPIKE_FACTOR)).tolist():
        yield row, f"the spread moves threefold or more: {quotes(row - 1, row)}."


def _day(rows: pd.DataFrame, row: int) -> str:
    return f"{rows['day'].iat[row]:%Y-%m-%d}"
