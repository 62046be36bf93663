"""A CDS quote keeps its contract, wherever the file states it."""

import pandas as pd
import pytest

from lastpassage.sources.files import read_file
from support.saved_files import column, ingest, read, refusal, rows_of, saved, skips, warned, xlsx

DAY = "2024-03-13"
FIELD = {"field": "spread_bp"}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (f"ticker,date,spread_bp\nA CDS USD SR 1Y D14 Corp,{DAY},40\n", {}),
        (f"ticker,date,spread_bp,Laufzeit\nA,{DAY},40,1Y\n", {}),
        (f"ticker,date,spread_bp,maturity\nA,{DAY},40,2024-12-20\n", {}),
        (f"ticker,date,spread_bp,name\nA,{DAY},40,3M CO SNR XR14 1Y $\n", {}),
        (f"ticker,date,1Y CDS (bp)\nA,{DAY},40\n", {}),
        (f"ticker,date,Mid 12M\nA,{DAY},40\n", FIELD),
        (f"ticker,date,Mid_1yr\nA,{DAY},40\n", {"columns": {"Mid_1yr": "spread_bp"}}),
        (f"Date,A_1Y\n{DAY},40\n", FIELD),
        (f"Date,1Y\n{DAY},40\n", FIELD | {"ticker": "A"}),
        (f"Acme CDS 1 Year\nticker,date,spread_bp\nA,{DAY},40\n", {}),
        (f"ticker,date,spread_bp\nA,{DAY},40\n", {"tenor": "1Y"}),
        (f"Code,ACM1$AX(SM)\n{DAY},40\n", {"ticker": "A"}),
        (f"Instrument,Date,TR.PARMIDSPREAD (bp)\nA1YUSAX=R,{DAY},40\n", {"ticker": "A"}),
        (f"CACM1U1 Curncy\nDate,PX_LAST\n{DAY},40\n", FIELD | {"ticker": "A"}),
    ],
)
def test_a_one_year_quote_is_never_stored_as_five(text, options):
    assert rows_of(read(text, **options), "ticker", "tenor", "spread_bp", "caveat") == [("A", 1, 40, None)]


@pytest.mark.parametrize(
    "text",
    [
        f"Date,3M,CR,SUB\n{DAY},40,40,40\n",
        f"ticker,name,date,spread_bp\nMMM,3M,{DAY},40\n",
        f"ticker,date,spread_bp,Vol.,remark\nA,{DAY},40,10M,up on 1m ago\n",
        f"3M Co CDS spreads\nRange: 1Y\nticker,date,spread_bp\nA,{DAY},40\n",
        f"Spreads of the last 10 years\nticker,date,spread_bp\nA,{DAY},40\n",
        f"Name,3M COMPANY SNR XR14 5Y $ - CDS PREM. MID\nCode,MMM5$AX(SM)\n{DAY},40\n",
    ],
)
def test_a_name_that_only_looks_like_terms(text):
    assert set(rows_of(read(text, **FIELD), "tenor", "caveat")) == {(5, None)}


def test_a_sheet_per_tenor_and_a_file_named_for_one():
    sheets = {
        name: [["ticker", "date", "spread_bp"], ["A", DAY, bp]] for name, bp in (("1Y", 40), ("5Y", 90))
    }
    assert [rows_of(r, "tenor", "spread_bp") for r in read_file(xlsx(sheets))] == [[(1, 40)], [(5, 90)]]
    path = saved(f"ticker,date,spread_bp\nA,{DAY},40\n", "cds_10y.csv")
    assert "--tenor" in warned(read(path))
    assert read(path, tenor=5).warnings == ()


def test_every_column_of_a_curve_loads_in_its_own_unit():
    header = "ticker,date,spread_bp,pd_5y,recovery,spread3m (bp),Spread 6Y (%),spread25y"
    reading = read(f"{header}\nA,{DAY},90,0.07,0.3,20,1.1,9\n")
    assert rows_of(reading, "tenor", "spread_bp", "pd_5y", "recovery") == [
        (0.25, 20, None, 0.3),
        (5, 90, 0.07, 0.3),
        (6, 110, None, 0.3),
    ]
    assert "Not read, since no unit is stated: 'spread25y'" in warned(reading)


@pytest.mark.parametrize("bad", ["-3", "0", "oops", "9000000", f"40\nA,{DAY},1Y,41"])
def test_a_bad_quote_at_another_tenor_costs_only_itself(bad):
    five = f"ticker,date,tenor,spread_bp\nA,{DAY},5Y,90\n"
    reading = read(f"{five}A,{DAY},1Y,{bad}\n")
    assert rows_of(reading, "tenor", "spread_bp", "caveat") == [(5, 90, None)]
    assert "left out" in warned(reading)
    readings = ingest(five=five, one=f"ticker,date,tenor,spread_bp\nA,{DAY},1Y,{bad}\n")
    assert [reading.rows_kept for reading in readings] == [1, 0]
    assert "line 2" in refusal(f"ticker,date,tenor,spread_bp\nA,{DAY},1Y,{bad}\n").lower()


def test_a_bad_column_of_a_wide_curve_costs_only_itself():
    reading = read(f"date,ticker,ccy,spread1y,spread5y,spread10y\n{DAY},A,USD,-0.01,0.009,x\n")
    assert rows_of(reading, "tenor", "spread_bp") == [(5, 90)]


def test_files_that_disagree_at_another_tenor_lose_only_that_quote():
    text = f"ticker,date,tenor,spread_bp\nA,{DAY},5,90\nA,{DAY},1,"
    assert [column(reading, "tenor") for reading in ingest(a=f"{text}40\n", b=f"{text}41\n")] == [[5], [5]]


@pytest.mark.parametrize(
    ("terms", "caveat"),
    [
        ("SNR XR14 5Y $", None),
        ("SNR MR 5Y $", "other_clause"),
        ("SUB XR 5Y $", "suspect_quote"),
        ("SNR XR 5Y Y", "suspect_quote"),
        ("CDS EUR SR 5Y D14", "suspect_quote"),
    ],
)
def test_an_unusual_contract_has_its_flag(terms, caveat):
    assert rows_of(read(f"ticker,date,spread_bp,Bezeichnung\nA,{DAY},90,A CORP {terms}\n"), "caveat") == [
        (caveat,)
    ]


def test_the_standard_contract_wins_over_others_of_the_company():
    names = ["A CDS USD SUB 5Y D14 Corp", "A CDS EUR SR 5Y D14 Corp", "A CDS USD SR 5Y D14 Corp"]
    assert rows_of(read(f"Date,{','.join(names)}\n{DAY},200,80,90\n", **FIELD), "spread_bp", "caveat") == [
        (90, None)
    ]
    rows = (f"A,{DAY},{quote}\n" for quote in ("200,SUBLT2,XR", "95,SNRFOR,MR", "90,SNRFOR,XR"))
    text = "ticker,date,spread_bp,Rang,Klausel\n" + "".join(rows)
    assert rows_of(read(text), "spread_bp", "caveat") == [(90, None)]


def test_another_clause_does_not_hide_an_outlier():
    rows = [f"2024-03-{day},A,{bp},MR14\n" for day, bp in ((11, 0.01), (12, 0.09), (13, 0.01))]
    caveats = column(read("date,ticker,parspread,docclause\n" + "".join(rows)), "caveat")
    assert caveats == ["other_clause", "other_clause,suspect_quote", "other_clause"]


@pytest.mark.parametrize(("low", "high"), [("0.01", "0.05"), ("100", "500"), ("1%", "5%")])
def test_of_two_coupons_the_one_nearer_the_spread(low, high):
    rows = [("A", low, 0.012), ("A", high, 0.0125), ("B", low, 0.041), ("B", high, 0.04)]
    lines = "".join(f"{DAY},{ticker},USD,{coupon},{spread}\n" for ticker, coupon, spread in rows)
    reading = read(f"date,ticker,ccy,runningcoupon,parspread\n{lines}")
    assert rows_of(reading, "ticker", "spread_bp") == [("A", 120), ("B", 400)]
    assert skips(reading) == {"the day has a contract whose coupon is nearer the spread": (2, "line 3")}


def test_each_tenor_of_a_dead_series_loses_its_own_padding():
    days = pd.bdate_range("2024-03-01", periods=14)
    rows = "".join(f"{day:%Y-%m-%d},{40 + min(n, 1)},{90 + n}\n" for n, day in enumerate(days))
    reading = read(f"Code,ACM1$AX(SM),ACM5$AX(SM)\n{rows}", {"tickers": {"ACM1$AX": "A", "ACM5$AX": "A"}})
    assert column(reading, "tenor") == [1] * 2 + [5] * 14
    elsewhere = read(f"Date,A,B\n{rows}", **FIELD)
    assert elsewhere.rows_kept == 28 and "spread_bp of A never moves again" in warned(elsewhere)


def test_only_the_five_year_yield_is_a_rate():
    assert column(read(f"date,tenor,rate_pct\n{DAY},10Y,4.5\n{DAY},5Y,4.2\n"), "rate_pct") == [4.2]
