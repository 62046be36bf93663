"""Small invented files, each in the shape of an export that is easy to misread."""

import pytest

from lastpassage.settings.files import FileRule
from lastpassage.sources.files import FileSettings, ReadOptions, read_files
from support.markets import estimate_plainly, load, query
from support.places import ROOT
from support.saved_files import column, read, refusal, rows_of, skips, warned

HARD = ROOT / "tests" / "data" / "hard_files"
M = 1_000_000
OWN_DATES = ["2024-03-13", "2024-03-14", "2024-03-15", "2024-05-14", "2024-05-15", "2024-05-16"]
SPREADS = [131.5, 132, 133.5, 250.5, 251, 255.5]


def hard(number):
    [path] = HARD.glob(f"{number}_*")
    return path


@pytest.mark.parametrize(
    ("number", "options", "field", "values"),
    [
        ("01a", {}, "close", [31.5, 32, 33.5, 50.5, 51, 55.5]),
        ("01c", {"field": "spread_bp"}, "spread_bp", SPREADS),
        ("01d", {"field": "spread_bp"}, "spread_bp", SPREADS),
        ("01d", {"field": "spread_bp", "columns": {"1": "date"}}, "spread_bp", SPREADS),
    ],
)
def test_each_series_has_its_own_dates(number, options, field, values):
    wanted = list(zip(["ACME"] * 3 + ["BOLT"] * 3, OWN_DATES, values, strict=True))
    assert rows_of(read(hard(number), **options), "ticker", "date", field) == wanted


def test_a_mapped_compustat_column_is_in_millions():
    reading = read(hard("02a"), columns={"lctq": "short_term_debt"})
    assert column(reading, "short_term_debt") == [640 * M, 655 * M]


def test_compustat_without_debt_is_still_compustat():
    wanted = [("2023-09-30", 250_125_000), ("2023-12-31", 251_500_000)]
    assert rows_of(read(hard("02b")), "date", "shares") == wanted
    mapped = read(hard("02b"), columns={"datadate": "date", "cshoq": "shares"})
    assert rows_of(mapped, "date", "shares") == wanted


def test_a_one_year_series_is_no_five_year_quote():
    reading = read(hard("03a"), ticker="ACME")
    assert rows_of(reading, "ticker", "tenor", "spread_bp") == [("ACME", 1, 41.5), ("ACME", 1, 42)]
    assert "No quote has a tenor of five years" in warned(reading)


def test_subordinated_and_euro_contracts_are_suspect():
    reading = read(hard("03b"), field="spread_bp", units={"spread_bp": "bp"})
    assert column(reading, "caveat") == ["suspect_quote"] * 4


def test_a_dead_cds_series_ends_with_its_last_move():
    reading = read(hard("03d"))
    assert (reading.rows_kept, reading.rows_skipped) == (4, 36)
    assert rows_of(reading, "date", "spread_bp")[-1] == ("2024-03-06", 318.25)


def test_a_reused_ticker_is_not_joined():
    reading = read(hard("05a"))
    assert rows_of(reading, "date", "market_cap") == [("2024-03-14", 25 * M), ("2024-03-15", 25.5 * M)]
    assert "ACME passes to another company on 2024-03-14, from PERMNO 99001 to PERMNO 99002" in warned(
        reading
    )


def test_a_changed_ticker_is_joined():
    reading = read(hard("05b"))
    assert column(reading, "ticker") == ["NEWN"] * 4
    assert "PERMNO 99001 is OLDN until 2024-03-13" in warned(reading)


def test_a_report_date_beside_a_fiscal_date_is_the_filing():
    wanted = [("2023-09-30", "2023-11-02"), ("2023-12-31", "2024-02-22")]
    assert rows_of(read(hard("06a")), "period_end", "filed") == wanted


def test_the_current_portion_is_short_term_debt():
    assert column(read(hard("06b")), "short_term_debt") == [135 * M]


def test_a_change_of_fiscal_year_is_settled_by_the_fiscal_quarter():
    reading = read(hard("07a"))
    assert rows_of(reading, "ticker", "short_term_debt", "long_term_debt", "shares") == [
        ("ACME", 120 * M, 900 * M, 250 * M),
        ("BOLT", 40 * M, 300 * M, 80_125_000),
    ]
    assert "shares of BOLT on 2023-06-30" in warned(reading)


@pytest.mark.parametrize(
    ("number", "names", "rows", "words"),
    [
        ("07b", ("ticker", "long_term_debt"), [("ACME", 900 * M), ("BOLT", 225 * M)], "BOLT is in CAD"),
        (
            "07c",
            ("filed", "short_term_debt", "long_term_debt", "shares"),
            [
                ("2023-10-25", 120 * M, 900 * M, 250 * M),
                (None, 40 * M, 300 * M, 80 * M),
                ("2023-10-28", 15 * M, 700 * M, None),
            ],
            "shares is 0",
        ),
        ("07f", ("shares",), [(251 * M,)], "the last was kept"),
    ],
)
def test_one_row_does_not_block_the_file(number, names, rows, words):
    assert "--skip-invalid" in refusal(hard(number))
    reading = read(hard(number), skip_invalid=True)
    assert rows_of(reading, *names) == rows
    assert words in warned(reading)


@pytest.mark.parametrize(
    ("number", "names", "rows"),
    [
        ("08", ("ticker", "date", "close"), [("ACME", "2024-03-13", 31.5), ("ACME", "2024-03-14", 32)]),
        ("11a", ("date", "rate_pct"), [("2024-03-13", 3.21), ("2024-03-15", 3.22)]),
        ("11b", ("period_end", "short_term_debt", "long_term_debt"), [("2023-09-30", 120 * M, 900 * M)]),
        ("09", ("spread_bp", "caveat"), [(131.5, "other_clause"), (132, "other_clause")]),
    ],
)
def test_ordinary_files_load(number, names, rows):
    assert rows_of(read(hard(number)), *names) == rows


def test_several_codes_are_not_offered_one_ticker():
    for options in ({}, {"ticker": "ACME"}):
        message = refusal(hard("11c"), **options)
        assert "--column PERMNO=ticker" in message and "--ticker" not in message
    assert column(read(hard("11c"), columns={"PERMNO": "ticker"}), "ticker") == ["99001", "99002"]


def test_no_false_remarks():
    assert "fewer cells" not in warned(read(hard("10a")))
    assert skips(read(hard("10b"), ticker="ACME")) == {}


def test_one_company_in_six_exports_has_one_lgd(tmp_path):
    settings = FileSettings(rules=[FileRule(match="fundq.csv", columns={"lctq": "short_term_debt"})])
    readings = read_files([HARD / "04_run"], ReadOptions(blank_as_zero=True), settings)
    load(tmp_path / "w.duckdb", *(reading.batch for reading in readings))
    estimate_plainly(tmp_path / "w.duckdb")
    results = query(tmp_path / "w.duckdb", "FROM lgd_latest").set_index("ticker")
    same = ["RIGHT", "PENCE", "NEWN", "MAPPED", "CURRENT"]
    assert results.loc[same, "expected_lgd"].tolist() == pytest.approx([0.7469] * 5, abs=5e-5)
    assert results.loc["REUSE", "status"] == "short_history"
    assert results.loc["NOST", "status"] == "ok" and "blank_as_zero" in results.loc["NOST", "flags"]
