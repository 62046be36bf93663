from datetime import date

import numpy as np
import pandas as pd
import pytest

from lastpassage.inputs.arrays import NO_DATE, day_number
from lastpassage.warehouse.opening import open_warehouse
from lastpassage.warehouse.reading.inputs import Needed, read_companies
from lastpassage.warehouse.standing.changes import Snapshot
from support.markets import batch, load

WEEK = pd.bdate_range("2025-03-03", "2025-03-07")
THURSDAY = Needed(NO_DATE, day_number(date(2025, 3, 6)))


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    path = tmp_path_factory.mktemp("inputs") / "w.duckdb"
    load(
        path,
        batch(cds={"ticker": "A", "date": WEEK, "spread_bp": [101.0, 102, 103, 104, 105]}),
        batch(cds={"ticker": "A", "date": WEEK[2:3], "spread_bp": 203.0}),
        batch(cds={"ticker": "A", "date": WEEK, "tenor": 1.0, "spread_bp": [51.0, 52, 53, 54, 55]}),
        batch(
            companies={"ticker": ["A", "B"], "rating": ["Baa3", None], "assumed_spread_bp": [np.nan, 250]},
            rating_spreads={
                "rating": ["BBB", "BB", "BBB", "BBB"],
                "date": WEEK[:4],
                "spread_bp": [1.0, 2, 3, 4],
            },
        ),
        batch(companies={"ticker": ["A"], "rating": "BB+"}),
    )
    return path


def read(warehouse, last_load_id):
    with open_warehouse(warehouse) as connection:
        return read_companies(connection, {"A": THURSDAY, "B": THURSDAY}, Snapshot(last_load_id))


def test_quotes_start_two_before_the_one_in_force(warehouse):
    a, b = read(warehouse, 5)
    assert a.cds["spread_bp"].tolist() == [102, 203, 104, 105]
    assert a.other_tenors["spread_bp"].tolist() == [52, 53, 54, 55]
    assert len(b.cds["date"]) == len(b.other_tenors["date"]) == 0


def test_proxy_spreads_follow_the_rating_of_the_time(warehouse):
    assert [read(warehouse, seen)[0].proxy_spreads["spread_bp"].tolist() for seen in (3, 4, 5)] == [
        [],
        [4],
        [2],
    ]
    a, b = read(warehouse, 5)
    assert np.isnan(a.assumed_spread_bp)
    assert (b.assumed_spread_bp, len(b.proxy_spreads["date"])) == (250, 0)
