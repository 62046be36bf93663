"""Where a file has a permanent identifier, that and not the ticker says which company a row is of."""

import pytest

from lastpassage.errors import InputError
from support.saved_files import column, ingest, read, refusal, rows_of, warned

REUSED = "gvkey,datadate,tic,dlcq,dlttq\n001,2008-12-31,GM,1,7\n002,2010-12-31,GM,1,8\n"
CRSP = "PERMNO,date,TICKER,PRC\n"


def test_a_reused_ticker_belongs_to_its_last_company_unless_mapped():
    def debts(tickers):
        return rows_of(read(REUSED, {"tickers": tickers}), "ticker", "long_term_debt")

    assert debts({}) == [("GM", 8e6)]
    assert debts({"1": "OLDGM"}) == [("GM", 8e6), ("OLDGM", 7e6)]
    assert debts({"1": "GM"}) == [("GM", 7e6)]
    assert debts({"1": "GM", "2": "GM"}) == [("GM", 7e6), ("GM", 8e6)]


def test_a_native_file_may_have_an_identifier():
    reading = read(
        "cik,ticker,date,close\n0007,FB,2022-06-07,195\n7,,2022-06-08,196\n7,META,2022-06-09,184\n"
        "9,META,2022-01-03,15\n9,METV,2022-02-01,12\n"
    )
    assert rows_of(reading, "ticker", "close") == [
        *[("META", close) for close in (195, 196, 184)],
        *[("METV", close) for close in (15, 12)],
    ]
    assert "cik 7 is FB until 2022-06-07" in warned(reading)


def test_share_classes_keep_their_symbols():
    reading = read("cik,ticker,date,close\n7,GOOG,2024-03-13,141\n7,GOOGL,2024-03-13,140\n")
    assert column(reading, "ticker") == ["GOOG", "GOOGL"] and not reading.warnings


def test_a_new_security_of_the_same_company_keeps_the_ticker():
    reading = read("PERMNO,PERMCO,date,TICKER,PRC\n1,7,2024-03-13,A,40\n2,7,2024-03-14,A,41\n")
    assert column(reading, "close") == [40, 41] and not reading.warnings


def test_two_companies_with_one_ticker_at_once_are_refused():
    text = f"{CRSP}1,2024-03-12,A,40\n1,2024-03-14,A,41\n2,2024-03-13,A,9\n3,2024-03-13,B,5\n"
    assert "A is PERMNO 2 and PERMNO 1 on the same days" in refusal(text)
    assert column(read(text, skip_invalid=True), "ticker") == ["B"]


def test_files_of_one_ingest_are_held_to_the_same_rules():
    files = {
        "old": f"{CRSP}1,2008-03-13,GM,20\n3,2008-03-13,FB,5\n",
        "new": f"{CRSP}2,2024-03-13,GM,40\n3,2024-03-13,META,9\n",
    }
    with pytest.raises(InputError, match=r"old.csv, line 2: GM is PERMNO 1 here, and PERMNO 2 in new.csv"):
        ingest(**files)
    old, new = ingest({"skip_invalid": True}, **files)
    assert (column(old, "ticker"), column(new, "ticker")) == (["FB"], ["GM", "META"])
    assert "PERMNO 3 is META here, and FB in old.csv" in warned(new)


def test_a_company_is_not_valued_without_one_of_its_classes():
    days = [(1, 11), (2, 11), (1, 12), (1, 13), (2, 13), (1, 14)]
    rows = "".join(f"{code},7,A,2024-03-{day},{code}\n" for code, day in days)
    reading = read(f"PERMNO,PERMCO,Ticker,DlyCalDt,DlyCap\n{rows}")
    assert rows_of(reading, "date", "market_cap") == [
        ("2024-03-11", 3000),
        ("2024-03-13", 3000),
        ("2024-03-14", 1000),
    ]


def test_every_tenor_of_a_curve_goes_with_one_company():
    text = "date,ticker,redcode,spread1y,spread5y\n2020-03-13,A,X1,0.004,0.009\n2024-03-13,A,Y2,,0.02\n"
    assert rows_of(read(text), "tenor", "spread_bp") == [(5, 200)]
