"""The figures of the worked example in docs/method.md are those that its files give."""

import re

import pytest

from lastpassage.settings import Settings
from lastpassage.sources.files import ReadOptions, read_files
from support.manual import text_of
from support.markets import estimate_plainly, load, query
from support.places import ROOT


def test_the_page_is_current(tmp_path):
    warehouse = tmp_path / "w.duckdb"
    page = text_of("method").split("## A worked example")[1].split("\n## ")[0]
    readings = read_files([ROOT / "docs" / "example"], ReadOptions(), Settings().files)
    load(warehouse, *(reading.batch for reading in readings))
    estimate_plainly(warehouse)

    [row] = query(warehouse, "FROM lgd_latest").to_dict("records")
    shown = {
        name: float(value) for name, value in re.findall(r"^\| `(\w+)` \| (-?[\d.]+) \|", page, re.MULTILINE)
    }
    assert len(shown) > 10
    assert shown == pytest.approx({name: row[name] for name in shown}, abs=5e-4)
