import re
import subprocess
import sys
import tomllib

import pytest
from packaging.specifiers import SpecifierSet

from support.places import ROOT


def test_the_wheel_lists_every_subpackage():
    setuptools = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
    found = {
        ".".join((package, *module.parent.relative_to(ROOT / folder).parts))
        for package, folder in setuptools["package-dir"].items()
        for module in (ROOT / folder).rglob("*.py")
    }
    assert found == set(setuptools["packages"])


def test_constraints_are_names_and_versions_only():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    assert [line for line in lines if not re.fullmatch(r"[\w.-]+==[\w.]+|#.*", line)] == []


def test_commands_that_only_read_never_import_prefect():
    commands = """audit.diff audit.lists audit.replay audit.validate daily.status estimate.files
        estimate.paper results.holdings results.risk results.show results.sql results.what_if"""
    imports = "; ".join(f"import lastpassage.cli.{name}" for name in commands.split())
    script = f"{imports}; import sys; sys.exit('prefect' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


@pytest.mark.parametrize(("minor", "suits"), [(10, False), (11, True), (14, True), (15, False)])
def test_make_and_pip_take_the_same_pythons(tmp_path, minor, suits):
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["requires-python"]
    assert SpecifierSet(declared).contains(f"3.{minor}.0") == suits

    # A Python that gives this version to `-c`, and makes no environment.
    python = tmp_path / "python"
    python.write_text(
        f"#!{sys.executable}\nimport sys\nsys.version_info = (3, {minor}, 0)\n"
        "if sys.argv[1] == '-c':\n    exec(sys.argv[2])\n"
    )
    python.chmod(0o755)
    make = ["make", f"{tmp_path}/bin/pip", f"VENV={tmp_path}", f"PYTHON={python}"]
    done = subprocess.run(make, cwd=ROOT, capture_output=True, text=True, check=False)
    assert (done.returncode == 0) == suits
    assert ("needs Python 3.11 to 3.14" in done.stderr) != suits
