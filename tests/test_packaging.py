import re
import subprocess
import sys
import tomllib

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
