import csv
import io

import pytest

from support.places import LAYOUTS, third_party
from support.saved_files import DAY, column, read, refusal, saved, skips, table_of, warned, xlsx

with (LAYOUTS / "expected.csv").open() as stream:
    EXPECTED = list(csv.DictReader(stream))


def values(rows):
    return sorted((row["ticker"], row["date"], row["field"], float(row["value"])) for row in rows)


@pytest.mark.parametrize(
    "name", sorted(path.name for path in LAYOUTS.iterdir() if path.name != "expected.csv")
)
def test_each_layout_yields_exactly_its_expected_rows(name, cli):
    wanted = [row for row in EXPECTED if row["file"] == name]
    result = cli("inspect", LAYOUTS / name, "--format", "csv", *wanted[0]["options"].split())
    # The list of expected rows follows ACME alone.
    bolt = [("BOLT", "2024-03-08", "spread_bp", 88.1)] if name == "spreads_by_ticker.csv" else []
    assert values(csv.DictReader(io.StringIO(result.stdout))) == values(wanted) + bolt


@pytest.mark.parametrize(
    ("name", "header"),
    [
        ("nasdaq_export_AAPL_head.csv", " Close/Last"),
        ("yahoo_export_AAPL_head.csv", "Close"),
        ("tiingo_prices_GOOGL.csv", "close"),
        ("fredgraph_DGS5.csv", "DGS5"),
        ("fredgraph_DGS5_old_header.csv", "DGS5"),
        ("treasury_par_yield_2000.csv", "5 Yr"),
        ("treasury_par_yield_2023.csv", "5 Yr"),
    ],
)
def test_real_downloads_load(name, header):
    path = third_party("replies") / name
    wanted = []
    for row in csv.DictReader(path.read_text().splitlines()):
        date, number = next(iter(row.values())), row[header].strip("$ ")
        if "/" in date:
            month, day, year = map(int, date.split("/"))
            date = f"{year}-{month:02}-{day:02}"
        if number not in ("", "."):
            wanted.append((DAY(date), float(number)))
    reading = read(path, ticker="X")
    field = "close" if "close" in header.lower() else "rate_pct"
    assert list(zip(column(reading, "date"), column(reading, field), strict=True)) == sorted(wanted)
    assert not reading.warnings


@pytest.mark.parametrize(
    "text",
    [
        "observation_date,DGS5\n2024-01-01,\n2024-01-02,3.93\n",
        "DATE,DGS10,DGS5\n2024-01-01,.,.\n2024-01-02,3.95,3.93\n",
        'Date,"1 Mo","3 Mo","5 Yr","10 Yr"\n01/02/2024,5.55,5.46,3.93,3.95\n',
    ],
)
def test_rate_downloads(text):
    assert table_of(read(text)) == [["date", "rate_pct"], [DAY("2024-01-02"), 3.93]]


def test_other_yields_are_not_taken_for_the_five_year_one():
    assert "Download DGS5" in refusal("DATE,DGS10\n2024-01-02,3.95\n")
    assert "--column" in refusal('Date,"5 YR","7 YR","10 YR"\n01/02/2024,1.76,1.75,1.74\n')


def test_crsp_sums_share_classes_and_skips_a_day_that_lacks_one():
    reading = read(
        "PERMNO,PERMCO,Ticker,DlyCalDt,DlyPrc,ShrOut,DlyCap\n"
        "1,7,LEN,2024-03-11,10,100,1000\n2,7,LEN,2024-03-11,9,20,180\n2,7,LEN,2024-03-11,9,20,180\n"
        "1,7,LEN,2024-03-12,11,100,1100\n2,7,LEN,2024-03-12,,20,\n"
        "3,8,,2024-03-11,5,10,50\n4,9,OLD,2024-03-11,-5,10,\n",
        {"tickers": {"4": "new"}},
    )
    assert table_of(reading)[1:] == [
        ["LEN", DAY("2024-03-11"), 1_180_000],
        ["NEW", DAY("2024-03-11"), 50_000],
    ]
    assert skips(reading)["no ticker, and no entry under [files.tickers]"] == (1, "line 7")


def test_crsp_prices_without_shares_are_as_traded():
    reading = read("PERMNO,date,TICKER,PRC\n1,20040311,GM,-41.2\n1,20040312,GM,0\n1,20040315,GM,42\n")
    assert column(reading, "close") == [41.2, 42]
    assert column(reading, "split_basis") == [DAY("2004-03-11"), DAY("2004-03-15")]


def test_compustat_flags_operating_leases_from_2019():
    reading = read(
        "gvkey,datadate,tic,rdq,dlcq,dlttq\n1,20181231,ACME,20190215,1,2\n1,20190331,ACME,,1,3\n",
        {"tickers": {"000001": "BOLT"}},
    )
    assert column(reading, "caveat") == [None, "operating_leases"]
    assert column(reading, "filed") == [DAY("2019-02-15"), None]
    assert column(reading, "ticker") == ["BOLT", "BOLT"]
    assert "operating leases" in reading.batch.notes[0]


def test_markit_prefers_the_standard_contract_and_flags_a_company_without_one():
    reading = read(
        "date,ticker,redcode,tenor,parspread,currency,docclause,tier\n"
        "2024-03-11,ACME,1A,5Y,0.012,USD,XR,SNRFOR\n2024-03-11,ACME,1A,5Y,0.013,USD,XR14,SNRFOR\n"
        "2024-03-12,ACME,1A,5Y,0.014,USD,XR,SNRFOR\n2024-03-13,ACME,1A,5Y,0.015,USD,MR14,SNRFOR\n"
        "2024-03-12,ACME,1A,6M,0.00005,USD,XR,SNRFOR\n2024-03-11,F-Credit,2B,5Y,0.02,EUR,MM14,SNRFOR\n",
        {"tickers": {"2B": "F"}},
    )
    assert [(row[0], *row[2:]) for row in table_of(reading)[1:]] == [
        ("ACME", 0.5, 0.5, None),
        ("ACME", 5, 130, None),
        ("ACME", 5, 140, None),
        ("F", 5, 200, "suspect_quote"),
    ]


def test_markit_spreads_that_cannot_be_fractions_need_a_unit():
    text = "date,ticker,ccy,spread5y\n2024-03-11,ACME,USD,0.85\n"
    assert "--unit spread_bp=percent" in refusal(text)
    assert column(read(text, units={"spread_bp": "percent"}), "spread_bp") == [85]


def test_bloomberg_blocks_of_unequal_length_and_kind():
    contract = "ACME CDS USD SR 5Y D14 Corp"
    sheet = [
        ["ACME US Equity", None, None, "ACME US Equity", None, None, contract, None, None, "USGG5YR Index"],
        [
            "Date",
            "BS_ST_BORROW",
            None,
            "Date",
            "BS_LT_BORROW",
            None,
            "Date",
            "PX_LAST",
            None,
            "Date",
            "PX_LAST",
        ],
        [45199, 1250, None, 45199, 8400.5, None, 45362, 131.5, None, 45362, 4.08],
        [None, None, None, 45291, 8650],
    ]
    reading = read(xlsx(sheet), {"tickers": {contract: "ACME"}})
    assert table_of(reading, "balance_sheets")[1:] == [
        ["ACME", DAY("2023-09-30"), 1_250_000_000, 8_400_500_000, "operating_leases"],
        ["ACME", DAY("2023-12-31"), None, 8_650_000_000, "operating_leases"],
    ]
    assert table_of(reading, "cds")[1:] == [["ACME", DAY("2024-03-11"), 5, 131.5]]
    assert table_of(reading, "rates")[1:] == [[DAY("2024-03-11"), 4.08]]
    assert "short_term_debt is missing for ACME on 2023-12-31" in warned(reading)


def test_bloomberg_with_a_preamble_or_one_column_of_dates():
    preamble = "Security,BRK/B US Equity\nStart Date,3/11/2024\nPeriod,D\nCurrency,USD\n,\n"
    preamble += "Date,PX_LAST\n3/15/2024,408.1\n"
    assert table_of(read(preamble))[1:] == [["BRK-B", DAY("2024-03-15"), 408.1]]
    shared = (
        ",F US Equity,,BA/ LN Equity\n,Last Price,Market Cap,Last Price\nDates,PX_LAST,CUR_MKT_CAP,PX_LAST\n"
        "2024-03-11,12.1,48000,1280\n"
    )
    reading = read(shared)
    assert [(row[0], *row[2:]) for row in table_of(reading)[1:]] == [
        ("BA/ LN", 1280, None),
        ("F", 12.1, 48e9),
    ]
    assert "unlike a ticker: 'BA/ LN'" in warned(reading)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Date,PX_LAST\n2024-03-11,131.5\n", "--field"),
        ("CFM1U5 Curncy\nDate,PX_LAST\n2024-03-11,131.5\n", "--field"),
        ("ticker,date,PX_LAST\nF US Equity,2024-03-11,12\nCFM1U5 Curncy,2024-03-11,131.5\n", "--field"),
        ("F US Equity\nDate,PX_LAST\n2024-03-11,#N/A Requesting Data...\n", "Let the formulas finish"),
        (",B US Equity,,,A US Equity\nPX_LAST,Date,,PX_LAST,Date\n1,2024-03-11,,2,2024-03-11\n", "column 1"),
    ],
)
def test_unclear_bloomberg_sheets_are_refused(text, words):
    assert words in refusal(text)


def test_a_contract_named_in_a_header_keeps_its_tenor_and_seniority():
    names = ["F CDS USD SR 1Y D14 Corp", "F CDS USD SUB 5Y D14 Corp"]
    text = f"Date,{','.join(names)}\n2024-03-11,60,210\n"
    reading = read(text, {"tickers": dict.fromkeys(names, "F")}, field="spread_bp")
    assert [row[2:] for row in table_of(reading)[1:]] == [[1, 60, None], [5, 210, "suspect_quote"]]


def test_datastream_units_and_dead_series():
    days = [f"2024-03-{day:02}" for day in (1, 4, 5, 6, 7, 8, 11, 12, 13, 14, 15, 18)]
    rows = [f"{day},{40 if day == days[0] else 41},{250000 if day == days[0] else 'NA'},1" for day in days]
    reading = read("\n".join(["Name,a,b,c", "Code,@ACME(P),@ACME(NOSH),@ACME(RI)", "CURRENCY,U$,,U$", *rows]))
    assert column(reading, "close", "equity") == [40, 41]
    assert table_of(reading, "share_counts")[1:] == [["ACME", DAY("2024-03-01"), 250_000_000]]
    assert skips(reading)["a dead series repeats its last value"] == (10, "line 6")
    assert "Columns not read: @ACME(RI)." in reading.notes
    debt = read("Name,a,b\nCode,U:F(WC03051),U:F(WC03251)\n2023-12-31,1250,8400\n")
    assert table_of(debt)[1:] == [["F", DAY("2023-12-31"), 1_250_000, 8_400_000]]


@pytest.mark.parametrize(
    "text",
    [
        "Ticker,ACME,ACME\nPrice,Close,Volume\nDate,,\n2024-03-11,41.2,5\n",
        ",Close,Volume\n,ACME,ACME\nDate,,\n2024-03-11,41.2,5\n",
        "Date,Open,Close,Dividends,Stock Splits\n2024-03-11 00:00:00-04:00,41,41.2,0.0,0.0\n",
        "ticker,date,Adj Close\nACME,2024-03-11,41.2\n",
    ],
)
def test_a_close_that_allows_for_dividends_is_flagged(text):
    reading = read(text, ticker="ACME")
    assert table_of(reading)[1:] == [["ACME", DAY("2024-03-11"), 41.2, "adjusted_close"]]
    assert "dividend-adjusted" in warned(reading)


def test_tiingo_brings_its_splits_so_their_jumps_are_no_surprise():
    reading = read(
        "date,close,adjClose,splitFactor\n2024-03-11,80,39,1.0\n2024-03-12,40.5,39.5,2.0\n", ticker="A"
    )
    assert table_of(reading, "splits") == [["ticker", "date", "ratio"], ["A", DAY("2024-03-12"), 2]]
    assert column(reading, "split_basis", "equity") == column(reading, "date", "equity")
    assert not reading.warnings


def test_yahoo_balance_sheet_falls_back_on_rows_with_leases():
    text = "name,ttm,12/31/2023\nCurrentDebt,1,2\nLongTermDebtAndCapitalLeaseObligation,3,4\n"
    assert table_of(read(text, ticker="A"))[1:] == [["A", DAY("2023-12-31"), 2, 4, "operating_leases"]]
    assert "column 3: short_term_debt is -2" in refusal(text.replace(",2\n", ",-2\n"), ticker="A")


def test_lseg_instruments_lose_their_us_exchange():
    path = saved(
        "Instrument,Date,Company Market Cap\nBRKb.N,2024-03-11T00:00:00Z,9\nVOD.L,2024-03-11T00:00:00Z,8\n"
    )
    assert column(read(path), "ticker") == ["BRK-B", "VOD.L"]
