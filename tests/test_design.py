"""Each of four ideas has one home. `docs/operating.md` has the rules."""

import ast
import re
import shutil
import subprocess
import sys

from lastpassage.methods import METHODS
from support.places import ROOT

PACKAGE = ROOT / "src" / "lastpassage"
MAPPED = [ROOT / name for name in ("flows", "tasks", "warehouse")]


def modules(*places):
    found = [file for place in places for file in ([place] if place.is_file() else place.rglob("*.py"))]
    assert len(found) >= len(places)
    return {str(file.relative_to(ROOT)): ast.parse(file.read_text()) for file in found}


def texts(tree):
    """Its strings, without the docstrings."""
    prose = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    constants = (node for node in ast.walk(tree) if isinstance(node, ast.Constant) and node not in prose)
    return [node.value for node in constants if isinstance(node.value, str)]


def names(tree):
    return {getattr(node, "id", None) or getattr(node, "attr", None) for node in ast.walk(tree)}


def test_what_shows_or_compares_results_names_no_method():
    places = ["cli/results", "cli/audit", "analysis/diff", "analysis/portfolio", "analysis/validation"]
    found = modules(*(PACKAGE / place for place in (*places, "analysis/what_if", "report")))
    del found["src/lastpassage/report/paper.py"]  # the page of the command `paper`
    columns = "|".join(rf"{each.prefix}\w+" if each.prefix else each.mean for each in METHODS)
    of_one_method = re.compile(f"{columns}|mixture|paper")
    classes = {name for each in METHODS for name in (type(each).__name__, each.name.name)}
    named = set()
    for file, tree in found.items():
        named |= {(file, text) for text in texts(tree) if of_one_method.fullmatch(text)}
        named |= {(file, name) for name in names(tree) & classes}
    assert named == set()


def test_only_one_folder_has_sql_on_voids_and_renames():
    on_corrections = re.compile(
        r"\b(NOT|AND|OR|WHERE|WHEN) (voided|lapsed)\b|renamed_by|new_ticker =|late_loads"
    )
    files = {
        file
        for file, tree in modules(PACKAGE, *MAPPED).items()
        if any(map(on_corrections.search, texts(tree)))
    }
    assert {file.rsplit("/", 1)[0] for file in files - {"warehouse/schema/tables.py"}} == {
        "warehouse/standing"
    }


def test_commands_print_through_the_output_model():
    direct = {"print", "Console", "ljust", "rjust", "textwrap"}
    assert {file for file, tree in modules(PACKAGE / "cli").items() if names(tree) & direct} == set()


USES_A_NEW_KIND = """
import pandas as pd
from lastpassage.cli.app import call
from lastpassage.inputs import Batch, Kind
from lastpassage.warehouse.writing.staging import staged

day = {"ticker": ["A"], "date": pd.to_datetime(["2025-06-30"])}
with staged("lastpassage.duckdb") as staging:
    staging.load(Batch("file", "prices", {Kind.EQUITY: pd.DataFrame(day | {"close": 5.0})}))
    for price in (91.5, 19.5):
        staging.load(Batch("file", "bonds", {Kind.BONDS: pd.DataFrame(day | {"close": price})}))
for command in ("rename A B", "withdraw 3 --kind bonds --ticker B", "loads --kind bonds"):
    assert call(command.split()) == 0
call(["sql", "SELECT ticker, close FROM bonds", "--format", "csv"])
"""


def test_a_new_kind_of_input_is_loaded_withdrawn_and_renamed_with_no_other_edit(tmp_path):
    copy = shutil.copytree(PACKAGE, tmp_path / "lastpassage")
    for folder in MAPPED:
        shutil.copytree(folder, copy / folder.name)
    kinds = copy / "inputs" / "__init__.py"
    bonds = '    BONDS = "bonds", "bond prices", "ticker date", "close"\n'
    kinds.write_text(kinds.read_text().replace("    SPLITS = ", f"{bonds}    SPLITS = "))
    done = subprocess.run(
        [sys.executable, "-c", USES_A_NEW_KIND], capture_output=True, text=True, check=False
    )
    assert done.stdout.splitlines()[-2:] == ["ticker,close", "B,91.5"], done.stderr
