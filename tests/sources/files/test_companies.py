"""Lists without dates: companies, which are stored, and defaults and holdings, which are not."""

from pathlib import Path

import pytest

from lastpassage.errors import InputError
from lastpassage.sources.files import read_files
from support.markets import load, query
from support.saved_files import as_text, column, ingest, parquet, read, refusal, saved, table_of, warned, xlsx

COMPANIES = [
    ["ticker", "name", "sector", "rating", "assumed_spread_bp"],
    ["BRK-B", "Berkshire, Inc.", "Financials", "Aa2", None],
    ["MMM", "3M", None, None, 62.5],
    ["NA", "Société Nationale", "Énergie", "BBB-", 1250],
]


@pytest.mark.parametrize(
    "save",
    [
        lambda table: saved(as_text(table)),
        lambda table: saved(as_text(table, separator=";", missing="n/a").replace("62.5", "62,5")),
        lambda table: saved(
            "Watch list\n\n" + as_text(table) + "TOTAL,,,,1312.5\n\n# checked\nSource: simulated\n"
        ),
        xlsx,
        parquet,
    ],
)
def test_a_list_of_companies(save):
    reading = read(save(COMPANIES))
    assert table_of(reading) == COMPANIES
    assert (reading.layout, reading.notes, reading.warnings) == ("companies", (), ())


def test_it_reaches_the_warehouse_and_the_screen(cli):
    path = saved("Symbol,GICS Sector,S&P Rating,Analyst\nbrk.b,=Financials,AA,x\n")
    load(Path("w.duckdb"), read(path).batch)
    stored = query(Path("w.duckdb"), "SELECT ticker, sector, rating FROM companies")
    assert stored.to_numpy().tolist() == [["BRK-B", "=Financials", "AA"]]
    assert "1 row of companies for BRK-B" in cli("inspect", path).stdout
    listed = cli("inspect", path, "--format", "csv").stdout
    assert listed.splitlines()[1:] == ["BRK-B,,rating,AA", "BRK-B,,sector,'=Financials"]


def test_a_rating_without_a_grade_is_kept_with_a_note():
    reading = read("ticker,rating\nA,NR\nB,BB+\nC,A-1\n")
    assert column(reading, "rating") == ["NR", "BB+", "A-1"]
    assert reading.notes[0].endswith("picks no spread: 'NR', 'A-1'.")


def test_lines_of_one_company_merge_unless_they_disagree():
    assert table_of(read("ticker,name,rating\nA,Acme,\nA,,BB\n"))[1:] == [["A", "Acme", "BB"]]
    assert "line 3: rating of A is 'B' here, and 'BB' at line 2" in refusal("ticker,rating\nA,BB\nA,B\n")
    with pytest.raises(InputError, match=r"b.csv, line 2: rating of A is 'B' here"):
        ingest(a="ticker,rating\nA,BB\n", b="ticker,rating,sector\nA,B,Autos\n")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("ticker,assumed_spread_bp\nA,0.02\n", "looks like a fraction"),
        ("ticker,assumed_spread_bp\nA,-5\n", "must be above 0"),
        ("ticker,assumed_spread\nA,200\n", "--unit assumed_spread_bp="),
        ("ticker,name,sector\nA,Acme, Inc.,Autos\n", "more cells than the header"),
        ("ticker,name,sector\n,Acme,Autos\nB,Bolt,\n", "line 2: the ticker is missing"),
        ("ticker,name,spread_bp\nA,Acme,200\n", "no column of dates"),
        ("ticker,name,when,prix\nA,Acme,2024-03-11,4\n", "no column of dates"),
    ],
)
def test_what_is_wrong_with_one_is_refused(text, words):
    assert words in refusal(text)


def test_names_in_a_guessed_code_page_are_pointed_out():
    assert "--encoding" in warned(read("ticker,name\nA,Société\n".encode("cp1252")))


@pytest.mark.parametrize(
    ("text", "command"),
    [
        ("ticker,name,default_date,recovery\nA,Acme,2024-03-11,0.4\n", "validate --defaults"),
        ("Defaults\nTicker;Default Date;Recovery (%)\nA;11.03.2024;40\n", "validate --defaults"),
        ("ticker,sector,Exposure (USD m)\nA,Autos,5\n", "holdings"),
    ],
)
def test_another_commands_list_is_passed_over_in_a_folder(text, command):
    other = saved(text, "data/a.csv")
    saved("date,rate_pct\n2024-03-11,4\n", "data/rates.csv")
    [reading] = read_files([Path("data")])
    assert reading.notes[0].startswith(f"Passed over {other}") and command in reading.notes[0]
    assert command in refusal(other)


def test_quotes_with_a_notional_are_still_quotes():
    assert column(read("ticker,date,spread_bp,notional\nA,2024-03-11,90,5000000\n"), "spread_bp") == [90]
