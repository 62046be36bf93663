"""The files that the demo leaves, in the hands of someone who starts from them."""

from pathlib import Path

import pytest

from lastpassage.sources.files import read_files
from support.markets import query
from support.places import ROOT

PATTERNS = Path("lastpassage-demo-simulated-inputs")


def test_they_stay_simulated_and_an_edited_one_is_kept(cli, prefect_api):
    PATTERNS.mkdir()
    edited = PATTERNS / "equity.csv"
    edited.write_text(mine := (ROOT / "docs/example/prices.csv").read_text())
    assert cli("demo").returncode == 0
    assert edited.read_text() == mine
    assert "SIM-MAKER" not in set(query(Path("lastpassage-demo.duckdb"), "FROM equity")["ticker"])

    # The user's own prices and debt, beside the demo's invented yields.
    own = (edited, ROOT / "docs/example/balance_sheets.csv")
    assert cli("ingest", PATTERNS / "rates.csv", *own).returncode == 0
    warehouse = Path("lastpassage.duckdb")
    assert cli("run").returncode == 3
    assert query(warehouse, "FROM lgd_latest")["status"].tolist() == ["no_rate"]

    rates = PATTERNS / "rates.csv"
    rates.write_text(rates.read_text().split("\n", 1)[1])
    assert cli("run", "--data", rates).returncode == 0


@pytest.mark.parametrize("before", ["", "sep=,\n", "\ufeff", "A copy\n"])
def test_the_mark_survives_other_lines_above_it(before):
    file = Path("rates.csv")
    file.write_text(
        f"{before}# SIMULATED by lastpassage.,\ndate,rate_pct\n2025-06-30,4.1\n", encoding="utf-8"
    )
    assert [each.batch.source for each in read_files([file])] == ["simulated"]
