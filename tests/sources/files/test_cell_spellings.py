"""Numbers, dates and units: what is read, and what is too unclear to read."""

import random
from decimal import Decimal
from pathlib import Path

import duckdb
import numpy as np
import pytest

from lastpassage.sources.files import parse_number, read_numbers, read_tables
from lastpassage.sources.files.cells.text import tidy
from lastpassage.sources.files.cells.units import rescaled
from support.saved_files import DAY, column, read, refusal, saved, warned, xlsx


@pytest.mark.parametrize(
    ("text", "mark", "value", "unit", "currency"),
    [
        ("$1,234.50", "point", 1234.5, None, "$"),
        ("1.234,5 €", "comma", 1234.5, None, "EUR"),
        ("USD 1’234.5", "point", 1234.5, None, "USD"),
        ("12,34,567.5", "point", 1234567.5, None, None),
        ("($12.5)", "point", -12.5, None, "$"),
        ("−0,5", "comma", -0.5, None, None),
        ("12.5-", "point", -12.5, None, None),
        ("1.3150 %", "point", 1.315, "percent", None),
        ("131.5bps", "point", 131.5, "bp", None),
        ("10.3B", "point", 10.3, "billions", None),
        ("1,03E+10", "comma", 1.03e10, None, None),
        ('="４１.２"', "point", 41.2, None, None),
        (".5", "point", 0.5, None, None),
    ],
)
def test_number_spellings(text, mark, value, unit, currency):
    number = parse_number(tidy(text))
    assert (number.mark, getattr(number, mark), number.unit, number.currency) == (mark, value, unit, currency)


@pytest.mark.parametrize(
    "text", ["41.2¹", "1_000", "0x10", "inf", "1e999", "1,23,4", "12 5", "--5", "(5", "5/6", "41*"]
)
def test_these_are_no_numbers(text):
    assert parse_number(tidy(text)) is None


@pytest.mark.parametrize(("point", "group"), [(".", ""), (".", ","), (",", ""), (",", ".")])
def test_bare_cells_and_padded_ones_are_read_alike(point, group):
    """DuckDB converts the first kind and Python the second."""
    rng = random.Random(1)
    texts = [
        f"{rng.uniform(-1, 1) * 10 ** rng.randrange(-3, 13):.{rng.randrange(12)}{rng.choice('fe')}}"
        for _ in range(500)
    ]
    cells = [(text if "e" in text else f"{Decimal(text):,f}".replace(",", "_")) for text in texts]
    cells = [cell if "e" in cell else cell.replace(".", point).replace("_", group) for cell in cells]
    [table] = read_tables(saved("".join(f"{cell};{cell} \n" for cell in cells)))
    plain, padded = read_numbers(table, [[0], [1]], 0)
    assert plain.values.tolist() == padded.values.tolist() == list(map(float, texts))


def test_a_change_of_unit_moves_the_decimal_point_exactly():
    rng = random.Random(2)
    texts = [f"{rng.randrange(1, 10**9)}e-{rng.randrange(10)}" for _ in range(2000)] + ["0"]
    for power in (-4, -2, 2, 4, 6, 9):
        moved = rescaled(np.array(list(map(float, texts))), power)
        assert moved.tolist() == [float(Decimal(text).scaleb(power)) for text in texts]


@pytest.mark.parametrize(
    ("text", "point", "comma"),
    [("date;close\n2024-03-11;1.234\n", 1.234, 1234), ('date,close\n2024-03-11,"1,234"\n', 1234, 1.234)],
)
def test_an_unclear_decimal_mark_needs_the_option(text, point, comma):
    message = refusal(text, ticker="A")
    assert "line 2" in message and "--decimal point or --decimal comma" in message
    assert column(read(text, ticker="A", decimal="point"), "close") == [point]
    assert column(read(text, ticker="A", decimal="comma"), "close") == [comma]


@pytest.mark.parametrize(
    ("text", "close"),
    [
        ("date,close\n2024-03-11,1.234\n", 1.234),
        ("date;close;open\n2024-03-11;1.234;1.230,5\n", 1234),
        ("date;close\n2024-03-11;1.234\n" + "2024-03-12;\n" * 300 + "2024-03-13;1,5\n", 1234),
    ],
)
def test_the_rest_of_the_file_can_settle_the_mark(text, close):
    assert column(read(text, ticker="A"), "close")[0] == close


def test_two_decimal_marks_are_refused():
    text = "date;close\n2024-03-11;41.2\n2024-03-12;40,85\n"
    assert "line 3: '40,85' has a decimal comma, but '41.2' at line 2" in refusal(text, ticker="A")
    assert "line 2: '41.2' does not fit --decimal comma" in refusal(text, ticker="A", decimal="comma")


def test_a_stored_number_is_never_taken_for_thousands():
    path = xlsx([["date", "close"], [DAY("2024-03-11"), 1.234], [DAY("2024-03-12"), "1,25"]])
    assert column(read(path, ticker="A"), "close") == [1.234, 1.25]


def test_date_spellings():
    spellings = [
        "2024/3/4",
        "2024.03.04",
        "4 March 2024",
        "March 4th, 2024",
        "Mon, 04 Mar 2024",
        "4. März 2024",
    ]
    spellings += [
        "04MAR2024",
        "2024-Mar-04",
        "2024年3月4日",
        "2024-03-04T00:00:00+09:00",
        "45355.75",
        "1709562600",
    ]
    spellings += ["3/4/2024 4:00 PM", "20240304"]
    text = "ticker;date;close\n" + "".join(f"T{i};{date};1\n" for i, date in enumerate(spellings))
    assert column(read(text, date_order="mdy"), "date") == [DAY("2024-03-04")] * len(spellings)


def test_an_unclear_date_order_needs_the_option():
    text = "date,rate_pct\n01/01/2024,4\n01/02/2024,4\n"
    assert refusal(text).endswith(
        "line 3: '01/02/2024' may be 2024-02-01 or 2024-01-02, and no other date shows the order. "
        "Give --date-order dmy or --date-order mdy."
    )
    assert column(read(text, date_order="dmy"), "date")[1] == DAY("2024-02-01")
    assert column(read(text, date_order="mdy"), "date")[1] == DAY("2024-01-02")


@pytest.mark.parametrize(
    ("dates", "options", "words"),
    [
        (
            ["13/02/2024", "02/14/2024"],
            {},
            "line 3: '02/14/2024' cannot have the day first, and '13/02/2024' at line 2",
        ),
        (["13/02/2024"], {"date_order": "mdy"}, "does not fit --date-order mdy"),
        (["24/03/11", "24/03/12", "24/03/13"], {}, "--date-order ymd"),
        (["2024-11-03", "2024-12-03", "13/03/2024"], {}, "swaps day and month"),
        (["23446", "23447"], {}, "SAS, Stata"),
        (["2024-03-11", "2024-02-30"], {}, "line 3: '2024-02-30' is not a date"),
        (["2024-03"], {}, "'2024-03' is not a date"),
        (["2204-03-11"], {}, "more than a year ahead"),
    ],
)
def test_dates_that_cannot_be_trusted(dates, options, words):
    assert words in refusal("date,rate_pct\n" + "".join(f"{date},4\n" for date in dates), **options)


def test_a_late_utc_time_is_pointed_out():
    assert "may be the next day" in warned(read("date,rate_pct\n2024-03-11T15:00:00Z,4\n"))


def test_parquet_dates_are_in_the_zone_that_pandas_recorded():
    with duckdb.connect() as database:
        database.execute(
            """COPY (SELECT 41.2::FLOAT AS close, TIMESTAMPTZ '2024-03-11 15:00:00+00' AS __index_level_0__)
            TO 'a.parquet'
            (KV_METADATA {pandas: '{"columns": [{"metadata": {"timezone": "Asia/Tokyo"}}]}'})"""
        )
    reading = read(Path("a.parquet"), ticker="A")
    assert (column(reading, "date"), column(reading, "close")) == ([DAY("2024-03-12")], [41.2])


@pytest.mark.parametrize(
    ("header", "cell", "field", "value"),
    [
        ("Market Cap ($ millions)", "10.5", "market_cap", 10_500_000),
        ("market_cap_musd", "10.5", "market_cap", 10_500_000),
        ("Market cap '000", "10.5", "market_cap", 10_500),
        ("Market Cap", "$10.5B", "market_cap", 10_500_000_000),
        ("Spread (%)", "1.31", "spread_bp", 131),
        ("Spread, basis points", "131.5", "spread_bp", 131.5),
        ("Spread", "131.5 bp", "spread_bp", 131.5),
        ("PD 5y (%)", "9.06", "pd_5y", 0.0906),
        ("Rate (bp)", "408", "rate_pct", 4.08),
    ],
)
def test_units_come_from_the_header_or_the_cell(header, cell, field, value):
    assert column(read(f"date;{header}\n2024-03-11;{cell}\n", ticker="A"), field) == [value]


def test_a_row_of_units_below_the_header():
    reading = read("ticker,date,market_cap\n,,USD m\nT,2024-03-11,10300\n")
    assert (column(reading, "market_cap"), reading.units) == ([10_300_000_000], {"market_cap": "millions"})


@pytest.mark.parametrize(
    ("text", "units", "field", "value"),
    [
        ("date,Spread\n2024-03-11,1.5\n", {"spread_bp": "percent"}, "spread_bp", 150),
        ("In USD millions\ndate,market_cap\n2024-03-11,10\n", {"money": "millions"}, "market_cap", 1e7),
        ("date,market_cap\n2024-03-11,10\n\nAll figures in $m\n", {"money": "ones"}, "market_cap", 10),
        ("date,market_cap,unit\n2024-03-11,10,thousands\n", {"money": "thousands"}, "market_cap", 1e4),
        ("date,rate_pct\n2024-03-11,0.0408\n", {"rate_pct": "fraction"}, "rate_pct", 4.08),
        ("date,spread_bp\n2024-03-11,0.0131\n", {"spread_bp": "fraction"}, "spread_bp", 131),
    ],
)
def test_a_unit_in_doubt_needs_the_option(text, units, field, value):
    assert f"--unit {next(iter(units))}=" in refusal(text, ticker="A")
    assert column(read(text, ticker="A", units=units), field) == [value]


def test_a_percent_header_over_a_workbooks_formatted_fractions():
    path = xlsx([["ticker", "date", "PD 5y (%)"], ["A", DAY("2024-03-11"), 0.09]])
    assert "--unit pd_5y=fraction" in refusal(path)
    reading = read(path, units={"pd_5y": "fraction"})
    assert column(reading, "pd_5y") == [0.09]
    assert "in percent by its header" in warned(reading)


def test_a_cells_unit_must_fit_its_column():
    assert "line 2: '5%' is in percent" in refusal("date,close\n2024-03-11,5%\n", ticker="A")
    assert "'5B' is in billions" in refusal("date,Market cap (m)\n2024-03-11,5B\n", ticker="A")


def test_lossy_cells_are_pointed_out():
    text = warned(read("period_end,short_term_debt,long_term_debt\n2023-12-31,-,1.03E+10\n", ticker="A"))
    assert "a dash for short_term_debt was read as missing" in text
    assert "may have rounded '1.03E+10'" in text
