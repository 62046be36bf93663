"""Stata and SAS data sets, and other ordinary files that are easy to refuse."""

import gzip
import io
import struct

import pandas as pd
import pytest

from support.sas_files import sas7bdat, xport
from support.saved_files import DAY, NATIVE, read, refusal, rows_of, table_of, xlsx

FUNDQ = [
    ["gvkey", "datadate", "tic", "rdq", "dlcq", "dlttq"],
    ["001690", DAY("2017-09-30"), "ACME", DAY("2017-11-02"), 0, 900.125],
    ["001690", DAY("2017-12-31"), "ACME", None, 110.3, None],
]


def stata(table, version=118, numbers="float64"):
    frame = pd.DataFrame(table[1:], columns=table[0]).astype({"dlcq": numbers, "dlttq": numbers})
    frame = frame.astype({"datadate": "datetime64[s]", "rdq": "datetime64[s]", "tic": "category"})
    stream = io.BytesIO()
    frame.to_stata(stream, write_index=False, version=version, convert_dates={"datadate": "td", "rdq": "td"})
    return stream.getvalue()


FORMS = {
    "Stata 10": lambda: stata(FUNDQ, 114),
    "Stata 14": lambda: stata(FUNDQ),
    "Stata floats": lambda: stata(FUNDQ, numbers="float32"),
    "SAS": lambda: sas7bdat(FUNDQ),
    "SAS in gzip": lambda: gzip.compress(sas7bdat(FUNDQ)),
    "SAS transport": lambda: xport(FUNDQ),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_data_set_reads_like_its_csv(form):
    assert rows_of(
        read(FORMS[form]()), "ticker", "period_end", "filed", "short_term_debt", "long_term_debt"
    ) == [
        ("ACME", "2017-09-30", "2017-11-02", 0, 900_125_000),
        ("ACME", "2017-12-31", None, 110_300_000, None),
    ]


@pytest.mark.parametrize("form", ["Stata 10", "Stata 14", "SAS", "SAS transport"])
def test_a_cut_data_set_is_refused(form):
    content = FORMS[form]()
    for share in (0.05, 0.3, 0.6, 0.9):
        assert refusal(content[: int(len(content) * share)]).startswith("data.csv")


def test_a_workbook_whose_last_part_has_two_dates():
    content = bytearray(xlsx(NATIVE["rates"]).read_bytes())
    struct.pack_into("<HH", content, content.rindex(b"PK\x03\x04") + 10, 0x6000, 0x5021)
    assert table_of(read(bytes(content))) == NATIVE["rates"]


def test_the_federal_reserves_whole_curve_without_its_labels():
    text = "Time Period;RIFLGFCM01_N.B;RIFLGFCY05_N.B;RIFLGFCY05_XII_N.B\n13.03.2024;5,5;4,19;1,8\n"
    assert rows_of(read(text), "date", "rate_pct") == [("2024-03-13", 4.19)]
