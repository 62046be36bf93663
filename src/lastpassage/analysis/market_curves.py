"""The market's curve behind a stored result, which keeps only its five-year quote. The rest is read back."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from lastpassage.inputs.arrays import Array, day_number
from lastpassage.methods import method_named
from lastpassage.model.credit_curve import bootstrap_curves, market_pd
from lastpassage.settings.estimation import ModelSettings
from lastpassage.steps.inputs.quotes import quotes_in_force
from lastpassage.vocabulary import QUOTED_YEARS, Flag, Method
from lastpassage.warehouse.reading.inputs import Needed, read_companies
from lastpassage.warehouse.reading.runs import runs_by_id
from lastpassage.warehouse.schema.tables import current_format
from lastpassage.warehouse.sql import Connection, Record, among
from lastpassage.warehouse.standing.changes import Snapshot, read_snapshot

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)


class Quoted(NamedTuple):
    """The spreads by tenor that went with a five-year quote, and the quote's own PD or else NaN."""

    other_tenors: Mapping[float, float] = {}
    pd: float = math.nan


def read_quoted(
    connection: Connection, snapshot: Snapshot, rows: Sequence[Record], ticker: str
) -> list[Quoted]:
    """For each row's quote, by the steps' rule. The snapshot knows the company by the column `ticker`."""
    days = np.array([day_number(row["quote_date"]) for row in rows])
    names, company = np.unique(np.array([row[ticker] for row in rows], dtype=object), return_inverse=True)
    needs = dict.fromkeys(names, Needed(int(days.max()), int(days.min())))
    inputs = read_companies(connection, needs, snapshot, among("date", (row["quote_date"] for row in rows)))
    # On its own day a quote is fresh under any settings.
    quotes, _ = quotes_in_force(inputs, company, days, ModelSettings(), current_format())
    return [
        Quoted({tenor: bp for tenor, bp in zip(quotes.other_tenors, spreads, strict=True) if bp > 0}, pd)
        for spreads, pd in zip(quotes.other_spreads_bp.tolist(), quotes.pd.tolist(), strict=True)
    ]


def quoted_as_seen(connection: Connection, rows: Sequence[Record]) -> dict[str, Quoted]:
    """For whole rows, one per ticker, as each row's own run saw its quote."""
    runs, now = runs_by_id(connection), read_snapshot(connection)
    found = {row["ticker"]: Quoted() for row in rows}
    own = [row for row in rows if row["quote_date"] and Flag.PROXY_SPREAD not in row["flags"]]
    for run_id in {row["run_id"] for row in own}:
        alike = [row for row in own if row["run_id"] == run_id]
        quoted = read_quoted(connection, now.seen_by(runs[run_id]), alike, "stored_ticker")
        found |= {row["ticker"]: each for row, each in zip(alike, quoted, strict=True)}
    return found


class MarketView(NamedTuple):
    """Up to a horizon. `discount` is the mean discount factor, given default by then."""

    pd: float
    source: str
    discount: float


def market_view(row: Record, quoted: Quoted, horizon: float) -> MarketView:
    """By parts, ∫ e^(−rt) dF = e^(−rT) F(T) + r ∫ e^(−rt) F(t) dt, which needs no density."""
    times, rate = horizon * np.append((_NODES + 1) / 2, 1), row["rate"]
    found = market_pd(
        horizon=times, pd_5y=row["market_pd"], **_shape(row, quoted, np.append(times, QUOTED_YEARS))
    )
    present, pd = np.exp(-rate * times) * found.pd, float(found.pd[-1])
    value = present[-1] + rate * horizon / 2 * (_WEIGHTS @ present[:-1])
    return MarketView(pd, str(found.source[-1]), float(value / pd) if pd else 1.0)


def _shape(row: Record, quoted: Quoted, times: Array) -> dict[str, Any]:
    """What `market_pd` spreads the five-year PD by. The last of `times` is five years."""
    if quoted.other_tenors:
        quotes = {**quoted.other_tenors, QUOTED_YEARS: row["market_spread_bp"]}
        curve = bootstrap_curves(
            tenors=list(quotes), spread_bp=list(quotes.values()), rate=row["rate"], recovery=row["recovery"]
        )
        if not np.isnan(curve.hazards).any():
            [pds] = curve.pd(times)
            return {"curve_pd": pds[:-1], "curve_pd_5y": math.nan if math.isnan(quoted.pd) else pds[-1]}
    mixture = method_named(Method.MIXTURE)
    if mixture.why_none(row):
        return {}
    pds = mixture.model(row).default_time.cdf(times)
    return {"mixture_pd": pds[:-1], "mixture_pd_5y": pds[-1]}
