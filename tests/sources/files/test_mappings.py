"""Options and rules supply what a file lacks."""

from pathlib import Path

import pytest

from lastpassage.errors import InputError
from lastpassage.settings import load_settings
from lastpassage.sources.files import ReadOptions, read_file
from support.manual import examples
from support.saved_files import DAY, column, read, refusal, saved, table_of, warned, xlsx


def test_columns_are_mapped_by_header_or_number():
    columns = {"emittent": "ticker", "Stichtag": "date", "Mitte": "spread_bp", "4": "ignore"}
    reading = read("Emittent;Stichtag;Mitte (%);close\nacme;15.03.2024;1,3150;x\n", columns=columns)
    assert table_of(reading)[1:] == [["ACME", DAY("2024-03-15"), 5, 131.5]]
    assert (reading.layout, reading.warnings) == ("mapped columns", ())


def test_a_file_without_a_header():
    reading = read("A,2024-03-11,41\nA,2024-03-12,42\n", columns={"1": "ticker", "2": "date", "3": "close"})
    assert column(reading, "close") == [41, 42]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Date,ACME\n2024-03-11,131.5\n", {}),
        (",ACME,remark\n2024-03-11,131.5,checked\n", {}),
        ("Date,ACME (%)\n2024-03-11,1.315\n", {}),
        ("Ticker,2024-03-11\nACME,131.5\n", {}),
        ("ticker,date,Mid\nACME,2024-03-11,131.5\n", {}),
        ("Date,Value\n2024-03-11,131.5\n", {"ticker": "acme"}),
        ("Date,Price,Open,Change %\n2024-03-11,131.5,130,1%\n", {"ticker": "acme"}),
        ("CACM1U5 Curncy\nDate,PX_LAST\n2024-03-11,131.5\n", {"ticker": "acme"}),
    ],
)
def test_field_says_what_the_numbers_are(text, options):
    assert table_of(read(text, field="spread_bp", **options))[1:] == [["ACME", DAY("2024-03-11"), 5, 131.5]]


def test_tickers_that_look_like_headers():
    reading = read("Date,F,GM,LOW,T,TIC,X,Y\n2024-03-11,1,2,3,4,5,6,7\n", field="close")
    assert column(reading, "ticker") == ["F", "GM", "LOW", "T", "TIC", "X", "Y"]
    assert "--column" in refusal("Date,Bid,Ask\n2024-03-11,1,2\n", field="spread_bp")


def test_options_never_overrule_what_a_file_says():
    reading = read(
        "ticker,date,close\nBOLT,2024-03-11,41\n", ticker="ACME", field="spread_bp", columns={"Mid": "close"}
    )
    assert table_of(reading)[1:] == [["BOLT", DAY("2024-03-11"), 41]]
    for words in (
        "--ticker ACME was not used",
        "--field spread_bp was not used",
        "'Mid' is not in this file",
    ):
        assert words in warned(reading)


def test_one_table_may_hold_several_kinds():
    reading = read("ticker,date,close,spread_bp,rate_pct\nA,2024-03-11,41,131,4\nB,2024-03-11,7,,4\n")
    assert {kind: len(frame) for kind, frame in reading.batch.tables.items()} == {
        "equity": 2,
        "cds": 1,
        "rates": 1,
    }


def test_shares_alone_are_share_counts():
    reading = read("ticker,date,filed,Shares (m)\nA,2024-03-11,2024-03-15,250\n")
    assert table_of(reading, "share_counts")[1:] == [["A", DAY("2024-03-11"), DAY("2024-03-15"), 250_000_000]]


def test_the_ticker_can_come_from_a_name():
    assert column(
        read(saved("date,close\n2024-03-11,4\n", "brk.b_daily.csv"), ticker_from="file"), "ticker"
    ) == ["BRK-B"]
    path = xlsx({name: [["date", "close"], ["2024-03-11", 4]] for name in ("F", "TOL")})
    assert [column(r, "ticker") for r in read_file(path, ReadOptions(ticker_from="sheet"))] == [
        ["F"],
        ["TOL"],
    ]


def test_the_split_basis_is_unknown_unless_given():
    prices = "ticker,date,close\nA,2024-03-11,41\nA,2024-03-15,42\n"
    assert "split_basis" not in table_of(read(prices))[0]
    assert column(read(prices, split_basis="2024-03-13"), "split_basis") == [
        DAY("2024-03-13"),
        DAY("2024-03-15"),
    ]
    counts = "ticker,period_end,filed,shares\nA,2023-09-30,,5\nA,2023-12-31,2024-02-15,5\n"
    assert column(read(counts, split_basis="as-reported"), "split_basis") == [
        DAY("2023-09-30"),
        DAY("2024-02-15"),
    ]


def test_the_documented_settings_work_and_options_win_over_them():
    [example] = [each.text for each in examples("loading") if each.file == "lastpassage.toml"]
    saved(example, "lastpassage.toml")
    settings = load_settings().files
    desk = saved("Name,Day,Mid\nF CDS USD SR 5Y D14 Corp,01/02/2024,2.014\n", "inbox/Desk_feb.csv")
    assert table_of(read_file(desk, ReadOptions(), settings)[0])[1:] == [["F", DAY("2024-02-01"), 5, 201.4]]
    assert column(read_file(desk, ReadOptions(date_order="mdy"), settings)[0], "date") == [DAY("2024-01-02")]
    prices = saved("Date,Close\n2024-03-11,12\n", "inbox/yahoo/F.csv")
    assert column(read_file(prices, ReadOptions(), settings)[0], "ticker") == ["F"]
    with pytest.raises(InputError, match="no column of dates"):
        read_file(desk.rename(Path("inbox/other.csv")), ReadOptions(), settings)


def test_a_misspelt_rule_is_explained():
    saved('[[files.rules]]\nmatch = "*.csv"\ndate_ordr = "dmy"\n', "lastpassage.toml")
    with pytest.raises(InputError, match="Did you mean date_order"):
        load_settings()
