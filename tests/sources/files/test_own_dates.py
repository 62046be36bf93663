"""Each series has its own dates, and a column of dates is never passed over in silence."""

import datetime as dt

import pytest

from support.saved_files import DAY, read, refusal, rows_of, xlsx

BOTH = [("A", "2024-03-13", 31), ("A", "2024-03-14", 32), ("B", "2024-05-14", 50), ("B", "2024-05-15", 51)]
ROWS = "2024-03-13,31,2024-05-14,50\n2024-03-14,32,2024-05-15,51\n"


@pytest.mark.parametrize(
    ("header", "field"),
    [
        ("Date,A,Date.1,B", "close"),
        ("Date,A,Unnamed: 2,B", "close"),
        ("Date,A,B Datum,B", "close"),
        ("Date,A,DT,B", "close"),
        (",A,,B", "close"),
        ("Date,A,,B\nday,,day,", "close"),
        ("A,,B,", "close"),
        ("A,Unnamed: 1,B,Unnamed: 3", "close"),
        ("A US Equity,,B US Equity,\n,PX_LAST,,PX_LAST", None),
        ("A US Equity,,B US Equity,\nDate,PX_LAST,When,PX_LAST", None),
        ("Name,a,Name,b\nCode,U:A(P),Code,U:B(P)", None),
        ("Name,a,,b\nCode,U:A(P),,U:B(P)", None),
    ],
)
def test_however_they_are_headed(header, field):
    assert rows_of(read(f"{header}\n{ROWS}", field=field), "ticker", "date", "close") == BOTH


@pytest.mark.parametrize("header", [["Date", "A", None, "B"], ["A", None, "B", None]])
def test_as_serial_numbers(header):
    sheet = [header, [45364, 31, 45426, 50], [45365, 32, 45427, 51]]
    assert rows_of(read(xlsx(sheet), field="close"), "ticker", "date", "close") == BOTH


def test_when_they_begin_far_down_the_page():
    rows = [f"{DAY('2023-01-01') + dt.timedelta(day)},{30 + day},," for day in range(120)]
    text = "\n".join(["Date,A,,B", *rows, "2023-12-01,7,2024-05-14,50\n"])
    assert rows_of(read(text, field="close"), "ticker", "date", "close")[-1] == ("B", "2024-05-14", 50)


def test_each_field_of_one_company():
    reading = read(f"date,close,date,spread_bp\n{ROWS}", ticker="A")
    assert rows_of(reading, "date", kind="equity") == [("2024-03-13",), ("2024-03-14",)]
    assert rows_of(reading, "date", kind="cds") == [("2024-05-14",), ("2024-05-15",)]


def test_dates_that_may_belong_to_the_next_column_are_asked_about():
    text = f"date,close,quoted_on,spread_bp\n{ROWS}"
    assert "--column 3=date or --column 3=ignore" in refusal(text, ticker="A")
    for role, first in (("date", "2024-05-14"), ("ignore", "2024-03-13")):
        reading = read(text, ticker="A", columns={"3": role})
        assert rows_of(reading, "date", kind="cds")[0] == (first,)
        assert rows_of(reading, "date", kind="equity")[0] == ("2024-03-13",)
    assert "--column 3=date" in refusal(f",A US Equity,,B US Equity\nDates,PX_LAST,DVD_EX_DT,PX_LAST\n{ROWS}")


@pytest.mark.parametrize(
    ("text", "options", "name"),
    [
        ("PERMNO,date,TICKER,PRC,DCLRDT,SHROUT\n1,2024-03-13,A,31,2024-02-01,5\n", {}, "DCLRDT"),
        ("Date,A,B,\n2024-03-13,31,50,2024-05-14\n", {"field": "close"}, "column 4"),
        ("Date,Updated,A\n2024-03-13,2024-05-14,31\n", {"field": "close"}, "Updated"),
    ],
)
def test_other_dates_are_named_and_change_nothing(text, options, name):
    reading = read(text, **options)
    assert set(rows_of(reading, "date")) == {("2024-03-13",)}
    assert f"Dates not read: {name}." in reading.notes


def test_values_before_their_dates_are_refused():
    assert "column 1 has no dates to its left" in refusal(
        "A,Date,B,Date\n1,2024-03-13,2,2024-05-14\n", field="close"
    )


@pytest.mark.parametrize(
    ("header", "words"),
    [
        (",A US Equity,,B US Equity\nTag,PX_LAST,,PX_LAST", '--column "HEADER=date"'),
        (",A US Equity,,B US Equity\nTag,PX_LAST,Date,PX_LAST", "--column 1=date"),
    ],
)
def test_dates_under_an_unknown_header_are_not_replaced_by_the_next(header, words):
    assert words in refusal(f"{header}\n{ROWS}")
    reading = read(f"{header}\n{ROWS}", columns={"1": "date"})
    assert rows_of(reading, "ticker", "date", "close") == BOTH


@pytest.mark.parametrize("text", ["A,,\n2024-03-13,31,900\n", ",B,,A\n50,2024-05-14,31,2024-03-13\n"])
def test_a_name_over_dates_must_own_one_column_of_numbers(text):
    assert "has numbers but no header" in refusal(text, field="close")
