"""No message suggests an option that was given, or one that would store a wrong value."""

import pytest

from lastpassage.errors import InputError
from support.saved_files import column, read, refusal, saved, warned

QUOTE = "ticker,date,spread_bp,pd_5y\nA,2024-03-11,"


@pytest.mark.parametrize(
    ("text", "options", "flag"),
    [
        ("Date,A,B,Open,High,Low\n2024-03-11,1,2,3,4,5\n", {"field": "close"}, "--field"),
        ("Date,A,B\n2024-03-11,x,y\n2024-03-12,1,2\n", {"field": "close"}, "--field"),
        (f"{QUOTE}90,900\n", {"units": {"pd_5y": "percent"}}, "--unit"),
        (f"{QUOTE}0.05,\n", {"units": {"spread_bp": "percent"}}, "--unit"),
        ("date,rate_pct\n2024-03-11,40800\n", {"units": {"rate_pct": "bp"}}, "--unit"),
        (
            "ticker,date,close\nA,2024-03-11,80\nA,2024-03-12,40\n",
            {"split_basis": "as-reported"},
            "--split-basis",
        ),
        ("date,close\n2024-03-11,4\n", {"ticker_from": "sheet"}, "--ticker-from"),
        (b"ticker,date,close\n\xff,2024-03-11,4\n", {"encoding": "ascii"}, "--encoding"),
    ],
)
def test_an_option_that_was_given_is_not_suggested(text, options, flag):
    try:
        said = warned(read(text, **options))
    except InputError as error:
        said = str(error)
    assert said and flag not in said.replace(f"{flag} {options.get('field')} was not used", "")


@pytest.mark.parametrize(
    ("name", "text", "header"),
    [
        ("data.csv", "Date,Price,Open,High,Low,Change %\n2024-03-11,4.08,4,4.1,4,1%\n", "Price"),
        ("data.csv", "Date,Open,High,Low,Close,Adj Close,Volume\n2024-03-11,4,4.1,4,4.08,4.08,0\n", "Close"),
        ("yields.csv", "Date,Close\n2024-03-11,4.08\n", "Close"),
    ],
)
def test_yields_are_not_offered_a_ticker(name, text, header):
    path = saved(text, name)
    message = refusal(path)
    assert "--ticker" not in message and f'--column "{header}=rate_pct"' in message
    assert column(read(path, columns={header: "rate_pct"}), "rate_pct") == [4.08]
    assert "Give --ticker" in refusal(path, field="close")


def test_a_traded_share_is():
    assert "Give --ticker" in refusal("Date,Open,High,Low,Close,Volume\n2024-03-11,4,4.1,4,4.08,900\n")


@pytest.mark.parametrize(
    "text", ["DATE,DGS10\n2024-01-02,3.95\n", '"Time Period","RIFLGFCY10_N.B"\n2024-01-02,3.95\n']
)
def test_another_yield_is_not_offered_as_the_five_year_one(text):
    message = refusal(text)
    assert "Download DGS5" in message and "--column" not in message


def test_a_wide_spread_is_not_taken_for_percent():
    said = warned(read(f"{QUOTE}9000,\n"))
    assert "suspect_quote" in said and "--unit" not in said
