"""Lines that are not plain data are skipped with a reason, or refused with their true line number."""

import pytest

from support.saved_files import column, read, refusal, skips, warned

HEADER = "ticker,date,close,shares\n"
ROW = "ACME,2024-03-11,41.2,250\n"
MANY = "".join(f"T{number},2024-03-11,41.2,250\n" for number in range(300))


def test_every_line_below_the_header_is_kept_or_counted():
    reading = read(
        f"Prices\n{HEADER}{ROW}\n# checked\n#BOLT,2024-03-11,1,1\n{HEADER}{ROW}ACME,2024-03-12,NA,\n"
        "ACME,2024-03-13,42,250\nTotal,,83.2,500\nSource: simulated\n"
    )
    assert column(reading, "close") == [41.2, 42]
    assert skips(reading) == {
        "empty": (1, "line 4"),
        "a comment": (2, "line 5"),
        "the header again": (1, "line 7"),
        "repeats another row": (1, "line 8"),
        "no value": (1, "line 9"),
        "a total": (1, "line 11"),
        "text, not data": (1, "line 12"),
    }


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("ACME,2024-03-12,about 41,250", "'about 41' is not a number"),
        ("ACME,,41,250", "the date is missing"),
        ("MAX,,41,250", "the date is missing"),
        (",2024-03-12,41,250", "the ticker is missing"),
        ("#N/A,2024-03-12,41,250", "the ticker is missing"),
        ("AC\x1b[31mME,2024-03-12,41,250", "'AC\\x1b[31MME' cannot be a ticker"),
        ("ACME,2024-03-12,1,141.75,250", "the row has more cells"),
        ("ACME,2024-03-12,1,141.75,", "the row has more cells"),
        ("ACME;2024-03-12;41;250", "this row has another separator"),
        ('"ACME,2024-03-12,41,250', "a quotation mark opens here"),
        ("ticker,date,shares,close", "a second table"),
        (",ACME,2024-03-12,,41", "this row has its cells in other columns"),
    ],
)
@pytest.mark.parametrize(("before", "number"), [(ROW, 3), (f"\n\n{MANY}\n", 305)])
def test_a_bad_line_is_named(line, words, before, number):
    assert f"data.csv, line {number}: {words}" in refusal(f"{HEADER}{before}{line}\nZED,2024-03-11,5,5\n")


def test_line_numbers_allow_for_breaks_inside_cells():
    text = 'ticker,date,close,note\nA,2024-03-11,1,"one,\n\ntwo"\n'
    text += 'B,2024-03-11,2,5" pipe\nC,2024-03-11,3,"a "b" c"\n'
    assert column(read(text), "close") == [1, 2, 3]
    assert "line 7: close is -4" in refusal(text + "D,2024-03-11,-4,\n")


def test_two_stray_quotes_do_not_swallow_the_rows_between():
    text = 'ticker,date,close,note\nA,2024-03-11,1,"x\nB,2024-03-11,2,\nC,2024-03-11,3,y"\n'
    assert "line 2: a quotation mark opens here" in refusal(text)


def test_line_numbers_hold_deep_in_a_large_file():
    rows = "".join(
        f"T{number},2024-03-11,41.2,250\n" + "\n" * (number % 1000 == 0) for number in range(40_000)
    )
    assert "line 40042: close is 0," in refusal(f"{HEADER}{rows}ZED,2024-03-11,0,5\n")


def test_a_trailing_comma_or_a_remark_beside_the_table_is_harmless():
    assert column(read(f"{HEADER}ACME,2024-03-11,41.2,250,\n"), "close") == [41.2]
    assert column(read("ticker,date,close,\nACME,2024-03-11,41.2,checked\n"), "close") == [41.2]


def test_a_short_row_is_pointed_out_and_a_cut_file_refused():
    assert "Line 3: the row has fewer cells" in warned(read(f"{HEADER}{ROW}BOLT,2024-03-11,4\n"))
    assert "line 3: the file ends in the middle" in refusal(f"{HEADER}{ROW}BOLT,2024-03-11,4")


def test_a_heading_between_two_companies_is_refused():
    text = "date,close\n2024-03-11,41\nBOLT\n2024-03-12,7\n"
    assert "line 3: 'BOLT' may head another company's rows" in refusal(text, ticker="ACME")
    blocks = "Security,A US Equity\nDate,PX_LAST\n2024-03-11,41\n"
    blocks += "Security,B US Equity\nDate,PX_LAST\n2024-03-12,7\n"
    assert "line 4: 'B US Equity' may head" in refusal(blocks)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("ticker,date,clse\nA,2024-03-11,1\n", '--column "clse=close"'),
        ("ticker,date,prix,shares\nA,2024-03-11,1,5\n", '--column "prix=FIELD"'),
        ("ticker,when,close\nA,2024-03-11,1\n", '--column "HEADER=date"'),
        ("Date,ACME,BOLT\n2024-03-11,1,2\n", "Give --field"),
        ("A,2024-03-11,1\n", "--column 1=ticker"),
        ("date,close\n2024-03-11,1\n", "Give --ticker"),
        ("ticker,date,close,Close\nA,2024-03-11,1,2\n", "--column 4=ignore"),
        (HEADER, "no rows of data"),
        (HEADER + "A,2024-03-11,,\n", "every row was skipped: no value"),
    ],
)
def test_an_unknown_layout_says_what_would_settle_it(text, words):
    assert words in refusal(text)
