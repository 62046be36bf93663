from pathlib import Path

import openpyxl
import pytest

from lastpassage.analysis.portfolio.positions import read_holdings
from lastpassage.errors import InputError
from lastpassage.sources.files import FileSettings, ReadOptions
from support.histories import AIRLINE, parsed_json, with_history
from support.places import ROOT

HEADER = "ticker,exposure,slice_lo,slice_hi,horizon_years\n"
BOOK = [("F", 1_500_000.5, 0, 0.25, 1.5), ("BRK-B", 2_000_000, 0, 1, 5)]


def read(content=None, name="book.csv", codes=None, **options):
    if content is not None:
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    positions, _, remarks = read_holdings(
        Path(name), ReadOptions(**options), FileSettings(tickers=codes or {}), 5
    )
    return [position[1:6] for position in positions], " ".join(remarks)


@pytest.mark.parametrize(
    "content",
    [
        f"{HEADER}F,1500000.5,0,0.25,1.5\nBRK-B,2000000,,,\n",
        f'\ufeff{HEADER} f ,"$1,500,000.50",0%,25%,18m\r\n,,,,\r\nbrk.b,2m,-,n/a,5Y',
        "Symbol;Horizon (years);Exposure (EUR m);Slice hi (%)\nF;1,5;1,5000005;25\nBRK/B;;2;\n",
        "Ticker\tEAD\tlo\thi\thorizon\nF US Equity\t1500000.5\t0\t.25\t1.5\nBRK B\t2e6\t\t\t\n".encode(
            "utf-16"
        ),
        f"Our book, June\n\n{HEADER}F,1500000.5,0,0.25,1.5\n{HEADER}BRK-B,2000000\n"
        "\nTotal,3500001\nSource: the desk\n",
        f"{HEADER}F,1500000.5,0,0.25,1.5\nSubtotal,1500000.5,,,\nBRK-B,2000000,,,\n,3500000.5,,,\n",
        f"{HEADER},USD,-,-,years\nF,1500000.5,0,0.25,1.5\nBRK-B,2000000,,,\n",
        f"{HEADER}text,USD m,%,%,months\nF,1.5000005,0,25,18\nBRK-B,2,,,\n",
        f"{HEADER},-,-,-,\nF,1500000.5,0,0.25,1.5\nBRK-B,2000000,,,\n",
        f"{HEADER},,,,months\nF,1500000.5,0,0.25,18\nBRK-B,2000000,,,5y\n",
        "ticker,exposure,slice_hi,Horizon (months)\nF,1500000.5,0.25,18\nBRK-B,2000000,,60\n",
    ],
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(content):
    assert read(content)[0] == BOOK


def test_a_workbook_reads_alike_and_two_books_are_not_added_up():
    book = openpyxl.Workbook()
    book.active.append(["Prepared for the risk committee"])
    sheet = book.create_sheet("June")
    for row in (["Holdings"], [], [None, *HEADER.strip().split(",")], *([None, *each] for each in BOOK)):
        sheet.append(row)
    book.save("book.xlsx")
    positions, remarks = read(name="book.xlsx")
    assert positions == BOOK
    assert "[Sheet]: not read" in remarks
    book.copy_worksheet(sheet)
    book.save("book.xlsx")
    with pytest.raises(InputError, match="--sheet"):
        read(name="book.xlsx")
    assert read(name="book.xlsx", sheet="June")[0] == BOOK


def test_a_seniority_is_known_by_its_usual_names_and_yields_to_a_slice():
    names = ["Senior Secured", "1st lien loan", "Sr Unsecured", "senior_unsecured bonds", "SUBLT2", "", "n/a"]
    lines = [
        "ticker,exposure,Payment Rank,slice_hi",
        *(f"F,1,{name}," for name in names),
        "F,1,mezzanine,0.5",
    ]
    Path("book.csv").write_text("\n".join(lines))
    positions, _, [remark] = read_holdings(Path("book.csv"), ReadOptions(), FileSettings(), 5)
    expected = ["secured", "loan"] + ["senior_unsecured"] * 2 + ["subordinated", None, None, None]
    assert [position.seniority for position in positions] == expected
    assert positions[-1].slice_hi == 0.5
    assert "line 9: a slice is given, so the seniority is not read" in remark


def test_the_hard_file_with_a_row_of_units_has_one_position():
    content = (ROOT / "tests" / "data" / "hard_files" / "12_holdings_units_row.csv").read_bytes()
    assert read(content) == ([("RIGHT", 1_000_000, 0, 0.3, 5)], "")


def test_whatever_is_not_read_is_named():
    positions, remarks = read(
        "ticker,exposure,desk\nFord Motor,5,junior\nNA,6,\nTotal,11,\n", codes={"Ford Motor": "F"}
    )
    assert positions == [("F", 5, 0, 1, 5), ("NA", 6, 0, 1, 5)]
    assert "'desk'" in remarks
    assert "line 4: this is the total" in remarks


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("ticker,amount\nF,1\n", "no row names the columns"),
        (HEADER, "no position"),
        ("ticker,exposure\nГАЗ,1\n".encode("cp1251"), "line 2: .*--encoding"),
        ("ticker,exposure,notional\nF,1,2\n", "line 1: .* both give the exposure"),
        ("ticker,exposure (%)\nF,1\n", "line 1: exposure cannot be in percent"),
        ("ticker,exposure\nF,1,000\n", "line 2: the line has more cells"),
        ("ticker,exposure,ccy\nF,1,USD\nBMW,1,EUR\n", "EUR and USD"),
        ("ticker,exposure\nF,$1\nBMW,€1\n", "cannot be added"),
        ("ticker;exposure\nF;1,500\n", "line 2: .*--decimal"),
        (f"{HEADER}F,1,000\n", "line 2: slice_lo is '000'"),
        (f"{HEADER}F,1,,,\nDAL,,,,\n", "line 3: exposure is missing"),
        (f"{HEADER}F,lots,,,\n", "line 2: exposure is 'lots'"),
        (f"{HEADER}F,5%,,,\n", "line 2: exposure is '5%'"),
        (f"{HEADER}F,1,,,\n,1,,,\n", "line 3: the ticker is missing"),
        (f"{HEADER}F,1,,,\nTotal,9,,,\n", "line 3: the total is '9'"),
        (f"{HEADER}F,1,0,30,\n", "line 2: the slice is 0 to 30"),
        (f"{HEADER}F,1,0.5,0.5,\n", "line 2: the slice is 0.5 to 0.5"),
        (f"{HEADER}F,1,#REF!,,\n", "line 2: slice_lo is '#REF!'"),
        (f"{HEADER},USD,-,-,days\nF,1,,,30\n", "line 2: 'days' is not a unit for 'horizon_years'"),
        ("ticker,exposure (m)\n,USD bn\nF,1\n", "line 2: 'USD bn' is not a unit"),
        ("ticker,exposure\nF,USD\nDAL,1\n", "line 2: exposure is 'USD'"),
        (f"{HEADER}F,1,,,2030\n", "line 2: horizon_years is 2030"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_place(content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("word", ["senior", "2nd lien", "#REF!"])
def test_a_book_with_its_own_words_for_seniority_is_valued_and_marked(cli, word):
    with_history()
    Path("book.csv").write_text(f"ticker,exposure,seniority\n{AIRLINE},1,{word}\n{AIRLINE},1,\n")
    marked, plain = parsed_json(cli("holdings", "book.csv", "--format", "json"))["positions"]
    assert (marked["lgd"], plain["seniority_note"]) == (plain["lgd"], None)
    assert f"seniority is '{word}', which is no known class" in marked["seniority_note"]
    assert marked["seniority_note"] in cli("holdings", "book.csv").stdout
