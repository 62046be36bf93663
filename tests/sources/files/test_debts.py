"""Balance sheets: their dates, the parts of their debt, and moves that are more often slips than news."""

import pytest

from support.saved_files import column, ingest, read, refusal, rows_of, skips, warned

DEBT = "ticker,period_end,short_term_debt,long_term_debt"
RANKS = ("secured_debt", "subordinated_debt")


def test_a_vague_date_beside_an_earlier_one_is_asked_about():
    text = "symbol,date,FY close,shortTermDebt,longTermDebt\nA,2024-02-15,2023-12-31,5,80\n"
    assert '--column "FY close=period_end" --column "date=filed"' in refusal(text)
    reading = read(text, columns={"FY close": "period_end", "date": "filed"})
    assert rows_of(reading, "period_end", "filed") == [("2023-12-31", "2024-02-15")]


@pytest.mark.parametrize(
    ("header", "other"), [("acceptedDate", "2024-02-15"), ("period start", "2023-10-01")]
)
def test_a_later_date_or_the_periods_start_raises_no_doubt(header, other):
    reading = read(f"symbol,date,{header},shortTermDebt,longTermDebt\nA,2023-12-31,{other},5,80\n")
    assert rows_of(reading, "period_end") == [("2023-12-31",)] and not reading.warnings


def test_a_lone_report_date_in_mid_month_is_questioned():
    rows = ",short_term_debt,long_term_debt\nA,2024-02-15,5,80\n"
    assert "as filing dates are" in warned(read(f"ticker,Report Date{rows}"))
    assert read(f"ticker,period_end{rows}").warnings == ()


@pytest.mark.parametrize(
    ("header", "short", "total", "words"),
    [
        ("Short Term Debt", 2, 12, ""),
        ("Short Term Debt", 30, 40, "If that holds it already"),
        ("Short Term Debt", 10, 10, ""),
        ("Current Debt", 30, 30, ""),
    ],
)
def test_current_maturities_are_added_unless_counted_already(header, short, total, words):
    text = f"Item,2023-12-31\n{header},{short}\nCurrent maturities of long-term debt,10\nLong Term Debt,80\n"
    reading = read(text, ticker="A")
    assert column(reading, "short_term_debt") == [total]
    assert words in warned(reading) and bool(words) == bool(reading.warnings)


def test_other_lines_of_debt_are_pointed_out_and_can_be_added():
    text = f"{DEBT},Commercial Paper,Bank overdrafts,Finance leases,Total Debt\nA,2023-12-31,5,80,3,1,7,96\n"
    assert "part of the debt: 'Commercial Paper', 'Bank overdrafts', 'Finance leases'." in warned(read(text))
    parts = {"5": "short_term_part", "6": "short_term_part", "7": "long_term_part"}
    reading = read(text, columns=parts, units={"debt": "thousands"})
    assert rows_of(reading, "short_term_debt", "long_term_debt") == [(9_000, 87_000)] and not reading.warnings


def test_a_debt_whose_part_is_invalid_is_unknown():
    reading = read(f"{DEBT},CPLTD\nA,2023-12-31,5,80,oops\n", skip_invalid=True, blank_as_zero=True)
    assert rows_of(reading, "short_term_debt", "long_term_debt") == [(None, 80)]


def test_only_a_blank_beside_a_long_term_debt_is_read_as_zero():
    rows = "A,2023-12-31,,80,\nB,2023-12-31,5,80,\nC,2023-12-31,-5,80,\nD,2023-12-31,,,9\nE,2023-12-31,5,,\n"
    reading = read(f"{DEBT},shares\n{rows}", blank_as_zero=True, skip_invalid=True)
    assert column(reading, "short_term_debt") == [0, 5, None, None, 5]
    assert column(reading, "caveat") == ["blank_as_zero", None, None, None, None]
    assert "--blank-as-zero" not in warned(reading)
    no_column = read("ticker,period_end,long_term_debt\nA,2023-12-31,80\n", blank_as_zero=True)
    assert rows_of(no_column, "short_term_debt") == [(None,)]


def test_zero_is_offered_only_for_a_company_that_never_borrows_short():
    assert "--blank-as-zero" in warned(read(f"{DEBT}\nA,2023-12-31,,80\n"))
    assert "--blank-as-zero" not in warned(read(f"{DEBT}\nA,2023-09-30,5,80\nA,2023-12-31,,80\n"))


def test_secured_and_subordinated_debt():
    text = f"{DEBT},secured_debt,subordinated_debt\nA,2023-12-31,20,80,30,0\nB,2023-12-31,20,80,,100\n"
    assert rows_of(read(text, units={"debt": "millions"}), *RANKS) == [(30e6, 0), (None, 100e6)]
    compustat = (
        "gvkey,datadate,tic,dlc,dltt,dm,ds,dcvsub\n1,2017-12-31,A,20,80,30,10,5\n2,2017-12-31,B,20,80,,,5\n"
    )
    assert rows_of(read(compustat), *RANKS) == [(30e6, 15e6), (None, None)]


def test_parts_that_exceed_the_total_are_left_out_and_the_debt_stays():
    reading = read(f"{DEBT},secured_debt,subordinated_debt\nA,2023-12-31,20,80,70,40\n")
    assert rows_of(reading, "long_term_debt", *RANKS) == [(80, None, None)]
    assert "is 110, more than its total debt of 100" in warned(reading)
    _, parts = ingest(
        a=f"{DEBT}\nA,2023-12-31,20,80\n", b="ticker,period_end,secured_debt\nA,2023-12-31,101\n"
    )
    assert skips(parts) == {"more than the total debt": (1, "line 2")}


def test_debt_that_changes_threefold_is_warned_of_within_a_file_and_between_two():
    first, second = "A,2023-09-30,20,80\n", "A,2023-12-31,20,290\n"
    words = "the total debt of A jumps from 100 to 310 on 2023-12-31"
    assert f"Line 3: {words}" in warned(read(f"{DEBT}\n{first}{second}"))
    assert words in warned(ingest(a=f"{DEBT}\n{first}", b=f"{DEBT}\n{second}")[1])
    assert read(f"{DEBT}\n{first}A,2023-12-31,20,270\nB,2023-12-31,2,8\n").warnings == ()


def test_a_restated_figure_makes_no_jump():
    rows = "A,2023-09-30,20,80,\nA,2023-12-31,20,800,2024-02-01\nA,2023-12-31,20,85,2024-03-01\n"
    assert read(f"{DEBT},filed\n{rows}").warnings == ()


def test_a_spike_is_seen_across_daily_files():
    days = {
        f"day{day}": f"ticker,date,spread_bp\nA,2024-03-{day},{bp}\n"
        for day, bp in ((11, 90), (12, 300), (13, 92))
    }
    readings = ingest(**days)
    assert [rows_of(reading, "caveat") for reading in readings] == [
        [(None,)],
        [("suspect_quote",)],
        [(None,)],
    ]
    assert "jumps to 300 bp on 2024-03-12 and comes straight back" in warned(readings[1])


def test_an_invalid_cell_of_a_wide_sheet_is_no_blank():
    text = "Code,U:A(WC03051),U:A(WC03251)\n2023-09-30,NA,80\n2023-12-31,-5,80\n"
    assert column(read(text, blank_as_zero=True, skip_invalid=True), "short_term_debt") == [0, None]
