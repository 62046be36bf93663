"""Small files that unpack to gigabytes, read by the real command under a cap on memory."""

import gzip
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from support.saved_files import column, read, refusal, saved, xlsx

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on memory")

MB = 10**6
HEADER, ROW = b"ticker,date,close\n", b"A,2024-03-11,4\n"
CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (3 * 10**9,) * 2)
resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv.pop()),) * 2)
from lastpassage.cli.app import main
main()
"""


def refused_under_a_cap(path, largest_file_mb):
    """The message. The command gets 3 GB of memory, and may write no larger file than this."""
    scratch = Path("scratch")
    scratch.mkdir()
    command = [sys.executable, "-c", CAPPED, "inspect", path, str(largest_file_mb * MB)]
    done = subprocess.run(
        command, capture_output=True, text=True, env=os.environ | {"TMPDIR": str(scratch.absolute())}
    )
    assert (done.returncode, list(scratch.iterdir())) == (2, []), done.stderr
    assert "Traceback" not in done.stderr
    return " ".join(done.stderr.split())


def gzip_of_rows(millions):
    return saved(gzip.compress(HEADER) + gzip.compress(ROW * 1_000_000) * millions, "prices.csv.gz")


def workbook(rows, strings):
    """Its text is replaced by `strings`, which are pieces of XML."""
    with (
        zipfile.ZipFile(xlsx(rows, "plain.xlsx")) as plain,
        zipfile.ZipFile("large.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as large,
    ):
        for name in set(plain.namelist()) - {"xl/sharedStrings.xml"}:
            large.writestr(name, plain.read(name))
        with large.open("xl/sharedStrings.xml", "w", force_zip64=True) as part:
            for piece in (b"<sst>", *strings, b"</sst>"):
                part.write(piece)
    return Path("large.xlsx")


def test_a_workbook_with_3_gb_of_text_is_refused_unopened():
    path = workbook([["x"]], [b"<si><t>" + b"x" * MB + b"</t></si>"] * 3_000)
    assert "its text unpacks to more than 1,000 MB" in refused_under_a_cap(path, 1)


def test_a_workbook_within_the_limits_that_exhausts_memory_says_so():
    path = workbook([["x"]] * 400, [b"<si><t>" + b"x" * 10 * MB + b"</t></si>"])
    assert "memory ran out" in refused_under_a_cap(path, 1)


def test_44_million_rows_say_that_memory_ran_out():
    assert "prices.csv.gz: memory ran out" in refused_under_a_cap(gzip_of_rows(44), 1_000)


def test_a_gzip_of_5_gb_is_refused_without_being_written_out():
    assert "it has more than 50,000,000 rows" in refused_under_a_cap(gzip_of_rows(334), 250)


def test_a_gzip_that_is_measured_first_is_read_whole_or_refused(monkeypatch):
    monkeypatch.setattr("lastpassage.sources.files.opening.containers._WRITTEN_ON_TRUST", 1)
    reading = read(gzip.compress(HEADER + ROW * 150_000 + b"Z,2024-03-11,5\n"))
    assert (column(reading, "close"), reading.rows_skipped) == ([4, 5], 149_999)
    assert "raise max_unpacked_mb" in refusal(gzip.compress(HEADER + ROW * 300_000), {"max_unpacked_mb": 3})
