from datetime import date
from pathlib import Path

import openpyxl
import pytest

from lastpassage.analysis.validation.defaults_file import read_defaults
from lastpassage.errors import InputError
from lastpassage.sources.files import FileSettings, ReadOptions

HEADER = "ticker,default_date,recovery,seniority\n"
DEFAULTS = [("F", date(2020, 4, 14), 0.2875, "senior_unsecured"), ("BRK-B", date(2019, 1, 2), 0.05, None)]


def read(content=None, name="defaults.csv", **options):
    if content is not None:
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    defaults, remarks = read_defaults(Path(name), ReadOptions(**options), FileSettings())
    return [(each.ticker, *each[3:6]) for each in defaults], " ".join(remarks)


def recoveries(*cells, head="recovery", **options):
    lines = [f"ticker,default_date,{head}", *(f"T{at},2020-01-31,{cell}" for at, cell in enumerate(cells))]
    defaults, remarks = read("\n".join(lines), **options)
    return [each[2] for each in defaults], remarks


@pytest.mark.parametrize(
    "content",
    [
        f"{HEADER}F,2020-04-14,0.2875,senior unsecured\nBRK-B,2019-01-02,0.05,\n",
        f"\ufeff{HEADER} f ,4/14/2020,28.75%,Sr Unsecured\r\n,,,\r\nbrk.b,1/2/2019,5 %,n/a",
        "Symbol;Default date;Recovery (%);Seniority\nF;14.04.2020;28,75;SNRFOR\nBRK/B;02.01.2019;5;\n",
        f"Ours\n\n{HEADER},,%,\nF,14 Apr 2020,28.75,unsecured\n{HEADER}BRK-B,2 Jan 2019,5\nSource: us",
        "ticker\tdefault_date\trecovery_pct\tseniority\n"
        "F\t20200414\t28.75\tunsecured\nBRK B\t20190102\t5\t".encode("utf-16"),
    ],
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(content):
    assert read(content)[0] == DEFAULTS


def test_a_workbook_reads_alike():
    book = openpyxl.Workbook()
    for row in (HEADER.strip().split(","), *DEFAULTS):
        book.active.append(row)
    book.save("defaults.xlsx")
    assert read(name="defaults.xlsx") == (DEFAULTS, "")


def test_percentages_are_known_by_their_size_and_a_tiny_one_is_named():
    found, remarks = recoveries(79.875, 49, 0.125, 29.5, 9.25, 0, 100)
    assert found == [0.79875, 0.49, 0.00125, 0.295, 0.0925, 0, 1]
    assert "read as percentages" in remarks
    assert "line 4: 0.125 is read as 0.125%" in remarks
    assert recoveries(0, 0.4, 1) == ([0, 0.4, 1], "")


@pytest.mark.parametrize(
    ("cells", "head"),
    [
        ((0.4, 45), "recovery"),
        ((0.4, 0.3, 45, 30), "recovery"),
        ((0.4, "45%"), "recovery"),
        ((1,), "recovery"),
        ((0.4, 1.2), "recovery"),
        ((0.4, 0.3), "Recovery (%)"),
    ],
)
def test_a_unit_that_cannot_be_told_is_asked_for(cells, head):
    with pytest.raises(InputError, match=r"line 2: .*--unit recovery="):
        recoveries(*cells, head=head)
    assert recoveries(*cells, head=head, units={"recovery": "percent"})[0][0] == cells[0] / 100


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "ticker,date,recovery\nF,2020-01-31,0.4\n",
            "no row names the columns ticker, default_date and recovery",
        ),
        (HEADER, "no default under the header"),
        (f"{HEADER}F,2020-01-31,,\n", "line 2: recovery is missing"),
        (f"{HEADER}F,2020-01-31,-0.1,\n", "line 2: recovery is '-0.1'"),
        (f"{HEADER}F,2020-01-31,$40,\n", r"line 2: recovery is '\$40'"),
        (f"{HEADER}F,2020-01-31,40,\nG,2020-01-31,140,\n", "line 3: recovery is '140'. That is over 100%"),
        (
            "ticker,default_date,recovery (USD m)\nF,2020-01-31,40\n",
            "line 1: recovery is a share of the claim",
        ),
        (f"{HEADER}F,soon,0.4,\n", "line 2: default_date is 'soon'"),
        (f"{HEADER}F,01/02/2020,0.4,\n", "--date-order"),
        (f"{HEADER},2020-01-31,0.4,\n", "line 2: the ticker is missing"),
        (f"{HEADER}F,2020-01-31,0,4,\n", "line 2: seniority is '4'"),
        (f"{HEADER}F,2020-01-31,0.4,\nDAL\n", "line 3: recovery is missing"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_place(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_repeated_default_is_kept_and_named():
    defaults, remarks = read(f"{HEADER}F,2020-01-31,0.4,\nF,2020-01-31,0.8,secured\nF,2020-01-31,0.3,\n")
    assert len(defaults) == 3
    assert remarks.endswith("line 4: F has this date and seniority again. Each line counts.")
