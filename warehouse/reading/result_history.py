"""A scenario's standing results for the tests of `validate`: all in brief, or some of them whole."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from lastpassage.market import Array, Columns, as_datetimes
from lastpassage.vocabulary import DebtTiming, Flag, Status
from lastpassage.warehouse.reading.company_inputs import HAS_PRICE, days, wanted_frame
from lastpassage.warehouse.reading.stored_runs import Connection, Record, records
from lastpassage.warehouse.schema.views import joined_results
from lastpassage.warehouse.writing.loading import registered


class History(NamedTuple):
    """`rows` are in order of `company`, which is a place in `tickers`, and of `day`.

    They also have `run_id`, each method's LGD as `paper` and `mixture` (NaN where it has none),
    and the masks `point_in_time`, `outdated`, `simulated`, `proxy` and `has_curve`.
    """

    tickers: list[str]
    rows: Columns


def read_history(connection: Connection, scenario: str) -> History:
    """Retired companies are in it: those that defaulted are the ones that a test must not lose."""
    query = "SELECT DISTINCT ticker FROM result_index WHERE scenario = ? AND NOT voided ORDER BY ticker"
    tickers = [ticker for (ticker,) in connection.execute(query, [scenario]).fetchall()]
    query = f"""
        SELECT company, {days("as_of")} AS day, run_id, outdated,
            coalesce(CASE WHEN status = '{Status.OK}' THEN expected_lgd END, 'NaN') AS paper,
            coalesce(mixture_lgd, 'NaN') AS mixture, mixture_curve_error IS NOT NULL AS has_curve,
            debt_timing = '{DebtTiming.POINT_IN_TIME}' AS point_in_time,
            contains(flags, '{Flag.SIMULATED}') AS simulated, contains(flags, '{Flag.PROXY_SPREAD}') AS proxy
        FROM lgd_history JOIN wanted USING (ticker) WHERE scenario = ? ORDER BY company, day
    """
    return History(tickers, _numbered(connection, tickers, query, [scenario]))


def trading_days(connection: Connection, tickers: Sequence[str]) -> Columns:
    """The `company` and `day` of every close, in order."""
    query = f"""
        SELECT company, {days("date")} AS day FROM equity JOIN wanted USING (ticker)
        WHERE {HAS_PRICE} ORDER BY company, day
    """
    return _numbered(connection, tickers, query, [])


def whole_rows(connection: Connection, history: History, places: Array) -> list[Record]:
    """Every column of the rows at these places of the history, in the same order."""
    if not len(places):
        return []
    chosen = pd.DataFrame(
        {
            "run_id": history.rows["run_id"][places],
            "ticker": np.array(history.tickers, dtype=object)[history.rows["company"][places]],
            "as_of": as_datetimes(history.rows["day"][places]),
        }
    )
    with registered(connection, "sought", chosen):
        rows = records(
            connection, joined_results("SELECT DISTINCT run_id, ticker, as_of::DATE AS as_of FROM sought")
        )
    found = {(row["ticker"], row["as_of"]): row for row in rows}
    return [found[key] for key in zip(chosen["ticker"], chosen["as_of"].dt.date, strict=True)]


def _numbered(connection: Connection, tickers: Sequence[str], query: str, values: list[str]) -> Columns:
    with registered(connection, "wanted", wanted_frame(tickers)):
        return {
            name: np.asarray(each) for name, each in connection.execute(query, values).fetchnumpy().items()
        }
