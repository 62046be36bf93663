import gzip
import io
import os
import random
import zipfile
from pathlib import Path

import pytest
import xlsxwriter

from lastpassage.errors import InputError
from lastpassage.sources.files import ReadOptions, find_files, read_file
from support.saved_files import (
    NATIVE,
    as_text,
    column,
    parquet,
    read,
    refusal,
    saved,
    table_of,
    warned,
    xls,
    xlsx,
)

RATES = as_text(NATIVE["rates"])


def zip_of(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def test_a_folder_gives_its_data_files_once_and_in_order():
    debris = [".DS_Store", "~$b.xlsx", "README.txt", "x.csv.crdownload", ".git/config", "w.duckdb"]
    for name in ["b.xlsx", "a.csv", "sub/c.unknown", *debris]:
        saved("x", f"in/{name}")
    found = find_files([Path("in"), Path("in/sub/../a.csv")])
    assert found == [Path("in/a.csv"), Path("in/b.xlsx"), Path("in/sub/c.unknown")]


def test_a_missing_path_or_a_bare_folder_is_an_error():
    saved("x", "in/.hidden")
    with pytest.raises(InputError, match="holds no data files"):
        find_files([Path("in")])
    with pytest.raises(InputError, match=r"nowhere\.csv: no such file"):
        find_files([Path("nowhere.csv")])


def test_each_zip_member_is_a_reading_and_is_named_in_errors():
    members = {
        "r.csv": RATES,
        "sub/c.csv.gz": gzip.compress(as_text(NATIVE["cds"]).encode()),
        "README.md": "Hi",
    }
    readings = read_file(saved(zip_of(members), "all.zip"))
    assert [reading.batch.origin for reading in readings] == ["all.zip/r.csv", "all.zip/sub/c.csv.gz"]
    broken = saved(zip_of(members | {"z.csv": RATES + "x,4\n"}), "all.zip")
    assert refusal(broken).startswith("all.zip/z.csv, line 4:")


def test_sheets():
    sheets = {
        "Notes": [["Simulated"], ["Rows", 2]],
        "Empty": [],
        "Rates": NATIVE["rates"],
        "CDS": NATIVE["cds"],
    }
    path = xlsx(sheets | {"Old": NATIVE["equity"]}, hidden=["Old"])
    rates, cds = read_file(path)
    assert (rates.origin, cds.origin) == ("data.xlsx [Rates]", "data.xlsx [CDS]")
    assert rates.notes == ("Passed over data.xlsx [Notes]: it holds no dated values.",)
    assert "hidden sheet 'Old' was not read" in warned(rates)
    assert table_of(read(path, sheet="old")) == NATIVE["equity"]
    assert "Notes, Empty, Rates, CDS, Old" in refusal(path, sheet="Prices")


def test_a_sheet_of_data_that_is_not_understood_is_not_passed_over():
    odd = [["when", "what"], ["2024-03-11", 5]]
    message = refusal(xlsx({"Rates": NATIVE["rates"], "Odd": odd}))
    assert "data.xlsx [Odd], row 1" in message and "--sheet" in message


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "the file is empty"),
        (b"<!DOCTYPE html><html>Sign in</html>", "a web page"),
        (b'[{"date": "2024-03-11"}]', "JSON"),
        (random.Random(0).randbytes(2000), "not text"),
        (gzip.compress(RATES.encode())[:-9], "damaged or cut short"),
        (zip_of({"r.csv": RATES})[:-30], "damaged or cut short"),
        (zip_of({}), "no table of data"),
        (b"PAR1" + bytes(20), "Parquet file is damaged"),
        (RATES.encode("utf-16")[:-1], "not valid utf-16"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(b"x")))), "nested too deeply"),
        (b"1," * 2_100_000, "no table"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_table_is_refused(content, words):
    assert words in refusal(content)


@pytest.mark.parametrize("write", [xls, xlsx, parquet])
def test_a_cut_workbook_or_parquet_file_is_refused(write):
    content = write(NATIVE["equity"]).read_bytes()
    for share in (0.1, 0.3, 0.5):
        assert refusal(content[: int(len(content) * share)]).startswith("data.csv")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="this system has no named pipes")
def test_a_pipe_is_refused_and_not_waited_for():
    os.mkfifo("pipe.csv")
    assert "not an ordinary file" in refusal(Path("pipe.csv"))


def test_limits():
    large = (RATES + "\n" * 1_100_000).encode()
    assert "raise max_file_mb" in refusal(large, {"max_file_mb": 1})
    for packed in (gzip.compress(large), zip_of({"a.csv": large[:600_000], "b.csv": large[:600_000]})):
        assert "raise max_unpacked_mb" in refusal(packed, {"max_unpacked_mb": 1})
    for path in (saved(as_text(NATIVE["equity"])), xlsx(NATIVE["equity"]), parquet(NATIVE["equity"])):
        assert "raise max_rows" in refusal(path, {"max_rows": 2})
    assert read(RATES, {"max_rows": 3}).rows_kept == 2


@pytest.mark.parametrize("stray", ["x", None])
def test_a_cell_far_from_the_data_is_refused_only_if_it_holds_something(stray):
    with xlsxwriter.Workbook("far.xlsx") as workbook:
        sheet = workbook.add_worksheet()
        sheet.write_row(0, 0, ["date", "rate_pct"])
        sheet.write_row(1, 0, ["2024-03-11", 4])
        sheet.write(1_000_000, 60, stray, workbook.add_format({"bold": True}))
    if stray:
        assert "Delete stray cells" in refusal(Path("far.xlsx"))
    else:
        assert read(Path("far.xlsx")).rows_kept == 1


def test_a_ticker_outside_ascii_needs_its_code_page():
    content = "ticker,date,close\nГАЗП,2024-03-11,4\n".encode("cp1251")
    assert "--encoding" in refusal(content)
    assert column(read(content, encoding="cp1251"), "ticker") == ["ГАЗП"]


def test_options_survive_json_as_a_flow_parameter_must():
    options = ReadOptions(columns={"Mid": "spread_bp"}, units={"debt": "millions"}, split_basis="2024-03-15")
    assert ReadOptions.model_validate_json(options.model_dump_json()) == options
