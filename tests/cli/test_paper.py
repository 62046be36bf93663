import csv
import io
import json
from importlib import resources
from pathlib import Path

import pandas as pd
import pytest

from lastpassage.analysis import paper
from support.commands import lastpassage
from support.places import REFERENCE

PUBLISHED = pd.read_csv(REFERENCE / "paper_table.csv", index_col="ticker")


def recomputed(cli, *options):
    rows = pd.read_csv(io.StringIO(cli("paper", "--format", "csv", *options).stdout))
    return rows.pivot(index="ticker", columns="quantity", values="recomputed").loc[PUBLISHED.index]


def test_the_packaged_table_is_the_reference():
    packaged = resources.files("lastpassage.analysis").joinpath("paper_table.csv")
    assert packaged.read_bytes() == (REFERENCE / "paper_table.csv").read_bytes()


def test_all_eight_companies_are_reproduced(cli):
    found = recomputed(cli)
    assert len(found) == 8
    assert list(found.alpha) == pytest.approx(list(PUBLISHED.alpha), abs=1e-4)
    assert list(found.expected_lgd) == pytest.approx(list(PUBLISHED.expected_lgd), abs=1e-4)
    assert list(found.model_spread_bp) == pytest.approx(list(PUBLISHED.model_spread_bp), rel=0.01)
    assert list(found.model_rho) == pytest.approx(list(PUBLISHED.model_rho), rel=0.005)
    assert (found != PUBLISHED[found.columns]).all(axis=None)


def test_the_table_sets_both_figures_side_by_side(cli):
    done, found = cli("paper"), recomputed(cli)
    assert done.returncode == 0
    text = " ".join(done.stdout.split())
    assert f"KSS 0.3541 {found.alpha['KSS']:.5f}" in text
    assert f"KSS 1182.6249 {found.model_spread_bp['KSS']:.4f}" in text
    assert "All 32 figures that are compared agree" in text
    assert text.startswith("This starts from the paper's published parameters")
    assert "M is the published, rounded drift" in text
    assert "Egami and Kevkhishvili" in text
    assert list(Path.cwd().iterdir()) == []


def test_json_and_csv_agree_to_the_last_digit(cli):
    done = cli("paper", "--format", "json", "--report", "paper.html")
    values = [row["recomputed"] for row in json.loads(done.stdout)]
    as_csv = csv.DictReader(cli("paper", "--format", "csv").stdout.splitlines())
    assert values == [float(row["recomputed"]) for row in as_csv]
    assert all(value != round(value, 9) for value in values)
    assert "All 32 figures" in done.stderr


def test_the_exact_coupling_moves_only_the_spread_and_does_not_judge_it(cli):
    ratio = recomputed(cli, "--coupling", "exact") / recomputed(cli)
    assert (ratio[["alpha", "expected_lgd"]] == 1).all(axis=None)
    assert ratio.model_spread_bp.between(1, 1.018, inclusive="right").all()
    done = cli("paper", "--coupling", "exact", "--format", "json")
    assert done.returncode == 0
    assert "All 16 figures" in done.stderr
    assert {row["agrees"] for row in json.loads(done.stdout) if row["quantity"] == "model_rho"} == {None}


@pytest.mark.parametrize(
    ("name", "wrong"),
    [("alpha", 0.9600), ("expected_lgd", 0.4353), ("model_spread_bp", 132.4), ("model_rho", 3.17)],
)
def test_a_figure_just_outside_its_tolerance_fails(cli, monkeypatch, name, wrong):
    table = [row | {name: wrong} if row["ticker"] == "F" else row for row in paper.published_table()]
    monkeypatch.setattr(paper, "published_table", lambda: table)
    done = cli("paper", "--report", "paper.html")
    assert done.returncode == 1
    assert f"1 of 32 figures differ from the paper's: F {name}." in done.stdout
    assert (
        done.stdout.count("differs ")
        == Path("paper.html").read_text(encoding="utf-8").count(">differs<")
        == 1
    )


def test_a_folder_is_no_place_for_the_figures(cli):
    done = cli("paper", "--report", ".")
    assert (done.returncode, done.stdout) == (2, "")
    assert "is a folder" in done.stderr


def test_greek_letters_survive_a_pipe_whose_encoding_lacks_them():
    outcome = lastpassage("paper", env={"PYTHONIOENCODING": "cp1252"})
    assert outcome.returncode == 0, outcome.stderr
    assert "α" in outcome.stdout
