"""One bad cell costs that cell, and the counts say so."""

import random

import pytest

from lastpassage.errors import InputError
from support.saved_files import column, ingest, read, refusal, rows_of, saved, warned

HEADER = "ticker,date,close,shares,currency\n"
GOOD = "A,2024-03-11,41,250,USD\nZ,2024-03-12,7,9,USD\n"
SKIP = {"skip_invalid": True}


@pytest.mark.parametrize(
    ("lines", "kept"),
    [
        ("B,2024-03-11,oops,5,", [(None, 5)]),
        ("B,2024-03-11,4%,5,", [(None, 5)]),
        ("B,2024-03-11,4,0,", [(4, None)]),
        ("B,2024-03-11,4,5,\nB,2024-03-11,6,5,", [(None, 5)]),
        ("B,2024-03-11,4,5,\nB,2024-03-11,4,8,", [(4, None)]),
        ("B,2024-03-11,4,5,CAD\nB,2024-03-12,4.1,5,USD", [(4.1, 5)]),
        ("B,2024-13-11,4,5,", []),
        ("B,2204-03-11,4,5,", []),
        ("B,2024-03-11,1,141.75,5,USD", []),
        ("B;2024-03-11;4;5", []),
        (",2024-03-11,4,5,", []),
        ("B\x1b,2024-03-11,4,5,", []),
    ],
)
def test_only_what_is_in_doubt_is_left_out(lines, kept):
    text = f"{HEADER}{GOOD}{lines}\n"
    assert refusal(text).endswith("give --skip-invalid.")
    reading = read(text, **SKIP)
    assert rows_of(reading, "close", "shares") == [(41, 250), *kept, (7, 9)]
    assert "left out" in warned(reading) and "--skip-invalid" not in warned(reading)


def test_every_line_is_kept_or_counted_whatever_is_wrong_with_it():
    chance = random.Random(0)
    cells = (
        list("ABCD"),
        [f"2024-03-{day}" for day in (11, 12, 13, 14, 15, 32)],
        ["4", "4", "5", "-1", "x", ""],
    )
    lines = [",".join([*map(chance.choice, cells), chance.choice(["9", "0", ""]), ""]) for _ in range(60)]
    reading = read(HEADER + "\n".join(lines) + "\n", **SKIP)
    skipped = [line for skip in reading.skipped if not skip.only for line in skip.places["line"]]
    counted = [*skipped, *reading.lines["equity"]]
    assert len(counted) == len(set(counted)) == reading.rows_kept + reading.rows_skipped
    # Any other line gave a value to a row that was kept.
    merged = {tuple(lines[line - 2].split(",")[:2]) for line in set(range(2, 62)) - set(counted)}
    assert merged <= set(rows_of(reading, "ticker", "date"))


def test_a_refusal_counts_every_fault():
    text = f"{HEADER}{GOOD}B,2024-03-11,-4,5,\nC,2024-03-11,4,0,\nD,2024-03-11,4,0,\n"
    assert "3 faults in all: close is not positive (1); shares is not positive (2)." in refusal(text)


def test_skipping_is_not_offered_where_it_would_leave_nothing_or_misread_the_rest():
    assert "--skip-invalid" not in refusal("ticker,date,close\nA,2024-03-11,-1\n")
    assert "close is -1" in refusal("ticker,date,close\nA,2024-03-11,-1\n", **SKIP)
    second_table = f"{HEADER}{GOOD}ticker,date,shares,close\n{GOOD}"
    assert "a second table" in refusal(second_table, **SKIP)


def test_a_row_that_is_not_wanted_cannot_be_invalid():
    text = "gvkey,datadate,tic,indfmt,dlcq,dlttq\n1,2017-12-31,A,FS,oops,-1\n1,2017-12-31,A,INDL,2,8\n"
    assert column(read(text), "long_term_debt") == [8e6]


@pytest.mark.parametrize(
    ("keys", "loser", "winner"),
    [
        ("datafqtr,datacqtr", "2023Q4,", "2023Q2,2023Q2"),
        ("fyearq,fqtr", "2022,4", "2023,2"),
        ("fqtr,fyr", ",6", "2,12"),
    ],
)
def test_a_change_of_fiscal_year_in_either_order(keys, loser, winner):
    header, rows = (
        f"gvkey,datadate,tic,{keys},dlcq,dlttq\n",
        [f"1,2023-06-30,A,{loser},2,8\n", f"1,2023-06-30,A,{winner},,9\n"],
    )
    for lines in (rows, rows[::-1]):
        reading = read(header + "".join(lines))
        assert rows_of(reading, "short_term_debt", "long_term_debt") == [(2e6, 9e6)]
        assert "The fiscal year changed" in warned(reading)
    assert "Keep one of them" in refusal(header + rows[0].replace(loser, winner) + rows[1])


def test_files_that_disagree_lose_only_that():
    debt = "ticker,period_end,short_term_debt,long_term_debt,currency\nZ,2023-12-31,5,8,EUR\n"
    files = {"a": HEADER + GOOD, "b": f"{HEADER}A,2024-03-11,42,250,\n", "c": debt}
    with pytest.raises(InputError, match="--skip-invalid"):
        ingest(**files)
    a, b, c = ingest(SKIP, **files)
    assert (rows_of(a, "close", "shares"), rows_of(b, "close", "shares")) == (
        [(None, 250), (7, 9)],
        [(None, 250)],
    )
    assert (c.rows_kept, c.rows_skipped) == (0, 1)


def test_the_list_can_be_saved(cli):
    path = saved(f"{HEADER}{GOOD}=B,2024-03-11,-4,5,\nC,2024-03-11,-4,,\n\n")
    result = cli("inspect", path, "--skip-invalid", "--save-skipped", "left.csv")
    assert "3 rows kept, 2 skipped, 1 value left out" in result.stdout
    assert path.with_name("left.csv").read_text().splitlines() == [
        "file,line,ticker,date,field,reason",
        "data.csv,4,'=B,2024-03-11,close,close is not positive",
        "data.csv,5,C,2024-03-11,,close is not positive",
        "data.csv,6,,,,empty",
    ]
    assert "among the data" in cli("inspect", path, "--save-skipped", path).stderr
    assert cli("inspect", saved(HEADER + GOOD), "--save-skipped", "left.csv").returncode == 0
    assert path.with_name("left.csv").read_text() == "file,line,ticker,date,field,reason\n"
