"""Yahoo's balance sheets and share counts."""

from datetime import date

import pytest
import yfinance

from lastpassage.errors import TransientSourceError
from lastpassage.inputs import Kind
from lastpassage.sources.live import yahoo, yahoo_session
from lastpassage.sources.live.failures import NotCoveredError
from support.replies import CHART, SERIES, ask, chart, rows, time_series
from support.services import ERROR_PAGE, GATEWAY_TIMEOUT, TOO_MANY, TRUNCATED

pytest_plugins = ["support.services"]

PLAIN = {"2025-12-31": {"CurrentDebt": 5, "LongTermDebt": 40}}


def debts(services):
    columns = ("period_end", "short_term_debt", "long_term_debt", "caveat")
    return rows(ask(services, yahoo.debt), Kind.BALANCE_SHEETS, *columns)


def counts(services, **query):
    services.routes[CHART] = chart({"2026-03-19": 10})
    return rows(
        ask(services, yahoo.shares, **query), Kind.SHARE_COUNTS, "date", "shares", "split_basis", "caveat"
    )


@pytest.mark.parametrize("value", ["reportedValue", "restatedValue"])
def test_debt_without_leases_is_preferred_and_the_rest_is_flagged(services, value):
    with_leases = {"CurrentDebtAndCapitalLeaseObligation": 6, "LongTermDebtAndCapitalLeaseObligation": 50}
    sheets = {
        "2024-12-31": {"LongTermDebt": 40},
        "2025-03-31": with_leases | {"CurrentDebt": 5, "LongTermDebt": 40},
        "2025-06-30": with_leases,
        "2025-09-30": with_leases | {"CurrentCapitalLeaseObligation": 1, "LongTermDebt": 40},
        "2025-12-31": {"LongTermDebt": 40, "LongTermDebtAndCapitalLeaseObligation": 50, "TotalDebt": 50},
    }
    services.routes[SERIES] = time_series(sheets, value=value)
    assert debts(services) == [
        ("2025-03-31", 5, 40, None),
        ("2025-06-30", 6, 50, "operating_leases"),
        ("2025-09-30", 5, 40, "derived_debt"),
        ("2025-12-31", 0, 40, "derived_debt"),
    ]


def test_an_item_that_has_moved_to_a_code_is_read_once_yfinance_knows_the_code(services, monkeypatch):
    sheets = {"2025-12-31": {"CurrentDebt": 5, "MADE1": 6, "MADE2": 40}}
    services.routes[SERIES] = time_series(sheets, value="restatedValue")
    with pytest.raises(NotCoveredError, match="no balance sheet"):
        debts(services)
    codes = {"CurrentDebt": "MADE1", "LongTermDebt": "MADE2"}
    monkeypatch.setitem(yfinance.const.fundamentals_v2_fallback_keys, "balance-sheet", codes)
    assert debts(services) == [("2025-12-31", 5, 40, None)]


def test_a_balance_sheet_in_another_currency_is_a_gap(services):
    services.routes[SERIES] = time_series(PLAIN, currency="TWD")
    with pytest.raises(NotCoveredError, match="in TWD"):
        debts(services)


@pytest.mark.parametrize("result", [[], None, [None], [{}], [{"meta": {}}]])
def test_an_empty_reply_is_a_gap(services, result):
    services.routes[SERIES] = {"timeseries": {"result": result, "error": None}}
    with pytest.raises(NotCoveredError, match="no share count"):
        counts(services)
    with pytest.raises(NotCoveredError, match="no balance sheet"):
        debts(services)


@pytest.mark.parametrize("fault", [TOO_MANY, GATEWAY_TIMEOUT, ERROR_PAGE, TRUNCATED])
def test_a_fault_may_pass(services, fault):
    services.routes[SERIES] = time_series(PLAIN)
    services.fail(SERIES, fault)
    with pytest.raises(TransientSourceError, match="Yahoo"):
        debts(services)
    assert len(debts(services)) == 1


def test_counts_get_one_value_a_day_on_the_right_side_of_a_split(services):
    given = [("2025-05-01", 1e8), ("2025-05-15", 1.01e8), ("2025-05-15", 3e7), ("2025-05-20", 1000)]
    given += [("2025-05-28", 4.04e8), ("2025-06-10", 1.02e8), ("2025-07-01", 4.1e8), ("2025-12-01", 6e8)]
    services.routes[SERIES] = time_series(counts=given)
    found = counts(services, splits={date(2025, 6, 2): 4})
    assert [row[:3] for row in found] == [
        ("2025-05-01", 1e8, "2025-05-01"),
        ("2025-05-15", 1.01e8, "2025-05-15"),
        ("2025-05-28", 4.04e8, "2025-06-02"),
        ("2025-06-10", 1.02e8, "2025-06-01"),
        ("2025-07-01", 4.1e8, "2025-07-01"),
        ("2025-12-01", 6e8, "2025-12-01"),
    ]
    assert {row[3] for row in found} == {"approximate_shares"}


@pytest.mark.parametrize("module", [object(), None])
def test_a_yfinance_with_other_internals_still_serves(services, monkeypatch, module):
    monkeypatch.setattr(yahoo_session, "import_module", lambda name: module or __import__("no_such"))
    services.routes |= {SERIES: time_series(PLAIN), CHART: chart({"2026-03-19": 10})}
    assert debts(services) == [("2025-12-31", 5, 40, None)]
    assert rows(ask(services, yahoo.prices), Kind.EQUITY, "close") == [(10,)]
