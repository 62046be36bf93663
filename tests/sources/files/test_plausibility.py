"""What cannot be right is refused, and what probably is not is flagged or pointed out."""

import pandas as pd
import pytest

from lastpassage.errors import InputError
from support.saved_files import DAY, column, ingest, read, refusal, skips, table_of, warned

DEBT = "ticker,period_end,short_term_debt,long_term_debt"


def series(field, values, days=None):
    days = pd.bdate_range("2024-03-04", periods=len(values)) if days is None else days
    return f"ticker,date,{field}\n" + "".join(
        f"A,{d:%Y-%m-%d},{v}\n" for d, v in zip(days, values, strict=True)
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            series("spread_bp", [131, 0.0131]),
            "line 3: spread_bp is 0.0131, which looks like a fraction. Give basis points (131)",
        ),
        (series("spread_bp", [1_315_000]), "more than 1,000% a year"),
        (series("pd_5y", [9.06]), "pd_5y is 9.06, which looks like a percentage. Give a fraction (0.0906)"),
        (series("spread_bp,recovery", ["131,40"]), "--unit recovery=percent"),
        (series("spread_bp,tenor", ["131,60"]), "'60' is not a tenor"),
        (series("close", [0]), "close is 0, but it must be above 0"),
        ("date,rate_pct\n2024-03-11,408\n", "--unit rate_pct=bp"),
        (f"{DEBT}\nA,2023-12-31,(5),8\n", "short_term_debt is -5, but it cannot be negative"),
        (f"{DEBT},filed\nA,2023-12-31,5,8,2023-02-15\n", "before the period's end"),
        (f"{DEBT},filed\nA,2023-12-31,5,8,soon\n", "'soon' is not a filing date"),
        (series("close", ["$41", "€38"]), "line 2: A is in $ here, and in EUR at line 3"),
        (series("close,currency", ["€41,USD"]), "Convert its money to one currency"),
    ],
)
def test_impossible_values_are_refused(text, words):
    assert words in refusal(text)


def test_invalid_rows_can_be_skipped_on_request():
    text = series("close", [41, -1, 42, 0])
    assert "2 rows are like this. To load the other rows, give --skip-invalid." in refusal(text)
    reading = read(text, skip_invalid=True)
    assert column(reading, "close") == [41, 42]
    assert skips(reading) == {"close is not positive": (2, "line 3")}


def test_a_conflict_names_both_lines():
    text = "ticker,date,close\nBRK.B,2024-03-11,41.2\nA,2024-03-11,1\nbrk-b,2024-03-11,41.3\n"
    assert refusal(text) == (
        "data.csv, line 4: close of BRK-B on 2024-03-11 is 41.3 here, and 41.2 at line 2. Keep one of them."
        " 2 rows are like this. To load the other rows, give --skip-invalid."
    )


def test_rows_that_complete_each_other_merge_and_a_restatement_stays():
    reading = read(
        f"{DEBT},filed\nA,2023-12-31,5,,2024-02-01\nA,2023-12-31,,8,2024-02-01\nA,2023-12-31,6,8,2024-05-01\n"
    )
    assert [row[2:] for row in table_of(reading)[1:]] == [
        [DAY("2024-02-01"), 5, 8],
        [DAY("2024-05-01"), 6, 8],
    ]
    assert not reading.skipped


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            series("close", [80, 81, 40.1, 40]),
            "Line 4: close of A falls to 1/2.02 on 2024-03-06, as at a split",
        ),
        (series("market_cap", [10, 10_100]), "market_cap of A rises 1,010-fold"),
        (series("close", [40] + [41] * 11), "never moves again"),
        (
            series("close", [40, 41, 42, 43], pd.date_range("2024-03-01", periods=4, freq="7D")),
            "Export daily prices",
        ),
        (series("close", [40], [DAY("2024-03-09")]), "2024-03-09 is a Saturday"),
        (series("close,shares,market_cap", ["40,250,10000000000"]), "far from close × shares"),
        (series("close", ["€41"]), "Money is in EUR"),
        (series("spread_bp,tenor", ["50,1Y"]), "No quote has a tenor of five years"),
        (series("short_term_debt,long_term_debt", ["5,8"] * 12), "Export one row per quarter"),
        (f"{DEBT}\nA,2023-09-30,5,8\nA,2023-12-31,5000,8000\n", "Line 3: debt of A is over 300 times"),
        (f"{DEBT}\nA,2023-12-31,,8\n", "Missing is not zero"),
        ("date,rate_pct\n2024-03-11,4.08\n2024-03-12,0.0415\n", "Line 3: a yield of 0.0415%"),
        ("ticker,date,close\nAcme Corp,2024-03-11,4\n", "unlike a ticker: 'ACME CORP'"),
    ],
)
def test_doubts_are_warned_of_and_stored_with_the_load(text, words):
    reading = read(text)
    assert words in warned(reading)
    assert set(reading.warnings) <= set(reading.batch.notes)


@pytest.mark.parametrize(
    "text",
    [
        series("close", [80, 81, 48, 47]),
        series("close,shares", ["80,100", "40,200"]),
        "ticker,date,close\nA,2024-03-11,80\nB,2024-03-12,40\n",
        series("spread_bp", [100, 450, 460]),
    ],
)
def test_a_real_move_raises_no_doubt(text):
    assert read(text).warnings == ()


def test_weekends_filled_with_fridays_close_are_left_out():
    reading = read(series("close", [40, 41, 41, 41, 41], pd.date_range("2024-03-07", periods=5)))
    assert column(reading, "date") == [DAY("2024-03-07"), DAY("2024-03-08"), DAY("2024-03-11")]
    assert skips(reading) == {"a weekend repeats the last close": (2, "line 4")}


def test_odd_quotes_carry_a_caveat():
    assert column(read(series("spread_bp", [131, 1310, 132])), "caveat") == [None, "suspect_quote", None]
    assert column(read(series("spread_bp", [1.31])), "caveat") == ["suspect_quote"]


def test_files_of_one_ingest_may_overlap_but_not_disagree():
    first = series("close", [41, 42])
    assert [r.rows_kept for r in ingest(a=first, b=series("close,shares", ["41,5"]))] == [2, 1]
    with pytest.raises(
        InputError, match=r"b.csv, line 4: close of A on 2024-03-05 is 43 here, and 42 at a.csv, line 3"
    ):
        ingest(a=first, b="Title\n" + series("close", [41, 43]))
    with pytest.raises(InputError, match=r"rate_pct on 2024-03-11 is 4.1 here, and 4 at a.csv, line 2"):
        ingest(a="date,rate_pct\n2024-03-11,4\n", b="DATE,DGS5\n2024-03-11,4.1\n")


def test_files_must_agree_on_a_companys_currency():
    debt = f"{DEBT},currency\nA,2023-12-31,5,8,CAD\n"
    assert len(ingest(prices=series("close", ["$41"]), debt=debt)) == 2
    with pytest.raises(InputError, match=r"debt.csv, line 2: A is in CAD here, and in USD in prices.csv"):
        ingest(prices=series("Close (USD)", [41]), debt=debt)


def test_a_jump_between_two_files_is_noticed():
    _, later = ingest(a=series("close", [80]), b=series("close", [20], [DAY("2024-03-05")]))
    assert "Where this file meets another, close of A falls to 1/4" in warned(later)


@pytest.mark.parametrize("equity", [series("market_cap", [10_000_000_000]), series("close", [40])])
def test_equity_and_debt_a_million_times_apart(equity):
    _, wrong = ingest(equity=equity, debt=f"{DEBT},shares\nA,2023-12-31,975,8650,250000000\n")
    assert "A has equity of 10,000,000,000 and debt of 9,625" in warned(wrong)
    _, right = ingest(equity=equity, debt=f"{DEBT},shares\nA,2023-12-31,975000000,8650000000,250000000\n")
    assert right.warnings == ()


def test_one_error_names_every_bad_file():
    with pytest.raises(InputError) as caught:
        ingest(a=series("close", [-1]), good=series("close", [1]), c="")
    lines = str(caught.value).splitlines()
    assert [line.split(":")[0] for line in lines] == ["2 files cannot be read.", "a.csv, line 2", "c.csv"]
