"""The CDS curves behind stored results. A result keeps only its five-year quote, so the rest is read back."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from lastpassage.market import Array, calendar_date, day_number
from lastpassage.settings import ModelSettings
from lastpassage.steps.inputs.quotes import quotes_in_force
from lastpassage.vocabulary import Flag
from lastpassage.warehouse.reading.company_inputs import Needed, read_companies
from lastpassage.warehouse.reading.stored_runs import Connection, Record, read_runs
from lastpassage.warehouse.schema.snapshots import Snapshot, read_snapshot
from lastpassage.warehouse.schema.visibility import among


def other_tenors(
    connection: Connection, snapshot: Snapshot, tickers: Sequence[str], quote_days: Array
) -> list[dict[float, float]]:
    """The spread by tenor that went with each five-year quote, by the rule of the steps.

    There is an entry for each pair of a ticker, as the snapshot knows it, and the day number of its quote.
    """
    names, company = np.unique(np.array(tickers, dtype=object), return_inverse=True)
    needs = dict.fromkeys(names, Needed(int(quote_days.max()), int(quote_days.min())))
    inputs = read_companies(connection, needs, snapshot, among("date", map(calendar_date, quote_days)))
    # On its own day a quote is fresh under any settings.
    quotes, _ = quotes_in_force(inputs, company, quote_days, ModelSettings())
    return [
        {tenor: bp for tenor, bp in zip(quotes.other_tenors, spreads, strict=True) if bp > 0}
        for spreads in quotes.other_spreads_bp.tolist()
    ]


def other_tenors_seen(connection: Connection, rows: Sequence[Record]) -> dict[str, dict[float, float]]:
    """`other_tenors` of whole result rows, one per ticker, as each row's own run saw them."""
    runs = {run["run_id"]: run for run in read_runs(connection)}
    now = read_snapshot(connection)
    found: dict[str, dict[float, float]] = {row["ticker"]: {} for row in rows}
    for run_id, quoted in _quoted_by_run(rows):
        days = np.array([day_number(row["quote_date"]) for row in quoted])
        curves = other_tenors(
            connection, now.seen_by(runs[run_id]), [row["stored_ticker"] for row in quoted], days
        )
        found |= {row["ticker"]: curve for row, curve in zip(quoted, curves, strict=True)}
    return found


def _quoted_by_run(rows: Sequence[Record]) -> Iterator[tuple[int, list[Record]]]:
    quoted = [row for row in rows if row["quote_date"] and Flag.PROXY_SPREAD not in row["flags"]]
    for run_id, group in groupby(sorted(quoted, key=lambda row: row["run_id"]), lambda row: row["run_id"]):
        yield run_id, list(group)
