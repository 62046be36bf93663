"""A column keeps its vendor's unit, and pence are not pounds."""

import pytest

from support.saved_files import column, ingest, read, refusal, rows_of, warned


@pytest.mark.parametrize(
    ("text", "columns", "field", "value"),
    [
        ("gvkey,datadate,tic,mkvaltq\n1,2024-03-28,A,9.5\n", {"mkvaltq": "market_cap"}, "market_cap", 9.5e6),
        ("gvkey,datadate,tic,prccq\n1,2024-03-28,A,9.5\n", {"prccq": "close"}, "close", 9.5),
        ("gvkey,datadate,tic,prccd,cshoc\n1,2024-03-28,A,9.5,700\n", {}, "shares", 700),
        ("gvkey,ticker,date,mktcap\n1,A,2024-03-28,9.5\n", {}, "market_cap", 9.5),
        ("PERMNO,date,TICKER,SHROUT\n1,2024-03-28,A,9.5\n", {"SHROUT": "shares"}, "shares", 9_500),
        (
            "A US Equity\nDate,BS_LT_BORROW,ST_DEBT_X\n2024-03-31,8,2\n",
            {"ST_DEBT_X": "short_term_debt"},
            "short_term_debt",
            2e6,
        ),
        (
            "date,ticker,ccy,parspread,bid\n2024-03-28,A,USD,0.02,0.019\n",
            {"bid": "spread_bp"},
            "spread_bp",
            190,
        ),
        ("Name,a\nCode,U:A(MV)\n2024-03-28,9.5\n", {"MV": "market_cap"}, "market_cap", 9.5e6),
    ],
)
def test_a_mapped_column_has_its_vendors_unit(text, columns, field, value):
    assert column(read(text, columns=columns), field) == [value]


@pytest.mark.parametrize(
    ("text", "columns", "field"),
    [
        ("PERMNO,date,TICKER,TCAP\n1,2024-03-28,A,9\n", {"TCAP": "market_cap"}, "market_cap"),
        ("Name,a\nCode,U:A(WC03255)\n2024-03-28,9\n", {"WC03255": "long_term_debt"}, "long_term_debt"),
        ("ticker,period_end,short_term_debt,Long-term debt (m)\nA,2024-03-31,9,80\n", {}, "short_term_debt"),
    ],
)
def test_a_unit_that_cannot_be_told_is_asked_for(text, columns, field):
    assert f"--unit {field}=" in refusal(text, columns=columns)
    assert column(read(text, columns=columns, units={field: "thousands"}), field) == [9_000]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("ticker,date,close,currency\nA,2024-03-28,4160,GBp\n", {}),
        ("ticker,date,close,currency\nA,2024-03-28,4160,GBX\n", {"units": {"close": "pence"}}),
        ("ticker,date,close,currency\nA,2024-03-28,41.6,GBP\n", {}),
        ("ticker,date,Close (GBp)\nA,2024-03-28,4160\n", {}),
        ("ticker,date,close\nA,2024-03-28,4160 GBp\n", {}),
        ("Security,A LN Equity\nCurrency,GBp\n\nDate,PX_LAST\n2024-03-28,4160\n", {}),
        ("Name,a\nCode,A(UP)\nCURRENCY,£\n2024-03-28,4160\n", {}),
        ("Name,a\nCode,A(P)\nCURRENCY,£\n2024-03-28,41.6\n", {"units": {"close": "ones"}}),
    ],
)
def test_pence_become_pounds_once(text, options):
    reading = read(text, **options)
    assert column(reading, "close") == [41.6]
    assert list(reading.currencies.values()) == ["GBP"]


def test_prices_in_pence_go_with_sums_in_pounds():
    prices, _ = ingest(
        prices="ticker,date,close,market_cap,currency\nA,2024-03-28,4160,9000,GBp\n",
        debt="ticker,period_end,short_term_debt,long_term_debt,currency\nA,2023-12-31,50,800,GBP\n",
    )
    assert rows_of(prices, "close", "market_cap") == [(41.6, 9000)]


@pytest.mark.parametrize(
    "text", ["ticker,date,close\nVOD.L,2024-03-28,70\n", "Name,a\nCode,VOD(P)\n2024-03-28,70\n"]
)
def test_a_london_price_without_a_currency_is_questioned(text):
    assert "--unit close=pence" in warned(read(text))
    answered = read(text, units={"close": "pence"})
    assert column(answered, "close") == [0.7] and "--unit" not in warned(answered)


def test_two_debts_far_apart_are_questioned_even_across_files():
    long = "ticker,period_end,long_term_debt\nA,2023-12-31,900000000\n"
    for short, is_doubted in ((640, True), (640_000, False)):
        readings = ingest(long=long, short=f"ticker,period_end,short_term_debt\nA,2023-12-31,{short}\n")
        assert ("100,000 times apart" in "".join(map(warned, readings))) == is_doubted
