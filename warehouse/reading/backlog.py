"""Reads what tells a run which days are due: the official results, and which of them need redoing."""

import json
from collections.abc import Sequence
from typing import NamedTuple

import duckdb
import numpy as np

from lastpassage.market import NO_DATE, Array
from lastpassage.settings import ModelSettings
from lastpassage.vocabulary import BASE_SCENARIO
from lastpassage.warehouse.reading.calendars import listed
from lastpassage.warehouse.reading.company_inputs import days, per_ticker
from lastpassage.warehouse.schema.visibility import among


class StoredDays(NamedTuple):
    """The days that have a base result, and what is wrong with the newest result of each.

    It is `unsure` if a step raised, or if its run did not record each of today's settings with today's value.
    `last_lapsed` is the last day whose result has lapsed, or `NO_DATE`.
    """

    days: Array
    outdated: Array
    unsure: Array
    last_lapsed: int


def read_stored_days(
    connection: duckdb.DuckDBPyConnection, tickers: Sequence[str], model: ModelSettings
) -> dict[str, StoredDays]:
    wanted = model.model_dump(mode="json").items()
    runs = connection.execute("SELECT run_id, settings FROM runs").fetchall()
    comparable = among(
        "stored.run_id", (run_id for run_id, text in runs if wanted <= json.loads(text).items())
    )
    # One number per result, which sorts by day and then by run, and has the two verdicts as its lowest bits.
    packed = f"""{days("stored.as_of")}::BIGINT * {2**33} + stored.run_id::BIGINT * 4
        + 2 * (mark.lapsed IS NOT NULL)::INTEGER + (fingerprint = 0 OR NOT {comparable})::INTEGER"""
    query = f"""
        SELECT company, coalesce(list({packed}) FILTER (NOT voided), []) AS results,
            {days("max(stored.as_of) FILTER (stored.lapsed)")} AS last_lapsed
        FROM result_index AS stored JOIN wanted USING (ticker) LEFT JOIN outdated_results AS mark
            ON mark.run_id = stored.run_id AND mark.ticker = stored_ticker AND mark.as_of = stored.as_of
        WHERE scenario = '{BASE_SCENARIO}' GROUP BY company
    """
    found = {}
    for ticker, rows in per_ticker(connection, tickers, query).items():
        results = listed(rows["results"])
        newest = results[np.diff(results >> 33, append=NO_DATE) != 0]
        last_lapsed = int(rows["last_lapsed"].max(initial=NO_DATE))
        found[ticker] = StoredDays(newest >> 33, newest & 2 != 0, newest & 1 != 0, last_lapsed)
    return found
