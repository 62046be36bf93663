import pandas as pd
import pytest

from support.markets import batch, load, market, query

DAY = "2025-03-03"


@pytest.fixture
def warehouse(tmp_path):
    return tmp_path / "w.duckdb"


def price(source="file", priority=0, **values):
    return batch(source, priority, equity={"ticker": "A", "date": [DAY], **values})


def quote(**values):
    return batch(cds={"ticker": "A", "date": [DAY], **values})


def only_row(warehouse, view):
    [row] = query(warehouse, f"FROM {view}").to_dict("records")
    return row


def test_the_same_rows_twice_leave_the_file_as_it_was(warehouse):
    rows = market()
    [first] = load(warehouse, rows)
    before = warehouse.read_bytes()
    [second] = load(warehouse, rows)
    assert (first.added, second.added) == (rows.rows, 0)
    assert warehouse.read_bytes() == before


def test_a_changed_value_is_a_new_version_and_the_old_one_stays(warehouse):
    load(warehouse, price(close=10.0), price(close=11.0), price(close=10.0))
    assert query(warehouse, "FROM equity_versions ORDER BY load_id")["close"].tolist() == [10, 11, 10]
    assert only_row(warehouse, "equity")["load_id"] == 3


def test_doubles_keep_all_their_digits(warehouse):
    load(warehouse, price(market_cap=123456789012.34567))
    assert only_row(warehouse, "equity")["market_cap"] == 123456789012.34567


def test_fields_from_two_files_join_and_reloading_both_adds_nothing(warehouse):
    both = price(close=10.0, split_basis=DAY), price(shares=5e6)
    load(warehouse, *both)
    row = only_row(warehouse, "equity")
    assert (row["close"], row["shares"]) == (10, 5e6)
    assert [summary.added for summary in load(warehouse, *both)] == [0, 0]


def test_a_file_wins_over_a_later_fetch(warehouse):
    load(warehouse, price(close=10.0), price("yahoo", 1, close=12.0))
    row = only_row(warehouse, "equity")
    assert (row["close"], row["source"]) == (10, "file")


def test_a_source_that_is_put_back_in_first_place_wins_again(warehouse):
    load(
        warehouse,
        price("yahoo", 1, close=10.0),
        price("tiingo", 1, close=12.0),
        price("yahoo", 1, close=10.0),
    )
    assert only_row(warehouse, "equity")["source"] == "yahoo"


def test_a_corrected_spread_drops_the_pd_that_would_override_it(warehouse):
    load(warehouse, quote(spread_bp=100.0, pd_5y=0.08), quote(spread_bp=100.0))
    assert only_row(warehouse, "cds")["pd_5y"] == 0.08
    load(warehouse, quote(spread_bp=300.0))
    assert pd.isna(only_row(warehouse, "cds")["pd_5y"])


def test_tenors_are_kept_apart(warehouse):
    load(warehouse, quote(spread_bp=100.0), quote(spread_bp=60.0, tenor=1.0))
    assert query(warehouse, "SELECT tenor, spread_bp FROM cds ORDER BY 1").values.tolist() == [
        [1, 60],
        [5, 100],
    ]


def test_a_caveat_goes_only_when_all_of_its_numbers_are_replaced(warehouse):
    def report(**values):
        return batch(balance_sheets={"ticker": "A", "period_end": [DAY], **values})

    load(warehouse, report(short_term_debt=1e6, long_term_debt=9e6, caveat="operating_leases"))
    load(warehouse, report(short_term_debt=2e6))
    assert only_row(warehouse, "balance_sheets")["caveat"] == "operating_leases"
    load(warehouse, report(short_term_debt=2e6, long_term_debt=9e6))
    assert pd.isna(only_row(warehouse, "balance_sheets")["caveat"])


def test_what_is_said_of_a_company_merges_field_by_field(warehouse):
    mine = batch(companies={"ticker": ["A"], "sector": "Autos", "rating": "BB+"})
    load(warehouse, mine, batch("sec", 1, companies={"ticker": ["A"], "name": "A Inc", "sector": "3711"}))
    load(warehouse, batch(companies={"ticker": ["A"], "rating": "BBB-"}))
    row = only_row(warehouse, "companies")
    assert (row["name"], row["sector"], row["rating"]) == ("A Inc", "Autos", "BBB-")


def test_each_grade_has_its_own_spreads(warehouse):
    spreads = batch(
        "fred", 1, rating_spreads={"rating": ["A", "BB"], "date": DAY, "spread_bp": [70.0, 210.0]}
    )
    assert [summary.added for summary in load(warehouse, spreads, spreads)] == [2, 0]
    assert query(warehouse, "FROM rating_spreads ORDER BY rating")["spread_bp"].tolist() == [70, 210]
