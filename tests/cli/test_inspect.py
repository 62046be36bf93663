import subprocess
import sys

import pytest

from support.places import LAYOUTS
from support.saved_files import saved


def test_it_shows_how_the_file_is_read(cli):
    result = cli("inspect", LAYOUTS / "european_spreadsheet.csv")
    assert result.returncode == 0
    for words in (
        "(native): 5 rows kept, 1 skipped",
        "5 rows of equity for ACME, 2024-03-11 to 2024-03-15",
        "1 row: empty (line 9)",
        "separated by semicolon",
        "day first, as the dates show",
        "Market Cap (USD m) -> market_cap, in millions",
        "10,212,500,000",
    ):
        assert words in result.stdout


def test_csv_is_sorted_exact_and_alone_on_standard_output(cli):
    saved(
        "ticker,date,tenor,spread_bp,recovery\nB,2024-03-11,5,131.123456789012,0.25\nA,2024-03-11,1,50,\n",
        "a.csv",
    )
    saved("ticker,date,market_cap\nA,2024-03-12,3000000000000\n", "b.csv")
    saved("date,rate_pct\n2024-03-11,4\n", "c.csv")
    result = cli("inspect", "a.csv", "b.csv", "c.csv", "--format", "csv")
    assert result.stdout.splitlines() == [
        "ticker,date,field,value",
        ",2024-03-11,rate_pct,4",
        "A,2024-03-12,market_cap,3000000000000",
        "B,2024-03-11,recovery,0.25",
        "B,2024-03-11,spread_bp,131.123456789012",
    ]
    assert "a.csv (native): 2 rows kept" in result.stderr


def test_options_reach_the_reader(cli):
    saved("Day:ST=x:LT\n01/02/2024:1.250:8.400\n")
    columns = [
        "--column",
        "Day=period_end",
        "--column",
        "ST=x=short_term_debt",
        "--column",
        "LT=long_term_debt",
    ]
    options = ["--unit", "debt=millions", "--date-order", "dmy", "--decimal", "comma", "--separator", ":"]
    result = cli("inspect", "data.csv", "--ticker", "f", *columns, *options, "--format", "csv")
    assert result.stdout.splitlines()[1:] == [
        "F,2024-02-01,long_term_debt,8400000000",
        "F,2024-02-01,short_term_debt,1250000000",
    ]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--unit", "millions"], "as in --unit market_cap=millions"),
        (["--unit", "debt=lakhs"], "'lakhs' is not one of ones, thousands"),
        (["--unit", "debt=bp"], "--unit: the unit of debt is one of"),
        (["--column", "A=close", "--column", "A=date"], "names A twice"),
        (["--encoding", "klingon"], "--encoding: not a known text encoding"),
        (["--split-basis", "today"], "--split-basis: give as-reported"),
        (["--ticker", "A,B"], "give one ticker"),
        ([], "data.csv, line 2: close is -1"),
    ],
)
def test_bad_input_exits_with_2_and_the_cure(cli, options, words):
    result = cli("inspect", saved("ticker,date,close\nA,2024-03-11,-1\n"), *options)
    assert (result.returncode, result.stdout) == (2, "")
    assert words in result.stderr


def test_a_files_text_stays_text(cli):
    path = saved("ticker,date,close,[red]\x1b[2J\n=1+1,2024-03-11,4,\n")
    assert "[red]\\x1b[2J" in cli("inspect", path).stdout
    assert "\n'=1+1,2024-03-11" in cli("inspect", path, "--format", "csv").stdout


def test_it_stores_nothing_and_leaves_prefect_alone(tmp_path):
    script = "import sys; from lastpassage.cli.app import call; "
    script += "print(call(sys.argv[1:]), 'prefect' in sys.modules)"
    command = [sys.executable, "-c", script, "inspect", LAYOUTS / "bloomberg_bdh.xlsx"]
    assert subprocess.run(command, capture_output=True, check=True).stdout.split()[-2:] == [b"0", b"False"]
    assert list(tmp_path.iterdir()) == []
